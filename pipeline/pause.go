package pipeline

import (
	"context"
	"fmt"
	"sync"
	"time"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/fsys"
)

// PauseReason says why a worker starts no jobs.
type PauseReason string

// The reasons for a pause. A worker goes on by itself when the reason has passed.
const (
	// OutsideWindow means that it is not the hour for jobs.
	OutsideWindow PauseReason = "window"
	// DiskFull means that the repository has no room.
	DiskFull PauseReason = "disk-full"
	// SystemDown means that the database, the journal or staging cannot be used.
	SystemDown PauseReason = "system"
)

type pause struct {
	reason PauseReason
	detail string
}

const (
	// spareRoom is what the journal and the catalog need; with less, the disk counts as full.
	spareRoom = 4 << 20
	// longestRest caps the wait between tries while the system is down.
	longestRest = time.Minute
	// longestOutage is how long a worker with UntilIdle waits for a system that is down.
	longestOutage = 10 * time.Minute
)

// health tracks the troubles that are no job's fault, and so pause the worker instead of using up attempts.
type health struct {
	lock  sync.Mutex
	pause pause
	cause error
	// room is the free space that ends a pause, once it has lasted until the time given.
	room  uint64
	until time.Time
	// since is the start of a run of troubles, and rest the length of its last pause.
	since time.Time
	rest  time.Duration
	// soundSince is when the last pause ended, or the first step succeeded.
	soundSince time.Time
}

// stumble pauses the worker. A job that met a full disk tells how much room it needs.
func (w *worker) stumble(err error, room int64) {
	p := pause{SystemDown, fmt.Sprintf("%v; no attempt is counted, and the work goes on when that is mended", err)}
	if w.diskIsFull(err) {
		p = w.fullDiskPause()
	} else {
		room = 0
	}
	h := &w.health
	h.lock.Lock()
	defer h.lock.Unlock()
	now := time.Now()
	h.room = max(h.room, uint64(room)+spareRoom)
	if h.pause.reason == "" {
		if h.since.IsZero() || now.Sub(h.soundSince) > 5*longestRest {
			h.since, h.rest = now, 0
		}
		h.rest = min(max(2*h.rest, busyInterval), longestRest)
		h.until = now.Add(h.rest)
		w.nudge()
	}
	if h.pause.reason != p.reason && h.pause.reason != DiskFull {
		h.pause = p
	}
	h.cause = err
}

func (a *Archive) fullDiskPause() pause {
	return pause{DiskFull, fmt.Sprintf("the disk of %s is full; nothing is lost, and the work goes on when there is room", a.repo.Dir)}
}

// diskIsFull also looks at the disk, since a database has its own words for that.
func (a *Archive) diskIsFull(err error) bool {
	free, _, failure := a.freeSpace()
	return fsys.IsDiskFull(err) || failure == nil && free < spareRoom
}

// reachedDatabase ends a pause that has lasted its time, unless the disk is still full.
func (h *health) reachedDatabase(freeSpace func() (free, total uint64, err error)) {
	h.lock.Lock()
	defer h.lock.Unlock()
	now := time.Now()
	if h.soundSince.IsZero() {
		h.soundSince = now
	}
	if h.pause.reason == "" || now.Before(h.until) {
		return
	}
	if free, _, err := freeSpace(); err != nil || free >= h.room {
		h.pause, h.room, h.soundSince = pause{}, 0, now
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

// soundFor returns for how long nothing has gone wrong.
func (h *health) soundFor() time.Duration {
	h.lock.Lock()
	defer h.lock.Unlock()
	if h.pause.reason != "" || h.soundSince.IsZero() {
		return 0
	}
	return time.Since(h.soundSince)
}

// hopeless returns the trouble that waiting will not cure.
func (h *health) hopeless(mustEnd bool) error {
	h.lock.Lock()
	defer h.lock.Unlock()
	if h.pause.reason == SystemDown && (CauseOf(h.cause) != System || mustEnd && time.Since(h.since) > longestOutage) {
		return h.cause
	}
	return nil
}

func (w *worker) pause() pause {
	w.health.lock.Lock()
	defer w.health.lock.Unlock()
	if w.health.pause.reason == "" && !w.window.Open(w.now()) {
		return pause{OutsideWindow, "jobs start only in the hours " + w.window.String()}
	}
	return pause{w.health.pause.reason, safe.Name(w.health.pause.detail)}
}

// announce tells the log and `ltp status` when a pause begins or ends.
func (w *worker) announce(ctx context.Context) {
	p := w.pause()
	if p == w.announced {
		return
	}
	switch w.announced = p; p.reason {
	case "":
		w.log.Info("the work goes on")
	case OutsideWindow:
		w.log.Info("paused: " + p.detail)
	default:
		w.log.Warn("paused: " + p.detail)
	}
	_ = w.beat(ctx) // the next heartbeat makes up for it
}
