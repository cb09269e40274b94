// Package spool holds byte strings of any size: in memory when small, in a scratch file when not.
package spool

import (
	"bytes"
	"io"
)

// Data is a read-only view of bytes. The zero value is empty.
type Data struct {
	memory []byte
	file   io.ReaderAt
	offset int64
	size   int64
}

// Bytes returns a view of b.
func Bytes(b []byte) Data { return Data{memory: b, size: int64(len(b))} }

// File returns a view of the first size bytes of file.
func File(file io.ReaderAt, size int64) Data { return Data{file: file, size: size} }

// Size is the number of bytes.
func (d Data) Size() int64 { return d.size }

// InMemory returns the bytes without copying, if they are in memory.
func (d Data) InMemory() ([]byte, bool) { return d.memory, d.file == nil }

// Slice returns the view of bytes from..to, which must be within d.
func (d Data) Slice(from, to int64) Data {
	if d.file == nil {
		return Bytes(d.memory[from:to])
	}
	return Data{file: d.file, offset: d.offset + from, size: to - from}
}

// ReadAt implements io.ReaderAt.
func (d Data) ReadAt(p []byte, offset int64) (int, error) {
	if d.file == nil {
		return bytes.NewReader(d.memory).ReadAt(p, offset)
	}
	return io.NewSectionReader(d.file, d.offset, d.size).ReadAt(p, offset)
}

// Reader reads the bytes from the start.
func (d Data) Reader() io.Reader {
	if d.file == nil {
		return bytes.NewReader(d.memory)
	}
	return io.NewSectionReader(d.file, d.offset, d.size)
}

// WriteTo implements io.WriterTo.
func (d Data) WriteTo(w io.Writer) (int64, error) {
	if d.file == nil {
		n, err := w.Write(d.memory)
		return int64(n), err
	}
	return io.Copy(w, d.Reader())
}
