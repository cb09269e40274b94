package pipeline

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/query"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/fsys/faultfs"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/pipeline/internal/ingest"
	"example.org/ltp/pipeline/internal/worker"
)

// farOwner is the name of a run on another host.
const farOwner = "far-away_00000000_00000000_00000000_7_7_AAAAAAAA"

// leaveRunning makes the traces of a worker that was reading the containers.
func leaveRunning(t *testing.T, a *Archive, owner string, containers ...ContainerStatus) {
	must(t, a.repo.Catalog.Enlist(t.Context(), catalog.Worker{Owner: owner, Slots: 2, Started: time.Now()}))
	writeFile(t, a.repo.Path(repository.StagingDir, owner, "half-written"), []byte("half"))
	for _, c := range containers {
		must(t, a.repo.Catalog.MarkRunning(t.Context(), c.ID, owner, time.Now()))
	}
}

func deadOwner(t *testing.T) string {
	area, err := staging.Open(fsys.OS{}, t.TempDir())
	must(t, err)
	must(t, area.Close())
	return area.Owner()
}

func workersNow(t *testing.T, a *Archive) []WorkerStatus {
	workers, err := a.Workers(t.Context())
	must(t, err)
	return workers
}

func pausedFor(t *testing.T, a *Archive, reason PauseReason) func() bool {
	return func() bool {
		return slices.ContainsFunc(workersNow(t, a), func(w WorkerStatus) bool { return w.Paused == reason })
	}
}

func TestAfterADeathItsContainersGoLastAndAlone(t *testing.T) {
	t.Parallel()
	var a *Archive
	var h HarvestStatus
	var company atomic.Bool
	a, log := loggedArchive(t, Options{Workers: 4, Progress: stall{onRead: func() {
		time.Sleep(20 * time.Millisecond)
		now := statusNow(t, a, h.ID)
		if suspect := countIn(HarvestStatus{Containers: now.Containers[:2]}, Running) > 0; suspect && countIn(now, Running) > 1 {
			company.Store(true)
		}
	}}})
	h = submit(t, a, IngestOptions{}, namedHarvest(t, "hit", 6))
	leaveRunning(t, a, deadOwner(t), h.Containers[:2]...)
	if workers := workersNow(t, a); len(workers) != 1 || !workers[0].Stalled {
		t.Errorf("workers = %+v", workers)
	}
	must(t, workOff(t, a))
	checkClosed(t, a, h.ID, 6, 2)
	if company.Load() || len(log.with("died while it read")) != 2 {
		t.Errorf("in company: %v; the log has %q", company.Load(), log.with(""))
	}
	if left := treeOf(t, a.repo.Path(repository.StagingDir)); len(left) > 0 || len(workersNow(t, a)) > 0 {
		t.Errorf("left: %v, %v", left, workersNow(t, a))
	}
}

func TestContainerThatKillsAgainGoesBehindAllHarvests(t *testing.T) {
	t.Parallel()
	for deaths, want := range map[int]string{1: "hit hit other", 2: "hit other hit"} {
		a, log := loggedArchive(t, Options{Workers: 1})
		h := submit(t, a, IngestOptions{Priority: 1}, namedHarvest(t, "hit", 2))
		submit(t, a, IngestOptions{}, namedHarvest(t, "other", 1))
		for range deaths {
			leaveRunning(t, a, farOwner, h.Containers[0])
			_, err := a.ReleaseHost(t.Context(), "far-away")
			must(t, err)
		}
		must(t, workOff(t, a))
		if got := strings.Join(log.storedOrder(), " "); got != want || !strings.HasSuffix(log.with("stored hit")[1], h.Containers[0].File) {
			t.Errorf("after %d deaths the order is %q", deaths, log.with("stored"))
		}
	}
}

