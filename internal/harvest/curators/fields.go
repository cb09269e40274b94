package curators

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// field is a kind of value, named as messages name it.
type field string

const (
	fieldURL      field = "URL"
	fieldTitle    field = "title"
	fieldNumber   field = "system number"
	fieldISSN     field = "ISSN"
	fieldSubject  field = "subject"
	fieldLicence  field = "licence"
	fieldCommons  field = "Creative Commons mark"
	fieldContract field = "contract"
	fieldState    field = "state"
	fieldNote     field = "note"
)

// meaning is the field that a column or key is named after. A vague name, which could
// as well head a publisher's name or street, counts only if no other names the field.
type meaning struct {
	field field
	vague bool
}

var meanings = indexNames(map[meaning]string{
	{fieldURL, false}:      "url urls seed seeds seedurl mainseed siteurl sourceurl urladresa adresaurl urlzdroje webovaadresa webaddress seminko",
	{fieldURL, true}:       "adresa address web www website site link odkaz uri domain domena stranka",
	{fieldTitle, false}:    "title sitetitle sitename nazev nazevzdroje nazevwebu nazevstranky titul",
	{fieldTitle, true}:     "name zdroj source",
	{fieldNumber, false}:   "systemnumber systemno sysno sysnum sysnumber aleph alephid alephsysno alephnumber alephsystemnumber systemovecislo syscislo systcislo cislozaznamu",
	{fieldISSN, false}:     "issn",
	{fieldSubject, false}:  "subject subjects category subcategory konspekt conspectus mdt keywords predmet tema obor kategorie podkategorie klicovaslova",
	{fieldLicence, false}:  "licence license rights prava licenceorcontract licenseorcontract licencecontract licensecontract licencesmlouva licencenebosmlouva",
	{fieldCommons, false}:  "creativecommons cc",
	{fieldContract, false}: "contract contracts contractno contractnumber smlouva cislosmlouvy",
	{fieldState, false}:    "state stav",
	{fieldNote, false}:     "note notes comment comments annotation description poznamka poznamky pozn komentar anotace popis",
})

func indexNames(names map[meaning]string) map[string]meaning {
	index := map[string]meaning{}
	for m, words := range names {
		for word := range strings.FieldsSeq(words) {
			index[word] = m
		}
	}
	return index
}

// fold reduces a name to its letters and digits, in lower case and without accents.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFD.String(name))
}

// assign gives the field of each name, or "" for a name that is not read.
// If two names claim a field that takes one value, it also returns that field.
func assign(names []string) (fields []field, ambiguous field) {
	found := make([]meaning, len(names))
	exact := map[field]bool{}
	for i, name := range names {
		found[i] = meanings[fold(name)]
		if !found[i].vague {
			exact[found[i].field] = true
		}
	}
	fields = make([]field, len(names))
	taken := map[field]bool{}
	for i, m := range found {
		if m.vague && exact[m.field] {
			continue
		}
		if taken[m.field] && slices.Contains([]field{fieldURL, fieldTitle, fieldNumber, fieldISSN}, m.field) {
			ambiguous = m.field
		}
		fields[i] = m.field
		taken[m.field] = true
	}
	return fields, ambiguous
}
