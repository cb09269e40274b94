package marc

import (
	"slices"
	"strings"

	"github.com/beevik/etree"
)

const modsNamespace = "http://www.loc.gov/mods/v3"

// NewMODS returns the empty root of a MODS 3.6 record.
func NewMODS() *etree.Element {
	mods := etree.NewElement("mods")
	mods.CreateAttr("xmlns", modsNamespace)
	mods.CreateAttr("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
	mods.CreateAttr("version", "3.6")
	mods.CreateAttr("xsi:schemaLocation", modsNamespace+" http://www.loc.gov/standards/mods/v3/mods-3-6.xsd")
	return mods
}

// MODS converts the record by the Library of Congress mapping, with Webarchiv's
// additions. The result is valid whatever the record holds, and ends with recordInfo.
func (r *Record) MODS() *etree.Element {
	mods := NewMODS()
	for _, add := range []func(*etree.Element){
		r.addTitles, r.addNames, r.addTypeAndGenres, r.addOrigin, r.addLanguages, r.addPhysicalDescription,
		r.addNotes, r.addSubjects, r.addClassification, r.addLocations, r.addRelatedItems, r.addIdentifiers, r.addRecordInfo,
	} {
		add(mods)
	}
	dropEmpty(mods)
	return mods
}

// group adds an element. Attributes are pairs of name and value; empty ones are left out.
func group(parent *etree.Element, name string, attributes ...string) *etree.Element {
	el := parent.CreateElement(name)
	for pair := range slices.Chunk(attributes, 2) {
		if pair[1] != "" {
			el.CreateAttr(pair[0], pair[1])
		}
	}
	return el
}

// leaf adds an element with text, unless the text is blank.
func leaf(parent *etree.Element, name, text string, attributes ...string) {
	text = strings.TrimSpace(text)
	if text != "" {
		group(parent, name, attributes...).SetText(text)
	}
}

// leaves adds an element for each distinct value, without its closing punctuation.
func leaves(parent *etree.Element, name string, values []string, attributes ...string) {
	seen := map[string]bool{}
	for _, value := range values {
		value = trimEnd(value)
		if !seen[value] {
			seen[value] = true
			leaf(parent, name, value, attributes...)
		}
	}
}

// dropEmpty removes the groups that got no content, most of which the schema forbids.
func dropEmpty(el *etree.Element) {
	for i := len(el.Child) - 1; i >= 0; i-- {
		if child, ok := el.Child[i].(*etree.Element); ok {
			dropEmpty(child)
			if len(child.Child) == 0 {
				el.RemoveChildAt(i)
			}
		}
	}
}

func when(condition bool, value string) string {
	if condition {
		return value
	}
	return ""
}

func (r *Record) addTitles(mods *etree.Element) {
	for _, f := range r.fields("245") {
		addTitle(group(mods, "titleInfo"), f, f.Ind2)
	}
	for _, f := range r.fields("210") {
		addTitle(group(mods, "titleInfo", "type", "abbreviated"), f, ' ')
	}
	for _, f := range r.fields("242") {
		addTitle(group(mods, "titleInfo", "type", "translated", "lang", f.join("y")), f, f.Ind2)
	}
	for _, f := range r.fields("246") {
		kind := "alternative"
		if f.Ind2 == '1' {
			kind = "translated"
		}
		addTitle(group(mods, "titleInfo", "type", kind, "displayLabel", f.join("i")), f, ' ')
	}
	for _, f := range r.fields("247") {
		addTitle(group(mods, "titleInfo", "type", "alternative", "displayLabel", "former title"), f, ' ')
	}
	for _, f := range r.fields("740") {
		addTitle(group(mods, "titleInfo", "type", "alternative"), f, f.Ind1)
	}
	for _, f := range r.fields("130", "240", "730") {
		named := f.Tag == "240" && len(r.fields("100", "110", "111")) > 0
		info := group(mods, "titleInfo", "type", "uniform", "nameTitleGroup", when(named, "1"))
		leaf(info, "title", trimEnd(f.join("adfklmors")))
		addTitleParts(info, f)
	}
}

// addTitle fills a titleInfo. nonFiling is the indicator that counts the characters of a leading article.
func addTitle(info *etree.Element, f Field, nonFiling byte) {
	title := []rune(trimEnd(f.join("afgk")))
	// Cataloguers miscount, so the title is split only where a word ends.
	if n := int(nonFiling) - '0'; n > 0 && n <= 9 && n < len(title) && strings.ContainsRune(" '’-\"[", title[n-1]) {
		group(info, "nonSort", "xml:space", "preserve").SetText(string(title[:n]))
		title = title[n:]
	}
	leaf(info, "title", string(title))
	leaf(info, "subTitle", trimEnd(f.join("b")))
	addTitleParts(info, f)
}

func addTitleParts(info *etree.Element, f Field) {
	leaves(info, "partNumber", f.values("n"))
	leaves(info, "partName", f.values("p"))
}

func (r *Record) addNames(mods *etree.Element) {
	for _, f := range r.fields("100", "110", "111", "700", "710", "711", "720") {
		if f.join("t") != "" { // a name with a title is a related work
			continue
		}
		titled := f.Tag[0] == '1' && len(r.fields("240")) > 0
		addName(mods, f, "usage", when(f.Tag == "100", "primary"), "nameTitleGroup", when(titled, "1"))
	}
}

// addName adds the name in a field X00, X10, X11 or 720.
func addName(parent *etree.Element, f Field, attributes ...string) {
	if end := slices.IndexFunc(f.Subfields, func(s Subfield) bool { return s.Code == 't' }); end >= 0 {
		f.Subfields = f.Subfields[:end]
	}
	kind := map[string]string{"00": "personal", "10": "corporate", "11": "conference"}[f.Tag[1:]]
	if kind == "personal" && f.Ind1 == '3' {
		kind = "family"
	}
	name := group(parent, "name", append([]string{"type", kind}, attributes...)...)
	roleCode := "e"
	switch kind {
	case "corporate":
		leaves(name, "namePart", f.values("ab"))
		leaf(name, "namePart", trimEnd(f.join("cdn")))
	case "conference":
		leaf(name, "namePart", trimEnd(f.join("acdenq")))
		roleCode = "j"
	default:
		leaf(name, "namePart", trimEnd(f.join("aq")))
		leaf(name, "namePart", trimEnd(f.join("bc")), "type", "termsOfAddress")
		leaves(name, "namePart", f.values("d"), "type", "date")
	}
	leaves(name, "affiliation", f.values("u"))
	for _, role := range f.values(roleCode) {
		leaf(group(name, "role"), "roleTerm", trimEnd(role), "type", "text")
	}
	for _, role := range f.values("4") {
		leaf(group(name, "role"), "roleTerm", role, "authority", "marcrelator", "type", "code")
	}
}

func (r *Record) addLanguages(mods *etree.Element) {
	type language struct{ code, part, authority string }
	seen := map[language]bool{}
	add := func(l language) {
		l.code = strings.Trim(l.code, " |")
		if !seen[l] {
			seen[l] = true
			leaf(group(mods, "language", "objectPart", l.part), "languageTerm", l.code, "authority", l.authority, "type", "code")
		}
	}
	add(language{positions(r.Control("008"), 35, 37), "", "iso639-2b"})
	parts := map[byte]string{'a': "", 'b': "summary", 'd': "sung or spoken text", 'f': "table of contents", 'h': "translation"}
	for _, f := range r.fields("041") {
		for _, s := range f.Subfields {
			part, mapped := parts[s.Code]
			switch {
			case !mapped:
			case f.join("2") != "": // MODS allows few authorities, so another goes unnamed
				add(language{s.text(), part, ""})
			default: // old records run the codes together
				for code := range slices.Chunk([]rune(strings.ReplaceAll(s.text(), " ", "")), 3) {
					add(language{string(code), part, "iso639-2b"})
				}
			}
		}
	}
}

const textCodes = "abcdefghijklmnopqrstuvwxyz"

var noteTypes = map[string]string{
	"362": "date/sequential designation", "502": "thesis", "504": "bibliography", "508": "creation/production credits",
	"511": "performers", "515": "numbering", "518": "venue", "524": "preferred citation", "530": "additional physical form",
	"533": "reproduction", "534": "original version", "535": "original location", "536": "funding", "538": "system details",
	"541": "acquisition", "545": "biographical/historical", "546": "language", "561": "ownership", "581": "publications",
	"583": "action", "585": "exhibitions",
}

var abstractTypes = map[byte]string{
	' ': "Summary", '0': "Subject", '1': "Review", '2': "Scope and content", '3': "Abstract", '4': "Content advice",
}

func (r *Record) addNotes(mods *etree.Element) {
	for _, f := range r.fields("520") {
		leaf(mods, "abstract", f.join("ab"), "type", abstractTypes[f.Ind1])
	}
	leaves(mods, "note", r.values("245", "c"), "type", "statement of responsibility")
	for _, f := range r.Fields {
		// The first indicator 0 of these fields marks them private.
		private := f.Ind1 == '0' && slices.Contains([]string{"541", "542", "561", "583"}, f.Tag)
		switch {
		case private || f.Tag == "520":
		case f.Tag == "505":
			leaf(mods, "tableOfContents", f.join("agrt"))
		case f.Tag == "521":
			leaf(mods, "targetAudience", f.join("ab"))
		case f.Tag == "506":
			leaf(mods, "accessCondition", f.join(textCodes), "type", "restriction on access")
		case f.Tag == "540":
			leaf(mods, "accessCondition", f.join(textCodes), "type", "use and reproduction")
		case f.Tag == "362" || f.Tag >= "500" && f.Tag < "588": // 59X are local
			leaf(mods, "note", f.join(textCodes), "type", noteTypes[f.Tag])
		}
	}
}

func (r *Record) addLocations(mods *etree.Element) {
	usage := "primary display"
	for _, f := range r.fields("856") {
		label := f.join("y3")
		if label == "" && (f.Ind2 == '0' || f.Ind2 == ' ') {
			label = "electronic resource"
		}
		for _, s := range f.Subfields {
			if s.Code == 'u' && s.Value != "" {
				leaf(group(mods, "location"), "url", URI(s.Value), "displayLabel", label, "usage", usage, "note", f.join("z"))
				usage = ""
			}
		}
	}
}

var relationTypes = map[string]string{
	"760": "series", "762": "series", "765": "otherVersion", "767": "otherVersion", "770": "constituent", "772": "host",
	"773": "host", "774": "constituent", "775": "otherVersion", "776": "otherFormat", "777": "", "780": "preceding",
	"785": "succeeding", "786": "original", "787": "original",
}

func (r *Record) addRelatedItems(mods *etree.Element) {
	for _, f := range r.fields("440", "490", "830") {
		item := group(mods, "relatedItem", "type", "series")
		info := group(item, "titleInfo")
		leaf(info, "title", trimEnd(f.join("a")))
		leaves(info, "partNumber", f.values("nv"))
		leaves(info, "partName", f.values("p"))
		leaves(item, "identifier", f.values("x"), "type", "issn")
	}
	for _, f := range r.fields("700", "710", "711") {
		if f.join("t") != "" {
			item := group(mods, "relatedItem", "type", when(f.Ind2 == '2', "constituent"))
			leaf(group(item, "titleInfo"), "title", trimEnd(f.join("t")))
			addName(item, f)
		}
	}
	for _, f := range r.Fields {
		kind, linking := relationTypes[f.Tag]
		if !linking {
			continue
		}
		item := group(mods, "relatedItem", "type", kind, "displayLabel", f.join("i"))
		leaf(group(item, "titleInfo"), "title", trimEnd(f.join("t")))
		leaf(group(item, "titleInfo", "type", "uniform"), "title", trimEnd(f.join("s")))
		leaf(group(item, "name"), "namePart", trimEnd(f.join("a")))
		leaf(group(item, "originInfo"), "publisher", trimEnd(f.join("d")))
		leaf(group(item, "part"), "text", f.join("g"))
		leaves(item, "identifier", f.values("x"), "type", "issn")
		leaves(item, "identifier", f.values("z"), "type", "isbn")
		leaves(item, "identifier", f.values("w"), "type", "local")
	}
}

func (r *Record) addIdentifiers(mods *etree.Element) {
	for _, id := range []struct{ tag, kind, valid, invalid string }{
		{"010", "lccn", "a", "z"}, {"015", "ccnb", "a", "z"}, {"020", "isbn", "a", "z"},
		{"022", "issn", "a", "yz"}, {"022", "issn-l", "l", "m"},
	} {
		leaves(mods, "identifier", r.values(id.tag, id.valid), "type", id.kind)
		leaves(mods, "identifier", r.values(id.tag, id.invalid), "type", id.kind, "invalid", "yes")
	}
	for _, f := range r.fields("024") {
		kind := map[byte]string{'0': "isrc", '1': "upc", '2': "ismn", '3': "ean", '4': "sici", '7': f.join("2")}[f.Ind1]
		leaves(mods, "identifier", f.values("a"), "type", kind)
		leaves(mods, "identifier", f.values("z"), "type", kind, "invalid", "yes")
	}
}

func (r *Record) addRecordInfo(mods *etree.Element) {
	info := group(mods, "recordInfo")
	leaf(info, "descriptionStandard", when(position(r.Leader, 18) == "a", "aacr"))
	leaves(info, "descriptionStandard", r.values("040", "e"))
	leaves(info, "recordContentSource", r.values("040", "a"), "authority", "marcorg")
	leaf(info, "recordCreationDate", positions(r.Control("008"), 0, 5), "encoding", "marc")
	leaf(info, "recordChangeDate", r.Control("005"), "encoding", "iso8601")
	leaf(info, "recordIdentifier", r.Control("001"), "source", r.Control("003"))
	leaf(info, "recordOrigin", "Converted from MARC 21 to MODS 3.6 by ltp")
	leaves(group(info, "languageOfCataloging"), "languageTerm", r.values("040", "b"), "authority", "iso639-2b", "type", "code")
}