func TestWorkOfAnotherHost(t *testing.T) {
	t.Parallel()
	begin := func(t *testing.T) (*Archive, HarvestStatus) {
		t.Parallel()
		a := openArchive(t, Options{})
		h := submit(t, a, IngestOptions{}, namedHarvest(t, "shared", 2))
		leaveRunning(t, a, farOwner, h.Containers[0])
		startWorker(t, a, WorkerOptions{})
		waitUntil(t, "the other container was stored", func() bool { return countIn(statusNow(t, a, h.ID), Stored) > 0 })
		if c := statusNow(t, a, h.ID).Containers[0]; c.State != Running || c.Host != "far-away" {
			t.Fatalf("the container of a living worker is %+v", c)
		}
		return a, h
	}
	t.Run("is released by an admin", func(t *testing.T) {
		a, h := begin(t)
		here, _ := os.Hostname()
		for _, host := range []string{here, "mistyped"} {
			if _, err := a.ReleaseHost(t.Context(), host); CauseOf(err) != Usage {
				t.Errorf("releasing %s gives %v", host, err)
			}
		}
		if released, err := a.ReleaseHost(t.Context(), "FAR-AWAY"); err != nil || released != (Released{Processes: 1, Containers: 1}) {
			t.Errorf("got %+v, %v", released, err)
		}
		waitUntil(t, "the harvest was closed", func() bool { return statusNow(t, a, h.ID).Version == 2 })
		if _, err := os.Stat(a.repo.Path(repository.StagingDir, farOwner)); err == nil || len(workersNow(t, a)) != 1 {
			t.Errorf("its folder is left, or the workers are %+v", workersNow(t, a))
		}
	})
	t.Run("is taken over after its silence", func(t *testing.T) {
		testenv.Slow(t)
		a, h := begin(t)
		db, _ := a.repo.Catalog.Database()
		_, err := db.ExecContext(t.Context(), `UPDATE workers SET seen = seen - $1 WHERE owner = $2`, int64(query.LongestSilence), farOwner)
		must(t, err)
		waitUntil(t, "the harvest was closed", func() bool { return statusNow(t, a, h.ID).Version == 2 })
		if _, err := os.Stat(a.repo.Path(repository.StagingDir, farOwner)); err != nil || !workersNow(t, a)[0].Stalled {
			t.Errorf("its folder must be left to an admin (%v); the workers are %+v", err, workersNow(t, a))
		}
	})
}

func TestHarvestIsClosedIfItsWorkerDiedAfterTheLastContainer(t *testing.T) {
	t.Parallel()
	for isAtomic, version := range map[bool]int{false: 2, true: 1} {
		a := openArchive(t, Options{})
		h := submit(t, a, IngestOptions{Atomic: isAtomic}, namedHarvest(t, "nearly", 1))
		must(t, a.ingestJob().OpenHarvest(t.Context(), h.ID))
		_, err := a.ingestJob().Process(t.Context(), h.Containers[0].ID)
		must(t, err)
		must(t, workOff(t, a))
		checkClosed(t, a, h.ID, 1, version)
	}
}

func TestSubmittedWorkOutlivesTheCatalog(t *testing.T) {
	t.Parallel()
	noon := func() time.Time { return time.Date(2025, 1, 1, 12, 0, 0, 0, time.UTC) }
	old := openArchive(t, Options{now: noon})
	h := submit(t, old, IngestOptions{}, namedHarvest(t, "found", 2))
	ended := make(chan error, 1)
	go func() { ended <- old.Work(t.Context(), WorkerOptions{Window: "22:00-06:00"}) }()
	waitUntil(t, "the worker waited for its window", pausedFor(t, old, OutsideWindow))
	files, _ := filepath.Glob(old.repo.Path(repository.CatalogFile + "*"))
	for _, file := range files {
		must(t, os.Remove(file))
	}
	if err := <-ended; err == nil || !strings.Contains(err.Error(), "catalog was replaced") {
		t.Errorf("the worker on the old catalog ends with %v", err)
	}
	a := openArchive(t, Options{Dir: old.repo.Dir})
	must(t, workOff(t, a))
	checkClosed(t, a, h.ID, 2, 2)
}

