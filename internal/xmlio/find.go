package xmlio

import (
	"strings"

	"github.com/beevik/etree"
)

// AnyNS in place of a namespace matches every namespace, and none.
const AnyNS = ""

// Is reports whether e has this namespace URI and local name, whatever its prefix.
// Like the other helpers it takes a nil element, so that calls can be chained.
func Is(e *etree.Element, ns, name string) bool {
	return e != nil && e.Tag == name && (ns == AnyNS || e.NamespaceURI() == ns)
}

// Child follows a path of local names in one namespace, taking the first match at each step.
// It returns nil if there is none.
func Child(e *etree.Element, ns string, path ...string) *etree.Element {
	if e == nil || len(path) == 0 {
		return e
	}
	for _, token := range e.Child {
		if child, _ := token.(*etree.Element); Is(child, ns, path[0]) {
			return Child(child, ns, path[1:]...)
		}
	}
	return nil
}

// Children returns the children of e with this name.
func Children(e *etree.Element, ns, name string) []*etree.Element {
	return collect(nil, e, ns, name, false)
}

// Descendants returns the elements below e with this name, in document order.
func Descendants(e *etree.Element, ns, name string) []*etree.Element {
	return collect(nil, e, ns, name, true)
}

func collect(found []*etree.Element, e *etree.Element, ns, name string, deep bool) []*etree.Element {
	if e == nil {
		return found
	}
	for _, token := range e.Child {
		child, _ := token.(*etree.Element)
		if Is(child, ns, name) {
			found = append(found, child)
		}
		if deep {
			found = collect(found, child, ns, name, true)
		}
	}
	return found
}

// Text returns the text that stands directly in e, without blanks around it.
func Text(e *etree.Element) string { return strings.TrimSpace(RawText(e)) }

// RawText is Text with the blanks, for values such as file names and MARC leaders.
func RawText(e *etree.Element) string {
	if e == nil {
		return ""
	}
	var b strings.Builder
	for _, token := range e.Child {
		if text, ok := token.(*etree.CharData); ok {
			b.WriteString(text.Data)
		}
	}
	return b.String()
}

// Attr returns the attribute with this local name, under any prefix, without blanks around it.
func Attr(e *etree.Element, name string) string { return strings.TrimSpace(RawAttr(e, name)) }

// RawAttr is Attr with the blanks. An attribute without a prefix is preferred to one that has one.
func RawAttr(e *etree.Element, name string) (value string) {
	if e == nil {
		return ""
	}
	for _, a := range e.Attr {
		switch {
		case a.Key != name, a.Space == "xmlns":
		case a.Space == "":
			return a.Value
		case value == "":
			value = a.Value
		}
	}
	return value
}
