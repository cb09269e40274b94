package xmlio

import (
	"strings"

	"github.com/beevik/etree"

	"example.org/ltp/internal/safe"
)

// Bytes returns the document as indented UTF-8 with a declaration, and leaves doc as it is.
// Every text and attribute value reads back the same, except that characters which XML cannot
// hold and bytes that are not UTF-8 are percent-escaped.
func Bytes(doc *etree.Document) []byte {
	w := writer{buf: make([]byte, 0, 8<<10)}
	w.put(`<?xml version="1.0" encoding="UTF-8"?>`)
	w.indented(doc.Child, 0)
	w.put("\n")
	return w.buf
}

type writer struct{ buf []byte }

// inline is the depth of content to which no blanks may be added.
const inline = -1

func (w *writer) put(parts ...string) {
	for _, s := range parts {
		w.buf = append(w.buf, s...)
	}
}

func (w *writer) newline(depth int) {
	w.put("\n")
	for range depth {
		w.put("  ")
	}
}

// indented writes each token on a line of its own, in place of the blanks between them.
func (w *writer) indented(tokens []etree.Token, depth int) {
	for _, token := range tokens {
		switch t := token.(type) {
		case *etree.CharData, *etree.Directive:
			continue
		case *etree.ProcInst:
			if t.Target == "xml" {
				continue
			}
		}
		w.newline(depth)
		w.token(token, depth)
	}
}

func (w *writer) token(token etree.Token, depth int) {
	switch t := token.(type) {
	case *etree.Element:
		w.element(t, depth)
	case *etree.CharData:
		w.value(t.Data, false)
	case *etree.Comment:
		text := strings.ReplaceAll(safe.Percent(t.Data, isIllegalInXML), "--", "-%2D")
		if strings.HasSuffix(text, "-") {
			text += " "
		}
		w.put("<!--", text, "-->")
	case *etree.ProcInst:
		w.put("<?", t.Target, " ", strings.ReplaceAll(safe.Percent(t.Inst, isIllegalInXML), "?>", "?%3E"), "?>")
	}
}

func (w *writer) element(e *etree.Element, depth int) {
	w.name("<", e.Space, e.Tag)
	for _, a := range e.Attr {
		w.name(" ", a.Space, a.Key)
		w.put(`="`)
		w.value(a.Value, true)
		w.put(`"`)
	}
	if len(e.Child) == 0 {
		w.put("/>")
		return
	}
	w.put(">")
	if depth != inline && holdsOnlyElements(e) {
		w.indented(e.Child, depth+1)
		w.newline(depth)
	} else {
		for _, child := range e.Child {
			w.token(child, inline)
		}
	}
	w.name("</", e.Space, e.Tag)
	w.put(">")
}

func holdsOnlyElements(e *etree.Element) (found bool) {
	for _, token := range e.Child {
		switch t := token.(type) {
		case *etree.Element:
			found = true
		case *etree.CharData:
			if !isBlank(t.Data) {
				return false
			}
		}
	}
	return found
}

func (w *writer) name(lead, prefix, local string) {
	if prefix == "" {
		w.put(lead, local)
	} else {
		w.put(lead, prefix, ":", local)
	}
}

func (w *writer) value(s string, inAttr bool) {
	s = safe.Percent(s, isIllegalInXML)
	for i := range len(s) {
		switch c := s[i]; {
		case c == '&':
			w.put("&amp;")
		case c == '<':
			w.put("&lt;")
		case c == '>':
			w.put("&gt;")
		case c == '\r':
			w.put("&#13;")
		case inAttr && c == '"':
			w.put("&quot;")
		case inAttr && c == '\n':
			w.put("&#10;")
		case inAttr && c == '\t':
			w.put("&#9;")
		default:
			w.buf = append(w.buf, c)
		}
	}
}

// isIllegalInXML reports whether XML 1.0 has no way to write a character.
func isIllegalInXML(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
}
