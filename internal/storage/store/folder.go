package store

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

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
	file, err := f.fs.Open(ctx, f.Locate(name))
	if err != nil {
		return nil, err
	}
	if !file.Info().Mode().IsRegular() {
		file.Close()
		return nil, &fs.PathError{Op: "open", Path: f.Locate(name), Err: errNotRegular}
	}
	return fileBlob{file}, nil
}

var errNotRegular = errors.New("not a regular file")

type fileBlob struct{ fsys.Reader }

func (b fileBlob) Size() int64 { return b.Info().Size() }

func (f folder) List(ctx context.Context, dir string) ([]Entry, error) {
	dir = f.Locate(dir)
	found, err := f.fs.ReadDir(ctx, dir)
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
