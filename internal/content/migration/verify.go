package migration

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strconv"
	"strings"
	"sync"

	"github.com/nlnwa/gowarc/v3"

	"example.org/ltp/internal/finding"
)

// MismatchError tells that the WARC read back is not what the ARC holds.
type MismatchError struct {
	File string
	// Record is the number of the first record that differs; the warcinfo is 1.
	Record int64
	Offset int64
	URI    string
	Reason string
}

func (e *MismatchError) Error() string {
	record := fmt.Sprintf("record %d", e.Record)
	if e.URI != "" {
		record += fmt.Sprintf(" (%.200q)", e.URI)
	}
	return fmt.Sprintf("%s, offset %d: %s differs from the ARC: %s", e.File, e.Offset, record, e.Reason)
}

// gowarcSetup is held while gowarc makes its options, which writes a variable of package uuid.
var gowarcSetup sync.Mutex

func newUnmarshaler(tempDir string) gowarc.Unmarshaler {
	gowarcSetup.Lock()
	defer gowarcSetup.Unlock()
	return gowarc.NewUnmarshaler(gowarc.WithSkipParseBlock(), gowarc.WithBufferTmpDir(tempDir), gowarc.WithBufferMaxMemBytes(2<<20))
}

// Verify reads the written WARC to its end with gowarc and compares each record with what Add took
// from the ARC. A difference is a *MismatchError; any other error is a failure to read.
// Call it once, after Close: it frees the writer's last scratch file.
func (w *Writer) Verify(ctx context.Context, warc io.Reader) (err error) {
	defer func() {
		closeErr := w.ledger.buffer.Close()
		if err == nil {
			err = closeErr
		}
	}()
	entries, err := w.ledger.reader()
	if err != nil {
		return err
	}
	v := verifier{Writer: w, source: watchedReader{ctx: ctx, r: warc}, gowarc: newUnmarshaler(w.opts.TempDir)}
	v.in = bufio.NewReaderSize(&v.source, 256<<10)
	for n := int64(1); n <= w.ledger.count; n++ {
		want, err := readEntry(entries)
		if err != nil {
			return err
		}
		offset := v.offset()
		reason, err := v.compareNext(want)
		if err != nil {
			return err
		}
		if reason != "" {
			return &MismatchError{File: w.opts.WARCName, Record: n, Offset: offset, URI: want[propertyURI], Reason: reason}
		}
	}
	if rest, _ := v.in.Peek(1); len(rest) > 0 {
		return &MismatchError{File: w.opts.WARCName, Record: w.ledger.count + 1, Offset: v.offset(), Reason: "the ARC has no such record"}
	}
	return v.source.err
}

type verifier struct {
	*Writer
	source watchedReader
	in     *bufio.Reader
	gowarc gowarc.Unmarshaler
}

func (v *verifier) offset() int64 { return v.source.n - int64(v.in.Buffered()) }

// compareNext reads one record and says how it differs from want, if it does.
func (v *verifier) compareNext(want entry) (reason string, err error) {
	offset := v.offset()
	record, _, complaints, readErr := v.gowarc.Unmarshal(v.in)
	if record != nil {
		defer record.Close()
	}
	_, scratchFailed := errors.AsType[*fs.PathError](readErr)
	switch {
	case v.source.err != nil:
		return "", v.source.err
	case scratchFailed:
		return "", readErr
	case errors.Is(readErr, io.EOF) || errors.Is(readErr, io.ErrUnexpectedEOF):
		return "the WARC ends before it is complete", nil
	case readErr != nil:
		return fmt.Sprintf("gowarc cannot read it: %.300q", readErr), nil
	}
	header := record.WarcHeader()
	got := entry{
		propertyType: header.Get(gowarc.WarcType), propertyURI: header.Get(gowarc.WarcTargetURI),
		propertyDate: header.Get(gowarc.WarcDate), propertyLength: strconv.FormatInt(record.Block().Size(), 10),
		propertyBlockDigest: record.Block().BlockDigest(), propertyPayloadDigest: header.Get(gowarc.WarcPayloadDigest),
		propertyID: header.Get(gowarc.WarcRecordID), propertyMemberSize: strconv.FormatInt(v.offset()-offset, 10),
	}
	if uri := want[propertyURI]; got[propertyURI] != uri || len(complaints) > 0 {
		if rest, same := v.explainByURI(uri, got[propertyURI], complaints); same {
			got[propertyURI] = uri
			complaints = rest
			v.tally.Add(finding.Warnf(CodeURIRejected, "gowarc does not take %.200q as a URI", uri).In(v.opts.WARCName).At(offset))
		}
	}
	for i, name := range propertyNames {
		if got[i] != want[i] {
			return fmt.Sprintf("its %s is %.200q, not %.200q", name, got[i], want[i]), nil
		}
	}
	if len(complaints) > 0 {
		return fmt.Sprintf("gowarc objects: %.300q", complaints[0]), nil
	}
	return "", nil
}

// explainByURI reports whether gowarc treats the ARC's URI as it treated the one it read: it blanks a URI
// that it rejects, and rewrites one that looks like a MIME encoded word. It returns the other complaints.
func (v *verifier) explainByURI(uri, got string, complaints []error) (rest []error, same bool) {
	// The URI is on the same line as in a migrated record, because complaints name the line.
	sample := "WARC/1.0\r\nWARC-Type: resource\r\nWARC-Record-ID: " + bracketed(v.warcinfoID) +
		"\r\nWARC-Date: 2000-01-01T00:00:00Z\r\nWARC-Target-URI: " + uri + "\r\nContent-Length: 0\r\n\r\n\r\n\r\n"
	record, _, expected, err := v.gowarc.Unmarshal(bufio.NewReader(strings.NewReader(sample)))
	if err != nil {
		return complaints, false
	}
	defer record.Close()
	if record.WarcHeader().Get(gowarc.WarcTargetURI) != got || got == uri && len(expected) == 0 {
		return complaints, false
	}
	for _, complaint := range complaints {
		if len(expected) > 0 && complaint.Error() == expected[0].Error() {
			expected = expected[1:]
		} else {
			rest = append(rest, complaint)
		}
	}
	return rest, len(expected) == 0
}

// watchedReader counts, and keeps a failure that gowarc would pass off as bad content.
type watchedReader struct {
	ctx context.Context
	r   io.Reader
	n   int64
	err error
}

func (w *watchedReader) Read(p []byte) (n int, err error) {
	if err = w.ctx.Err(); err == nil {
		n, err = w.r.Read(p)
	}
	w.n += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}
