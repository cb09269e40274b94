package pipeline

import (
	"context"
	"io"
	"sync"
	"time"
)

// pace holds all reading of one process to a rate.
type pace struct {
	bytesPerSecond float64 // 0 means no limit
	lock           sync.Mutex
	free           time.Time // when the bytes read so far are paid for
}

func newPace(megabytesPerSecond float64) *pace {
	return &pace{bytesPerSecond: megabytesPerSecond * 1e6}
}

// reserve returns how long to wait after reading so many bytes at that moment.
func (p *pace) reserve(now time.Time, bytes int) time.Duration {
	if p.bytesPerSecond == 0 {
		return 0
	}
	p.lock.Lock()
	defer p.lock.Unlock()
	// A little credit makes up for sleeps that last too long, without allowing a burst after a pause.
	if earliest := now.Add(-100 * time.Millisecond); p.free.Before(earliest) {
		p.free = earliest
	}
	p.free = p.free.Add(time.Duration(float64(bytes) / p.bytesPerSecond * float64(time.Second)))
	return p.free.Sub(now)
}

// wait holds a reader back for the bytes that it has read.
func (p *pace) wait(ctx context.Context, bytes int) error {
	if wait := p.reserve(time.Now(), bytes); wait > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
	return ctx.Err()
}

// paced returns a reader that keeps to the read limit and stops with the context.
func (a *Archive) paced(ctx context.Context, source io.Reader) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		n, err := source.Read(p)
		if stopped := a.pace.wait(ctx, n); stopped != nil {
			return n, stopped
		}
		return n, err
	})
}

// counted returns a reader whose bytes show as progress.
func (a *Archive) counted(source io.Reader) io.Reader { return withProgress(a.progress, source) }

func withProgress(progress Progress, source io.Reader) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		n, err := source.Read(p)
		progress.Read(int64(n))
		return n, err
	})
}

// metered is paced and counted.
func (a *Archive) metered(ctx context.Context, source io.Reader) io.Reader {
	return a.counted(a.paced(ctx, source))
}

type readerFunc func([]byte) (int, error)

func (read readerFunc) Read(p []byte) (int, error) { return read(p) }
