// Package meter shows how a job advances, and keeps its reading to the read limit.
package meter

import (
	"context"
	"io"

	"example.org/ltp/internal/storage/store"
)

// Progress is pipeline.Progress.
type Progress interface {
	Start(task string, files int, bytes int64)
	Read(bytes int64)
	Finish(file, outcome string)
}

// Meter is the progress display and the read limit of one process.
type Meter struct {
	Progress
	Limit *Limit
}

// Limited returns a reader that keeps to the read limit and stops with the context.
func (m Meter) Limited(ctx context.Context, source io.Reader) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		n, err := source.Read(p)
		if stopped := m.Limit.Wait(ctx, n); stopped != nil {
			return n, stopped
		}
		return n, err
	})
}

// Counted returns a reader whose bytes show as progress.
func (m Meter) Counted(source io.Reader) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		n, err := source.Read(p)
		m.Read(int64(n))
		return n, err
	})
}

// Reader is Limited and Counted.
func (m Meter) Reader(ctx context.Context, source io.Reader) io.Reader {
	return m.Counted(m.Limited(ctx, source))
}

// Store returns a context under which the store keeps to the read limit and shows progress.
func (m Meter) Store(ctx context.Context) context.Context {
	return store.WithMeter(ctx, func(bytes int) {
		m.Read(int64(bytes))
		_ = m.Limit.Wait(ctx, bytes) // the store sees for itself that the context has ended
	})
}

type readerFunc func([]byte) (int, error)

func (read readerFunc) Read(p []byte) (int, error) { return read(p) }
