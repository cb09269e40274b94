// Package xmlio reads XML from outside within fixed limits, and writes XML that reads back the same.
package xmlio

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.org/ltp/internal/usertext"
)

const (
	maxSize  = 256 << 20
	maxDepth = 256
	// A tree takes many times the memory of its text, so its parts are limited as well.
	maxNodes = 5_000_000
	maxAttrs = 256
)

// Error is a fault of the document. Any other error from this package is one of reading.
type Error struct {
	Line  int // 0 if the fault has no place
	Cause string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.Cause
	}
	return fmt.Sprintf("line %d: %s", e.Line, e.Cause)
}

var errTooLarge = &Error{Cause: "larger than 256 MiB, the limit for XML"}

// ReadFile is Read for a file. Its errors name the file.
func ReadFile(path string) (*etree.Document, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.Size() > maxSize {
		return nil, fmt.Errorf("%s: %w", path, errTooLarge)
	}
	doc, err := Read(f)
	if _, ok := errors.AsType[*Error](err); ok {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return doc, err
}

// Read parses a document in any encoding that package usertext knows, or that it declares.
// The result has exactly one root element, and neither XML declaration nor DOCTYPE.
func Read(r io.Reader) (*etree.Document, error) {
	const fix = "save the file as UTF-8, or name its encoding in the XML declaration"
	return read(r, usertext.Decoder{}, func(*usertext.EncodingError) string { return fix })
}

// ReadWith is Read for a document whose encoding a person can name with --encoding.
func ReadWith(r io.Reader, decoder usertext.Decoder) (*etree.Document, error) {
	return read(r, decoder, (*usertext.EncodingError).Fix)
}

func read(r io.Reader, decoder usertext.Decoder, fix func(*usertext.EncodingError) string) (*etree.Document, error) {
	var data bytes.Buffer
	if _, err := data.ReadFrom(io.LimitReader(r, maxSize+1)); err != nil {
		return nil, err
	}
	if data.Len() > maxSize {
		return nil, errTooLarge
	}
	decoder.Declared = DeclaredEncoding(data.Bytes())
	text, err := decoder.Decode(data.Bytes())
	if bad, ok := errors.AsType[*usertext.EncodingError](err); ok {
		return nil, &Error{bad.Line, bad.Cause + "; " + fix(bad)}
	}
	return parse(text)
}

var encodingPattern = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']*)`)

// DeclaredEncoding returns the encoding that the start of a document names, or "".
func DeclaredEncoding(data []byte) string {
	if m := encodingPattern.FindSubmatch(data[:min(len(data), 256)]); m != nil {
		return string(m[1])
	}
	return ""
}

// skipDeclaration returns the text after the XML declaration, which decoding has made untrue,
// and the number of lines skipped.
func skipDeclaration(text string) (rest string, lines int) {
	start := strings.TrimLeft(text, " \t\n\uFEFF")
	if len(start) < 6 || !strings.EqualFold(start[:5], "<?xml") || !isBlank(start[5:6]) {
		return text, 0
	}
	if _, rest, found := strings.Cut(start, "?>"); found {
		return rest, strings.Count(text[:len(text)-len(rest)], "\n")
	}
	return text, 0
}

func parse(text string) (*etree.Document, error) {
	text, skipped := skipDeclaration(text)
	dec := xml.NewDecoder(strings.NewReader(text))
	doc := etree.NewDocument()
	b := builder{open: &doc.Element}
	for {
		token, err := dec.RawToken()
		if err == nil {
			err = b.add(token)
		}
		switch {
		case err == nil:
			continue
		case errors.Is(err, io.EOF) && b.depth > 0:
			err = fmt.Errorf("the document ends inside <%s>; it is cut short", b.open.FullTag())
		case errors.Is(err, io.EOF) && !b.hasRoot:
			return nil, &Error{Cause: "the document is empty"}
		case errors.Is(err, io.EOF):
			return doc, nil
		}
		line, _ := dec.InputPos()
		return nil, &Error{line + skipped, explain(err)}
	}
}

func explain(err error) string {
	syntax, ok := errors.AsType[*xml.SyntaxError](err)
	switch {
	case !ok:
		return err.Error()
	case syntax.Msg == "unexpected EOF":
		return "the document ends inside a tag; it is cut short"
	case strings.HasPrefix(syntax.Msg, "invalid character entity"):
		return fmt.Sprintf("%.100s; write a plain & as &amp; and other characters as themselves", syntax.Msg)
	}
	return fmt.Sprintf("%.200s", syntax.Msg)
}

// builder makes the tree. etree's own reader tells neither the line nor the cause of a fault.
type builder struct {
	open         *etree.Element
	depth, nodes int
	hasRoot      bool
}

func (b *builder) add(token xml.Token) error {
	b.nodes++
	if b.nodes > maxNodes {
		return fmt.Errorf("more than %d tags, texts and attributes, the limit for XML", maxNodes)
	}
	switch t := token.(type) {
	case xml.StartElement:
		return b.start(t)
	case xml.EndElement:
		if b.depth == 0 {
			return fmt.Errorf("</%.100s> closes nothing", fullName(t.Name))
		}
		if t.Name.Local != b.open.Tag || t.Name.Space != b.open.Space {
			return fmt.Errorf("<%.100s> is closed by </%.100s>", b.open.FullTag(), fullName(t.Name))
		}
		b.open = b.open.Parent()
		b.depth--
	case xml.CharData:
		if b.depth > 0 {
			b.open.CreateText(string(t))
		} else if text := bytes.TrimSpace(t); len(text) > 0 {
			return fmt.Errorf("not XML: the text %.40q stands outside any element", text)
		}
	case xml.Comment:
		b.open.CreateComment(string(t))
	case xml.ProcInst:
		if !strings.EqualFold(t.Target, "xml") {
			b.open.CreateProcInst(t.Target, string(t.Inst))
		}
	case xml.Directive:
		if bytes.Contains(t, []byte("<!ENTITY")) {
			return errors.New("the DOCTYPE declares entities, which are never expanded; write out their text and remove it")
		}
	}
	return nil
}

func (b *builder) start(t xml.StartElement) error {
	name := fullName(t.Name)
	switch {
	case b.depth == 0 && b.hasRoot:
		return fmt.Errorf("<%.100s> is a second root element; keep one document in a file", name)
	case hasStrayColon(t):
		return fmt.Errorf("a name in <%.100s> begins or ends with a colon", name)
	case b.depth == maxDepth:
		return fmt.Errorf("elements are nested more than %d deep, the limit for XML", maxDepth)
	case len(t.Attr) > maxAttrs:
		return fmt.Errorf("<%.100s> has more than %d attributes, the limit for XML", name, maxAttrs)
	}
	b.open = b.open.CreateElement(name)
	b.hasRoot = true
	b.depth++
	b.nodes += len(t.Attr)
	b.open.Attr = make([]etree.Attr, 0, len(t.Attr))
	for i, a := range t.Attr {
		b.open.CreateAttr(fullName(a.Name), a.Value)
		if len(b.open.Attr) == i {
			return fmt.Errorf("<%.100s> has the attribute %.100s twice", name, fullName(a.Name))
		}
	}
	return nil
}

func hasStrayColon(t xml.StartElement) bool {
	return strings.Contains(t.Name.Local, ":") ||
		slices.ContainsFunc(t.Attr, func(a xml.Attr) bool { return strings.Contains(a.Name.Local, ":") })
}

func fullName(n xml.Name) string {
	if n.Space == "" {
		return n.Local
	}
	return n.Space + ":" + n.Local
}

func isBlank(s string) bool { return strings.Trim(s, " \t\r\n") == "" }
