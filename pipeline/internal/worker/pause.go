package worker

import (
	"context"
	"fmt"
	"sync"
	"time"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/report"
)

const (
	// longestRest caps the wait between tries while the system is down.
	longestRest = time.Minute
	// longestOutage is how long a worker with UntilIdle waits for a system that is down.
	longestOutage = 10 * time.Minute
)

type pause struct {
	reason report.PauseReason
	detail string
}

// health tracks the troubles that are no job's fault, and so pause the worker instead of using up attempts.
type health struct {
	lock  sync.Mutex
	pause pause
	cause error
	// until is the earliest end of the pause.
	until time.Time
	// since is the start of a run of troubles, and rest the length of its last pause.
	since time.Time
	rest  time.Duration
	// healthySince is when the last pause ended, or the first step succeeded.
	healthySince time.Time
}

// pauseFor pauses the worker.
func (w *worker) pauseFor(err error) {
	p := pause{report.SystemDown, fmt.Sprintf("%v; no attempt is counted, and the work goes on when that is fixed", err)}
	if w.Disk.IsFull(err) {
		p = pause{report.DiskFull, w.Disk.FullNotice()}
	}
	h := &w.health
	h.lock.Lock()
	defer h.lock.Unlock()
	now := time.Now()
	if h.pause.reason == "" {
		if h.since.IsZero() || now.Sub(h.healthySince) > 5*longestRest {
			h.since = now
			h.rest = 0
		}
		h.rest = min(max(2*h.rest, BusyInterval), longestRest)
		h.until = now.Add(h.rest)
		w.wakeLoop()
	}
	if h.pause.reason != p.reason && h.pause.reason != report.DiskFull {
		h.pause = p
	}
	h.cause = err
}

// reachedDatabase ends a pause that has lasted its time, unless the disk is still full.
func (h *health) reachedDatabase(freeSpace func() (free, total uint64, err error)) {
	h.lock.Lock()
	defer h.lock.Unlock()
	now := time.Now()
	if h.healthySince.IsZero() {
		h.healthySince = now
	}
	if h.pause.reason == "" || now.Before(h.until) {
		return
	}
	if free, _, err := freeSpace(); err != nil || free >= repository.SpareRoom {
		h.pause = pause{}
		h.healthySince = now
	}
}

// jobDone ends a run of troubles.
func (h *health) jobDone() {
	h.lock.Lock()
	defer h.lock.Unlock()
	if h.pause.reason == "" {
		h.since = time.Time{}
	}
}

// healthyFor returns for how long nothing has gone wrong.
func (h *health) healthyFor() time.Duration {
	h.lock.Lock()
	defer h.lock.Unlock()
	if h.pause.reason != "" || h.healthySince.IsZero() {
		return 0
	}
	return time.Since(h.healthySince)
}

// fatal returns the trouble that waiting will not cure.
func (h *health) fatal(mustEnd bool) error {
	h.lock.Lock()
	defer h.lock.Unlock()
	if h.pause.reason == report.SystemDown && (cause.Of(h.cause) != cause.System || mustEnd && time.Since(h.since) > longestOutage) {
		return h.cause
	}
	return nil
}

func (w *worker) pause() pause {
	w.health.lock.Lock()
	defer w.health.lock.Unlock()
	if w.health.pause.reason == "" && w.oversized.starved.Load() {
		return pause{report.DiskFull, safe.Name(w.Disk.FullNotice())}
	}
	if w.health.pause.reason == "" && !w.window.Open(w.Now()) {
		return pause{report.OutsideWindow, "jobs start only in the hours " + w.window.String()}
	}
	return pause{w.health.pause.reason, safe.Name(w.health.pause.detail)}
}

// announce tells the log and `ltp status` when a pause begins or ends.
func (w *worker) announce(ctx context.Context) {
	p := w.pause()
	if p == w.announced {
		return
	}
	w.announced = p
	switch p.reason {
	case "":
		w.Log.Info("the work goes on")
	case report.OutsideWindow:
		w.Log.Info("paused: " + p.detail)
	default:
		w.Log.Warn("paused: " + p.detail)
	}
	_ = w.beat(ctx) // the next heartbeat makes up for it
}
