package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"example.org/ltp/internal/content/signatures"
	"example.org/ltp/internal/storage/queue"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline/internal/cause"
)

// Options is pipeline.WorkerOptions.
type Options struct {
	Window    string
	UntilIdle bool
	Grace     time.Duration
	BackOff   time.Duration
}

// Check reports what is wrong with the options.
func (o Options) Check() error {
	if _, err := queue.ParseWindow(o.Window); err != nil {
		return cause.Usagef("--window: %w", err)
	}
	if o.Grace < 0 || o.BackOff < 0 {
		return cause.Usagef("--grace and --back-off cannot be negative; give a time such as 30s")
	}
	return nil
}

// How often a worker looks at the catalog and the queue.
const (
	BusyInterval = 250 * time.Millisecond
	IdleInterval = time.Second
)

// worker is one run of Work.
type worker struct {
	Site
	options Options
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
	counts         counts
	oversized      oversized
	// reading holds the IDs of the containers in hand.
	reading     sync.Map
	arrangeLock sync.Mutex

	// The rest belongs to the loop.
	lane       queue.Lane // the one being served, or ""
	stopLane   context.CancelFunc
	services   sync.WaitGroup
	upkeep     context.Context // ends when sweeps and audits must give way
	stopUpkeep context.CancelFunc
	announced  pause
	caughtUp   time.Time
}

// Work does queued jobs until the context ends, and then returns nil. It outlasts a full disk and
// an outage of the database. With UntilIdle it returns when nothing is left; the error then has the
// cause Content if anything in the archive waits for a person.
func (s Site) Work(ctx context.Context, options Options) error {
	if err := options.Check(); err != nil {
		return err
	}
	w, err := s.newWorker(ctx, options)
	if err == nil {
		err = errors.Join(w.run(ctx), w.queue.Close())
	}
	switch {
	case ctx.Err() != nil:
		return nil //nolint:nilerr // being stopped is how a worker ends
	case errors.Is(err, signatures.ErrNotInstalled) || cause.Is[*signatures.DamagedError](err):
		_, failure := s.Jobs().Custody.AuditRoots(ctx) // so that it goes on record
		return errors.Join(err, failure)
	case err != nil:
		return s.Disk.Explain(err)
	}
	return w.summarize(ctx)
}

func (s Site) newWorker(ctx context.Context, options Options) (w *worker, err error) {
	options.Grace = cmp.Or(options.Grace, 5*time.Second)
	options.BackOff = cmp.Or(options.BackOff, 5*time.Second)
	w = &worker{
		Site: s, options: options, started: s.Now(), wake: make(chan struct{}, 1),
		slots: semaphore.NewWeighted(int64(s.Slots)),
	}
	w.window, _ = queue.ParseWindow(options.Window) // Check has read it
	if _, err := s.Jobs().Ingest.Engines.InUse(ctx); err != nil {
		return nil, err
	}
	w.area, err = s.Staging.Area()
	if err != nil {
		return nil, err
	}
	if s.Database == "" {
		w.catalogFile, err = os.Stat(s.catalogPath())
		if err != nil {
			return nil, err
		}
	}
	w.queue, err = s.openQueue(ctx)
	return w, err
}

func (w *worker) run(ctx context.Context) error {
	w.Log.Info("the worker takes " + units.Count(w.Slots, "job") + " at a time")
	stopping, stop := context.WithCancel(ctx)
	jobs, abandon := context.WithCancel(context.WithoutCancel(ctx))
	w.stopping = stopping
	w.jobs = jobs
	w.upkeep, w.stopUpkeep = context.WithCancel(jobs)
	var heart sync.WaitGroup
	heart.Go(func() { w.sendHeartbeats(jobs) })

	err := w.loop(stopping)

	stop()
	if err != nil {
		abandon()
	}
	defer time.AfterFunc(w.options.Grace, abandon).Stop()
	w.awaitJobs(ctx)
	abandon()
	heart.Wait()
	w.leave(ctx)
	return err
}

// awaitJobs does not wait for a job that hangs in the disk or the database. What it leaves counts as a crash.
func (w *worker) awaitJobs(ctx context.Context) {
	const timeToGiveBack = 10 * time.Second
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), w.options.Grace+timeToGiveBack)
	defer cancel()
	if w.slots.Acquire(ctx, int64(w.Slots)) != nil {
		w.Log.Warn("a job does not end, and is left to the next worker")
	}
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
	_ = w.Catalog.Dismiss(ctx, w.area.Owner())
	w.Log.Info("the worker has stopped after " + units.Count(w.counts.done.Load(), "job"))
}

func (w *worker) loop(ctx context.Context) error {
	for {
		if err := w.checkStillOpen(); err != nil {
			return err
		}
		busy, err := w.step(ctx)
		if ctx.Err() != nil {
			return nil //nolint:nilerr // the step was cut short
		}
		if err != nil {
			w.serveNothing()
			w.pauseFor(err)
		} else if !busy && w.options.UntilIdle {
			return nil
		}
		if err := w.health.fatal(w.options.UntilIdle); err != nil {
			return err
		}
		w.announce(ctx)
		interval := IdleInterval
		if busy && w.pause().reason == "" {
			interval = BusyInterval
		}
		select {
		case <-ctx.Done():
			return nil
		case <-w.wake:
		case <-time.After(interval):
		}
	}
}

// checkStillOpen notices that the worker's staging folder or catalog was taken from under it.
func (w *worker) checkStillOpen() error {
	if _, err := os.Stat(w.area.Dir()); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("this worker's folder %s is gone, as after `ltp release`; start the worker again", w.area.Dir())
	}
	if err := w.CheckBound(); err != nil || w.catalogFile == nil {
		return err
	}
	current, err := os.Stat(w.catalogPath())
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
	upkeep, err := w.queue.Holds(ctx, queue.UpkeepLane)
	if err != nil {
		return true, err
	}
	w.health.reachedDatabase(w.Disk.FreeSpace)
	w.oversized.starved.Store(w.oversized.passedOver.Load() && !ready && !upkeep && w.counts.ingesting.Load() == 0)
	switch {
	case w.pause().reason != "":
		w.serveNothing()
	case ready || w.counts.ingesting.Load() > 0 || submitted && !upkeep:
		err = w.serve(ctx, queue.IngestLane)
	case upkeep:
		err = w.serve(ctx, queue.UpkeepLane)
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
	jobs := w.upkeep
	if lane == queue.IngestLane {
		w.stopUpkeep()
		w.upkeep, w.stopUpkeep = context.WithCancel(w.jobs)
		jobs = w.jobs
	}
	handlers := w.handlers(lane)
	ctx, stop := context.WithCancel(ctx)
	done, err := w.queue.Serve(ctx, queue.Service{
		Lane: lane, Worker: w.area.Owner(), Slots: w.Slots, BackOff: w.backOff, Kinds: slices.Sorted(maps.Keys(handlers)),
		Handle: func(run queue.Run) error { return handlers[run.Kind](jobs, run) },
	})
	if err != nil {
		stop()
		return err
	}
	w.lane = lane
	w.stopLane = stop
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

// wakeLoop makes the loop take its next step now.
func (w *worker) wakeLoop() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}
