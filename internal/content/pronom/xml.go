package pronom

import (
	"fmt"
	"html"
	"iter"
	"strings"
)

const maxXMLDepth = 256

// xmlReader walks an XML document that is in memory. Every command that identifies loads a
// release first, and encoding/xml would spend longer on that than the matcher spends on
// thousands of payloads. It knows elements by local name, expands no declared entities,
// and keeps its first error.
type xmlReader struct {
	text       string
	pos        int
	open       []string // names of the elements not yet closed
	selfClosed bool     // the innermost of them was written <so/>
	attributes []xmlAttribute
	chars      string // character data read by the latest call of next
	err        error
}

type xmlAttribute struct{ name, value string }

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

func (r *xmlReader) fail(format string, args ...any) {
	if r.err == nil {
		line := 1 + strings.Count(r.text[:r.pos], "\n")
		r.err = fmt.Errorf("line %d: %s", line, fmt.Sprintf(format, args...))
	}
}

func (r *xmlReader) failCut() {
	r.pos = len(r.text)
	if len(r.open) == 0 {
		r.fail("the file is cut short")
		return
	}
	r.fail("the file is cut short inside <%.40s>", r.open[len(r.open)-1])
}

// children yields the local name of each child of the current element, which is the current
// element meanwhile. What the loop leaves unread of a child is skipped.
func (r *xmlReader) children() iter.Seq[string] {
	return func(yield func(string) bool) {
		depth := len(r.open)
		for r.next(false) && yield(localName(r.open[depth])) {
			for r.err == nil && len(r.open) > depth {
				r.next(false)
			}
		}
	}
}

// each stops at every element that the path of local names leads to from the current one.
func (r *xmlReader) each(visit func(), path ...string) {
	if len(path) == 0 {
		visit()
		return
	}
	for name := range r.children() {
		if name == path[0] {
			r.each(visit, path[1:]...)
		}
	}
}

// attribute returns a value from the latest start tag, or "".
func (r *xmlReader) attribute(name string) string {
	for _, a := range r.attributes {
		if a.name == name {
			return strings.TrimSpace(html.UnescapeString(a.value))
		}
	}
	return ""
}

// content reads the current element, which holds only text.
func (r *xmlReader) content() string {
	if r.next(true) {
		r.fail("<%.40s> stands where text is expected", r.open[len(r.open)-1])
	}
	return strings.TrimSpace(r.chars)
}

func localName(name string) string { return name[strings.IndexByte(name, ':')+1:] }

// next moves past the next tag and tells whether it starts an element.
func (r *xmlReader) next(keepText bool) bool {
	r.chars = ""
	if r.selfClosed {
		r.selfClosed = false
		r.open = r.open[:len(r.open)-1]
		return false
	}
	var pieces []string
	defer func() { r.chars = strings.Join(pieces, "") }()
	for r.err == nil {
		text, more := r.textBeforeTag()
		if !more {
			break
		}
		if keepText {
			pieces = append(pieces, html.UnescapeString(text))
		}
		switch rest := r.text[r.pos:]; {
		case strings.HasPrefix(rest, "/"):
			r.endTag()
			return false
		case strings.HasPrefix(rest, "?"):
			r.until("?>")
		case !strings.HasPrefix(rest, "!"):
			r.startTag()
			return r.err == nil
		case strings.HasPrefix(rest, "!--"):
			r.until("-->")
		case strings.HasPrefix(rest, "![CDATA["):
			pieces = append(pieces, strings.TrimPrefix(r.until("]]>"), "![CDATA["))
		case strings.Contains(r.until(">"), "["):
			r.fail("the file declares entities or elements of its own, which signature files never do")
		}
	}
	return false
}

// textBeforeTag moves past the next "<" and tells whether there was one.
func (r *xmlReader) textBeforeTag() (string, bool) {
	if len(r.open) == 0 {
		r.skipSpace()
		if r.pos == len(r.text) {
			return "", false
		}
		if r.text[r.pos] != '<' {
			r.fail("this is not XML: found %.20q", r.text[r.pos:])
		}
	}
	text := r.until("<")
	return text, r.err == nil
}

// until moves past the next delimiter and returns what stood before it.
func (r *xmlReader) until(delimiter string) string {
	length := strings.Index(r.text[r.pos:], delimiter)
	if length < 0 {
		r.failCut()
		return ""
	}
	text := r.text[r.pos : r.pos+length]
	r.pos += length + len(delimiter)
	return text
}

func (r *xmlReader) skipSpace() {
	for r.pos < len(r.text) && isSpace(r.text[r.pos]) {
		r.pos++
	}
}

func (r *xmlReader) take(c byte) bool {
	r.skipSpace()
	if r.pos == len(r.text) || r.text[r.pos] != c {
		return false
	}
	r.pos++
	return true
}

func (r *xmlReader) expect(ok bool, what string) {
	switch {
	case ok:
	case r.pos == len(r.text):
		r.failCut()
	default:
		r.fail("broken XML: expected %s at %.20q", what, r.text[r.pos:])
	}
}

func (r *xmlReader) name() string {
	start := r.pos
	end := r.pos
	for ; end < len(r.text); end++ {
		if c := r.text[end]; c < 'A' && (c < '-' || c == '/' || c > ':') {
			break
		}
	}
	r.pos = end
	r.expect(end > start && end < len(r.text), "a name")
	return r.text[start:end]
}

func (r *xmlReader) startTag() {
	name := r.name()
	r.attributes = r.attributes[:0]
	for r.err == nil && !r.take('>') {
		if r.take('/') {
			r.selfClosed = true
			r.expect(r.take('>'), ">")
			break
		}
		key := r.name()
		r.expect(r.take('='), "=")
		r.expect(r.take('"') || r.take('\''), "a quote")
		r.attributes = append(r.attributes, xmlAttribute{key, r.until(r.text[r.pos-1 : r.pos])})
		r.expect(len(r.attributes) <= maxXMLDepth, "fewer attributes")
	}
	r.open = append(r.open, name)
	if len(r.open) > maxXMLDepth {
		r.fail("elements are nested deeper than the limit of %d", maxXMLDepth)
	}
}

func (r *xmlReader) endTag() {
	r.pos++
	name := r.name()
	r.expect(r.take('>'), ">")
	if len(r.open) == 0 || r.open[len(r.open)-1] != name {
		r.fail("broken XML: </%.40s> does not close the element that is open", name)
		return
	}
	r.open = r.open[:len(r.open)-1]
}
