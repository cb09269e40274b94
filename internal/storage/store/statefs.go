package store

import (
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"time"
)

// stateFS shows files, which are sorted by path, as a folder tree. Its open files are also
// io.ReaderAt and io.Seeker.
type stateFS []File

func (s stateFS) search(name string) (int, bool) {
	return slices.BinarySearchFunc(s, name, func(f File, name string) int { return strings.Compare(f.Path, name) })
}

// Open implements fs.FS.
func (s stateFS) Open(name string) (fs.File, error) {
	if i, ok := s.search(name); ok {
		f, err := openRegular(s[i].Content)
		if err != nil {
			return nil, err
		}
		return &stateFile{f, path.Base(name)}, nil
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
	for i, _ := s.search(prefix); i < len(s) && strings.HasPrefix(s[i].Path, prefix); i++ {
		base, _, isDir := strings.Cut(s[i].Path[len(prefix):], "/")
		switch {
		case !isDir:
			entries = append(entries, fs.FileInfoToDirEntry(stateInfo{name: base, size: s[i].Size}))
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

// stateFile goes by its logical name, which may differ from that of its content.
type stateFile struct {
	*os.File
	name string
}

func (f *stateFile) Stat() (fs.FileInfo, error) {
	info, err := f.File.Stat()
	if err != nil {
		return nil, err
	}
	return stateInfo{name: f.name, size: info.Size()}, nil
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
