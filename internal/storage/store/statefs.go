package store

import (
	"context"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"
)

// FS shows the files as a folder tree, from which they are read as by File.Open.
func (files Files) FS(ctx context.Context) fs.FS { return stateFS{ctx, files, File.Open} }

// UnverifiedFS is FS for a reader that computes the digests itself, and so wants damaged bytes too.
func (files Files) UnverifiedFS(ctx context.Context) fs.FS {
	return stateFS{ctx, files, File.openUnverified}
}

func (f File) openUnverified(ctx context.Context) (io.ReadCloser, error) {
	blob, err := f.at.open(ctx)
	if err != nil {
		return nil, err
	}
	return struct {
		io.Reader
		io.Closer
	}{wholeOf(blob), blob}, nil
}

type stateFS struct {
	ctx   context.Context
	files Files
	open  func(File, context.Context) (io.ReadCloser, error)
}

// Open implements fs.FS.
func (s stateFS) Open(name string) (fs.File, error) {
	if file, found := s.files.Find(name); found {
		content, err := s.open(file, s.ctx)
		if err != nil {
			return nil, err
		}
		return &stateFile{content, file}, nil
	}
	entries, err := s.ReadDir(name)
	if err != nil {
		return nil, err
	}
	return &stateDir{name, entries}, nil
}

// ReadDir implements fs.ReadDirFS.
func (s stateFS) ReadDir(name string) ([]fs.DirEntry, error) {
	prefix := name + "/"
	if name == "." {
		prefix = ""
	}
	var entries []fs.DirEntry
	first, _ := s.files.search(prefix)
	for _, file := range s.files[first:] {
		rest, isBelow := strings.CutPrefix(file.Path, prefix)
		if !isBelow {
			break
		}
		base, _, isDir := strings.Cut(rest, "/")
		switch {
		case !isDir:
			entries = append(entries, fs.FileInfoToDirEntry(stateInfo{name: base, size: file.Size}))
		case len(entries) == 0 || entries[len(entries)-1].Name() != base:
			entries = append(entries, fs.FileInfoToDirEntry(stateInfo{name: base, isDir: true}))
		}
	}
	if len(entries) == 0 && name != "." {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	return entries, nil
}

type stateFile struct {
	io.ReadCloser
	file File
}

func (f *stateFile) Stat() (fs.FileInfo, error) {
	return stateInfo{name: path.Base(f.file.Path), size: f.file.Size}, nil
}

type stateDir struct {
	path   string
	unread []fs.DirEntry
}

func (d *stateDir) Close() error { return nil }

func (d *stateDir) Stat() (fs.FileInfo, error) {
	return stateInfo{name: path.Base(d.path), isDir: true}, nil
}

func (d *stateDir) Read([]byte) (int, error) {
	return 0, &fs.PathError{Op: "read", Path: d.path, Err: fs.ErrInvalid}
}

func (d *stateDir) ReadDir(n int) ([]fs.DirEntry, error) {
	if n > 0 && len(d.unread) == 0 {
		return nil, io.EOF
	}
	if n <= 0 || n > len(d.unread) {
		n = len(d.unread)
	}
	entries := d.unread[:n:n]
	d.unread = d.unread[n:]
	return entries, nil
}

type stateInfo struct {
	name  string
	size  int64
	isDir bool
}

func (i stateInfo) Name() string       { return i.name }
func (i stateInfo) Size() int64        { return i.size }
func (i stateInfo) IsDir() bool        { return i.isDir }
func (i stateInfo) ModTime() time.Time { return time.Time{} }
func (i stateInfo) Sys() any           { return nil }

func (i stateInfo) Mode() fs.FileMode {
	if i.isDir {
		return fs.ModeDir | 0o555
	}
	return 0o444
}
