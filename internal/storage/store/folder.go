package store

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"example.org/ltp/internal/storage/fsys"
)

// folder is a Copy on a file system.
type folder struct {
	fs   fsys.FS
	root string
}

// local returns the location of a folder outside the store, such as one in staging.
func local(files fsys.FS, dir string) location { return location{folder{files, dir}, "."} }

func (f folder) Locate(name string) string { return filepath.Join(f.root, name) }

// Open refuses a pipe or device that stands in a file's place, which could block for ever.
func (f folder) Open(ctx context.Context, name string) (Blob, error) {
	file, err := os.OpenFile(f.Locate(name), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = &fs.PathError{Op: "open", Path: file.Name(), Err: errNotRegular}
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return &fileBlob{ctx: ctx, file: file, size: info.Size()}, nil
}

var errNotRegular = errors.New("not a regular file")

type fileBlob struct {
	ctx  context.Context
	file *os.File
	size int64
}

func (b *fileBlob) ReadAt(p []byte, offset int64) (int, error) {
	if err := b.ctx.Err(); err != nil {
		return 0, err
	}
	return b.file.ReadAt(p, offset)
}

func (b *fileBlob) Close() error { return b.file.Close() }
func (b *fileBlob) Size() int64  { return b.size }
func (b *fileBlob) DropCache()   { fsys.DropCache(b.file) }

func (f folder) List(_ context.Context, dir string) ([]Entry, error) {
	dir = f.Locate(dir)
	found, err := os.ReadDir(dir)
	entries := make([]Entry, len(found))
	for i, entry := range found {
		entries[i] = Entry{Name: entry.Name(), Type: entry.Type(), IsDir: entry.IsDir()}
		if entry.Type() == fs.ModeSymlink {
			target, err := os.Stat(filepath.Join(dir, entry.Name()))
			entries[i].IsDir = err == nil && target.IsDir()
		}
	}
	return entries, err
}

// Put renames the topmost level that the store lacks. It is exclusive for folders, since a rename
// never replaces a folder that holds anything. The caller syncs.
func (f folder) Put(_ context.Context, staged, name string) error {
	for _, level := range levels(name) {
		from := filepath.Join(staged, level)
		to := f.Locate(level)
		if exists(to) {
			continue
		}
		switch err := f.fs.Rename(from, to); {
		case err == nil:
			return nil
		case !exists(to) && !errors.Is(err, fs.ErrExist): // NFS may remember that it was absent
			return err
		case !exists(from) && exists(staged) && exists(f.Locate(name)):
			return nil // NFS lost the answer, and the repeated request failed
		}
	}
	return ErrConflict
}

// levels returns a, a/b and a/b/c for a/b/c.
func levels(rel string) []string {
	parts := strings.Split(rel, "/")
	for i := 1; i < len(parts); i++ {
		parts[i] = parts[i-1] + "/" + parts[i]
	}
	return parts
}

func (f folder) Replace(_ context.Context, tempDir, name string, content []byte) error {
	return fsys.Replace(f.fs, tempDir, f.Locate(name), content)
}
