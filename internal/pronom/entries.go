package pronom

import (
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"strings"

	"github.com/richardlehane/mscfb"
)

// maxDirectorySize limits what is read to list a container, and so the memory for the list.
const maxDirectorySize = 16 << 20

// gzipEntry is the path given to the one entry of a gzip file.
const gzipEntry = "content"

var errTooManyEntries = errors.New("too many entries")

// An entry is a file, folder, stream or storage in a container.
type entry struct {
	path string
	open func() io.Reader // an entry that cannot be opened is empty
}

func listEntries(kind containerKind, data *source) ([]entry, error) {
	reader := &meteredReader{source: data, left: maxDirectorySize}
	defer func() { reader.left = unbounded }()
	switch kind {
	case kindZIP:
		return zipEntries(reader, data.size)
	case kindOLE2:
		return ole2Entries(reader)
	default:
		return []entry{{gzipEntry, func() io.Reader {
			return orEmpty(gzip.NewReader(io.NewSectionReader(reader, 0, data.size)))
		}}}, nil
	}
}

func orEmpty(reader io.Reader, err error) io.Reader {
	if err != nil {
		return strings.NewReader("")
	}
	return reader
}

func zipEntries(reader io.ReaderAt, size int64) ([]entry, error) {
	archive, err := zip.NewReader(reader, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, err
	}
	entries := make([]entry, len(archive.File))
	for i, file := range archive.File {
		entries[i] = entry{file.Name, func() io.Reader { return orEmpty(file.Open()) }}
	}
	return entries, nil
}

func ole2Entries(reader *meteredReader) ([]entry, error) {
	document, err := mscfb.New(reader)
	if err != nil {
		return nil, err
	}
	var entries []entry
	for _, file := range document.File[1:] {
		path := strings.Join(append(file.Path[:len(file.Path):len(file.Path)], file.Name), "/")
		entries = append(entries, entry{path, func() io.Reader { return file }})
	}
	return entries, nil
}

// meteredReader stops at a limit, and tells a failing disk from a damaged container.
type meteredReader struct {
	source *source
	left   int64
}

func (r *meteredReader) ReadAt(p []byte, offset int64) (int, error) {
	if r.left -= int64(len(p)); r.left < 0 {
		return 0, errTooManyEntries
	}
	if offset < 0 || offset >= r.source.size {
		return 0, io.EOF
	}
	n, err := r.source.data.ReadAt(p, offset)
	if int64(n) < min(int64(len(p)), r.source.size-offset) && r.source.err == nil {
		r.source.err = readError(offset+int64(n), err)
	}
	return n, err
}
