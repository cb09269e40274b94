package inflate

import (
	"errors"
	"io"
)

// input is a buffer over the compressed bytes that keeps some of those already read.
type input struct {
	source   io.Reader
	buf      []byte
	pos      int   // of the next byte in buf
	base     int64 // offset of buf[0]
	readSize int
	ended    bool
	err      error // why the source ended, unless at its end
}

func (in *input) offset() int64 { return in.base + int64(in.pos) }

// backTo moves to an offset, or as near to it as the bytes that are kept allow.
func (in *input) backTo(offset int64) {
	in.pos = int(max(offset, in.offset()-lookBehind, in.base) - in.base)
}

// peek returns the unread bytes: at least n, unless the source has ended.
func (in *input) peek(n int) []byte {
	for idle := 0; len(in.buf)-in.pos < n && !in.ended; {
		if cap(in.buf)-len(in.buf) < in.readSize {
			in.makeRoom(n)
		}
		read, err := in.source.Read(in.buf[len(in.buf) : len(in.buf)+in.readSize])
		in.buf = in.buf[:len(in.buf)+read]
		idle++
		if read > 0 {
			idle = 0
		} else if idle > 100 && err == nil {
			err = io.ErrNoProgress
		}
		in.ended = err != nil
		if in.ended && !errors.Is(err, io.EOF) {
			in.err = err
		}
	}
	return in.buf[in.pos:]
}

func (in *input) makeRoom(ahead int) {
	dropped := max(in.pos-lookBehind, 0)
	kept := in.buf[dropped:]
	in.pos -= dropped
	in.base += int64(dropped)
	// Twice what is needed keeps the copying of kept bytes rare.
	if size := in.pos + ahead + in.readSize; cap(in.buf) < size {
		in.buf = make([]byte, 0, 2*size)
	}
	in.buf = append(in.buf[:0], kept...)
}
