package pipeline

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/storage/repository"
)

// workLog is a log handler that keeps the messages, and can act on each.
type workLog struct {
	slog.Handler
	lock  sync.Mutex
	lines []string
	on    func(line string)
}

func (l *workLog) Enabled(context.Context, slog.Level) bool { return true }

func (l *workLog) Handle(_ context.Context, record slog.Record) error {
	l.lock.Lock()
	l.lines = append(l.lines, record.Message)
	l.lock.Unlock()
	if l.on != nil {
		l.on(record.Message)
	}
	return nil
}

func (l *workLog) with(text string) []string {
	l.lock.Lock()
	defer l.lock.Unlock()
	return slices.DeleteFunc(slices.Clone(l.lines), func(line string) bool { return !strings.Contains(line, text) })
}

// storedOrder returns, for each container in the order of storing, the name of its harvest.
func (l *workLog) storedOrder() (harvests []string) {
	for _, line := range l.with("stored ") {
		name, _, _ := strings.Cut(strings.TrimPrefix(line, "stored "), "-")
		harvests = append(harvests, name)
	}
	return harvests
}

func loggedArchive(t *testing.T, options Options) (*Archive, *workLog) {
	log := &workLog{}
	options.Log = slog.New(log)
	return openArchive(t, options), log
}

func namedHarvest(t *testing.T, name string, containers int) string {
	dir := filepath.Join(t.TempDir(), name)
	fixtures.WriteHarvest(t, dir, fixtures.Harvest{Containers: containers})
	return dir
}

func submit(t *testing.T, a *Archive, options IngestOptions, dir string) HarvestStatus {
	t.Helper()
	report, err := a.Submit(t.Context(), options, dir)
	must(t, err)
	return report.Harvests[0]
}

func workOff(t *testing.T, a *Archive) error {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	err := a.Work(ctx, WorkerOptions{UntilIdle: true, BackOff: 50 * time.Millisecond})
	must(t, ctx.Err())
	return err
}

// startWorker runs a worker until stop is called or the test ends.
func startWorker(t *testing.T, a *Archive, options WorkerOptions) (stop func() error) {
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan error, 1)
	go func() { result <- a.Work(ctx, options) }()
	stop = sync.OnceValue(func() error {
		cancel()
		return <-result
	})
	t.Cleanup(func() { _ = stop() })
	return stop
}

func waitUntil(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it did not come about that %s", what)
		}
	}
}

func statusNow(t *testing.T, a *Archive, harvest string) HarvestStatus {
	t.Helper()
	report, err := a.Status(t.Context(), harvest)
	must(t, err)
	return report.Harvests[0]
}

func countIn(h HarvestStatus, state State) int {
	return len(slices.DeleteFunc(slices.Clone(h.Containers), func(c ContainerStatus) bool { return c.State != state }))
}

func backlogOf(t *testing.T, a *Archive) Backlog {
	t.Helper()
	backlog, err := a.Backlog(t.Context())
	must(t, err)
	return backlog
}

// checkClosed checks that so many containers are stored, and that the harvest was closed after them.
func checkClosed(t *testing.T, a *Archive, harvest string, stored, version int) {
	t.Helper()
	if h := statusNow(t, a, harvest); countIn(h, Stored) != stored || h.Version != version {
		t.Errorf("%s is at version %d with %v; want version %d with %d stored", harvest, h.Version, statesOf(h), version, stored)
	}
	if left := backlogOf(t, a); left != (Backlog{}) {
		t.Errorf("left in the queue: %+v", left)
	}
}

func TestHarvestsGoByPriorityThenSubmission(t *testing.T) {
	t.Parallel()
	a, log := loggedArchive(t, Options{Workers: 1})
	dirs := map[string]string{}
	for i, name := range strings.Fields("z y x w v u") {
		dirs[name] = namedHarvest(t, name, 2)
		submit(t, a, IngestOptions{Priority: []int{0, -5, 0, 700, 2, 1}[i]}, dirs[name])
	}
	submit(t, a, IngestOptions{}, dirs["z"])
	submit(t, a, IngestOptions{Priority: 3}, dirs["u"])
	if backlog := backlogOf(t, a); backlog != (Backlog{Harvests: 6, Containers: 12}) || len(wholePackages(t, a.repo.Dir)) > 0 {
		t.Errorf("submitting gave %+v, or stored something", backlog)
	}
	must(t, workOff(t, a))
	if got := strings.Join(log.storedOrder(), ""); got != "wwuuvvzzxxyy" {
		t.Errorf("the order is %s", got)
	}
	var previous time.Time
	for _, name := range strings.Fields("w u v z x y") {
		checkClosed(t, a, name, 2, 2)
		h, err := a.repo.Catalog.ResolveHarvest(t.Context(), name)
		must(t, err)
		first, err := a.repo.Catalog.Container(t.Context(), statusNow(t, a, name).Containers[0].ID)
		if must(t, err); first.Updated.Before(previous) {
			t.Errorf("%s was begun before the harvest ahead of it was closed", name)
		}
		previous = h.Closed
	}

	before := wholePackages(t, a.repo.Dir)
	submit(t, a, IngestOptions{}, dirs["z"])
	must(t, workOff(t, a))
	if !maps.Equal(wholePackages(t, a.repo.Dir), before) || len(log.storedOrder()) != 12 {
		t.Error("submitting a stored harvest changed the store")
	}
}

