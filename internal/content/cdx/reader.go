package cdx

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/spool"
	"example.org/ltp/internal/usertext"
)

// Entry is what an index says about one record.
type Entry struct {
	Line      int64
	URL       string
	Timestamp string // cut or padded to 14 digits
	MIME      string // empty if the index has no such column
	File      string // the container; empty if the index has no such column

	key string // only of an index that this package wrote
}

// Reader reads an index that another program wrote: CDX with any legend or none, or CDXJ;
// plain or gzipped; in UTF-8 or UTF-16; with any line ends. What is wrong with the content
// becomes a finding, and only a failure to read the file is an error.
type Reader struct {
	name     string
	source   *spool.Watched
	text     *bufio.Reader
	line     []byte
	number   int64
	layout   *layout
	entries  int64
	bad      int64 // lines in a row
	err      error
	findings finding.Tally
}

// maxBadLines in a row end the reading, so that a huge file that is no index is refused quickly.
const maxBadLines = 10_000

// NewReader returns a reader whose errors and findings call the file name.
func NewReader(r io.Reader, name string) *Reader {
	return &Reader{name: name, source: spool.Watch(r)}
}

// Findings reports what was assumed and what was skipped so far.
func (r *Reader) Findings() []finding.Finding { return r.findings.Findings() }

// Next returns the next entry, or io.EOF after the last one that can be read.
func (r *Reader) Next() (Entry, error) {
	for r.err == nil {
		entry, ok, err := r.step()
		switch {
		case r.source.Failure() != nil:
			r.err = fmt.Errorf("read %s, line %d: %w", r.name, r.number, r.source.Failure())
		case err != nil:
			r.finish(err)
		case ok:
			r.entries++
			r.bad = 0
			entry.Line = r.number
			return entry, nil
		}
	}
	return Entry{}, r.err
}

func (r *Reader) finish(cause error) {
	r.err = io.EOF
	if errors.Is(cause, io.EOF) && (r.entries > 0 || r.bad == 0 && r.layout != nil) {
		return
	}
	if errors.Is(cause, io.EOF) {
		cause = errors.New("the file is empty or has no index line")
	}
	r.warn(CodeUnreadable, "%v; look for a sound copy of the index", cause)
}

func (r *Reader) warn(code finding.Code, format string, args ...any) {
	r.findings.Add(finding.Warnf(code, "line %d: %s", max(r.number, 1), fmt.Sprintf(format, args...)).In(r.name))
}

// step reads one line. An error ends the file.
func (r *Reader) step() (entry Entry, ok bool, err error) {
	if r.text == nil {
		if err := r.open(); err != nil {
			return Entry{}, false, err
		}
	}
	line, err := r.readLine()
	if err == nil {
		if legend, found := parseLegend(line); found {
			return Entry{}, false, r.follow(legend)
		}
		if line == "" || strings.ContainsRune("!@#", rune(line[0])) { // headers of CDXJ, comments
			return Entry{}, false, nil
		}
		entry, err = r.parse(line)
		if err == nil {
			return entry, true, nil
		}
	} else if !errors.Is(err, errLongLine) {
		return Entry{}, false, err
	}
	r.warn(CodeBadLine, "skipped, because %v", err)
	r.bad++
	if r.bad == maxBadLines {
		return Entry{}, false, fmt.Errorf("%d lines in a row are no index lines", maxBadLines)
	}
	return Entry{}, false, nil
}

func (r *Reader) follow(legend layout) error {
	if legend.url < 0 || legend.timestamp < 0 {
		return fmt.Errorf("the legend %.80q lacks the URL (a, A or N) or the date (b)", legend.legend)
	}
	r.layout = &legend
	return nil
}

func (r *Reader) parse(line string) (Entry, error) {
	if entry, isJSON, err := parseCDXJ(line); isJSON {
		return entry, err
	}
	if r.layout == nil {
		layout, found := recogniseLayout(line)
		if !found {
			return Entry{}, fmt.Errorf("the index has no legend and the columns are in no customary order; put a legend such as %q on the first line", Legend)
		}
		r.layout = &layout
		r.warn(CodeNoLegend, "the index has no legend; its %d columns were read as %q", layout.columns, " CDX "+layout.legend)
	}
	return r.layout.parse(line)
}

// open tells compression and encoding from the first bytes.
func (r *Reader) open() error {
	text := bufio.NewReaderSize(r.source, bufferSize)
	if head, _ := text.Peek(2); bytes.Equal(head, []byte{0x1f, 0x8b}) {
		inflated, err := gzip.NewReader(text)
		if err != nil {
			return fmt.Errorf("broken gzip: %w", err)
		}
		text = bufio.NewReaderSize(inflated, bufferSize)
	}
	r.text = bufio.NewReaderSize(usertext.NewRawReader(text), bufferSize)
	return nil
}

// readLine returns the next line, trimmed. After errLongLine it goes on with the following one.
func (r *Reader) readLine() (string, error) {
	const maxSkippedBytes = 64 * maxLineBytes
	r.line = r.line[:0]
	for size := 0; size < maxSkippedBytes; {
		part, err := r.text.ReadSlice('\n')
		size += len(part)
		if size <= maxLineBytes+len("\n") {
			r.line = append(r.line, part...)
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if errors.Is(err, io.EOF) && size == 0 {
			return "", io.EOF
		}
		r.number++
		if err != nil && !errors.Is(err, io.EOF) {
			return "", fmt.Errorf("broken gzip: %w", err)
		}
		if size > len(r.line) {
			return "", errLongLine
		}
		// Joined files have a byte-order mark at each seam; DOS ends a file with 0x1A.
		return strings.Trim(string(r.line), " \t\n\x1a\ufeff"), nil
	}
	r.number++
	return "", errors.New("no line end in 64 MiB, where the limit of a line is 1 MiB")
}
