package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"example.org/ltp/internal/storage/queue"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/units"
)

// WorkerOptions adjust a worker. Options.Workers and Options.ReadLimit set its load.
type WorkerOptions struct {
	// Window gives the local hours in which jobs are started, such as "22:00-06:00"; empty means all.
	Window string
	// UntilIdle ends the work when no job is left.
	UntilIdle bool
	// Grace is how long running jobs may go on after the context ends; 5 seconds if zero.
	Grace time.Duration
	// BackOff is the wait after a first failure, and a sixth of that after a second; 5 seconds if zero.
	BackOff time.Duration
}

// Check reports what is wrong with the options.
func (o WorkerOptions) Check() error {
	if _, err := queue.ParseWindow(o.Window); err != nil {
		return usageErrorf("--window: %w", err)
	}
	if o.Grace < 0 || o.BackOff < 0 {
		return usageErrorf("--grace and --back-off cannot be negative; give a time such as 30s")
	}
	return nil
}

// How often a worker looks at the catalog and the queue.
const (
	busyInterval = 250 * time.Millisecond
	idleInterval = time.Second
)

// worker is one run of Work.
type worker struct {
	*Archive
	options WorkerOptions
	window  queue.Window
	queue   *queue.Queue
	area    *staging.Area
	started time.Time
	// catalogFile is the SQLite file that was opened, or nil.
	catalogFile fs.FileInfo

	// stopping ends when no more jobs may start, and jobs when the running ones are to be abandoned.
	stopping, jobs context.Context
	slots          *semaphore.Weighted
	wake           chan struct{}
	health         health
	tally          tally
	// reading holds the IDs of the containers in hand.
	reading     sync.Map
	arrangeLock sync.Mutex

	// The rest belongs to the loop.
	lane      queue.Lane // the one being served, or ""
	stopLane  context.CancelFunc
	services  sync.WaitGroup
	upkeep    context.Context // ends when sweeps and audits must give way
	giveWay   context.CancelFunc
	announced pause
	caughtUp  time.Time
}

// Work does queued jobs until the context ends, and then returns nil. It outlasts a full disk and
// an outage of the database. With UntilIdle it returns when nothing is left; the error then has the
// cause Content if anything in the archive waits for a person. An Archive runs one Work at a time.
func (a *Archive) Work(ctx context.Context, options WorkerOptions) error {
	if err := options.Check(); err != nil {
		return err
	}
	w, err := a.newWorker(ctx, options)
	if err == nil {
		err = errors.Join(w.run(ctx), w.queue.Close())
	}
	switch {
	case ctx.Err() != nil:
		return nil //nolint:nilerr // being stopped is how a worker ends
	case err != nil:
		return a.explain(err)
	}
	return w.verdict(ctx)
}

func (a *Archive) newWorker(ctx context.Context, options WorkerOptions) (w *worker, err error) {
	options.Grace, options.BackOff = cmp.Or(options.Grace, 5*time.Second), cmp.Or(options.BackOff, 5*time.Second)
	w = &worker{
		Archive: a, options: options, started: a.now(), wake: make(chan struct{}, 1),
		slots: semaphore.NewWeighted(int64(a.repo.Settings.Workers)),
	}
	w.window, _ = queue.ParseWindow(options.Window) // Check has read it
	if _, err := a.engine(ctx); err != nil {
		return nil, err
	}
	if w.area, err = a.staging(); err != nil {
		return nil, err
	}
	if a.repo.Settings.Database == "" {
		if w.catalogFile, err = os.Stat(a.repo.Path(repository.CatalogFile)); err != nil {
			return nil, err
		}
	}
	w.queue, err = a.openQueue(ctx)
	return w, err
}

func (w *worker) run(ctx context.Context) error {
	w.log.Info("the worker takes " + units.Count(w.repo.Settings.Workers, "job") + " at a time")
	stopping, stop := context.WithCancel(ctx)
	jobs, abandon := context.WithCancel(context.WithoutCancel(ctx))
	w.stopping, w.jobs = stopping, jobs
	w.upkeep, w.giveWay = context.WithCancel(jobs)
	var heart sync.WaitGroup
	heart.Go(func() { w.keepBeating(jobs) })

	err := w.loop(stopping)

	stop()
	if err != nil {
		abandon()
	}
	defer time.AfterFunc(w.options.Grace, abandon).Stop()
	_ = w.slots.Acquire(context.WithoutCancel(ctx), int64(w.repo.Settings.Workers)) // cannot fail
	abandon()
	heart.Wait()
	w.leave(ctx)
	return err
}

