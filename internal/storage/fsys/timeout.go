package fsys

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"
)

// ErrStalled is the error of a read that made no progress, as on a network disk that has gone.
var ErrStalled = errors.New("no answer from the disk")

// Within runs a call that may hang in the kernel. When the time is over or the context ends, the
// call is left behind: it must share no memory with the caller, and late gets its result.
func Within[T any](ctx context.Context, limit time.Duration, call func() (T, error), late func(T)) (none T, _ error) {
	if err := ctx.Err(); err != nil {
		return none, err
	}
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := call()
		done <- result{value, err}
	}()
	timer := time.NewTimer(limit)
	defer timer.Stop()
	var err error
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		err = ctx.Err()
	case <-timer.C:
		err = fmt.Errorf("%w for %s; check that it is mounted and working", ErrStalled, limit)
	}
	if late != nil {
		go func() {
			if r := <-done; r.err == nil {
				late(r.value)
			}
		}()
	}
	return none, err
}

// WithTimeout returns a file system on which no read waits longer than limit, or than its context lasts.
func WithTimeout(files FS, limit time.Duration) FS { return timedFS{files, limit} }

type timedFS struct {
	FS
	limit time.Duration
}

func (t timedFS) Open(ctx context.Context, path string) (Reader, error) {
	file, err := Within(ctx, t.limit, func() (Reader, error) { return t.FS.Open(ctx, path) }, func(late Reader) { late.Close() })
	if err != nil {
		return nil, named("open", path, err)
	}
	return &timedReader{Reader: file, ctx: ctx, path: path, limit: t.limit}, nil
}

func (t timedFS) ReadDir(ctx context.Context, path string) ([]fs.DirEntry, error) {
	entries, err := Within(ctx, t.limit, func() ([]fs.DirEntry, error) { return t.FS.ReadDir(ctx, path) }, nil)
	return entries, named("list", path, err)
}

func named(op, path string, err error) error {
	if errors.Is(err, ErrStalled) {
		return &fs.PathError{Op: op, Path: path, Err: err}
	}
	return err
}

type timedReader struct {
	Reader
	ctx   context.Context
	path  string
	limit time.Duration
	// abandoned is set once a read was left behind.
	abandoned atomic.Bool
}

type block [256 << 10]byte

var blocks = sync.Pool{New: func() any { return new(block) }}

// ReadAt reads into memory of its own, since a read that was left behind may still write there.
func (r *timedReader) ReadAt(p []byte, offset int64) (done int, err error) {
	buffer := blocks.Get().(*block)
	for done < len(p) && err == nil {
		part := buffer[:min(len(p)-done, len(buffer))]
		from := offset + int64(done)
		var n int
		n, err = Within(r.ctx, r.limit, func() (int, error) { return r.Reader.ReadAt(part, from) }, nil)
		if errors.Is(err, ErrStalled) || err != nil && r.ctx.Err() != nil {
			r.abandoned.Store(true)
			return done, named("read", r.path, err)
		}
		done += copy(p[done:], part[:n])
	}
	blocks.Put(buffer)
	return done, err
}

func (r *timedReader) Close() error {
	if r.abandoned.Load() {
		go r.Reader.Close() // it would wait for that read
		return nil
	}
	return r.Reader.Close()
}
