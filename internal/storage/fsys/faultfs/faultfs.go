// Package faultfs is a file system for tests that fails on demand and can lose power.
//
// It writes to the real disk, but only notes each sync, so it is quick. A sweep runs a job once
// to count its operations, then again for each of Faults at each of its Points:
//
//	files := faultfs.New(t)
//	fault.Arm(files, n)
//	err := job(files)
//	fault.Recover(files)
//	// check what is on the disk, and run the job again
package faultfs

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"slices"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/ltp/internal/storage/fsys"
)

// ErrPowerLoss is the error of every operation while the power is off.
var ErrPowerLoss = errors.New("simulated power loss")

// FS implements fsys.FS and is safe for concurrent use. Each call that changes something
// is one operation; the first has the number 1. What is written past it counts as synced.
type FS struct {
	tb    testing.TB
	reads reads

	mu          sync.Mutex
	disk        *disk
	ops         int
	first, last int // the operations that fail
	err         error
}

// New returns a file system that works, for paths on the file system of tb.TempDir.
func New(tb testing.TB) *FS {
	tb.Helper()
	return &FS{tb: tb, disk: newDisk(tb.TempDir())}
}

// PreferMemory puts the temporary folders of a test and its subtests in memory, where the system
// offers that, since a sweep makes and removes thousands of files. Call it before any TempDir.
func PreferMemory(tb testing.TB) {
	tb.Helper()
	const memory, enough = "/dev/shm", 256 << 20
	free, _, _ := fsys.FreeSpace(memory)
	if free >= enough && unix.Access(memory, unix.W_OK) == nil {
		tb.Setenv("GOTMPDIR", memory)
	}
}

// Ops returns the number of operations so far, failed ones included.
func (f *FS) Ops() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.ops
}

func (f *FS) arm(first, last int, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.first = first
	f.last = last
	f.err = err
}

// FailOnce fails operation n with err. A write that is the first to fail writes half its bytes.
func (f *FS) FailOnce(n int, err error) { f.arm(n, n, err) }

// FailFrom fails operation n and all later ones with err.
func (f *FS) FailFrom(n int, err error) { f.arm(n, math.MaxInt, err) }

// CutPowerAt fails operation n and all later ones with ErrPowerLoss. Once the job has stopped,
// PowerLoss drops what was not synced.
func (f *FS) CutPowerAt(n int) { f.FailFrom(n, ErrPowerLoss) }

// Heal makes operations work again. What was not synced can still be lost.
func (f *FS) Heal() { f.arm(0, 0, nil) }

// PowerLoss takes from the disk all that was not synced: bytes written after a file's last
// sync, and each creation, rename and removal whose folder was not synced. A rename counts as
// synced with the folder that it leads to. Operations then fail until Heal.
func (f *FS) PowerLoss() { f.tb.Helper(); f.losePower(false) }

// PowerLossKeepingNames is the harsher PowerLoss in which every name reached the disk and
// unsynced bytes did not, which exposes a rename made before its file was synced.
func (f *FS) PowerLossKeepingNames() { f.tb.Helper(); f.losePower(true) }

func (f *FS) losePower(keepNames bool) {
	f.tb.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	f.first = 0
	f.last = math.MaxInt
	f.err = ErrPowerLoss
	if err := f.disk.losePower(keepNames); err != nil {
		f.tb.Errorf("faultfs: simulating power loss: %v", err)
	}
}

// Fault is one way for an operation to go wrong.
type Fault struct {
	Name string
	// Arm makes operation n go wrong.
	Arm func(f *FS, n int)
	// Recover is called when the job has stopped. It leaves the disk as the fault would,
	// and the file system working.
	Recover func(f *FS)

	ofReads bool
}

// quickPoints is about how many operations each fault tries in the quick suite.
const quickPoints = 4

// Points returns the numbers of the operations to fail: all from 1 to ops.
// The quick suite (go test -short) gets a small sample, which differs from fault to fault.
func (f Fault) Points(ops int) []int {
	first := 1
	step := 1
	if testing.Short() {
		step = ops/quickPoints | 1 // odd, because sweeps treat even and odd points differently
		faults := slices.Concat(Faults(), ReadFaults())
		position := slices.IndexFunc(faults, func(other Fault) bool { return other.Name == f.Name })
		first += position * step / len(faults)
	}
	var points []int
	for n := first; n <= ops; n += step {
		points = append(points, n)
	}
	return points
}

// Faults returns every kind of fault, for sweeps.
func Faults() []Fault {
	return []Fault{
		{"once", func(f *FS, n int) { f.FailOnce(n, syscall.EIO) }, (*FS).Heal, false},
		{"for good", func(f *FS, n int) { f.FailFrom(n, syscall.EIO) }, (*FS).Heal, false},
		{"power loss", (*FS).CutPowerAt, func(f *FS) { f.PowerLoss(); f.Heal() }, false},
		{"power loss keeping names", (*FS).CutPowerAt, func(f *FS) { f.PowerLossKeepingNames(); f.Heal() }, false},
	}
}

// do counts an operation and runs it, unless it is to fail.
func (f *FS) do(op, path string, run func() error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.next(op, path); err != nil {
		return err
	}
	return run()
}

func (f *FS) next(op, path string) error {
	f.ops++
	if f.ops >= f.first && f.ops <= f.last {
		return &fs.PathError{Op: op, Path: path, Err: f.err}
	}
	return nil
}

// Create implements fsys.FS.
func (f *FS) Create(path string) (fsys.File, error) {
	created := &file{fs: f}
	err := f.do("open", path, func() (err error) {
		created.real, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err == nil {
			created.node = f.disk.created(path)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return created, nil
}

// Mkdir implements fsys.FS.
func (f *FS) Mkdir(path string) error {
	return f.do("mkdir", path, func() error {
		err := fsys.OS{}.Mkdir(path)
		if err == nil {
			f.disk.created(path)
		}
		return err
	})
}

// Rename implements fsys.FS.
func (f *FS) Rename(from, to string) error {
	return f.do("rename", to, func() error { return f.disk.rename(from, to) })
}

// RemoveAll implements fsys.FS.
func (f *FS) RemoveAll(path string) error {
	return f.do("remove", path, func() error { return f.disk.remove(path) })
}

// SyncDir implements fsys.FS.
func (f *FS) SyncDir(path string) error {
	return f.sync(path, (*node).syncNames)
}

// SyncFile implements fsys.FS.
func (f *FS) SyncFile(path string) error {
	return f.sync(path, (*node).syncBytes)
}

func (f *FS) sync(path string, note func(*node)) error {
	return f.do("sync", path, func() error {
		_, err := os.Stat(path)
		if err == nil {
			note(f.disk.find(path))
		}
		return err
	})
}

type file struct {
	fs   *FS
	real *os.File
	node *node
}

func (f *file) Write(p []byte) (int, error) {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	fault := f.fs.next("write", f.real.Name())
	if fault != nil {
		if f.fs.ops != f.fs.first {
			return 0, fault
		}
		p = p[:len(p)/2]
	}
	n, err := f.real.Write(p)
	f.node.written += int64(n)
	if fault != nil {
		err = fault
	}
	return n, err
}

func (f *file) Sync() error {
	return f.fs.do("sync", f.real.Name(), func() error {
		f.node.syncBytes()
		return nil
	})
}

// Close closes the file even when it reports a fault, as close(2) does.
func (f *file) Close() error {
	err := f.real.Close()
	return f.fs.do("close", f.real.Name(), func() error { return err })
}
