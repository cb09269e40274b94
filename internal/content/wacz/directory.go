package wacz

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.org/ltp/internal/finding"
)

// The limits of one WACZ, together with those inside it.
const (
	maxDirectoryBytes = 8 << 20
	maxDepth          = 3
	// All compressed files may expand to freeBytes plus maxRatio times the size of the WACZ.
	freeBytes = 64 << 20
	maxRatio  = 100
	// A file that is compressed in itself hardly shrinks again, unless it was made to expand twice.
	freePackedBytes = 1 << 20
	maxPackedRatio  = 20
)

var (
	warcName   = regexp.MustCompile(`(?i)\.warc(\.gz|\.zst)?(\.open)?$`)
	packedName = regexp.MustCompile(`(?i)\.(gz|zst)(\.open)?$`)
	unsafePath = regexp.MustCompile(`^[/\\]|^[A-Za-z]:[/\\]|(^|[/\\])\.\.([/\\]|$)`)
)

// fault is an error that lies in the WACZ, and not in the system.
type fault struct{ finding.Finding }

func (f fault) Error() string { return f.Message }

func damaged(format string, args ...any) error {
	return fault{finding.Errorf(CodeUnreadable, format+"; copy it again and retry, or accept it as it is", args...)}
}

func unsafe(format string, args ...any) error {
	return fault{finding.Errorf(CodeUnsafe, format+"; ask the depositor for another, or accept it unread", args...)}
}

// budget is what is left of the limits.
type budget struct{ directory, expanded int64 }

func newBudget(size int64) *budget {
	return &budget{directory: maxDirectoryBytes, expanded: freeBytes + maxRatio*size}
}

// directory is the table of contents of one ZIP.
type directory struct {
	source *watchedFile
	// entries are in the order of their bytes, without folders.
	entries []entry
	// root is the folder that holds datapackage.json, with its slash. It is empty in a regular WACZ.
	root string
}

type entry struct {
	*zip.File
	offset int64
	// inner is set for a WACZ that is not compressed.
	inner *directory
}

func (e entry) compressed() bool { return e.Method != zip.Store }
func (e entry) isWARC() bool     { return warcName.MatchString(e.Name) && !e.isSystemFile() }
func (e entry) isWACZ() bool     { return HasName(e.Name) && !e.isSystemFile() }

func (e entry) isSystemFile() bool {
	return strings.HasPrefix(path.Base(e.Name), "._") || path.Base(e.Name) == ".DS_Store"
}

// hidesOffsets reports whether the entry has records that cannot be read from their place in the ZIP.
// A Zstandard frame needs the dictionary at the start of its own file.
func (e entry) hidesOffsets() bool {
	if e.inner != nil {
		return slices.ContainsFunc(e.inner.entries, entry.hidesOffsets)
	}
	zstandard := strings.Contains(strings.ToLower(path.Base(e.Name)), ".warc.zst")
	return e.UncompressedSize64 > 0 && (e.isWARC() || e.isWACZ()) && (e.compressed() || zstandard)
}

var errLongDirectory = errors.New("the directory is too long")

// watchedFile keeps a failure of its file, which the ZIP reader would pass off as bad content.
type watchedFile struct {
	file    io.ReaderAt
	size    int64
	failure error
	// allowed limits the bytes that are read, unless it is nil.
	allowed *int64
}

func (w *watchedFile) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 || offset > w.size {
		return 0, io.ErrUnexpectedEOF
	}
	if w.allowed != nil && *w.allowed < 0 {
		return 0, errLongDirectory
	}
	n, err := w.file.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		w.failure = err
	}
	if w.allowed != nil {
		*w.allowed -= int64(n)
	}
	return n, err
}

