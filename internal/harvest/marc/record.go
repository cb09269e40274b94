// Package marc reads MARC 21 records from XML, ISO 2709 and Aleph sequential files, and converts them to MODS 3.6.
package marc

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

// Record is one bibliographic record.
type Record struct {
	Leader   string
	Controls []Control
	Fields   []Field
}

// Control is a field 001 to 009. Its value is positional, so blanks count.
type Control struct{ Tag, Value string }

// Field is a data field. A blank indicator is a space.
type Field struct {
	Tag        string
	Ind1, Ind2 byte
	Subfields  []Subfield
}

// Subfield is a part of a data field.
type Subfield struct {
	Code  byte
	Value string
}

// Link is an address from field 856 with its public note.
type Link struct{ URL, Note string }

// Control returns the first control field with the tag, or "".
func (r *Record) Control(tag string) string {
	for _, c := range r.Controls {
		if c.Tag == tag {
			return c.Value
		}
	}
	return ""
}

// Title returns the title proper and its subtitle.
func (r *Record) Title() string {
	for _, f := range r.fields("245") {
		return trimEnd(f.join("abnp"))
	}
	return ""
}

// ISSN returns the first valid ISSN, or "".
func (r *Record) ISSN() string { return trimEnd(first(r.values("022", "a"))) }

// Categories returns the names of the subject categories (Konspekt) of field 072.
func (r *Record) Categories() []string { return r.values("072", "x") }

// Links returns the addresses of the resource, the live one first.
func (r *Record) Links() []Link {
	var links []Link
	for _, f := range r.fields("856") {
		for _, s := range f.Subfields {
			if s.Code == 'u' && s.Value != "" {
				links = append(links, Link{URL: s.Value, Note: f.join("z")})
			}
		}
	}
	return links
}

var (
	baseAndNumber = regexp.MustCompile(`(?:^|[:/_-])(?:([A-Za-z]{3})(?:\d\d)?-)?(\d{9})$`)
	linkedNumber  = regexp.MustCompile(`doc_number=(\d{9})\b`)
	linkedBase    = regexp.MustCompile(`local_base=([A-Za-z]{3})(?:\d\d)?\b`)
	webNumber     = regexp.MustCompile(`^web\d{4}(\d{7})$`)
	plainNumber   = regexp.MustCompile(`^\d{9}$`)
)

// systemNumber finds Aleph's base and number in the record itself. Field 015 is
// no help: the national bibliography's number may be another record's.
func (r *Record) systemNumber() (base, number string) {
	for _, value := range r.values("998", "a") {
		if m := baseAndNumber.FindStringSubmatch(value); m != nil {
			return strings.ToUpper(m[1]), m[2]
		}
		if m := linkedNumber.FindStringSubmatch(value); m != nil {
			if b := linkedBase.FindStringSubmatch(value); b != nil {
				base = strings.ToUpper(b[1])
			}
			return base, m[1]
		}
	}
	for _, value := range []string{r.Control("SYS"), r.Control("001")} {
		if plainNumber.MatchString(value) {
			return "", value
		}
		if m := webNumber.FindStringSubmatch(value); m != nil {
			return "", "00" + m[1]
		}
	}
	return "", ""
}

func (r *Record) fields(tags ...string) []Field {
	var found []Field
	for _, f := range r.Fields {
		for _, tag := range tags {
			if f.Tag == tag {
				found = append(found, f)
			}
		}
	}
	return found
}

func (r *Record) values(tag, codes string) []string {
	var values []string
	for _, f := range r.fields(tag) {
		values = append(values, f.values(codes)...)
	}
	return values
}

// values returns the text of the subfields with one of the codes, in the field's order.
func (f Field) values(codes string) []string {
	var values []string
	for _, s := range f.Subfields {
		if strings.IndexByte(codes, s.Code) < 0 {
			continue
		}
		if text := s.text(); text != "" {
			values = append(values, text)
		}
	}
	return values
}

func (f Field) join(codes string) string { return strings.Join(f.values(codes), " ") }

// alephMarks undoes "^" for a blank and "<<The>>" for words left out of sorting.
var alephMarks = strings.NewReplacer("^", " ", "<<", "", ">>", "")

func (s Subfield) text() string {
	return strings.Join(strings.Fields(alephMarks.Replace(s.Value)), " ")
}

func first(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[0]
}

// positions returns characters from to to, inclusive, of a fixed field, padded with blanks.
func positions(value string, from, to int) string {
	out := []rune(strings.Repeat(" ", to-from+1))
	if runes := []rune(value); from < len(runes) {
		copy(out, runes[from:])
	}
	return string(out)
}

func position(value string, at int) string { return positions(value, at, at) }

// isDataTag reports whether a field must have subfields. Local tags with letters need not.
func isDataTag(tag string) bool { return tag >= "010" && strings.Trim(tag, "0123456789") == "" }

// addSubfield adds a code that is followed by its value.
func (f *Field) addSubfield(text string) {
	if _, size := utf8.DecodeRuneInString(text); size > 0 {
		f.Subfields = append(f.Subfields, Subfield{Code: indicator(text[:size]), Value: strings.TrimSpace(text[size:])})
	}
}
