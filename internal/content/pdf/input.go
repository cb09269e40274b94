package pdf

import (
	"bytes"
	"errors"
	"io"
)

// input is the unread part of a stream that is in memory.
type input struct {
	r      io.Reader
	buffer []byte
	data   []byte
	read   int64
	err    error
}

func (in *input) reset(r io.Reader) {
	const size = 4 << 10 // most objects are much smaller
	if in.buffer == nil {
		in.buffer = make([]byte, size)
	}
	*in = input{r: r, buffer: in.buffer}
}

// position counts the bytes that were consumed.
func (in *input) position() int64 { return in.read - int64(len(in.data)) }

// failure is why the stream ended early, if it did.
func (in *input) failure() error {
	if errors.Is(in.err, io.EOF) {
		return nil
	}
	return in.err
}

// need reports whether n bytes are left, and brings them in.
func (in *input) need(n int) bool { return len(in.data) >= n || in.fill(n) }

func (in *input) fill(n int) bool {
	in.data = append(in.buffer[:0], in.data...)
	for len(in.data) < n && in.err == nil {
		var added int
		added, in.err = in.r.Read(in.buffer[len(in.data):])
		in.data = in.buffer[:len(in.data)+added]
		in.read += int64(added)
	}
	return len(in.data) >= n
}

// next consumes a byte.
func (in *input) next() (c byte, ok bool) {
	if in.need(1) {
		c = in.data[0]
		in.data = in.data[1:]
		return c, true
	}
	return 0, false
}

// take consumes c if it comes next.
func (in *input) take(c byte) bool {
	found := in.need(1) && in.data[0] == c
	if found {
		in.data = in.data[1:]
	}
	return found
}

// skipPast consumes everything up to and including c.
func (in *input) skipPast(c byte) (found bool) {
	for !found && in.need(1) {
		_, in.data, found = bytes.Cut(in.data, []byte{c})
	}
	return found
}
