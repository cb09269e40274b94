package pdf

import (
	"errors"
	"slices"
)

type kind uint8

const (
	kindNull kind = iota
	kindBoolean
	kindNumber
	kindString
	kindName
	kindArray
	kindDictionary
	kindStream
	kindReference
)

// value is an object of the file. What is missing, or of another kind than asked for, reads as null.
type value struct {
	kind   kind
	number float64 // also 1 for true, and the object that a reference names
	text   string  // of a string or a name. Strings stay encrypted: the text of pages is in streams
	*parts
}

// parts is the content of an array, a dictionary or a stream.
type parts struct {
	doc     *document
	items   []value
	entries map[string]value
	// A stream's data is at start, and is encrypted with the numbers of its object.
	start              int64
	object, generation int
}

func (v value) integer() int { return int(v.number) }

func (v value) name() string {
	if v.kind != kindName {
		return ""
	}
	return v.text
}

func (v value) length() int {
	if v.parts == nil {
		return 0
	}
	return len(v.items)
}

func (v value) index(i int) value {
	if i >= v.length() {
		return value{}
	}
	return v.doc.resolve(v.items[i])
}

func (v value) key(name string) value {
	if v.parts == nil {
		return value{}
	}
	return v.doc.resolve(v.entries[name])
}

// reference returns the number of the object under name, or 0 if the value is written in place.
func (v value) reference(name string) int {
	if v.parts == nil || v.entries[name].kind != kindReference {
		return 0
	}
	return v.entries[name].integer()
}

// integerOr returns the number under name, or the default.
func (v value) integerOr(name string, byDefault int) int {
	if entry := v.key(name); entry.kind == kindNumber {
		return entry.integer()
	}
	return byDefault
}

// list returns the items of an array, and any other value as the only item.
func (v value) list() (items []value) {
	if v.kind != kindArray && v.kind != kindNull {
		return []value{v}
	}
	for i := range v.length() {
		items = append(items, v.index(i))
	}
	return items
}

// parse reads values up to a closing bracket or a keyword, and returns that keyword too.
func (d *document) parse(l *lexer, depth int) (values []value, keyword string) {
	const maxDepth = 100
	if depth > maxDepth {
		d.fail(errors.New("an object of the PDF is nested too deeply"))
		return nil, ""
	}
	for {
		l.bytes = l.bytes[:0]
		token := l.token()
		switch token.kind {
		case tokenNumber:
			values = append(values, value{kind: kindNumber, number: token.number})
		case tokenString:
			values = append(values, value{kind: kindString, text: string(token.bytes)})
		case tokenName:
			values = append(values, value{kind: kindName, text: string(token.bytes)})
		case '[':
			items, _ := d.parse(l, depth+1)
			values = append(values, value{kind: kindArray, parts: &parts{doc: d, items: slices.Clip(items)}})
		case '<':
			items, _ := d.parse(l, depth+1)
			values = append(values, d.dictionary(items))
		case tokenKeyword:
			var isValue bool
			values, isValue = applyKeyword(values, token.bytes)
			if !isValue && (depth == 0 || string(token.bytes) == "endobj") {
				return values, string(token.bytes)
			}
		default:
			return values, ""
		}
	}
}

func applyKeyword(values []value, keyword []byte) (_ []value, isValue bool) {
	switch string(keyword) {
	case "null":
		return append(values, value{}), true
	case "false":
		return append(values, value{kind: kindBoolean}), true
	case "true":
		return append(values, value{kind: kindBoolean, number: 1}), true
	case "R":
		if object := len(values) - 2; object >= 0 {
			return append(values[:object], value{kind: kindReference, number: values[object].number}), true
		}
	}
	return values, false
}

func (d *document) dictionary(items []value) value {
	entries := make(map[string]value, len(items)/2)
	for len(items) >= 2 {
		if items[0].kind != kindName {
			items = items[1:]
			continue
		}
		entries[items[0].text] = items[1]
		items = items[2:]
	}
	return value{kind: kindDictionary, parts: &parts{doc: d, entries: entries}}
}
