package faultfs

import (
	"context"
	"io/fs"
	"math"
	"os"
	"sync"
	"syscall"

	"example.org/ltp/internal/storage/fsys"
)

// reads counts reads apart from the operations that change something, and makes them fail.
type reads struct {
	mu          sync.Mutex
	count       int
	first, last int
	hook        func(path string) error
}

// Reads returns how often a file was opened or read, or a folder listed.
func (f *FS) Reads() int {
	f.reads.mu.Lock()
	defer f.reads.mu.Unlock()
	return f.reads.count
}

// FailReads fails the reads from first to last with EIO.
func (f *FS) FailReads(first, last int) {
	f.reads.mu.Lock()
	defer f.reads.mu.Unlock()
	f.reads.first = first
	f.reads.last = last
}

// OnRead has hook called before each read. The hook may wait, and its error fails the read.
func (f *FS) OnRead(hook func(path string) error) {
	f.reads.mu.Lock()
	defer f.reads.mu.Unlock()
	f.reads.hook = hook
}

// ReadFaults returns the ways for a read to go wrong. Arm counts by Reads.
func ReadFaults() []Fault {
	heal := func(f *FS) { f.FailReads(0, 0) }
	return []Fault{
		{Name: "one read", Arm: func(f *FS, n int) { f.FailReads(n, n) }, Recover: heal, ofReads: true},
		{Name: "all further reads", Arm: func(f *FS, n int) { f.FailReads(n, math.MaxInt) }, Recover: heal, ofReads: true},
	}
}

// Count returns how many chances the fault had on a file system.
func (fault Fault) Count(f *FS) int {
	if fault.ofReads {
		return f.Reads()
	}
	return f.Ops()
}

func (r *reads) next(op, path string) (err error) {
	r.mu.Lock()
	r.count++
	if r.count >= r.first && r.count <= r.last {
		err = syscall.EIO
	}
	hook := r.hook
	r.mu.Unlock()
	if err == nil && hook != nil {
		err = hook(path)
	}
	if err != nil {
		return &fs.PathError{Op: op, Path: path, Err: err}
	}
	return nil
}

// Open implements fsys.FS.
func (f *FS) Open(ctx context.Context, path string) (fsys.Reader, error) {
	if err := f.reads.next("open", path); err != nil {
		return nil, err
	}
	file, err := fsys.OS{}.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	return reader{Reader: file, reads: &f.reads, path: path}, nil
}

// ReadDir implements fsys.FS.
func (f *FS) ReadDir(_ context.Context, path string) ([]fs.DirEntry, error) {
	if err := f.reads.next("list", path); err != nil {
		return nil, err
	}
	return os.ReadDir(path)
}

type reader struct {
	fsys.Reader
	reads *reads
	path  string
}

func (r reader) ReadAt(p []byte, offset int64) (int, error) {
	if err := r.reads.next("read", r.path); err != nil {
		return 0, err
	}
	return r.Reader.ReadAt(p, offset)
}