// listFiles reads only the names.
func listFiles(file io.ReaderAt, size int64, left *budget) (*directory, error) {
	d := &directory{source: &watchedFile{file: file, size: size, allowed: &left.directory}}
	reader, err := zip.NewReader(d.source, size)
	d.source.allowed = nil
	switch {
	case d.source.failure != nil:
		return nil, d.source.failure
	case left.directory < 0:
		return nil, unsafe("its list of files is longer than %d MiB", maxDirectoryBytes>>20)
	case err != nil && !errors.Is(err, zip.ErrInsecurePath):
		return nil, damaged("the ZIP's list of files cannot be read, so it is cut or no ZIP (%v)", err)
	}
	for _, file := range reader.File {
		if !strings.HasSuffix(file.Name, "/") || file.UncompressedSize64 > 0 {
			d.entries = append(d.entries, entry{File: file})
		}
	}
	if d.has(manifestName) {
		return d, nil
	}
	for _, e := range d.entries {
		folder, name := path.Split(e.Name)
		if name == manifestName && strings.Count(folder, "/") == 1 {
			d.root = folder
			break
		}
	}
	return d, nil
}

func (d *directory) find(name string) (entry, bool) {
	i := slices.IndexFunc(d.entries, func(e entry) bool { return e.Name == d.root+name })
	if i < 0 {
		return entry{}, false
	}
	return d.entries[i], true
}

func (d *directory) has(name string) bool {
	_, found := d.find(name)
	return found
}

// readDirectory lists a ZIP and those inside it, and checks the limits before any content is read.
func readDirectory(file io.ReaderAt, size int64, left *budget, depth int) (*directory, error) {
	if depth >= maxDepth {
		return nil, unsafe("it is a WACZ at depth %d, and the limit is %d", depth+1, maxDepth)
	}
	d, err := listFiles(file, size, left)
	if err != nil {
		return nil, err
	}
	for i := range d.entries {
		if err := d.entries[i].locate(size, left); err != nil {
			return nil, cmp.Or(d.source.failure, err)
		}
	}
	slices.SortStableFunc(d.entries, func(a, b entry) int { return cmp.Compare(a.offset, b.offset) })
	var end int64
	for i, e := range d.entries {
		if e.offset < end {
			return nil, unsafe("%s shares its bytes with another file", e.Name)
		}
		length := int64(e.CompressedSize64)
		end = e.offset + length
		if e.isWACZ() && !e.compressed() {
			d.entries[i].inner, err = readDirectory(io.NewSectionReader(file, e.offset, length), length, left, depth+1)
		}
		if err != nil {
			return nil, within(e.Name, err)
		}
	}
	return d, nil
}

// within names the place of a fault.
func within(name string, err error) error {
	if f, is := errors.AsType[fault](err); is {
		f.Message = fmt.Sprintf("%s: %s", name, f.Message)
		return f
	}
	return err
}

func (e *entry) locate(zipSize int64, left *budget) (err error) {
	const encrypted = 1
	e.offset, err = e.DataOffset()
	switch {
	case unsafePath.MatchString(e.Name):
		return unsafe("the path %.200q leads out of it", e.Name)
	case err != nil || e.offset > zipSize || e.CompressedSize64 > uint64(zipSize-e.offset):
		return damaged("%s is not where the ZIP's list of files says", e.Name)
	case e.Flags&encrypted != 0:
		return damaged("%s is encrypted", e.Name)
	case !e.compressed():
		return nil
	case e.Method != zip.Deflate:
		return damaged("%s is compressed with ZIP method %d, and only Deflate can be read", e.Name, e.Method)
	}
	expandsTwice := e.isWARC() && packedName.MatchString(e.Name) && e.UncompressedSize64 > freePackedBytes+maxPackedRatio*e.CompressedSize64
	if expandsTwice || e.UncompressedSize64 > uint64(left.expanded) {
		return unsafe("%s expands from %d to %d bytes, which is past the limit", e.Name, e.CompressedSize64, e.UncompressedSize64)
	}
	left.expanded -= int64(e.UncompressedSize64)
	return nil
}
