package pipeline

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"

	"pgregory.net/rapid"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/revise"
)

// steppedFS calls a hook at the nth read, or at the nth operation of any kind. It does not sync.
type steppedFS struct {
	fsys.OS
	lock      sync.Mutex
	left      int
	readsOnly bool
	// only, if set, says which paths count.
	only func(op, path string) bool
	hook func() error
}

func (s *steppedFS) onRead(n int, hook func() error) {
	s.onStep(n, hook)
	s.readsOnly = true
}

func (s *steppedFS) onStep(n int, hook func() error) { s.left, s.hook = n, hook }

func (s *steppedFS) step(op, path string) error {
	s.lock.Lock()
	counts := (op == "read" || !s.readsOnly) && (s.only == nil || s.only(op, path))
	if counts {
		s.left--
	}
	due := counts && s.left == 0
	s.lock.Unlock()
	if !due {
		return nil
	}
	if err := s.hook(); err != nil {
		return &fs.PathError{Op: op, Path: path, Err: err}
	}
	return nil
}

func (s *steppedFS) Open(ctx context.Context, path string) (fsys.Reader, error) {
	if err := s.step("read", path); err != nil {
		return nil, err
	}
	return s.OS.Open(ctx, path)
}

func (s *steppedFS) ReadDir(ctx context.Context, path string) ([]fs.DirEntry, error) {
	if err := s.step("read", path); err != nil {
		return nil, err
	}
	return s.OS.ReadDir(ctx, path)
}

func (s *steppedFS) Create(path string) (fsys.File, error) {
	_ = s.step("create", path)
	return s.OS.Create(path)
}

func (s *steppedFS) Rename(from, to string) error {
	_ = s.step("rename", to)
	return s.OS.Rename(from, to)
}

func (s *steppedFS) SyncDir(path string) error {
	_ = s.step("sync", path)
	_, err := os.Stat(path)
	return err
}

// pausableWorker is a process in the middle of one job.
type pausableWorker struct {
	owner        string
	paused, wake chan struct{}
	done         chan error
}

// startPaused runs a job in a process of its own, up to the nth step of its disk. It returns nil if the job ends before that.
func startPaused(ctx context.Context, options Options, files *steppedFS, n int, job func(*Archive) error) (*pausableWorker, error) {
	options.fs = files
	a, err := Open(ctx, options)
	if err != nil {
		return nil, err
	}
	area, err := a.staging.Area()
	if err != nil {
		return nil, err
	}
	w := &pausableWorker{owner: area.Owner(), paused: make(chan struct{}), wake: make(chan struct{}), done: make(chan error, 1)}
	files.onStep(n, func() error {
		close(w.paused)
		<-w.wake
		return nil
	})
	go func() { w.done <- errors.Join(job(a), a.Close()) }()
	select {
	case <-w.paused:
		return w, nil
	case err := <-w.done:
		return nil, err
	}
}

func (w *pausableWorker) resume() error {
	close(w.wake)
	return <-w.done
}

// startJob gives an idle worker a job that the queue might give it.
func (w *world) startJob(t *rapid.T) {
	slot := slices.Index(w.workers[:], nil)
	if slot < 0 {
		t.Skip("both workers are paused")
	}
	job := w.drawJob(t)
	// A pause just before or after a commit matters most, so those get half the draws.
	files, last := &steppedFS{}, 120
	if rapid.Bool().Draw(t, "near a commit") {
		last = 6
		files.only = func(op, path string) bool {
			return op != "read" && (strings.Contains(path, "/repo/store") || strings.Contains(path, "/journal") || strings.Contains(path, "/kept/"))
		}
	}
	var err error
	w.workers[slot], err = startPaused(context.Background(), w.options(nil), files, rapid.IntRange(1, last).Draw(t, "pause"), job)
	t.Logf("paused: %v; result: %v", w.workers[slot] != nil, err)
	w.excused(t, err)
}

func (w *world) drawJob(t *rapid.T) func(*Archive) error {
	ctx := context.Background()
	queued, err := w.admin.repo.Catalog.QueuedHarvests(ctx)
	ok(t, err)
	if len(queued) > 0 && rapid.IntRange(0, 3).Draw(t, "ingest first") > 0 {
		return w.ingestJob(t, draw(t, queued))
	}
	listed, err := w.admin.repo.Catalog.Packages(ctx, catalog.PackageFilter{})
	ok(t, err)
	p := draw(t, listed)
	if p.Kind == catalog.KindHarvest || rapid.Bool().Draw(t, "audit") {
		t.Logf("a worker audits %s", p.Name)
		return func(a *Archive) error {
			_, err := a.custodyJob().AuditPackage(ctx, p.ID)
			return err
		}
	}
	t.Logf("a worker identifies %s", p.Name)
	w.newRelease(t)
	return func(a *Archive) error {
		engine, err := a.identifiers().InUse(ctx)
		if err == nil {
			_, err = a.reviseJob().SweepOne(ctx, p, engine, revise.SweepOptions{})
		}
		return err
	}
}

func (w *world) ingestJob(t *rapid.T, harvest catalog.Harvest) func(*Archive) error {
	ctx := context.Background()
	waiting := slices.DeleteFunc(w.containers(t, journal.Queued, journal.Failed), func(c catalog.Container) bool { return c.Harvest != harvest.ID })
	if len(waiting) == 0 {
		t.Logf("a worker closes %s", harvest.Name)
		return func(a *Archive) error {
			closed, err := a.ingestJob().CloseHarvest(ctx, harvest.ID)
			if closed {
				err = a.ingestJob().Dequeue(ctx, harvest)
			}
			return err
		}
	}
	c := draw(t, waiting)
	t.Logf("a worker ingests %s", c.File())
	return func(a *Archive) error {
		if err := a.ingestJob().OpenHarvest(ctx, harvest.ID); err != nil {
			return err
		}
		_, err := a.ingestJob().Process(ctx, c.ID)
		return err
	}
}

func (w *world) resumeWorker(t *rapid.T) {
	slot := rapid.IntRange(0, 1).Draw(t, "worker")
	if w.workers[slot] == nil {
		t.Skip("it is idle")
	}
	w.resumeSlot(t, slot)
}

func (w *world) resumeSlot(t *rapid.T, slot int) {
	worker := w.workers[slot]
	w.workers[slot] = nil
	err := worker.resume()
	t.Logf("worker %d ends with: %v", slot, err)
	w.excused(t, err)
}

func (w *world) resumeAll(t *rapid.T) {
	for slot, worker := range w.workers {
		if worker != nil {
			w.resumeSlot(t, slot)
			w.check(t)
		}
	}
}

// takeOver does what other workers do about one that is silent.
func (w *world) takeOver(t *rapid.T) {
	_, err := w.admin.ingestJob().Reclaim(t.Context(), draw(t, w.containers(t, journal.Running)))
	ok(t, err)
}
