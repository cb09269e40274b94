package curators

import (
	"regexp"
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
	{fieldURL, false}: "url urls seed seeds seedurl mainseed siteurl sourceurl urladresa adresaurl urlzdroje webovaadresa webaddress seminko " +
		"urlzdroja semienko webadresse internetadresse urladresse adresurl adresseurl",
	{fieldURL, true}: "adresa address web www website site link odkaz uri domain domena stranka webstranka webovastranka webovesidlo " +
		"adresse webseite homepage",
	{fieldTitle, false}: "title sitetitle sitename nazev nazevzdroje nazevwebu nazevstranky titul " +
		"nazov nazovzdroja nazovwebu nazovstranky titel haupttitel tytul tytuł titre titulo titolo",
	{fieldTitle, true}: "name zdroj source bezeichnung nazwa",
	{fieldNumber, false}: "systemnumber systemno sysno sysnum sysnumber aleph alephid alephsysno alephnumber alephsystemnumber systemovecislo syscislo systcislo cislozaznamu " +
		"systemovecislozaznamu systemnummer systemnr sysnr alephnummer datensatznummer numersystemowy numerosysteme",
	{fieldISSN, false}: "issn",
	{fieldSubject, false}: "subject subjects category subcategory konspekt conspectus mdt keywords predmet tema obor kategorie podkategorie klicovaslova " +
		"keyword kategoria podkategoria odbor klucoveslova schlagwort schlagworte schlagworter schlagwoerter stichworter sachgebiet sachgruppe thema " +
		"temat słowakluczowe sujet motscles",
	{fieldLicence, false}: "licence license rights prava licenceorcontract licenseorcontract licencecontract licensecontract licencesmlouva licencenebosmlouva " +
		"licencia lizenz rechte nutzungsrechte licencja droits licenza",
	{fieldCommons, false}: "creativecommons cc",
	{fieldContract, false}: "contract contracts contractno contractnumber smlouva cislosmlouvy " +
		"zmluva cislozmluvy vertrag vertragsnummer vertragsnr umowa numerumowy contrat",
	{fieldState, false}: "state stav",
	{fieldNote, false}: "note notes comment comments annotation description poznamka poznamky pozn komentar anotace popis " +
		"anotacia opis anmerkung anmerkungen bemerkung bemerkungen notiz notizen hinweis kommentar beschreibung uwagi uwaga remarque remarks",
})

// contactColumn matches the folded names of columns that are left out on purpose.
var contactColumn = regexp.MustCompile(`^(contact|kontakt|ansprechp|e?mail|tele(f|ph)on|phone|tel$|mobil|fax$)`)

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
