package text

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"example.org/ltp/internal/content/charset"
	"example.org/ltp/internal/spool"
)

const (
	headSize   = 1024 // browsers take a meta element from this far even if it is in the body
	sampleSize = 128 << 10
	utf8Mark   = "\xef\xbb\xbf"
)

// readHead returns the first bytes of body. They are valid until the next call.
func (p *parser) readHead(body spool.Data) ([]byte, error) {
	return section(body, 0, p.head[:])
}

// section returns up to len(buffer) bytes from offset, and uses buffer only if they are in a file.
func section(body spool.Data, offset int64, buffer []byte) ([]byte, error) {
	part := body.Slice(offset, min(offset+int64(len(buffer)), body.Size()))
	if data, ok := part.InMemory(); ok {
		return data, nil
	}
	n, err := part.ReadAt(buffer, 0)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffer[:n], err
}

// decode returns the document as UTF-8, which may be invalid. The doubt says if its encoding is not clear.
func (p *parser) decode(kind kind, doc Document, head []byte) (_ io.Reader, doubt string, err error) {
	body := doc.Body
	label := charsetOf(doc.ContentType)
	declared := lookup(label)
	if enc := utf32Encoding(head); enc != nil {
		return enc.NewDecoder().Reader(body.Reader()), "", nil
	}
	if enc := utf16Encoding(head, declared); enc != nil {
		return enc.NewDecoder().Reader(body.Reader()), "", nil
	}
	if looksBinary(head) {
		return nil, "", unreadable("it is binary data, not text")
	}
	if bytes.HasPrefix(head, []byte(utf8Mark)) {
		declared = unicode.UTF8
		body = body.Slice(int64(len(utf8Mark)), body.Size())
	}
	sample, err := p.readSample(body)
	if err != nil {
		return nil, "", err
	}
	if charset.IndexBeyondASCII(sample) < 0 {
		if text, doubt := sevenBitReader(body.Reader(), label, head, sample); text != nil {
			return text, doubt, nil
		}
	}
	hints := charset.Hints{Country: topLevelDomain(doc.URL)}
	if declared != nil && !isUTF16(declared) {
		hints.Declared = append(hints.Declared, declared)
	}
	if !charset.IsClear(sample) { // most pages are, and need no search for a meta element
		if own := ownEncoding(kind, body, head); own != nil {
			hints.Declared = append(hints.Declared, own)
		}
	}
	result := charset.Detect(sample, hints)
	if !result.Sure {
		name, _ := htmlindex.Name(result.Encoding) // all that can be detected have one
		doubt = "its encoding is not clear, and it was read as " + name
	}
	if result.Encoding == unicode.UTF8 {
		return body.Reader(), doubt, nil
	}
	return result.Encoding.NewDecoder().Reader(body.Reader()), doubt, nil
}

// utf32Encoding returns nil unless the text is in UTF-32.
func utf32Encoding(head []byte) encoding.Encoding {
	switch string(head[:min(len(head), 4)]) {
	case "\xff\xfe\x00\x00", "<\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case "\x00\x00\xfe\xff", "\x00\x00\x00<":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	}
	return nil
}

// utf16Encoding returns nil unless the text is in UTF-16.
func utf16Encoding(head []byte, declared encoding.Encoding) encoding.Encoding {
	switch start := string(head[:min(len(head), 2)]); {
	case start == "\xff\xfe", start == "<\x00":
		return lookup("utf-16le")
	case start == "\xfe\xff", start == "\x00<":
		return lookup("utf-16be")
	case !isUTF16(declared), bytes.HasPrefix(head, []byte(utf8Mark)):
		return nil
	case bytes.IndexByte(head, 0) < 0 && (bytes.Contains(head, []byte("><")) || bytes.Contains(head, []byte("</")) || utf8.Valid(head)):
		return nil // in UTF-16, tags and spaces have zeros
	}
	return declared
}

func topLevelDomain(address string) string {
	_, host, _ := strings.Cut(address, "://")
	if end := strings.IndexAny(host, ":/?#"); end >= 0 {
		host = host[:end]
	}
	return strings.ToLower(host[strings.LastIndexByte(host, '.')+1:])
}

// lookup returns nil for a label that browsers do not know or refuse to decode.
func lookup(label string) encoding.Encoding {
	enc, err := htmlindex.Get(label)
	if err != nil || enc == encoding.Replacement {
		return nil
	}
	if enc == charmap.XUserDefined {
		return charmap.Windows1252
	}
	return enc
}

func isUTF16(enc encoding.Encoding) bool {
	return enc == lookup("utf-16le") || enc == lookup("utf-16be")
}

var (
	charsetPattern     = regexp.MustCompile(`(?i)charset\s*=\s*["']?([^\s"';,]+)`)
	declarationPattern = regexp.MustCompile(`^\s*<\?xml[^>]*?encoding\s*=\s*["']([^"']+)`)
)

func charsetOf(contentType string) string {
	if match := charsetPattern.FindStringSubmatch(contentType); match != nil {
		return match[1]
	}
	return ""
}

func ownEncoding(kind kind, body spool.Data, head []byte) (enc encoding.Encoding) {
	if kind == kindPlain {
		return nil
	}
	if kind != kindXML {
		enc = metaEncoding(io.LimitReader(body.Reader(), sampleSize))
	}
	if enc == nil {
		if match := declarationPattern.FindSubmatch(head); match != nil {
			enc = lookup(string(match[1]))
		}
	}
	if isUTF16(enc) { // it could not have been read as ASCII if that were true
		return unicode.UTF8
	}
	return enc
}

func metaEncoding(page io.Reader) encoding.Encoding {
	tokens := html.NewTokenizer(page)
	for read, inBody := 0, false; !inBody || read < headSize; {
		token := tokens.Next()
		if token == html.ErrorToken {
			break
		}
		read += len(tokens.Raw())
		if token != html.StartTagToken && token != html.SelfClosingTagToken {
			continue
		}
		switch name, _ := tokens.TagName(); string(name) {
		case "body":
			inBody = true
		case "meta":
			if enc := lookup(metaCharset(tokens)); enc != nil {
				return enc
			}
		}
	}
	return nil
}

func metaCharset(meta *html.Tokenizer) string {
	var content, equivalent []byte
	for more := true; more; {
		var name, value []byte
		name, value, more = meta.TagAttr()
		switch string(name) {
		case "charset":
			return string(value)
		case "content":
			content = value
		case "http-equiv":
			equivalent = value
		}
	}
	if !strings.EqualFold(string(equivalent), "content-type") {
		return ""
	}
	return charsetOf(string(content))
}

// readSample returns the part of body that begins just before the first byte that is not ASCII.
// Without such a byte, it returns the beginning. The part is valid until the next call.
func (p *parser) readSample(body spool.Data) ([]byte, error) {
	const context = 16
	if p.sample == nil {
		p.sample = make([]byte, sampleSize)
	}
	for offset := int64(0); offset < body.Size(); offset += sampleSize {
		sample, err := section(body, offset, p.sample)
		if err != nil {
			return nil, err
		}
		if first := charset.IndexBeyondASCII(sample); first >= 0 {
			return section(body, max(offset+int64(first)-context, 0), p.sample)
		}
	}
	return section(body, 0, p.sample)
}
