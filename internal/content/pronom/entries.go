package pronom

import (
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/richardlehane/mscfb"
)

// maxDirectorySize limits what is read to list a container, and so the memory for the list.
const maxDirectorySize = 16 << 20

// gzipEntry is the path given to the one entry of a gzip file.
const gzipEntry = "content"

// A directory lists the files and folders of a ZIP file, or the streams and storages of an OLE2 file.
type directory interface {
	count() int
	path(entry int) string
	open(entry int) (io.ReadCloser, error)
}

func readDirectory(kind containerKind, reader io.ReaderAt, size int64) (directory, error) {
	switch kind {
	case kindZIP:
		archive, err := zip.NewReader(reader, size)
		if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
			return nil, err
		}
		return zipDirectory(archive.File), nil
	case kindOLE2:
		document, err := mscfb.New(reader)
		if err != nil {
			return nil, err
		}
		return ole2Directory(document.File[1:]), nil // without the root
	default:
		return gzipDirectory{reader, size}, nil
	}
}

type zipDirectory []*zip.File

func (d zipDirectory) count() int                            { return len(d) }
func (d zipDirectory) path(entry int) string                 { return d[entry].Name }
func (d zipDirectory) open(entry int) (io.ReadCloser, error) { return d[entry].Open() }

type ole2Directory []*mscfb.File

func (d ole2Directory) count() int { return len(d) }

// path trims spaces and control characters from each name, as DROID does.
func (d ole2Directory) path(entry int) string {
	names := append(slices.Clone(d[entry].Path), d[entry].Name)
	for i, name := range names {
		names[i] = strings.TrimFunc(name, func(r rune) bool { return r <= ' ' })
	}
	return strings.Join(names, "/")
}

func (d ole2Directory) open(entry int) (io.ReadCloser, error) {
	unread := *d[entry]
	return io.NopCloser(&unread), nil
}

type gzipDirectory struct {
	reader io.ReaderAt
	size   int64
}

func (gzipDirectory) count() int      { return 1 }
func (gzipDirectory) path(int) string { return gzipEntry }
func (d gzipDirectory) open(int) (io.ReadCloser, error) {
	return gzip.NewReader(io.NewSectionReader(d.reader, 0, d.size))
}

// meteredReader stops at a limit, and tells a failing disk from a damaged container.
type meteredReader struct {
	source *source
	left   int64 // negative once a read was refused
}

func (r *meteredReader) ReadAt(p []byte, offset int64) (int, error) {
	r.left -= int64(len(p))
	if r.left < 0 {
		return 0, errors.New("read limit reached")
	}
	if offset < 0 || offset >= r.source.size {
		return 0, io.EOF
	}
	n, err := r.source.data.ReadAt(p, offset)
	if int64(n) < min(int64(len(p)), r.source.size-offset) {
		r.source.fail(readError(offset+int64(n), err))
	}
	return n, err
}

// damageTolerant ends where its reader fails: the undamaged start of an entry still tells its format.
type damageTolerant struct {
	reader  io.Reader
	damaged bool
}

func (d *damageTolerant) Read(p []byte) (int, error) {
	n, err := d.reader.Read(p)
	if err != nil {
		d.damaged = !errors.Is(err, io.EOF) && !errors.Is(err, zip.ErrChecksum)
		err = io.EOF
	}
	return n, err
}
