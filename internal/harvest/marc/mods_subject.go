package marc

import (
	"cmp"

	"github.com/beevik/etree"
)

var (
	// thesauri names the second indicator of a subject field; 7 leaves it to $2.
	thesauri     = map[byte]string{'0': "lcsh", '1': "lcshac", '2': "mesh", '3': "nal", '5': "csh", '6': "rvm"}
	headings     = map[string]string{"648": "temporal", "650": "topic", "651": "geographic"}
	subdivisions = map[byte]string{'v': "genre", 'x': "topic", 'y': "temporal", 'z': "geographic"}
)

func (r *Record) addSubjects(mods *etree.Element) {
	for _, f := range r.fields("043") {
		subject := group(mods, "subject")
		leaves(subject, "geographicCode", f.values("a"), "authority", "marcgac")
		// MODS 3.6 allows three authorities here, and a local one is not among them.
		leaves(subject, "geographicCode", f.values("b"))
		leaves(subject, "geographicCode", f.values("c"), "authority", "iso3166")
	}
	for _, f := range r.fields("072") {
		leaves(group(mods, "subject", "authority", f.join("2")), "topic", f.values("x"))
	}
	for _, f := range r.fields("600", "610", "611", "630", "648", "650", "651") {
		addSubject(mods, f)
	}
	for _, f := range r.fields("653") {
		leaves(group(mods, "subject"), "topic", f.values("a"))
	}
}

func addSubject(mods *etree.Element, f Field) {
	subject := group(mods, "subject", "authority", cmp.Or(thesauri[f.Ind2], when(f.Ind2 == '7', f.join("2"))))
	switch f.Tag {
	case "600", "610", "611":
		addName(subject, f)
		leaf(group(subject, "titleInfo"), "title", trimEnd(f.join("t")))
	case "630":
		info := group(subject, "titleInfo")
		leaf(info, "title", trimEnd(f.join("adfhklor")))
		addTitleParts(info, f)
	default:
		leaf(subject, headings[f.Tag], trimEnd(f.join("abcd")))
	}
	for _, s := range f.Subfields {
		if name, ok := subdivisions[s.Code]; ok {
			leaf(subject, name, trimEnd(s.text()))
		}
	}
}

func (r *Record) addClassification(mods *etree.Element) {
	for _, f := range r.fields("050", "072", "080", "082", "084") {
		authority := f.join("2")
		edition := ""
		if fixed, ok := map[string]string{"050": "lcc", "080": "udc", "082": "ddc"}[f.Tag]; ok {
			edition = authority
			authority = fixed
		}
		codes := "ab"
		if f.Tag == "080" {
			codes = "abx"
		}
		leaf(mods, "classification", f.join(codes), "authority", authority, "edition", edition)
	}
}
