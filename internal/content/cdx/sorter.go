// Package cdx writes, sorts, merges, reads and compares CDX indexes, in bounded memory.
//
// The indexes it writes have the 11 columns of Legend, are sorted bytewise and use the keys of pywb.
// Only the lines of a container with a space in its name are CDXJ.
package cdx

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"slices"

	"example.org/ltp/internal/finding"
)

// Legend is the first line of every index that this package writes.
const Legend = " CDX N b a m s k r M S V g"

const (
	sortMemory   = 8 << 20 // growing slices overshoot this by up to a quarter
	spanSize     = 8
	bufferSize   = 32 << 10
	maxLineBytes = 1 << 20
)

// Sorter collects index lines and writes them in order. What does not fit its memory
// goes to a scratch file as sorted runs.
type Sorter struct {
	memoryLimit int
	text        []byte
	spans       []span
	spilled     runs
	lines       int64
	line        []byte // reused by AddRecord
	pending     []*pending
	pendingSize int
	findings    finding.Tally
}

// span is the place of a line in Sorter.text.
type span struct{ start, end uint32 }

// NewSorter returns an empty sorter that keeps its scratch files in tempDir.
func NewSorter(tempDir string) *Sorter {
	return &Sorter{memoryLimit: sortMemory, spilled: runs{dir: tempDir}}
}

// AddLine adds a copy of a line, which has no line end.
func (s *Sorter) AddLine(line []byte) error {
	s.lines++
	return s.store(line)
}

func (s *Sorter) store(line []byte) error {
	if len(s.spans) > 0 && len(s.text)+len(line)+spanSize*len(s.spans) > s.memoryLimit {
		if err := s.spill(); err != nil {
			return err
		}
	}
	s.spans = append(s.spans, span{uint32(len(s.text)), uint32(len(s.text) + len(line))})
	s.text = append(s.text, line...)
	return nil
}

// Lines is the number of lines added.
func (s *Sorter) Lines() int64 { return s.lines }

// Findings reports the records whose lines had to be shortened.
func (s *Sorter) Findings() []finding.Finding { return s.findings.Findings() }

// WriteTo writes the legend and the lines added so far.
func (s *Sorter) WriteTo(w io.Writer) (int64, error) {
	return writeIndex(w, func(emit emitFunc) error { return s.each(context.Background(), emit) })
}

// WriteForReplay is WriteTo without the lines that have no offset.
func (s *Sorter) WriteForReplay(w io.Writer) (int64, error) {
	return writeIndex(w, func(emit emitFunc) error { return s.each(context.Background(), withOffsets(emit)) })
}

// Close frees the memory and the scratch file.
func (s *Sorter) Close() error {
	s.text = nil
	s.spans = nil
	s.pending = nil
	return s.spilled.close()
}

func (s *Sorter) each(ctx context.Context, emit emitFunc) error {
	for len(s.pending) > 0 {
		if err := s.releaseOldestFile(); err != nil {
			return err
		}
	}
	if len(s.spilled.ends) == 0 {
		return s.eachInMemory(emit)
	}
	if err := s.spill(); err != nil {
		return err
	}
	return s.spilled.each(ctx, emit)
}

func (s *Sorter) eachInMemory(emit emitFunc) error {
	slices.SortFunc(s.spans, func(a, b span) int { return bytes.Compare(s.text[a.start:a.end], s.text[b.start:b.end]) })
	for _, line := range s.spans {
		if err := emit(s.text[line.start:line.end]); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sorter) spill() error {
	if err := s.spilled.add(s.eachInMemory); err != nil {
		return err
	}
	s.text = s.text[:0]
	s.spans = s.spans[:0]
	return nil
}

// emitFunc takes a line without its end. The line is valid only during the call.
type emitFunc func(line []byte) error

func writeIndex(w io.Writer, produce func(emitFunc) error) (int64, error) {
	return writeLines(w, func(emit emitFunc) error {
		if err := emit([]byte(Legend)); err != nil {
			return err
		}
		return produce(emit)
	})
}

func writeLines(w io.Writer, produce func(emitFunc) error) (written int64, err error) {
	out := bufio.NewWriterSize(w, bufferSize)
	err = produce(func(line []byte) error {
		n, _ := out.Write(line) // WriteByte repeats the error
		written += int64(n)
		if err := out.WriteByte('\n'); err != nil {
			return err
		}
		written++
		return nil
	})
	if err == nil {
		err = out.Flush()
	}
	return written - int64(out.Buffered()), err
}
