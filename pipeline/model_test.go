package pipeline

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/fsys/faultfs"
	"example.org/ltp/internal/storage/journal"
)

// The model test runs random sequences of commands and mishaps, and after each compares ltp with a
// model that knows only the disks and what the commands have reported. For a long run:
//
//	go test ./pipeline -run TestModel/sqlite -timeout 20m -rapid.checks 1000000 -rapid.seed 0
func TestModel(t *testing.T) {
	faultfs.PreferMemory(t)
	setRapid(t, "rapid.checks", testenv.Size(5, 15)) // the quick suite runs a fifth of these
	setRapid(t, "rapid.seed", 12)
	sources := modelSources(t)
	t.Run("sqlite", func(t *testing.T) { checkModel(t, sources, func() string { return "" }) })
	t.Run("postgres", func(t *testing.T) {
		testenv.Slow(t)
		database := pgtest.Start(t).Database(t)
		checkModel(t, sources, func() string {
			must(t, catalog.ClearPostgres(t.Context(), database))
			return database
		})
	})
}

// setRapid gives one of rapid's flags another default for this test.
func setRapid(t *testing.T, name string, value int) {
	if !slices.ContainsFunc(os.Args, func(arg string) bool { return strings.Contains(arg, name) }) {
		before := flag.Lookup(name).Value.String()
		must(t, flag.Set(name, fmt.Sprint(value)))
		t.Cleanup(func() { must(t, flag.Set(name, before)) })
	}
}

func modelSources(t *testing.T) map[string]string {
	sources := map[string]string{}
	for _, name := range []string{"sound", "troubled"} {
		sources[name] = filepath.Join(t.TempDir(), name)
		fixtures.WriteHarvest(t, sources[name], fixtures.Harvest{Containers: 2, Captures: 1})
	}
	writeFile(t, filepath.Join(sources["troubled"], "cut.warc.gz"), smallWARC(1)[:900])
	return sources
}

func checkModel(t *testing.T, sources map[string]string, database func() string) {
	empty := openArchive(t, Options{})
	must(t, empty.Close())
	emptyCatalog := readFile(t, empty.repo.Path("catalog.db"))
	parent := t.TempDir()
	steps := 0
	rapid.Check(t, func(rt *rapid.T) {
		w := newWorld(rt, parent, sources, database(), emptyCatalog)
		defer w.close()
		w.ingestFirst(rt)
		rt.Repeat(map[string]func(*rapid.T){
			"ingest": w.ingest, "submit": w.submit, "decide": w.decide, "sweep": w.sweep, "replicate": w.replicate,
			"audit": w.audit, "repair": w.repair, "rebuild": w.rebuild,
			"start a job": w.startJob, "start another job": w.startJob, "resume a worker": w.resumeWorker, "take over": w.takeOver,
			"damage": w.damage, "lose a version": w.loseVersion, "lose a package": w.losePackage,
			"fail a read": w.failRead, "move the replica": w.moveReplica, "wait three days": w.wait,
			"": func(rt *rapid.T) {
				steps++
				w.check(rt)
			},
		})
		w.finish(rt)
	})
	t.Logf("%d steps", steps)
}

// world is a repository, a replica, two workers, and the model of them.
type world struct {
	dir, database string
	sources       map[string]string
	emptyCatalog  []byte
	ahead         atomic.Int64
	// admin is opened for each step, like a command.
	admin    *Archive
	workers  [2]*pausableWorker
	releases int
	// failingRead is the read of the next command that fails, or 0.
	failingRead int
	model
}

