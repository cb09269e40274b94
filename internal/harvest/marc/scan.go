package marc

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"example.org/ltp/internal/usertext"
	"example.org/ltp/internal/xmlio"
)

const (
	maxRecordSize = 16 << 20
	maxDepth      = 256
)

// Form is a way to save records.
type Form int

// The forms that Scan reads.
const (
	XML Form = iota
	ISO2709
	AlephSequential
)

// HeadSize is how much of a file FormOf needs.
const HeadSize = 4096

// FormOf tells the form by the start of a file. What is nothing else is taken for XML.
func FormOf(head []byte) Form {
	text, _ := io.ReadAll(usertext.NewRawReader(bytes.NewReader(head))) // memory cannot fail
	text = bytes.TrimLeft(text, betweenRecords)
	line, _, _ := bytes.Cut(text, []byte("\n"))
	// A file with a damaged leader still has the field terminator, which XML cannot hold.
	isDamaged := bytes.Contains(text, []byte(endOfField)) && bytes.Contains(text, []byte(subfieldStart)) && utf8.Valid(text[:min(len(text), leaderSize)])
	switch {
	case bytes.HasPrefix(text, []byte("<")):
	case leaderForm.Match(text):
		return ISO2709
	case alephLine.Match(line):
		return AlephSequential
	case isDamaged:
		return ISO2709
	}
	return XML
}

// Scan reads an export of any form and size: it holds one record at a time. A fault of
// the file is an *xmlio.Error, and comes after the records before it were visited.
func Scan(r io.Reader, text usertext.Decoder, visit func(Entry) error) error {
	in := bufio.NewReader(r)
	head, err := in.Peek(HeadSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	text.Declared = xmlio.DeclaredEncoding(head)
	switch FormOf(head) {
	case ISO2709:
		if bytes.IndexByte(head[:min(len(head), leaderSize)], 0) >= 0 { // an editor saved it as UTF-16
			return scanISO2709(usertext.NewRawReader(in), text, visit)
		}
		return scanISO2709(in, text, visit)
	case AlephSequential:
		return scanAleph(text.NewReader(in), visit)
	}
	return scanXML(text.NewReader(in), visit)
}

func scanXML(r io.Reader, visit func(Entry) error) error {
	source := &window{r: r}
	decoder := xml.NewDecoder(source)
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	depth := 0
	recordDepth := 0
	recordLine := 0
	for {
		line, _ := decoder.InputPos()
		if recordDepth == 0 {
			source.take(decoder.InputOffset())
		}
		token, err := decoder.Token()
		if err != nil {
			return scanError(err, source.err, line)
		}
		switch t := token.(type) {
		case xml.StartElement:
			depth++
			if depth > maxDepth {
				return &xmlio.Error{Line: line, Cause: fmt.Sprintf("elements are nested more than %d deep, the limit for XML", maxDepth)}
			}
			if recordDepth == 0 && (t.Name.Local == "record" || t.Name.Local == "oai_marc") {
				recordDepth = depth
				recordLine = line
			}
		case xml.EndElement:
			depth--
			if depth < recordDepth {
				recordDepth = 0
				if err := visitRecord(source.take(decoder.InputOffset()), recordLine, visit); err != nil {
					return err
				}
			}
		}
	}
}

func visitRecord(text []byte, line int, visit func(Entry) error) error {
	doc, err := xmlio.Read(bytes.NewReader(text))
	if fault, ok := errors.AsType[*xmlio.Error](err); ok {
		return &xmlio.Error{Line: line + max(fault.Line-1, 0), Cause: fault.Cause}
	} else if err != nil {
		return err
	}
	for _, entry := range Entries(doc.Root()) {
		if err := visit(entry); err != nil {
			return err
		}
	}
	return nil
}

// scanError tells the end of the document, its faults and those of reading apart.
func scanError(err, readErr error, line int) error {
	if bad, ok := errors.AsType[*usertext.EncodingError](err); ok {
		return &xmlio.Error{Line: bad.Line, Cause: bad.Cause + "; " + bad.Fix()}
	}
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return &xmlio.Error{Line: syntax.Line, Cause: fmt.Sprintf("%.200s", syntax.Msg)}
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case errors.Is(err, readErr):
		return err
	}
	return &xmlio.Error{Line: line, Cause: fmt.Sprintf("%.200s", err)}
}

// window keeps the bytes that were read and not yet taken.
type window struct {
	r     io.Reader
	err   error // of r
	kept  bytes.Buffer
	start int64 // the offset of kept
}

func (w *window) Read(p []byte) (n int, err error) {
	if w.kept.Len() > maxRecordSize {
		return 0, errRecordTooLarge
	}
	n, w.err = w.r.Read(p)
	w.kept.Write(p[:n])
	return n, w.err
}

// take returns the bytes up to an offset. They are valid until the next Read.
func (w *window) take(end int64) []byte {
	taken := w.kept.Next(int(end - w.start))
	w.start = end
	return taken
}

var errRecordTooLarge = errors.New("a record or text is larger than 16 MiB, the limit for MARC")

// newEntry checks a record that came without an envelope.
func newEntry(record Record) (Entry, error) {
	if len(record.fields("200")) > 0 && len(record.fields("245")) == 0 {
		return Entry{}, errors.New("the title is in field 200, so this is UNIMARC and not MARC 21")
	}
	return Entry{Record: &record, Deleted: position(record.Leader, 5) == "d"}, nil
}
