// Package fsys is the one narrow interface for every durable write, and for reading the store, the
// journal and containers. So tests can make each of them fail.
//
// Nothing here relies on flock, hard links or RENAME_NOREPLACE, which NFS may lack.
package fsys

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// FS changes a file system. A change may be lost with the power until it is synced: a file's
// bytes by File.Sync or SyncFile, its name by SyncDir on the folder that holds it.
type FS interface {
	// Create makes a new file, and fails with fs.ErrExist if the name is taken.
	Create(path string) (File, error)
	Mkdir(path string) error
	// Rename replaces a file, but fails with fs.ErrExist on a folder that holds anything.
	Rename(from, to string) error
	RemoveAll(path string) error
	SyncDir(path string) error
	// SyncFile syncs a file that is already closed.
	SyncFile(path string) error

	// Open opens a file for reading, which stops with the context.
	Open(ctx context.Context, path string) (Reader, error)
	ReadDir(ctx context.Context, path string) ([]fs.DirEntry, error)
}

// File is a new file that is being written.
type File interface {
	io.Writer
	Sync() error
	Close() error
}

// MkdirAll makes dir and its missing parents, and syncs the folders that name them.
func MkdirAll(fsys FS, dir string) error {
	dir = filepath.Clean(dir)
	parent := filepath.Dir(dir)
	info, err := os.Stat(dir)
	switch {
	case err == nil && !info.IsDir():
		return &fs.PathError{Op: "mkdir", Path: dir, Err: syscall.ENOTDIR}
	case err == nil:
		// Whoever made it may have stopped before the sync. A parent that we may not read
		// is not one that we made.
		if err := fsys.SyncDir(parent); !errors.Is(err, fs.ErrPermission) {
			return err
		}
		return nil
	case !errors.Is(err, fs.ErrNotExist) || parent == dir:
		return err
	}
	if err := MkdirAll(fsys, parent); err != nil {
		return err
	}
	if err := fsys.Mkdir(dir); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return fsys.SyncDir(parent)
}

// WriteFile creates, writes, syncs and closes a new file. It does not sync the folder.
func WriteFile(fsys FS, path string, data []byte) error {
	f, err := fsys.Create(path)
	if err != nil {
		return err
	}
	if _, err = f.Write(data); err == nil {
		err = f.Sync()
	}
	closeErr := f.Close()
	if err == nil {
		err = closeErr
	}
	return err
}

// Replace durably gives path new content, whole or not at all. The file is prepared in
// tempDir, which must be on the same file system.
func Replace(fsys FS, tempDir, path string, data []byte) error {
	temp := TempName(tempDir, "replace")
	err := WriteFile(fsys, temp, data)
	if err == nil {
		err = fsys.Rename(temp, path)
	}
	if err != nil {
		_ = fsys.RemoveAll(temp) // the first error is the one to report
		return err
	}
	return fsys.SyncDir(filepath.Dir(path))
}

// TempName returns a path in dir that nobody else will choose.
func TempName(dir, label string) string {
	return filepath.Join(dir, label+"-"+rand.Text()[:16])
}

// IsDiskFull reports whether err says that the disk or the user's quota is used up.
func IsDiskFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}
