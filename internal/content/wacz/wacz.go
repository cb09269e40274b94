// Package wacz reads the WARCs in a WACZ in place, and checks the digests that it gives for its files.
//
// The ZIP's list of files is read first. Then the WACZ is read once, from its first byte to its last.
package wacz

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"regexp"
	"slices"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/finding"
)

// File gives access to any part of a file.
type File interface {
	io.ReaderAt
	Size() int64
}

var fileName = regexp.MustCompile(`(?i)\.wacz(\.open|\.invalid)*$`)

// HasName reports whether a file is named like a WACZ.
func HasName(name string) bool { return fileName.MatchString(name) }

// Is reports whether a file is to be read as a WACZ: it has the name of one and is no ARC or WARC,
// or it is a ZIP with datapackage.json and a WARC or a WACZ.
func Is(file File, name string) (bool, error) {
	const zipMagic = "PK\x03\x04"
	head, err := io.ReadAll(io.NewSectionReader(file, 0, min(int64(len(zipMagic)), file.Size())))
	switch {
	case err != nil || len(head) == 0:
		return false, err
	case string(head) != zipMagic && HasName(name):
		format, err := container.Sniff(io.NewSectionReader(file, 0, file.Size()))
		return format == container.Unknown, err
	case string(head) != zipMagic || HasName(name):
		return HasName(name), nil
	}
	d, err := listFiles(file, file.Size(), newBudget(file.Size()))
	if err != nil {
		return false, systemFailure(err)
	}
	return d.has(manifestName) && slices.ContainsFunc(d.entries, func(e entry) bool { return e.isWARC() || e.isWACZ() }), nil
}

// IsAnyContainer reports whether a file is an ARC, a WARC or a WACZ.
func IsAnyContainer(file File, name string) (bool, error) {
	format, err := container.Sniff(io.NewSectionReader(file, 0, file.Size()))
	if err != nil || format != container.Unknown {
		return err == nil, err
	}
	return Is(file, name)
}

func systemFailure(err error) error {
	if _, is := errors.AsType[fault](err); is {
		return nil
	}
	return err
}

// Archive is a WACZ whose list of files has been read.
type Archive struct {
	// Either directory or fault is set.
	directory *directory
	fault     error
	left      *budget
}

// Open reads the list of files. The error is the file's; what is wrong with the WACZ comes out of Scan.
func Open(file File) (*Archive, error) {
	a := &Archive{left: newBudget(file.Size())}
	a.directory, a.fault = readDirectory(file, file.Size(), a.left, 0)
	return a, systemFailure(a.fault)
}

// NeedsCopy reports whether some records cannot be read from their place in the WACZ.
func (a *Archive) NeedsCopy() bool {
	return a.directory != nil && slices.ContainsFunc(a.directory.entries, entry.hidesOffsets)
}

// Summary describes a WACZ that was read to its end. The container's summary is that of all its WARCs.
type Summary struct {
	container.Summary
	Title, Description, Software string
	// Pages has the first of PageCount pages.
	Pages     []Page
	PageCount int64
	// Files counts the files whose CRC was checked, and Digests the digests that were given for them.
	Files, Digests int64
}

func (s *Summary) add(warc container.Summary) {
	s.Format = cmp.Or(s.Format, warc.Format)
	s.Version = cmp.Or(s.Version, warc.Version)
	s.Info = cmp.Or(s.Info, warc.Info)
	s.Records += warc.Records
	s.Checked.BlockDigests += warc.Checked.BlockDigests
	s.Checked.PayloadDigests += warc.Checked.PayloadDigests
	s.Checked.Checksums += warc.Checked.Checksums
	if s.First.IsZero() || !warc.First.IsZero() && warc.First.Before(s.First) {
		s.First = warc.First
	}
	if warc.Last.After(s.Last) {
		s.Last = warc.Last
	}
}

// Scan is container.Scan for all WARCs of the WACZ, whose bytes it reads from stream to their very end.
// The offsets of records and findings count from the start of the WACZ. Unless it is nil, the copy gets every record.
func (a *Archive) Scan(ctx context.Context, stream io.Reader, options container.Options, into *Copy, visit func(*container.Record) error) (Summary, error) {
	w := &walk{options: options, visit: visit, copy: into, left: *a.left}
	stream = contextReader{ctx, stream}
	err := w.noteFault("", a.fault)
	if a.directory != nil {
		err = w.zip(ctx, a.directory, stream, place{})
	}
	if err != nil {
		return Summary{}, err
	}
	if _, err := io.Copy(io.Discard, stream); err != nil {
		return Summary{}, err
	}
	if w.summary.Records == 0 && !finding.HasError(w.tally.Findings()) {
		w.note("", finding.Errorf(CodeNoWARC, "it holds no WARC record; skip it, or accept it as it is"))
	}
	w.summary.Findings = w.tally.Findings()
	w.summary.Info.Filename = "" // that of one WARC
	w.summary.Info.Software = cmp.Or(w.summary.Info.Software, w.summary.Software)
	return w.summary, nil
}

type contextReader struct {
	ctx    context.Context
	source io.Reader
}

func (c contextReader) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.source.Read(p)
}

// ScanAny is container.Scan for a file that may be a WACZ. The stream gives all bytes of the file.
func ScanAny(ctx context.Context, file File, stream io.Reader, options container.Options, visit func(*container.Record) error) (container.Summary, error) {
	is, err := Is(file, options.Name)
	if err != nil {
		return container.Summary{}, err
	}
	if !is {
		return container.Scan(ctx, stream, options, visit)
	}
	archive, err := Open(file)
	if err != nil {
		return container.Summary{}, err
	}
	summary, err := archive.Scan(ctx, stream, options, nil, visit)
	return summary.Summary, err
}

// Outline returns a small file with the format of the WACZ: a ZIP of its datapackage.json alone. In the
// whole WACZ, a signature would also find the captured files. It is empty if the WACZ cannot be read.
func Outline(file File) ([]byte, error) {
	d, err := listFiles(file, file.Size(), newBudget(file.Size()))
	if err != nil {
		return nil, systemFailure(err)
	}
	content, _ := d.readSmall(manifestName) // without it, the file is a plain ZIP
	if d.source.failure != nil {
		return nil, d.source.failure
	}
	var outline bytes.Buffer
	writer := zip.NewWriter(&outline)
	manifestFile, err := writer.Create(d.root + manifestName)
	if err != nil {
		return nil, err
	}
	_, err = manifestFile.Write(content)
	err = errors.Join(err, writer.Close())
	return outline.Bytes(), err
}

// Sized returns an open file with its size. A pipe has none, and so is never taken for a WACZ.
func Sized(file *os.File) (File, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return io.NewSectionReader(file, 0, 0), nil
	}
	return io.NewSectionReader(file, 0, info.Size()), nil
}
