package meter

import (
	"context"
	"sync"
	"time"
)

// Limit holds all reading of one process to a rate.
type Limit struct {
	bytesPerSecond float64 // 0 means no limit
	lock           sync.Mutex
	free           time.Time // when the bytes read so far are paid for
}

// NewLimit returns a limit; with 0 it holds nobody back.
func NewLimit(megabytesPerSecond float64) *Limit {
	return &Limit{bytesPerSecond: megabytesPerSecond * 1e6}
}

// reserve returns how long to wait after reading so many bytes at that moment.
func (l *Limit) reserve(now time.Time, bytes int) time.Duration {
	if l.bytesPerSecond == 0 {
		return 0
	}
	l.lock.Lock()
	defer l.lock.Unlock()
	// A little credit makes up for sleeps that last too long, without allowing a burst after a pause.
	if earliest := now.Add(-100 * time.Millisecond); l.free.Before(earliest) {
		l.free = earliest
	}
	l.free = l.free.Add(time.Duration(float64(bytes) / l.bytesPerSecond * float64(time.Second)))
	return l.free.Sub(now)
}

// Wait holds a reader back for the bytes that it has read.
func (l *Limit) Wait(ctx context.Context, bytes int) error {
	if wait := l.reserve(time.Now(), bytes); wait > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
	return ctx.Err()
}

// Reset drops the wait for what has been read so far.
func (l *Limit) Reset() {
	l.lock.Lock()
	defer l.lock.Unlock()
	l.free = time.Time{}
}

// Used reports whether any reading counts against the limit.
func (l *Limit) Used() bool {
	l.lock.Lock()
	defer l.lock.Unlock()
	return !l.free.IsZero()
}
