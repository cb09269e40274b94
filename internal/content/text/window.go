package text

import (
	"bytes"
	"context"
	"errors"
	"io"
	"unicode/utf8"
)

const windowSize = 32 << 10

// window is the unread part of a stream that is in memory. Nothing that is read through it
// is ever held whole, so a tag or a text may be of any length.
type window struct {
	ctx    context.Context
	r      io.Reader
	buffer []byte
	data   []byte
	err    error
}

func (w *window) reset(ctx context.Context, r io.Reader) {
	if w.buffer == nil {
		w.buffer = make([]byte, windowSize)
	}
	*w = window{ctx: ctx, r: r, buffer: w.buffer}
}

// failure is why the stream ended early, if it did.
func (w *window) failure() error {
	if errors.Is(w.err, io.EOF) {
		return nil
	}
	return w.err
}

// need reports whether n bytes are left, and brings them in.
func (w *window) need(n int) bool { return len(w.data) >= n || w.fill(n) }

func (w *window) fill(n int) bool {
	size := copy(w.buffer, w.data)
	for size < n && w.err == nil {
		w.err = w.ctx.Err()
		if w.err == nil {
			var read int
			read, w.err = w.r.Read(w.buffer[size:])
			size += read
		}
	}
	w.data = w.buffer[:size]
	return size >= n
}

// next consumes a byte.
func (w *window) next() (byte, bool) {
	if !w.need(1) {
		return 0, false
	}
	c := w.data[0]
	w.data = w.data[1:]
	return c, true
}

// at reports whether prefix comes next, in any letter case.
func (w *window) at(prefix string) bool {
	if !w.need(len(prefix)) {
		return false
	}
	for i := range len(prefix) {
		if lower(w.data[i]) != lower(prefix[i]) {
			return false
		}
	}
	return true
}

// take consumes prefix if it comes next.
func (w *window) take(prefix string) bool {
	found := w.at(prefix)
	if found {
		w.data = w.data[len(prefix):]
	}
	return found
}

// skipPast consumes everything up to and including c.
func (w *window) skipPast(c byte) bool {
	for w.need(1) {
		if i := bytes.IndexByte(w.data, c); i >= 0 {
			w.data = w.data[i+1:]
			return true
		}
		w.data = nil
	}
	return false
}

// takeCharacters consumes what is in memory, but for a character that is cut off.
func (w *window) takeCharacters() []byte {
	w.need(2 * utf8.UTFMax)
	end := len(w.data)
	for i := end - 1; w.err == nil && i >= len(w.data)-utf8.UTFMax; i-- {
		if utf8.RuneStart(w.data[i]) {
			if !utf8.FullRune(w.data[i:]) {
				end = i
			}
			break
		}
	}
	text := w.data[:end]
	w.data = w.data[end:]
	return text
}

// takeUntil consumes a piece of the text before c, and reports whether c comes next.
func (w *window) takeUntil(c byte) (text []byte, found bool) {
	w.need(2 * utf8.UTFMax)
	i := bytes.IndexByte(w.data, c)
	if i < 0 {
		return w.takeCharacters(), false
	}
	text = w.data[:i]
	w.data = w.data[i:]
	return text, true
}

func lower(c byte) byte {
	if c-'A' <= 'Z'-'A' {
		return c + 'a' - 'A'
	}
	return c
}

func isSpace(c byte) bool  { return c == ' ' || c == '\n' || c == '\t' || c == '\r' || c == '\f' }
func isLetter(c byte) bool { return lower(c)-'a' <= 'z'-'a' }
func isDigit(c byte) bool  { return c-'0' <= 9 }
