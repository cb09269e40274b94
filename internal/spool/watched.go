package spool

import (
	"errors"
	"io"
)

// Watched is a reader that keeps a failure of its source, which decoders would pass off as bad content.
type Watched struct {
	source  io.Reader
	failure error
}

// Watch returns a watched reader of source.
func Watch(source io.Reader) *Watched { return &Watched{source: source} }

func (w *Watched) Read(p []byte) (int, error) {
	n, err := w.source.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		w.failure = err
	}
	return n, err
}

// Failure returns the last error other than the end of the source.
func (w *Watched) Failure() error { return w.failure }
