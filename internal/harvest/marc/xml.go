package marc

import (
	"cmp"
	"strings"

	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
)

// Entry is a record with what its envelope says about it.
type Entry struct {
	Identifier string // from an OAI-PMH header, Aleph's doc_number or the record's id; may be empty
	Deleted    bool
	Record     *Record // nil if the envelope holds no MARC
}

// SystemNumber returns Aleph's base (such as NKC) and nine-digit number, as far as they are known.
func (e Entry) SystemNumber() (base, number string) {
	if m := baseAndNumber.FindStringSubmatch(e.Identifier); m != nil {
		return strings.ToUpper(m[1]), m[2]
	}
	if e.Record == nil {
		return "", ""
	}
	return e.Record.systemNumber()
}

// Entries returns the records at or below an element: MARCXML or Aleph's oai_marc,
// bare or in any envelope. Namespaces are ignored, because exports often lack them.
func Entries(el *etree.Element) []Entry {
	if el.Tag == "oai_marc" || el.Tag == "record" && holdsFields(el) {
		entry := Entry{Record: parse(el)}
		entry.Deleted = position(entry.Record.Leader, 5) == "d"
		if id := xmlio.Attr(el, "id"); baseAndNumber.MatchString(id) {
			entry.Identifier = id
		}
		return []Entry{entry}
	}
	var entries []Entry
	for _, child := range el.ChildElements() {
		entries = append(entries, Entries(child)...)
	}
	if el.Tag != "record" || len(entries) > 1 {
		return entries
	}
	var entry Entry
	if len(entries) == 1 {
		entry = entries[0]
	}
	header := el.SelectElement("header")
	entry.Identifier = cmp.Or(xmlio.Text(xmlio.Child(header, xmlio.AnyNS, "identifier")),
		xmlio.Text(el.SelectElement("doc_number")), entry.Identifier)
	entry.Deleted = entry.Deleted || strings.EqualFold(xmlio.Attr(header, "status"), "deleted")
	if entry == (Entry{}) {
		return nil
	}
	return []Entry{entry}
}

func holdsFields(el *etree.Element) bool {
	return el.SelectElement("leader") != nil || el.SelectElement("controlfield") != nil || el.SelectElement("datafield") != nil
}

func parse(el *etree.Element) *Record {
	r := &Record{}
	for _, child := range el.ChildElements() {
		switch child.Tag {
		case "leader":
			r.addControl("LDR", xmlio.RawText(child))
		case "controlfield":
			r.addControl(xmlio.Attr(child, "tag"), xmlio.RawText(child))
		case "fixfield":
			r.addControl(xmlio.Attr(child, "id"), xmlio.RawText(child))
		case "datafield":
			r.Fields = append(r.Fields, parseField(child, "tag", "ind1", "ind2", "code"))
		case "varfield":
			r.Fields = append(r.Fields, parseField(child, "id", "i1", "i2", "label"))
		}
	}
	return r
}

// fixedBlanks undoes the ways in which Aleph and editors show a blank in a positional field.
var fixedBlanks = strings.NewReplacer("-", " ", "^", " ", "#", " ", "\u00a0", " ", "\n", " ", "\r", " ", "\t", " ")

func (r *Record) addControl(tag, value string) {
	switch tag {
	case "FMT": // Aleph's own, derived from the leader
	case "LDR":
		r.Leader = alignLeader(fixedBlanks.Replace(value))
	case "006", "007":
		r.Controls = append(r.Controls, Control{tag, strings.TrimSpace(fixedBlanks.Replace(value))})
	case "008":
		r.Controls = append(r.Controls, Control{tag, align008(fixedBlanks.Replace(value))})
	default:
		r.Controls = append(r.Controls, Control{tag, strings.TrimSpace(value)})
	}
}

// alignLeader restores the 24 positions of a leader that an editor trimmed or padded.
// Aleph leaves the record length blank, so a leader that starts with a letter starts at 05.
func alignLeader(value string) string {
	trimmed := strings.TrimSpace(value)
	switch {
	case trimmed == "":
		return ""
	case len(value) == 24 && strings.HasSuffix(value, "4500"):
		return value
	case trimmed[0] < '0' || trimmed[0] > '9':
		trimmed = "     " + trimmed
	}
	return positions(trimmed, 0, 23)
}

// align008 drops padding before the date that opens the field; a blank date stays.
func align008(value string) string {
	trimmed := strings.TrimSpace(value)
	if strings.Trim(positions(trimmed, 0, 5), "0123456789") == "" {
		value = trimmed
	}
	return positions(value, 0, 39)
}

func parseField(el *etree.Element, tag, ind1, ind2, code string) Field {
	f := Field{Tag: xmlio.Attr(el, tag), Ind1: indicator(xmlio.Attr(el, ind1)), Ind2: indicator(xmlio.Attr(el, ind2))}
	for _, sub := range el.SelectElements("subfield") {
		f.Subfields = append(f.Subfields, Subfield{Code: indicator(xmlio.Attr(sub, code)), Value: xmlio.Text(sub)})
	}
	return f
}

func indicator(value string) byte {
	value = strings.ToLower(value)
	if len(value) != 1 || !strings.ContainsAny(value, "0123456789"+textCodes) {
		return ' '
	}
	return value[0]
}

// XML returns the entry's record as MARCXML that Entries reads back. The system
// number goes into the id attribute, and a deletion into position 05 of the leader.
func (e Entry) XML() *etree.Element {
	r := *e.Record
	if e.Deleted {
		r.Leader = positions(r.Leader, 0, 4) + "d" + positions(r.Leader, 6, 23)
	}
	record := etree.NewElement("record")
	record.CreateAttr("xmlns", "http://www.loc.gov/MARC21/slim")
	if base, number := e.SystemNumber(); base != "" {
		record.CreateAttr("id", base+"-"+number)
	} else if number != "" {
		record.CreateAttr("id", "_"+number)
	}
	record.CreateElement("leader").SetText(r.Leader)
	for _, c := range r.Controls {
		el := record.CreateElement("controlfield")
		el.CreateAttr("tag", c.Tag)
		el.SetText(c.Value)
	}
	for _, f := range r.Fields {
		el := record.CreateElement("datafield")
		el.CreateAttr("tag", f.Tag)
		el.CreateAttr("ind1", string(f.Ind1))
		el.CreateAttr("ind2", string(f.Ind2))
		for _, s := range f.Subfields {
			sub := el.CreateElement("subfield")
			sub.CreateAttr("code", string(s.Code))
			sub.SetText(s.Value)
		}
	}
	return record
}