func TestJobsStartOnlyInTheWindow(t *testing.T) {
	t.Parallel()
	var hour atomic.Int64
	hour.Store(21)
	a := openArchive(t, Options{
		Workers:  1,
		now:      func() time.Time { return time.Date(2025, 1, 1, int(hour.Load()), 0, 0, 0, time.Local) },
		Progress: &watcher{onFirst: func() { hour.Store(24 + 6) }},
	})
	h := submit(t, a, IngestOptions{}, namedHarvest(t, "nightly", 2))
	startWorker(t, a, WorkerOptions{Window: "22:00-06:00"})
	for stored := range 2 {
		waitUntil(t, "a running job was finished", func() bool { return countIn(statusNow(t, a, h.ID), Stored) >= stored })
		waitUntil(t, "the worker paused", pausedFor(t, a, OutsideWindow))
		time.Sleep(2 * worker.BusyInterval)
		if got := statusNow(t, a, h.ID); countIn(got, Queued) != 2-stored || got.Version != stored {
			t.Fatalf("at hour %d the harvest is at version %d with %v", hour.Load(), got.Version, statesOf(got))
		}
		hour.Store(int64(24*stored + 22))
	}
	waitUntil(t, "the harvest was closed", func() bool { return statusNow(t, a, h.ID).Version == 2 })
}

func TestFullDiskPausesTheWorkerAndCostsNoAttempt(t *testing.T) {
	t.Parallel()
	files := faultfs.New(t)
	a, log := loggedArchive(t, Options{
		Workers: 1, fs: files,
		Progress: &watcher{onFirst: func() { files.FailFrom(files.Ops()+1, syscall.ENOSPC) }},
	})
	h := submit(t, a, IngestOptions{}, namedHarvest(t, "large", 2))
	startWorker(t, a, WorkerOptions{BackOff: time.Nanosecond})
	// A quota does not show in the free space, so the worker keeps trying.
	waitUntil(t, "it met the full disk more often than a container may fail", func() bool { return len(log.with("is full")) > ingest.MaxFailures })
	waitUntil(t, "the worker paused", pausedFor(t, a, DiskFull))
	files.Heal()
	waitUntil(t, "the harvest was closed", func() bool { return statusNow(t, a, h.ID).Version == 2 })
	if blamed := slices.Concat(log.with("failed:"), log.with("held:")); len(blamed) > 0 || countIn(statusNow(t, a, h.ID), Stored) != 2 {
		t.Errorf("the log has %q", log.with(""))
	}
}

func TestFullDiskShowsAlthoughTheWorkerCannotSaySo(t *testing.T) {
	a := openArchive(t, Options{freeSpace: func() (uint64, uint64, error) { return 0, 1 << 40, nil }})
	leaveRunning(t, a, farOwner)
	if workers := workersNow(t, a); workers[0].Paused != DiskFull {
		t.Errorf("workers = %+v", workers)
	}
}

func TestOutageOfTheDatabaseIsNoContainersFailure(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	server := pgtest.Start(t)
	var down atomic.Bool
	a, log := loggedArchive(t, Options{Workers: 1, Database: server.Database(t), Progress: &watcher{onFirst: func() {
		server.Stop()
		down.Store(true)
	}}})
	h := submit(t, a, IngestOptions{}, namedHarvest(t, "patient", 2))
	stop := startWorker(t, a, WorkerOptions{})
	waitUntil(t, "the worker paused", func() bool { return down.Load() && len(log.with("paused")) > 0 })
	time.Sleep(worker.IdleInterval) // the running container ends meanwhile
	server.Resume(t)
	waitUntil(t, "the harvest was closed", func() bool {
		backlog, err := a.Backlog(t.Context())
		return err == nil && backlog == Backlog{}
	})
	must(t, stop())
	checkClosed(t, a, h.ID, 2, 2)
	if wrong := slices.Concat(log.with("failed:"), log.with("died"), log.with(pgtest.Password)); len(wrong) > 0 {
		t.Errorf("the log has %q", wrong)
	}
}
