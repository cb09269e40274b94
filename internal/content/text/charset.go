package text

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"

	"example.org/ltp/internal/spool"
	"example.org/ltp/internal/usertext"
)

const (
	headSize   = 1024 // browsers take a meta element from this far even if it is in the body
	sampleSize = 128 << 10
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

// decode returns body as UTF-8, which may be invalid. The encoding is that of the byte-order
// mark, else of the HTTP header, else of the document's own declaration, else a guess.
func (p *parser) decode(kind kind, contentType string, body spool.Data, head []byte) (_ io.Reader, err error) {
	enc := markedEncoding(head)
	if enc == nil {
		enc = lookup(charsetOf(contentType))
	}
	if !isUTF16(enc) && looksBinary(head) {
		return nil, unreadable("it is binary data, not text")
	}
	if enc == nil && kind != kindPlain {
		enc = ownEncoding(kind, body, head)
	}
	if enc == nil {
		enc, err = p.guessEncoding(body)
		if err != nil {
			return nil, err
		}
	}
	if enc == unicode.UTF8 {
		return body.Reader(), nil
	}
	return enc.NewDecoder().Reader(body.Reader()), nil
}

func markedEncoding(head []byte) encoding.Encoding {
	for _, mark := range [...]struct{ bytes, label string }{
		{"\xef\xbb\xbf", "utf-8"}, {"\xff\xfe", "utf-16le"}, {"\xfe\xff", "utf-16be"}, {"<\x00?\x00", "utf-16le"}, {"\x00<\x00?", "utf-16be"},
	} {
		if bytes.HasPrefix(head, []byte(mark.bytes)) {
			return lookup(mark.label)
		}
	}
	return nil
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

// guessEncoding judges by a sample that begins just before the first byte that is not ASCII.
func (p *parser) guessEncoding(body spool.Data) (encoding.Encoding, error) {
	const context = 16
	if p.sample == nil {
		p.sample = make([]byte, sampleSize)
	}
	for offset := int64(0); offset < body.Size(); offset += sampleSize {
		sample, err := section(body, offset, p.sample)
		if err != nil {
			return nil, err
		}
		first := slices.IndexFunc(sample, func(c byte) bool { return c >= utf8.RuneSelf })
		if first < 0 {
			continue
		}
		sample, err = section(body, max(offset+int64(first)-context, 0), p.sample)
		if err != nil {
			return nil, err
		}
		enc, _ := usertext.GuessCzech(sample)
		if enc != unicode.UTF8 && looksWestern(sample) {
			return charmap.Windows1252, nil
		}
		return enc, nil
	}
	return unicode.UTF8, nil
}

// looksWestern weighs letters of windows-1252 that no Czech word has in those places
// against the letters that only Central European text is full of.
func looksWestern(sample []byte) bool {
	const western = "\xe0\xe3\xe5\xe6\xea\xf1"                 // à ã å æ ê ñ
	const central = "\x8a\x8e\x9a\x9d\x9e\xb1\xb3\xb9\xbe\xfd" // Š Ž š ť ž ą ł ý, in either code page
	balance := 0
	for _, c := range sample {
		if c < utf8.RuneSelf {
			continue
		}
		if strings.IndexByte(western, c) >= 0 {
			balance++
		} else if strings.IndexByte(central, c) >= 0 {
			balance--
		}
	}
	return balance > 0
}
