package fsys

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

// OS is the real file system. Permissions are left to the umask.
type OS struct{}

// Create implements FS.
func (OS) Create(path string) (File, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	return &osFile{file: f}, nil
}

// Mkdir implements FS.
func (OS) Mkdir(path string) error { return os.Mkdir(path, 0o777) }

// Rename implements FS.
func (OS) Rename(from, to string) error {
	before, statErr := os.Lstat(from)
	err := os.Rename(from, to)
	if err != nil && statErr == nil {
		// NFS repeats a request whose answer was lost, and the repeat fails.
		if after, statErr := os.Lstat(to); statErr == nil && os.SameFile(before, after) {
			return nil
		}
	}
	return err
}

// RemoveAll implements FS.
func (OS) RemoveAll(path string) error { return os.RemoveAll(path) }

// SyncDir implements FS.
func (o OS) SyncDir(path string) error {
	err := o.SyncFile(path)
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.ENOTSUP) {
		return nil // SMB cannot sync a folder; its server decides when names are durable
	}
	return err
}

// SyncFile implements FS.
func (OS) SyncFile(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return f.Sync()
}

// writeBackEvery is how many bytes may gather in the page cache before the disk is told to
// start on them. The sync at the end then has little left to wait for.
const writeBackEvery = 8 << 20

type osFile struct {
	file             *os.File
	written, started int64
}

func (f *osFile) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	f.written += int64(n)
	if f.written-f.started >= writeBackEvery {
		f.writeBack()
	}
	return n, err
}

func (f *osFile) writeBack() {
	if f.written > f.started {
		startWriteBack(f.file, f.started, f.written-f.started)
		f.started = f.written
	}
}

func (f *osFile) Sync() error {
	f.started = f.written
	return f.file.Sync()
}

func (f *osFile) Close() error {
	f.writeBack()
	return f.file.Close()
}

// FreeSpace returns the bytes that this user can still write to the file system that holds
// or will hold dir, and its size.
func FreeSpace(dir string) (free, total uint64, err error) {
	stat, err := statfs(dir)
	if err != nil {
		return 0, 0, err
	}
	return stat.Bavail * blockSize(stat), stat.Blocks * blockSize(stat), nil
}

// IsNetwork reports whether dir is, or will be, on a file system whose locks SQLite cannot rely on.
func IsNetwork(dir string) bool {
	stat, err := statfs(dir)
	return err == nil && isNetwork(stat)
}

// statfs describes the file system of dir or of its nearest existing parent.
func statfs(dir string) (*unix.Statfs_t, error) {
	var stat unix.Statfs_t
	for {
		switch err := unix.Statfs(dir, &stat); {
		case err == nil:
			return &stat, nil
		case errors.Is(err, unix.EINTR):
		case errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir):
			dir = filepath.Dir(dir)
		default:
			return nil, &fs.PathError{Op: "statfs", Path: dir, Err: err}
		}
	}
}
