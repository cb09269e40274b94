package text

import (
	"bytes"
	"context"
	"io"
	"unicode/utf8"

	"golang.org/x/net/html"
)

// parser reads plain text, HTML and XML from a stream. It follows the tokenizer of the HTML
// standard but keeps no attributes and builds no tree; x/net/html holds each token whole,
// which for an inline script or image can be the whole page.
type parser struct {
	in     window
	out    output
	head   [headSize]byte
	sample []byte
	name   []byte
	quoted *parser // reads the HTML that a feed quotes
	quote  []byte
	state
}

// state is what a parser knows about the current document.
type state struct {
	kind    kind
	dialect *dialect // nil before the root element of XML
	open    [roleCount]int
}

const (
	maxNameBytes   = 64
	maxEntityBytes = 40
	maxQuoteBytes  = 1 << 20
)

// parse writes the text of r, which is UTF-8, to p.out.
func (p *parser) parse(ctx context.Context, kind kind, r io.Reader) error {
	p.in.reset(ctx, r)
	p.state = state{kind: kind, dialect: dialectOfKind(kind)}
	p.quote = p.quote[:0]
	for p.in.need(1) && p.out.err == nil {
		if kind == kindPlain {
			p.out.write(p.in.takeCharacters(), verbatim)
		} else if p.readText() {
			p.readMarkup()
		}
	}
	p.flushQuote()
	return p.in.failure()
}

func (p *parser) isXML() bool { return p.kind != kindHTML && p.kind != kindXHTML }

// readText reads up to a "<" and reports whether there is one.
func (p *parser) readText() bool {
	for p.in.need(2*utf8.UTFMax) || p.in.need(1) {
		data := p.in.data
		end := 0
		for end < len(data) && data[end] != '<' && data[end] != '&' {
			end++
		}
		if end == len(data) {
			p.text(p.in.takeCharacters())
			continue
		}
		p.text(data[:end])
		p.in.data = data[end:]
		if data[end] == '<' {
			return true
		}
		p.readEntity()
	}
	return false
}

func (p *parser) readEntity() {
	p.in.need(maxEntityBytes)
	data := p.in.data[:min(len(p.in.data), maxEntityBytes)]
	end := 1
	for end < len(data) && (isLetter(data[end]) || isDigit(data[end]) || end == 1 && data[end] == '#') {
		end++
	}
	if end < len(data) && data[end] == ';' {
		end++
	}
	p.text([]byte(html.UnescapeString(string(data[:end]))))
	p.in.data = p.in.data[end:]
}

// readMarkup reads what begins with the "<" that comes next.
func (p *parser) readMarkup() {
	var second byte
	if p.in.need(2) {
		second = p.in.data[1]
	}
	switch {
	case isLetter(second), p.isXML() && (second >= utf8.RuneSelf || second == '_'):
		p.in.data = p.in.data[1:]
		p.readName()
		p.startElement(p.skipAttributes())
	case second == '/':
		p.in.data = p.in.data[2:]
		p.readName()
		p.skipAttributes()
		p.endElement()
	case second != '!' && second != '?':
		p.literalBracket()
	case p.in.take("<!--"):
		p.skipComment()
	case p.kind != kindHTML && p.in.take("<![CDATA["):
		p.readCDATA()
	case p.isXML():
		p.skipDeclaration()
	default:
		p.in.skipPast('>')
	}
}

func (p *parser) literalBracket() {
	p.text(p.in.data[:1])
	p.in.data = p.in.data[1:]
}

func endsName(c byte) bool { return c == '>' || c == '/' || isSpace(c) }

func (p *parser) readName() {
	p.name = p.name[:0]
	for p.in.need(1) {
		for i, c := range p.in.data {
			if endsName(c) {
				p.in.data = p.in.data[i:]
				return
			}
			if len(p.name) < maxNameBytes {
				p.name = append(p.name, lower(c))
			}
		}
		p.in.data = nil
	}
}

// skipAttributes reads to the end of a tag and reports whether it closes itself.
func (p *parser) skipAttributes() (selfClosing bool) {
	var previous byte
	for p.in.need(1) {
		data := p.in.data
		i := 0
		for i < len(data) && data[i] != '>' && data[i] != '=' {
			i++
		}
		if i > 0 {
			previous = data[i-1]
		}
		if i == len(data) {
			p.in.data = nil
			continue
		}
		p.in.data = data[i+1:]
		if data[i] == '>' {
			return previous == '/'
		}
		p.skipValue()
		previous = 0
	}
	return false
}

func (p *parser) skipValue() {
	for p.in.need(1) && isSpace(p.in.data[0]) {
		p.in.data = p.in.data[1:]
	}
	if p.in.need(1) && (p.in.data[0] == '"' || p.in.data[0] == '\'') {
		quote, _ := p.in.next()
		p.in.skipPast(quote)
		return
	}
	for p.in.need(1) && p.in.data[0] != '>' && !isSpace(p.in.data[0]) {
		p.in.data = p.in.data[1:]
	}
}

func (p *parser) skipComment() {
	if p.in.take(">") || p.in.take("->") {
		return
	}
	for p.in.skipPast('-') && !p.in.take("->") && !p.in.take("-!>") {
		continue
	}
}

func (p *parser) readCDATA() {
	for p.in.need(1) && !p.in.take("]]>") {
		if p.in.take("]") {
			p.text([]byte{']'})
			continue
		}
		text, _ := p.in.takeUntil(']')
		p.text(text)
	}
}

// skipDeclaration stops at the "[" of a DOCTYPE; the declarations inside follow one by one.
func (p *parser) skipDeclaration() {
	if p.in.take("<?") {
		p.in.skipPast('>')
		return
	}
	for c, ok := p.in.next(); ok && c != '>' && c != '['; c, ok = p.in.next() {
		if c == '"' || c == '\'' {
			p.in.skipPast(c)
		}
	}
}

// atTag reports whether opening ("<" or "</") and the current element's name come next.
func (p *parser) atTag(opening string) bool {
	end := len(opening) + len(p.name)
	return p.in.at(opening) && p.in.need(end+1) && bytes.EqualFold(p.in.data[len(opening):end], p.name) && endsName(p.in.data[end])
}

// readUnparsed reads the content of an element in which tags are text.
func (p *parser) readUnparsed() {
	for p.readText() && !p.atTag("</") {
		p.literalBracket()
	}
}

// skipCode skips to the end tag of a script or style. Inside "<!--" a script may write another
// script, whose end tag does not count.
func (p *parser) skipCode(isScript bool) {
	commented := false
	nested := false
	for p.in.need(1) {
		if !commented {
			if _, found := p.in.takeUntil('<'); !found {
				continue
			}
		}
		switch c := p.in.data[0]; {
		case c == '-' && p.in.at("-->"):
			commented = false
			nested = false
		case c != '<':
		case p.atTag("</"):
			if !nested {
				return
			}
			nested = false
		case commented && p.atTag("<"):
			nested = true
		case isScript && p.in.at("<!--"):
			commented = true
		}
		p.in.data = p.in.data[1:]
	}
}
