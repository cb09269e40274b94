package marc

import (
	"strings"

	"github.com/beevik/etree"
)

// What the codes of the leader, 007 and 008 mean.
var (
	resourceTypes = map[string]string{
		"a": "text", "t": "text", "e": "cartographic", "f": "cartographic", "c": "notated music", "d": "notated music",
		"i": "sound recording-nonmusical", "j": "sound recording-musical", "k": "still image", "g": "moving image",
		"r": "three dimensional object", "m": "software, multimedia", "o": "mixed material", "p": "mixed material",
	}
	issuances = map[string]string{
		"a": "monographic", "c": "monographic", "d": "monographic", "m": "monographic",
		"b": "serial", "s": "serial", "i": "integrating resource",
	}
	frequencies = map[string]string{
		" ": "Completely irregular", "a": "Annual", "b": "Bimonthly", "c": "Semiweekly", "d": "Daily", "e": "Biweekly",
		"f": "Semiannual", "g": "Biennial", "h": "Triennial", "i": "Three times a week", "j": "Three times a month",
		"k": "Continuously updated", "m": "Monthly", "q": "Quarterly", "s": "Semimonthly", "t": "Three times a year",
		"u": "Unknown", "w": "Weekly",
	}
	continuingTypes = map[string]string{
		"d": "database", "h": "blog", "j": "journal", "l": "loose-leaf", "m": "series", "n": "newspaper",
		"p": "periodical", "w": "web site",
	}
	contentNatures = map[rune]string{
		'a': "abstract or summary", 'b': "bibliography", 'c': "catalog", 'd': "dictionary", 'e': "encyclopedia",
		'f': "handbook", 'g': "legal article", 'i': "index", 'k': "discography", 'l': "legislation", 'm': "theses",
		'n': "survey of literature", 'o': "review", 'p': "programmed text", 'q': "filmography", 'r': "directory",
		's': "statistics", 't': "technical report", 'v': "legal case and case notes", 'w': "law report or digest", 'z': "treaty",
	}
	itemForms = map[string]string{
		" ": "print", "a": "microfilm", "b": "microfiche", "f": "braille", "s": "electronic",
	}
	categories = map[string]string{
		"a": "map", "c": "electronic resource", "h": "microform", "s": "sound recording", "t": "text", "v": "videorecording",
	}
	designations = map[string]string{"co": "optical disc", "cr": "remote", "ta": "regular print", "tb": "large print"}
	eventTypes   = map[byte]string{'0': "production", '1': "publication", '2': "distribution", '3': "manufacture"}
)

// textual reports whether positions 18 to 34 of field 008 have the meaning they have for books and serials.
func (r *Record) textual() bool {
	return r.Control("008") != "" && resourceTypes[position(r.Leader, 6)] == "text"
}

func (r *Record) continuing() bool {
	return r.textual() && strings.ContainsAny(position(r.Leader, 7), "bis")
}

func (r *Record) addTypeAndGenres(mods *etree.Element) {
	leaf(mods, "typeOfResource", resourceTypes[position(r.Leader, 6)], "collection", when(position(r.Leader, 7) == "c", "yes"))
	fixed := r.Control("008")
	var coded []string
	if r.continuing() {
		coded = append(coded, continuingTypes[position(fixed, 21)])
	}
	if r.textual() {
		for _, code := range positions(fixed, 24, 27) {
			coded = append(coded, contentNatures[code])
		}
		coded = append(coded, when(position(fixed, 29) == "1", "conference publication"))
	}
	leaves(mods, "genre", coded, "authority", "marcgt")
	for _, f := range r.fields("336") {
		leaves(mods, "genre", f.values("a"), "authority", f.join("2"))
	}
	for _, f := range r.fields("655") {
		leaf(mods, "genre", trimEnd(strings.Join(f.values("abvxyz"), "-")), "authority", f.join("2"))
	}
}

func (r *Record) addOrigin(mods *etree.Element) {
	origin := group(mods, "originInfo")
	countries := append([]string{strings.Trim(positions(r.Control("008"), 15, 17), " |")}, r.values("044", "a")...)
	for i, country := range countries {
		if i == 0 || country != countries[0] {
			leaf(group(origin, "place"), "placeTerm", country, "type", "code", "authority", "marccountry")
		}
	}
	for _, f := range r.fields("260") {
		addImprint(origin, f, "dateIssued")
	}
	r.addCodedDates(origin)
	leaves(origin, "edition", r.values("250", "a"))
	leaf(origin, "issuance", issuances[position(r.Leader, 7)])
	for _, f := range r.fields("310", "321") {
		leaf(origin, "frequency", trimEnd(f.join("ab")))
	}
	if r.continuing() {
		leaf(origin, "frequency", frequencies[position(r.Control("008"), 18)], "authority", "marcfrequency")
	}
	for _, f := range r.fields("264") {
		switch f.Ind2 {
		case '4':
			leaves(origin, "copyrightDate", f.values("c"))
		case '1', ' ':
			addImprint(group(mods, "originInfo", "eventType", eventTypes[f.Ind2]), f, "dateIssued")
		default:
			addImprint(group(mods, "originInfo", "eventType", eventTypes[f.Ind2]), f, "dateOther")
		}
	}
}

func addImprint(origin *etree.Element, f Field, dateName string) {
	for _, place := range f.values("a") {
		leaf(group(origin, "place"), "placeTerm", trimEnd(place), "type", "text")
	}
	leaves(origin, "publisher", f.values("b"))
	leaves(origin, dateName, f.values("c"))
}

func (r *Record) addCodedDates(origin *etree.Element) {
	fixed := r.Control("008")
	date1 := strings.Trim(positions(fixed, 7, 10), "|")
	date2 := strings.Trim(positions(fixed, 11, 14), "|")
	switch kind := position(fixed, 6); kind {
	case "c", "d", "i", "k", "m", "u", "q":
		qualifier := when(kind == "q", "questionable")
		leaf(origin, "dateIssued", date1, "encoding", "marc", "point", "start", "qualifier", qualifier)
		leaf(origin, "dateIssued", date2, "encoding", "marc", "point", "end", "qualifier", qualifier)
	case "e", "p", "r", "s", "t":
		leaf(origin, "dateIssued", date1, "encoding", "marc")
		leaf(origin, "copyrightDate", when(kind == "t", date2), "encoding", "marc")
	}
}

func (r *Record) addPhysicalDescription(mods *etree.Element) {
	physical := group(mods, "physicalDescription")
	if r.textual() {
		leaf(physical, "form", itemForms[position(r.Control("008"), 23)], "authority", "marcform")
	}
	for _, medium := range r.values("245", "h") {
		leaf(physical, "form", strings.Trim(trimEnd(medium), "[]"), "authority", "gmd")
	}
	for _, c := range r.Controls {
		if c.Tag == "007" {
			leaf(physical, "form", categories[position(c.Value, 0)], "authority", "marccategory")
			leaf(physical, "form", designations[positions(c.Value, 0, 1)], "authority", "marcsmd")
		}
	}
	leaves(physical, "internetMediaType", r.values("856", "q"))
	for _, f := range r.fields("300") {
		leaf(physical, "extent", f.join("abcefg"))
	}
	for _, f := range r.fields("337") {
		leaves(physical, "form", f.values("a"), "type", "media", "authority", f.join("2"))
	}
	for _, f := range r.fields("338") {
		leaves(physical, "form", f.values("a"), "type", "carrier", "authority", f.join("2"))
	}
}