func TestUrgentHarvestOvertakesOneUnderWay(t *testing.T) {
	t.Parallel()
	a, log := loggedArchive(t, Options{Workers: 1})
	submit(t, a, IngestOptions{}, namedHarvest(t, "slow", 4))
	urgent := namedHarvest(t, "urgent", 2)
	var once sync.Once
	log.on = func(line string) {
		if strings.HasPrefix(line, "stored") {
			once.Do(func() { submit(t, a, IngestOptions{Priority: 1}, urgent); awaitJob(t, a, "open_harvest") })
		}
	}
	must(t, workOff(t, a))
	if got := strings.Join(log.storedOrder(), " "); got != "slow urgent urgent slow slow slow" {
		t.Errorf("the order is %s", got)
	}
}

func awaitJob(t *testing.T, a *Archive, kind string) {
	db, _ := a.repo.Catalog.Database()
	waitUntil(t, "a job was queued", func() (found bool) {
		_ = db.QueryRowContext(t.Context(), `SELECT COUNT(*) > 0 FROM river_job WHERE state = 'available' AND kind = $1`, kind).Scan(&found)
		return found
	})
}

func TestQueuedDecisionsCloseTheHarvest(t *testing.T) {
	t.Parallel()
	for _, atomic := range []bool{false, true} {
		a := openArchive(t, Options{})
		h := submit(t, a, IngestOptions{Atomic: atomic}, troubledHarvest(t))
		for _, decision := range []Decision{{Action: Skip, Files: []string{"x.warc.gz"}}, {Action: Accept, All: true}} {
			if err := workOff(t, a); CauseOf(err) != Content || !strings.Contains(err.Error(), "held") {
				t.Fatalf("before the decision to %s the worker ends with %v", decision.Action, err)
			}
			if stored := len(wholePackages(t, a.repo.Dir)); atomic != (stored == 0) {
				t.Fatalf("atomic = %v, and %d packages are stored", atomic, stored)
			}
			decision.Harvest, decision.Reason = h.ID, "as agreed"
			_, err := a.QueueDecision(t.Context(), decision)
			must(t, err)
		}
		if state := statesOf(statusNow(t, a, h.ID))["y.warc.gz"]; state != Queued {
			t.Errorf("a queued decision left the container %s", state)
		}
		must(t, workOff(t, a))
		checkClosed(t, a, h.ID, 3, map[bool]int{false: 4, true: 1}[atomic])
	}
}

func TestDecisionInTheForegroundLeavesTheRestToTheNight(t *testing.T) {
	t.Parallel()
	a := openArchive(t, Options{})
	h := submit(t, a, IngestOptions{}, troubledHarvest(t))
	decideOn(t, a, Skip, "x.warc.gz")
	if got := decideOn(t, a, Accept, "y.warc.gz"); countIn(got, Stored) != 1 || countIn(got, Queued) != 2 {
		t.Fatalf("states = %v", statesOf(got))
	}
	must(t, workOff(t, a))
	checkClosed(t, a, h.ID, 3, 2)
}

func TestFailuresBackOffAndAreHeldAfterThree(t *testing.T) {
	t.Parallel()
	a, log := loggedArchive(t, Options{})
	dir, paths := newHarvest(t, fixtures.Harvest{Containers: 2})
	h := submit(t, a, IngestOptions{}, dir)
	must(t, errors.Join(os.Remove(paths[0]), os.Mkdir(paths[0], 0o755))) // reading a folder fails for root too
	var times []time.Time
	log.on = func(line string) {
		if strings.Contains(line, "source-unreadable") {
			times = append(times, time.Now())
		}
	}
	const backOff = 300 * time.Millisecond
	err := a.Work(t.Context(), WorkerOptions{UntilIdle: true, BackOff: backOff})
	if CauseOf(err) != Content || len(times) != 3 || statusNow(t, a, h.ID).Containers[0].State != Held {
		t.Fatalf("%d attempts, then %v", len(times), err)
	}
	// The wait begins before the failure is logged, so only the sum has a sure lower bound.
	if c, _ := a.repo.Catalog.Container(t.Context(), h.Containers[0].ID); c.Updated.Sub(times[0]) < 6*backOff {
		t.Errorf("it was held %s after the first failure", c.Updated.Sub(times[0]))
	}
	checkClosed(t, a, h.ID, 1, 2)
}

