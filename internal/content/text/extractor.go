// Package text extracts plain text from web pages and documents, in bounded time and memory.
//
// Markup and plain text are streamed. PDF, DOCX and ODT are read by a child process, a second
// copy of the running program, which can be killed where a goroutine cannot.
package text

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"time"
	"unicode"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/spool"
	"example.org/ltp/internal/units"
)

// Document is one payload of a container.
type Document struct {
	RecordID, Timestamp, URL string
	ContentType              string     // as declared, with any charset
	PUIDs                    []string   // as identified; empty if the format is unknown
	Body                     spool.Data // with HTTP encodings undone
}

const (
	maxDocumentBytes = 1 << 30
	maxExpansion     = 1000
	pendingMemory    = 1 << 20
	baseTime         = 10 * time.Second
	timePerMiB       = 2 * time.Second
	maxTime          = 2 * time.Minute
)

// Extractor writes the text of documents to one file. It is for one goroutine.
type Extractor struct {
	w        *bufio.Writer
	pending  *spool.Buffer // a document's text, until it is known to be whole
	parser   parser
	child    child
	baseTime time.Duration
	doubt    string // what may be wrong with the pending text
	written  int64
	findings finding.Tally
}

// NewExtractor returns an extractor that writes to w and keeps its scratch files in tempDir.
func NewExtractor(w io.Writer, tempDir string) *Extractor {
	return &Extractor{
		w: bufio.NewWriterSize(w, windowSize), pending: spool.NewBuffer(tempDir, pendingMemory),
		child: child{tempDir: tempDir}, baseTime: baseTime,
	}
}

// unreadable is a fault of the document, as opposed to one of the system.
type unreadable string

func (u unreadable) Error() string { return string(u) }

// Add writes a header line and the document's text, if it is of a kind that has text.
// A document that cannot be read becomes a finding. An error means that ctx has ended
// or the system failed: w, a scratch file or the start of the child process.
func (e *Extractor) Add(ctx context.Context, doc Document) error {
	head, err := e.parser.readHead(doc.Body)
	if err != nil {
		return err
	}
	kind := chooseKind(doc, head)
	if kind == kindNone {
		return nil
	}
	limit := min(e.baseTime+time.Duration(min(doc.Body.Size(), maxDocumentBytes)>>20)*timePerMiB, maxTime)
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	e.pending.Reset()
	e.doubt = ""
	var fault unreadable
	switch err := e.extract(limited, kind, doc, head); {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, context.DeadlineExceeded):
		e.findings.Add(finding.Warnf(CodeTimedOut, "no text from %.200s: reading it took more than %v", field(doc.URL), limit))
	case errors.As(err, &fault):
		e.findings.Add(finding.Warnf(CodeFailed, "no text from %.200s: %.200s", field(doc.URL), safe.Terminal(string(fault))))
	case err != nil:
		return fmt.Errorf("extract the text of %.200s: %w", field(doc.URL), err)
	case e.pending.Data().Size() == 0:
		e.findings.Add(finding.Infof(CodeEmpty, "a document has no text: %.200s", field(doc.URL)))
	default:
		return e.write(doc)
	}
	return nil
}

func (e *Extractor) extract(ctx context.Context, kind kind, doc Document, head []byte) (err error) {
	defer recoverAsUnreadable(&err)
	if doc.Body.Size() > maxDocumentBytes {
		return unreadable("it is larger than the limit of 1 GiB")
	}
	out := &e.parser.out
	out.reset(e.pending, expansionLimit(doc.Body.Size()))
	if kind.isBinary() {
		text, doubt, err := e.child.extract(ctx, kind, doc.Body)
		if err != nil {
			return err
		}
		e.doubt = doubt
		return errors.Join(e.parser.parse(ctx, kindPlain, text), out.close())
	}
	text, doubt, err := e.parser.decode(kind, doc, head)
	if err != nil {
		return err
	}
	err = errors.Join(e.parser.parse(ctx, kind, text), out.close())
	if out.beyondASCII { // else the unclear bytes were in scripts or comments
		e.doubt = doubt
	}
	return err
}

func expansionLimit(size int64) int64 { return min(size*maxExpansion, maxDocumentBytes) }

const errExpansion = unreadable("it expands past the limit of 1 GiB or 1,000 times its size")

func recoverAsUnreadable(err *error) {
	if cause := recover(); cause != nil {
		*err = unreadable(fmt.Sprint(cause))
	}
}

func (e *Extractor) write(doc Document) error {
	fmt.Fprintf(e.w, "\f%s\t%s\t%s\n", field(doc.RecordID), field(doc.Timestamp), field(doc.URL)) // the next write repeats an error
	if _, err := e.pending.Data().WriteTo(e.w); err != nil {
		return err
	}
	e.written++
	if e.doubt == "" && e.parser.out.replaced > 0 {
		e.doubt = units.Count(e.parser.out.replaced, "character") + " could not be decoded"
	}
	if e.doubt != "" {
		e.findings.Add(finding.Warnf(CodeDoubtful, "the text of %.200s may be garbled: %s", field(doc.URL), e.doubt))
	} else {
		e.findings.Add(finding.Infof(CodeExtracted, "the text of a document was extracted"))
	}
	return nil
}

func field(value string) string {
	if value == "" {
		return "-"
	}
	return safe.Percent(value, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
}

// Documents is the number of documents written.
func (e *Extractor) Documents() int64 { return e.written }

// Findings counts the documents that were extracted, may be garbled, had no text, failed or took too long.
func (e *Extractor) Findings() []finding.Finding { return e.findings.Findings() }

// Close flushes the text, ends the child process and frees the scratch files. It leaves w open.
func (e *Extractor) Close() error {
	return errors.Join(e.w.Flush(), e.child.close(), e.pending.Close())
}