// leave signs off. If the database is away, the next worker finds this one dead and clears up.
func (w *worker) leave(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 3*time.Second)
	defer cancel()
	reported := make(chan struct{})
	go func() {
		w.services.Wait()
		close(reported)
	}()
	select {
	case <-reported:
	case <-ctx.Done():
	}
	_ = w.repo.Catalog.Dismiss(ctx, w.area.Owner())
	w.log.Info("the worker has stopped after " + units.Count(w.tally.done.Load(), "job"))
}

func (w *worker) loop(ctx context.Context) error {
	for {
		if err := w.checkFooting(); err != nil {
			return err
		}
		busy, err := w.step(ctx)
		if ctx.Err() != nil {
			return nil //nolint:nilerr // the step was cut short
		}
		if err != nil {
			w.serveNothing()
			w.stumble(err, 0)
		} else if !busy && w.options.UntilIdle {
			return nil
		}
		if err := w.health.hopeless(w.options.UntilIdle); err != nil {
			return err
		}
		w.announce(ctx)
		interval := idleInterval
		if busy && w.pause().reason == "" {
			interval = busyInterval
		}
		select {
		case <-ctx.Done():
			return nil
		case <-w.wake:
		case <-time.After(interval):
		}
	}
}

// checkFooting notices that the worker's staging folder or catalog was taken from under it.
func (w *worker) checkFooting() error {
	if _, err := os.Stat(w.area.Dir()); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("this worker's folder %s is gone, as after `ltp release`; start the worker again", w.area.Dir())
	}
	if w.catalogFile == nil {
		return nil
	}
	current, err := os.Stat(w.repo.Path(repository.CatalogFile))
	if errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(current, w.catalogFile) {
		return errors.New("the catalog was replaced, as by `ltp rebuild`; start the worker again")
	}
	return nil
}

// step brings the queue in line with the catalog and serves the lane whose turn it is.
// It reports whether any work is left, here or with other workers.
func (w *worker) step(ctx context.Context) (busy bool, err error) {
	if err := w.recoverWork(ctx); err != nil {
		return true, err
	}
	submitted, ready, err := w.arrange(ctx)
	if err != nil {
		return true, err
	}
	upkeep, err := w.queue.Holds(ctx, upkeepLane)
	if err != nil {
		return true, err
	}
	w.health.reachedDatabase(w.freeSpace)
	switch {
	case w.pause().reason != "":
		w.serveNothing()
	case ready || w.tally.ingesting.Load() > 0 || submitted && !upkeep:
		err = w.serve(ctx, ingestLane)
	case upkeep:
		err = w.serve(ctx, upkeepLane)
	default:
		w.serveNothing()
	}
	return submitted || upkeep, err
}

func (w *worker) serve(ctx context.Context, lane queue.Lane) error {
	if w.lane == lane {
		return nil
	}
	w.serveNothing()
	service := queue.Service{Lane: lane, Worker: w.area.Owner(), Slots: w.repo.Settings.Workers, BackOff: w.backOff}
	if lane == ingestLane {
		w.giveWay()
		w.upkeep, w.giveWay = context.WithCancel(w.jobs)
		service.Kinds, service.Handle = []queue.Kind{kindOpen, kindIngest, kindClose}, w.handleIngest
	} else {
		upkeep := w.upkeep
		service.Kinds = []queue.Kind{kindSweep, kindPartialSweep, kindAudit, kindAuditRoots}
		service.Handle = func(run queue.Run) error { return w.handleUpkeep(upkeep, run) }
	}
	ctx, stop := context.WithCancel(ctx)
	done, err := w.queue.Serve(ctx, service)
	if err != nil {
		stop()
		return err
	}
	w.lane, w.stopLane = lane, stop
	w.services.Go(func() { <-done })
	return nil
}

// serveNothing stops taking jobs. Those that are running go on.
func (w *worker) serveNothing() {
	if w.lane != "" {
		w.stopLane()
		w.lane = ""
	}
}

// backOff is the wait after so many failures of one job.
func (w *worker) backOff(failures int) time.Duration {
	if failures > 1 {
		return 6 * w.options.BackOff
	}
	return w.options.BackOff
}

// nudge makes the loop take its next step now.
func (w *worker) nudge() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}