func TestHarvestWhosePackageKeepsFailingLeavesTheQueue(t *testing.T) {
	t.Parallel()
	a, log := loggedArchive(t, Options{Workers: 1})
	dir := namedHarvest(t, "blocked", 1)
	h := submit(t, a, IngestOptions{Priority: 1}, dir)
	submit(t, a, IngestOptions{}, namedHarvest(t, "sound", 1))
	obstacle := a.repo.Store.Dir(h.ID)
	writeFile(t, obstacle, nil)
	if err := workOff(t, a); CauseOf(err) != Content || !statusNow(t, a, h.ID).Unfinished() {
		t.Fatalf("the worker ends with %v\n%q", err, log.with(""))
	}
	checkClosed(t, a, "sound", 1, 2)

	must(t, os.Remove(obstacle))
	if submit(t, a, IngestOptions{}, dir).Unfinished() {
		t.Error("the failure is still shown after a new submission")
	}
	must(t, workOff(t, a))
	checkClosed(t, a, h.ID, 1, 2)
}

func TestSweepsAndAuditsRunThroughTheQueue(t *testing.T) {
	t.Parallel()
	a, log := loggedArchive(t, Options{})
	h := ingestOne(t, a, IngestOptions{}, namedHarvest(t, "old", 3))
	useTinyRelease(t, a)
	for _, want := range []string{"3 4", "0 0"} {
		sweeps, sweepErr := a.QueueSweep(t.Context(), SweepOptions{})
		audits, auditErr := a.QueueAudit(t.Context(), AuditOptions{All: true})
		if must(t, errors.Join(sweepErr, auditErr)); fmt.Sprint(sweeps, audits) != want {
			t.Errorf("queued %d and %d, want %s", sweeps, audits, want)
		}
	}
	if backlog := backlogOf(t, a); backlog != (Backlog{Reidentify: 3, Audit: 4}) {
		t.Errorf("backlog = %+v", backlog)
	}
	must(t, workOff(t, a))
	for _, c := range h.Containers {
		if p, err := a.repo.Catalog.Package(t.Context(), c.ID); err != nil || p.Version != 2 || p.Audited.IsZero() {
			t.Errorf("got %+v, %v", p, err)
		}
	}

	writeFile(t, filepath.Join(a.repo.Store.Dir(h.Containers[0].ID), "v1", "content", "stray"), nil)
	_, err := a.QueueAudit(t.Context(), AuditOptions{All: true})
	must(t, err)
	if err := workOff(t, a); CauseOf(err) != Content || len(log.with("stray")) != 1 {
		t.Errorf("after damage the worker ends with %v, having said %q", err, log.with("audit"))
	}
}

// stall is a Progress that acts on every read.
type stall struct {
	noProgress
	onRead func()
}

func (s stall) Read(int64) { s.onRead() }

func TestSweepGivesWayToAnIngest(t *testing.T) {
	t.Parallel()
	a := openArchive(t, Options{})
	dir := filepath.Join(t.TempDir(), "old")
	fixtures.WriteHarvest(t, dir, fixtures.Harvest{Containers: 2, Captures: 1000})
	ingestOne(t, a, IngestOptions{}, dir)
	useTinyRelease(t, a)
	_, err := a.QueueSweep(t.Context(), SweepOptions{})
	must(t, err)

	// At this rate the sweep of one package would take minutes, and the ingest takes a second.
	slow := openArchive(t, Options{Dir: a.repo.Dir, Workers: 1, ReadLimit: 0.002})
	stop := startWorker(t, slow, WorkerOptions{Grace: time.Nanosecond})
	waitUntil(t, "the sweep began", func() bool {
		drafts, _ := filepath.Glob(a.repo.Path(repository.StagingDir, "*", "*"))
		return len(drafts) > 0
	})
	writeFile(t, filepath.Join(dir+"-new", "small.warc.gz"), fixtures.WARC("small.warc.gz", fixtures.Pages(1, 1)...))
	h := submit(t, a, IngestOptions{}, dir+"-new")
	waitUntil(t, "the harvest was closed", func() bool { return statusNow(t, a, h.ID).Version == 2 })
	must(t, stop())
	if backlog := backlogOf(t, a); backlog.Reidentify != 2 {
		t.Errorf("backlog = %+v", backlog)
	}
	must(t, workOff(t, a))
	if report := sweep(t, a, SweepOptions{}); report.Examined != 0 {
		t.Errorf("the sweep was not finished: %+v", report)
	}
}

func TestStoppedWorkerFinishesOrAbandons(t *testing.T) {
	t.Parallel()
	for grace, stored := range map[time.Duration]int{time.Minute: 1, time.Nanosecond: 0} {
		ctx, stop := context.WithCancel(t.Context())
		a := openArchive(t, Options{Workers: 1, Progress: &watcher{onFirst: func() { stop(); time.Sleep(time.Second) }}})
		h := submit(t, a, IngestOptions{}, namedHarvest(t, "stopped", 2))
		must(t, a.Work(ctx, WorkerOptions{Grace: grace}))
		workers, err := a.Workers(t.Context())
		if got := statusNow(t, a, h.ID); err != nil || len(workers) > 0 || countIn(got, Stored) != stored || countIn(got, Queued) != 2-stored {
			t.Errorf("with a grace of %s: %v, workers %v, %v", grace, statesOf(got), workers, err)
		}
		must(t, workOff(t, a))
		checkClosed(t, a, h.ID, 2, 2)
	}
}
