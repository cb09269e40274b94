package store

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
)

// Copy keeps the bytes of one copy of the store. Names are slash paths from the storage root.
// The error for a name that does not exist is fs.ErrNotExist.
type Copy interface {
	// Open opens a file to read ranges of it. Reading stops with the context.
	Open(ctx context.Context, name string) (Blob, error)
	// List returns what a folder holds, sorted by name.
	List(ctx context.Context, dir string) ([]Entry, error)
	// Put adds an object or a version, whole or not at all. It takes name from staged, a local
	// folder that is laid out like the storage root. The error is ErrConflict if the name is taken.
	Put(ctx context.Context, staged, name string) error
	// Replace gives a small file new content, whole or not at all.
	Replace(ctx context.Context, tempDir, name string, content []byte) error
	// Locate tells a person where a name is.
	Locate(name string) string
}

// Blob is an open file of a Copy. What is read from it is not verified.
type Blob interface {
	io.ReaderAt
	io.Closer
	Size() int64
	// DropCache makes the next reads come from the medium, and not from memory.
	DropCache()
}

// Entry is a name in a folder.
type Entry struct {
	Name string
	// Type holds the type bits of the name itself, and IsDir follows a symbolic link.
	Type  fs.FileMode
	IsDir bool
}

// location is a name in a Copy.
type location struct {
	copy Copy
	name string
}

func (l location) String() string { return l.copy.Locate(l.name) }

func (l location) join(elems ...string) location {
	return location{l.copy, path.Join(l.name, path.Join(elems...))}
}

func (l location) open(ctx context.Context) (Blob, error) { return l.copy.Open(ctx, l.name) }

func (l location) list(ctx context.Context) ([]Entry, error) { return l.copy.List(ctx, l.name) }

// maxInventory is the limit for JSON input.
const maxInventory = 256 << 20

var errTooLarge = errors.New("larger than the limit of 256 MiB")

// read returns an inventory or a smaller file.
func (l location) read(ctx context.Context) ([]byte, error) {
	blob, err := l.open(ctx)
	if err != nil {
		return nil, err
	}
	defer blob.Close()
	if blob.Size() > maxInventory {
		return nil, &fs.PathError{Op: "read", Path: l.String(), Err: errTooLarge}
	}
	data := make([]byte, blob.Size())
	_, err = io.ReadFull(wholeOf(blob), data)
	return data, err
}

func wholeOf(blob Blob) *io.SectionReader { return io.NewSectionReader(blob, 0, blob.Size()) }
