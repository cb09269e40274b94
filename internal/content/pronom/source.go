package pronom

import (
	"fmt"
	"io"

	"example.org/ltp/internal/spool"
)

const (
	edgeSize   = 256 << 10 // the bytes kept from each end of a file, where most signatures look
	windowSize = 256 << 10
)

// source gives random access to data in memory or in a file. It keeps its first read error.
type source struct {
	data    spool.Data
	size    int64
	memory  []byte // all of the data, or nil
	windows [3]window
	err     error
}

const (
	headWindow = iota
	tailWindow
	movingWindow
)

type window struct {
	offset int64
	bytes  []byte
}

func (s *source) reset(data spool.Data) {
	s.data = data
	s.size = data.Size()
	s.err = nil
	s.memory, _ = data.InMemory()
	for i := range s.windows {
		s.windows[i].bytes = s.windows[i].bytes[:0]
	}
}

func (s *source) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// head returns the first edgeSize bytes or more, or all that there are.
func (s *source) head() []byte { return s.from(0, min(s.size, edgeSize)) }

// from returns the bytes from offset on: at least need of them, which must exist.
// They are valid until the next call, except those of the head.
func (s *source) from(offset, need int64) []byte {
	if s.memory != nil {
		return s.memory[offset:]
	}
	return s.fromFile(offset, need)
}

func (s *source) fromFile(offset, need int64) []byte {
	w := &s.windows[movingWindow]
	start := offset
	length := int64(windowSize)
	if offset+need <= edgeSize {
		w = &s.windows[headWindow]
		start = 0
		length = edgeSize
	} else if offset >= s.size-edgeSize {
		w = &s.windows[tailWindow]
		start = max(0, s.size-edgeSize)
		length = edgeSize
	}
	if offset < w.offset || offset+need > w.offset+int64(len(w.bytes)) {
		if int64(cap(w.bytes)) < length {
			w.bytes = make([]byte, length)
		}
		w.offset = start
		w.bytes = w.bytes[:min(length, s.size-start)]
		if n, err := s.data.ReadAt(w.bytes, start); n < len(w.bytes) {
			s.fail(readError(start+int64(n), err))
		}
	}
	return w.bytes[offset-w.offset:]
}

func readError(offset int64, err error) error {
	if err == nil || err == io.EOF { //nolint:errorlint // readers return io.EOF itself
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("read at offset %d: %w", offset, err)
}
