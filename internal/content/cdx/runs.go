package cdx

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"example.org/ltp/internal/spool"
)

// fanIn is how many inputs are merged at once. It bounds open files and buffers.
const fanIn = 32

// runs are sorted sequences of lines, one after another in one scratch file.
type runs struct {
	dir  string
	file *os.File
	ends []int64
}

func (r *runs) start(run int) int64 {
	if run == 0 {
		return 0
	}
	return r.ends[run-1]
}

// add stores the lines that produce emits, in order, as a new run.
func (r *runs) add(produce func(emitFunc) error) (err error) {
	if r.file == nil {
		r.file, err = spool.Scratch(r.dir)
		if err != nil {
			return err
		}
	}
	start := r.start(len(r.ends))
	size, err := writeLines(io.NewOffsetWriter(r.file, start), produce)
	if err != nil {
		return err
	}
	r.ends = append(r.ends, start+size)
	return nil
}

// each emits the lines of all runs in order.
func (r *runs) each(ctx context.Context, emit emitFunc) error {
	for len(r.ends) > fanIn {
		longer := runs{dir: r.dir}
		for first := 0; first < len(r.ends); first += fanIn {
			if err := longer.add(func(emit emitFunc) error { return merge(ctx, r.cursors(first), emit) }); err != nil {
				return errors.Join(err, longer.close())
			}
		}
		err := r.close()
		*r = longer
		if err != nil {
			return err
		}
	}
	return merge(ctx, r.cursors(0), emit)
}

// cursors opens up to fanIn runs.
func (r *runs) cursors(first int) (cursors []*cursor) {
	for run := first; run < min(first+fanIn, len(r.ends)); run++ {
		cursors = append(cursors, newCursor(io.NewSectionReader(r.file, r.start(run), r.ends[run]-r.start(run)), "scratch file"))
	}
	return cursors
}

func (r *runs) close() error {
	file := r.file
	r.file = nil
	r.ends = nil
	if file == nil {
		return nil
	}
	return file.Close()
}

// cursor walks lines that end in LF.
type cursor struct {
	scanner *bufio.Scanner
	name    string
	number  int64
	line    []byte
}

func newCursor(r io.Reader, name string) *cursor {
	scanner := bufio.NewScanner(r)
	scanner.Buffer(make([]byte, bufferSize), maxLineBytes+1)
	scanner.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		if end := bytes.IndexByte(data, '\n'); end >= 0 {
			return end + 1, data[:end], nil
		}
		if atEOF && len(data) > 0 {
			return 0, nil, errors.New("the file ends in the middle of a line; index its container again")
		}
		return 0, nil, nil
	})
	return &cursor{scanner: scanner, name: name}
}

func (c *cursor) advance() (bool, error) {
	c.number++
	if c.scanner.Scan() {
		c.line = c.scanner.Bytes()
		return true, nil
	}
	err := c.scanner.Err()
	if errors.Is(err, bufio.ErrTooLong) {
		err = errLongLine
	}
	if err != nil {
		return false, c.errorAtLine(err)
	}
	return false, nil
}

var errLongLine = errors.New("the line is longer than the limit of 1 MiB; check that the file is an index")

func (c *cursor) errorAtLine(err error) error {
	return fmt.Errorf("%s, line %d: %w", c.name, c.number, err)
}

// merge emits the lines of sorted inputs in order, and fails on an input that is not sorted.
func merge(ctx context.Context, inputs []*cursor, emit emitFunc) error {
	// With so few inputs, a sorted slice needs fewer comparisons than a heap.
	var queue []*cursor
	enqueue := func(c *cursor) error {
		more, err := c.advance()
		if more {
			i, _ := slices.BinarySearchFunc(queue, c, func(a, b *cursor) int { return bytes.Compare(b.line, a.line) })
			queue = slices.Insert(queue, i, c)
		}
		return err
	}
	for _, c := range inputs {
		if err := enqueue(c); err != nil {
			return err
		}
	}
	var previous []byte
	for n := 0; len(queue) > 0; n++ {
		if n%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		least := queue[len(queue)-1]
		queue = queue[:len(queue)-1]
		if bytes.Compare(least.line, previous) < 0 {
			return least.errorAtLine(errors.New("the index is not sorted; index its container again"))
		}
		previous = append(previous[:0], least.line...)
		if err := emit(least.line); err != nil {
			return err
		}
		if err := enqueue(least); err != nil {
			return err
		}
	}
	return nil
}