func ok(t *rapid.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newWorld(t *rapid.T, parent string, sources map[string]string, database string, emptyCatalog []byte) *world {
	dir, err := os.MkdirTemp(parent, "")
	ok(t, err)
	w := &world{dir: dir, database: database, sources: sources, emptyCatalog: emptyCatalog, model: newModel()}
	ok(t, os.Mkdir(w.path("repo"), 0o755))
	ok(t, os.WriteFile(w.path("repo", "ltp.toml"), []byte(`replicas = ["../replica"]`), 0o644))
	if database == "" {
		ok(t, os.WriteFile(w.path("repo", "catalog.db"), emptyCatalog, 0o644))
	}
	w.reopen(t, fsys.OS{})
	return w
}

func (w *world) path(elems ...string) string { return filepath.Join(w.dir, filepath.Join(elems...)) }
func (w *world) now() time.Time              { return time.Now().Add(time.Duration(w.ahead.Load())) }

func (w *world) options(files fsys.FS) Options {
	return Options{Dir: w.path("repo"), Create: true, Database: w.database, Workers: 1, fs: files, now: w.now}
}

func (w *world) reopen(t *rapid.T, files fsys.FS) {
	if w.admin != nil {
		ok(t, w.admin.Close())
	}
	var err error
	w.admin, err = Open(t.Context(), w.options(files))
	ok(t, err)
}

func (w *world) close() {
	for _, worker := range w.workers {
		if worker != nil {
			_ = worker.resume()
		}
	}
	if w.admin != nil {
		_ = w.admin.Close()
	}
	_ = os.RemoveAll(w.dir)
}

// command runs as an admin would: after a failure of the system, a second time.
func (w *world) command(t *rapid.T, run func(a *Archive) error) error {
	if w.failingRead > 0 {
		files := &steppedFS{}
		w.reopen(t, files)
		files.onRead(w.failingRead, func() error { return syscall.EIO })
		w.failingRead = 0
		w.readFailed = true
		t.Logf("with a failing read: %v", run(w.admin))
		w.reopen(t, fsys.OS{})
		w.checkSafety(t)
	}
	w.reopen(t, fsys.OS{})
	err := run(w.admin)
	t.Logf("result: %v", err)
	w.readFailed = false
	return err
}

// excused fails the test for an error that nothing in the model explains.
func (w *world) excused(t *rapid.T, err error) {
	t.Helper()
	if err != nil && !w.replicaAway && len(w.everBad) == 0 {
		t.Fatalf("nothing is wrong, and the command failed: %v", err)
	}
}

func (w *world) drawHarvest(t *rapid.T) string {
	return rapid.SampledFrom(slices.Sorted(maps.Keys(w.sources))).Draw(t, "harvest")
}

// ingestFirst spares most sequences the steps that find nothing to work on.
func (w *world) ingestFirst(t *rapid.T) {
	w.runIngest(t, "sound", false)
	if rapid.IntRange(0, 3).Draw(t, "replicated") > 0 {
		w.replicate(t)
	}
	w.check(t)
}

func (w *world) ingest(t *rapid.T) { w.runIngest(t, w.drawHarvest(t), rapid.Bool().Draw(t, "atomic")) }

func (w *world) runIngest(t *rapid.T, name string, atomic bool) {
	err := w.command(t, func(a *Archive) error {
		report, err := a.Ingest(t.Context(), IngestOptions{Atomic: atomic}, w.sources[name])
		w.noteStored(report)
		return err
	})
	w.excused(t, err)
	w.unfinished[name] = err != nil
}

func (w *world) submit(t *rapid.T) {
	name, atomic := w.drawHarvest(t), rapid.Bool().Draw(t, "atomic")
	ok(t, w.command(t, func(a *Archive) error {
		_, err := a.Submit(t.Context(), IngestOptions{Atomic: atomic}, w.sources[name])
		return err
	}))
	w.unfinished[name] = false
}

func (w *world) containers(t *rapid.T, states ...journal.State) []catalog.Container {
	found, err := w.admin.repo.Catalog.Containers(t.Context(), catalog.ContainerFilter{States: states})
	ok(t, err)
	return found
}

func draw[T any](t *rapid.T, from []T) T {
	if len(from) == 0 {
		t.Skip("there is none")
	}
	return from[rapid.IntRange(0, len(from)-1).Draw(t, "which")]
}

func (w *world) decide(t *rapid.T) {
	c := draw(t, w.containers(t, journal.Queued, journal.Held, journal.Staged, journal.Skipped, journal.Failed))
	action := rapid.SampledFrom([]Action{Skip, Skip, Retry, Accept}).Draw(t, "action")
	t.Logf("%s %s, which is %s", action, c.File(), c.State)
	harvest, err := w.admin.repo.Catalog.Harvest(t.Context(), c.Harvest)
	ok(t, err)
	delete(w.skipped, c.ID)
	w.failingRead = 0 // a decision that failed half-way could not be told from one that was overridden
	var report Report
	err = w.command(t, func(a *Archive) (err error) {
		report, err = a.Decide(t.Context(), Decision{Action: action, Harvest: c.Harvest, Files: []string{c.ID}, Reason: "the model"})
		w.noteStored(report)
		return err
	})
	if CauseOf(err) == Usage && strings.Contains(err.Error(), "was stored before") {
		w.runIngest(t, harvest.Name, harvest.Atomic)
		return
	}
	w.excused(t, err)
	if len(report.Harvests) == 0 {
		t.Fatalf("the decision was refused: %v", err)
	}
	w.unfinished[harvest.Name] = err != nil && !harvest.Queued
	if action == Skip {
		w.skipped[c.ID] = w.versionsOnDisk(c.ID)
	}
}

func (w *world) newRelease(t *rapid.T) {
	w.releases++
	path := w.path(fmt.Sprintf("DROID_SignatureFile_V%d.xml", w.releases))
	ok(t, os.WriteFile(path, []byte(strings.Replace(tinyRelease, `Version="1"`, fmt.Sprintf(`Version="%d"`, w.releases), 1)), 0o644))
	_, err := w.admin.AddRelease(t.Context(), path)
	ok(t, err)
}

func (w *world) sweep(t *rapid.T) {
	w.newRelease(t)
	changed := rapid.Bool().Draw(t, "changed")
	ok(t, w.command(t, func(a *Archive) error {
		_, err := a.Reidentify(t.Context(), SweepOptions{Changed: changed})
		return err
	}))
}

func (w *world) replicate(t *rapid.T) {
	w.excused(t, w.command(t, func(a *Archive) error {
		report, err := a.Replicate(t.Context(), ReplicateOptions{})
		w.noteFound(report.Failed)
		return err
	}))
	w.replicaStarted = true
}

func (w *world) audit(t *rapid.T) {
	var report AuditReport
	err := w.command(t, func(a *Archive) (err error) {
		report, err = a.Audit(t.Context(), AuditOptions{All: true})
		w.noteFound(report.Failed)
		return err
	})
	if (err != nil) != w.replicaAway {
		t.Fatalf("the replica is away: %v, and the audit says: %v", w.replicaAway, err)
	}
	w.checkVerdict(t, report.Failed)
}

func (w *world) repair(t *rapid.T) {
	restorable := w.restorable(t)
	var report RepairReport
	err := w.command(t, func(a *Archive) (err error) {
		report, err = a.Repair(t.Context(), RepairOptions{All: true})
		w.noteFound(report.Failed)
		return err
	})
	if (err != nil) != w.replicaAway {
		t.Fatalf("the replica is away: %v, and the repair says: %v", w.replicaAway, err)
	}
	w.checkVerdict(t, report.Failed)
	for _, id := range restorable {
		if w.isBad(copyOf{id, "repo"}) {
			t.Fatalf("every file of %s had a good copy, and it is still damaged: %+v", id, report.Failed)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(w.unfinished)) {
		if w.unfinished[name] { // as its error has told the admin to
			w.runIngest(t, name, false)
		}
	}
}

func (w *world) rebuild(t *rapid.T) {
	w.resumeAll(t)
	ok(t, w.admin.Close())
	w.admin = nil
	_, err := Rebuild(t.Context(), w.options(fsys.OS{}), RebuildOptions{})
	ok(t, err)
	w.reopen(t, fsys.OS{})
}

func (w *world) failRead(t *rapid.T) { w.failingRead = rapid.IntRange(1, 150).Draw(t, "read") }

func (w *world) moveReplica(t *rapid.T) {
	if !w.replicaStarted {
		t.Skip("there is no replica yet")
	}
	w.resumeAll(t) // a disk that leaves in the middle of a job only makes that job fail
	from := w.copyDir("replica")
	w.replicaAway = !w.replicaAway
	ok(t, os.Rename(from, w.copyDir("replica")))
}

func (w *world) wait(t *rapid.T) {
	w.resumeAll(t)
	w.ahead.Add(int64(3 * 24 * time.Hour))
	for id, versions := range w.versions {
		w.aged[id] = versions
	}
}

// finish checks that an archive which has a good copy of everything can be brought to where nobody is needed.
func (w *world) finish(t *rapid.T) {
	w.resumeAll(t)
	if w.replicaAway {
		w.moveReplica(t)
	}
	w.failingRead = 0
	hopeless := len(w.restorable(t)) < len(w.versions)
	w.repair(t)
	w.check(t)
	if hopeless {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(w.sources)) {
		w.runIngest(t, name, false)
		_, err := w.admin.Decide(t.Context(), Decision{Action: Skip, Harvest: name, All: true, Reason: "the end"})
		ok(t, err)
	}
	w.replicate(t)
	w.check(t)
	w.audit(t)
	attention, err := w.admin.Attention(t.Context())
	if ok(t, err); attention.NeedsPerson() {
		t.Fatalf("all could be repaired, and a person is still needed: %+v", attention.Concerns)
	}
}
