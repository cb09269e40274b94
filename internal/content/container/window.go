package container

import (
	"fmt"
	"os"
	"slices"
	"sort"

	"example.org/ltp/internal/spool"
)

const (
	windowMemorySize = 8 << 20
	spillReadSize    = 64 << 10
)

// window gives random access to the content from the current record on, reading ahead as asked.
// It is kept in the latest chunk if possible, else in its own memory, else in a scratch file.
// A fault ends the content until resume is called.
type window struct {
	feed    feed
	tempDir string
	keep    int64 // the position before which nothing is needed
	end     int64
	marks   []mark
	fault   *fault
	last    bool
	err     error

	memory   []byte // all of the window or, while it is spilled, the part last read
	base     int64  // position of memory[0]
	held     *chunk
	own      []byte
	file     *os.File
	fileBase int64
	spilled  bool
}

// reset starts on new content and keeps memory and scratch file.
func (w *window) reset(f feed) {
	*w = window{feed: f, tempDir: w.tempDir, marks: w.marks[:0], own: w.own, file: w.file}
}

func (w *window) close() error {
	if w.file == nil {
		return nil
	}
	return w.file.Close()
}

// more takes in one chunk and reports whether there was one.
func (w *window) more() bool {
	if w.last || w.fault != nil || w.err != nil {
		return false
	}
	w.compact()
	c := w.feed.next()
	w.marks = append(w.marks, c.marks...)
	w.fault = c.fault
	w.last = c.last
	w.fail(c.err)
	switch {
	case w.keep == w.end:
		w.memory = c.data
		w.held = c
	case !w.spilled && len(w.memory)+len(c.data) <= windowMemorySize:
		w.own = append(w.memory, c.data...) //nolint:gocritic // compact made memory and own the same
		w.memory = w.own
	default:
		w.spill(c.data)
	}
	w.end += int64(len(c.data))
	if w.held == nil {
		w.feed.giveBack(c)
	}
	return w.err == nil
}

// compact moves what is still needed to the start of the window's own memory, if it fits.
func (w *window) compact() {
	switch {
	case w.spilled && w.end-w.keep > windowMemorySize/2:
		return
	case w.spilled:
		w.load(w.keep, int(w.end-w.keep))
		w.spilled = false
	case w.held != nil || w.keep > w.base:
		w.own = append(w.own[:0], w.memory[w.keep-w.base:]...)
		w.memory = w.own
		w.base = w.keep
	}
	if w.held != nil {
		w.feed.giveBack(w.held)
		w.held = nil
	}
}

func (w *window) spill(data []byte) {
	if w.file == nil {
		w.file, w.err = spool.Scratch(w.tempDir)
		if w.err != nil {
			return
		}
	}
	if !w.spilled {
		w.spilled = true
		w.fileBase = w.base
		_, err := w.file.WriteAt(w.memory, 0)
		w.fail(err)
	}
	_, err := w.file.WriteAt(data, w.end-w.fileBase)
	w.fail(err)
}

func (w *window) load(pos int64, size int) {
	w.own = slices.Grow(w.own[:0], size)[:size]
	w.memory = w.own
	w.base = pos
	if _, err := w.file.ReadAt(w.own, pos-w.fileBase); err != nil {
		w.fail(fmt.Errorf("read back a scratch file: %w", err))
	}
}

func (w *window) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

// reach reads ahead to pos and returns it, or the end of the content if that comes first.
func (w *window) reach(pos int64) int64 {
	for w.end < pos && w.more() { //nolint:revive // more does the work
	}
	return min(pos, w.end)
}

// view returns the bytes from pos on: at least n, unless the content ends. They are valid until the next call.
func (w *window) view(pos int64, n int) []byte {
	needed := w.reach(pos + int64(n))
	if w.err != nil {
		return nil
	}
	if w.spilled && (pos < w.base || needed > w.base+int64(len(w.memory))) {
		w.load(pos, int(min(int64(max(n, spillReadSize)), w.end-pos)))
	}
	return w.memory[pos-w.base:]
}

// peek is view cut to n bytes.
func (w *window) peek(pos int64, n int) []byte {
	view := w.view(pos, n)
	return view[:min(n, len(view))]
}

func (w *window) endsAt(pos int64) bool { return w.reach(pos+1) <= pos }

// data returns bytes that were reached. They are valid until the window reads on.
func (w *window) data(from, to int64) spool.Data {
	switch {
	case w.err != nil:
		return spool.Data{}
	case w.spilled:
		return spool.File(w.file, w.end-w.fileBase).Slice(from-w.fileBase, to-w.fileBase)
	}
	return spool.Bytes(w.memory[from-w.base : to-w.base : to-w.base])
}

// discardBefore drops the content before pos, except for the start of the member that pos is in.
func (w *window) discardBefore(pos int64) {
	w.keep = pos
	i := w.markIndex(pos)
	if i > 0 && w.marks[i-1].start {
		i--
	}
	w.marks = w.marks[i:]
}

// resume goes on after a fault, once everything before it is discarded.
func (w *window) resume() { w.fault = nil }

// markIndex is that of the first mark at or after pos.
func (w *window) markIndex(pos int64) int {
	for i := range min(len(w.marks), 4) {
		if w.marks[i].pos >= pos {
			return i
		}
	}
	return sort.Search(len(w.marks), func(i int) bool { return w.marks[i].pos >= pos })
}

// memberEnd gives the offset at which a member ends, if its content ends at pos.
func (w *window) memberEnd(pos int64) (offset int64, ok bool) {
	for {
		if i := w.markIndex(pos); i < len(w.marks) {
			return w.marks[i].offset, w.marks[i].pos == pos && !w.marks[i].start
		}
		if w.end > pos || !w.more() {
			return 0, false
		}
	}
}

// memberAround gives the start of the member that holds the byte at pos, which must have been reached.
func (w *window) memberAround(pos int64) mark {
	for i := w.markIndex(pos+1) - 1; i >= 0; i-- {
		if w.marks[i].start {
			return w.marks[i]
		}
	}
	return mark{}
}

// nextMember gives the first position in from..to, as far as that is read, at which a member starts.
func (w *window) nextMember(from, to int64) (pos int64, ok bool) {
	for _, m := range w.marks[w.markIndex(from):] {
		if m.start || m.pos >= to {
			return m.pos, m.pos < to
		}
	}
	return 0, false
}

// forgetMember drops the marks at pos, so that a record of countless members costs no memory.
func (w *window) forgetMember(pos int64) {
	from := w.markIndex(pos)
	to := w.markIndex(pos + 1)
	copy(w.marks[to-from:], w.marks[:from])
	w.marks = w.marks[to-from:]
}
