package spool

import (
	"errors"
	"fmt"
	"os"
)

// Buffer collects bytes in memory up to a limit, and in a scratch file beyond it.
type Buffer struct {
	dir     string
	limit   int
	memory  []byte
	file    *os.File
	spilled int64 // bytes in file; 0 while the content is in memory
}

// NewBuffer returns a buffer whose scratch file, if it needs one, is made in dir.
func NewBuffer(dir string, memoryLimit int) *Buffer { return &Buffer{dir: dir, limit: memoryLimit} }

// Write appends p.
func (b *Buffer) Write(p []byte) (int, error) {
	if b.spilled == 0 {
		if len(b.memory)+len(p) <= b.limit {
			b.memory = append(b.memory, p...)
			return len(p), nil
		}
		if err := b.spill(b.memory); err != nil {
			return 0, err
		}
	}
	if err := b.spill(p); err != nil {
		return 0, err
	}
	return len(p), nil
}

func (b *Buffer) spill(p []byte) (err error) {
	if b.file == nil {
		b.file, err = Scratch(b.dir)
		if err != nil {
			return err
		}
	}
	n, err := b.file.WriteAt(p, b.spilled)
	b.spilled += int64(n)
	return err
}

// Data returns a view of the content that is valid until the next Write, Reset or Close.
func (b *Buffer) Data() Data {
	if b.spilled == 0 {
		return Bytes(b.memory)
	}
	return File(b.file, b.spilled)
}

// Reset empties the buffer and keeps its memory and file for reuse.
func (b *Buffer) Reset() {
	b.memory = b.memory[:0]
	b.spilled = 0
}

// Close frees the scratch file.
func (b *Buffer) Close() error {
	b.Reset()
	file := b.file
	b.file = nil
	if file == nil {
		return nil
	}
	return file.Close()
}

// Scratch creates a file in dir (the system's temporary folder if empty) that has no name,
// so that nothing is left behind however the process ends.
func Scratch(dir string) (*os.File, error) {
	file, err := os.CreateTemp(dir, "ltp-scratch-")
	if err != nil {
		return nil, fmt.Errorf("create a scratch file: %w", err)
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
