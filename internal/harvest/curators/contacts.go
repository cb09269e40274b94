package curators

import (
	"regexp"
	"strings"
)

const (
	contactRemoved = "[contact removed]"

	// People disguise an address from robots.
	atSign  = `(?:@| @ | ?[(\[{<] ?(?i:at|@|zavin[aá][cč]) ?[)\]}>] ?|[ _-](?:AT|(?i:zavin[aá][cč]))[ _-]|_at_)`
	dotWord = `(?: ?[(\[{<] ?(?i:dot|\.|te[cč]ka|bodka|punkt) ?[)\]}>] ?| (?i:dot|te[cč]ka|bodka) )`
	mailbox = `[\pL\pN._%+-]+(?:` + dotWord + `[\pL\pN._%+-]+)*`
	email   = mailbox + atSign + `[\pL\pN-]+(?:(?:\.|` + dotWord + `)[\pL\pN-]+)+|` + mailbox + ` at [\pL\pN-]+(?:` + dotWord + `[\pL\pN-]+)+`
)

var (
	// contact matches an e-mail address, or a number that its prefix or label marks as a telephone's.
	contact = regexp.MustCompile(email +
		`|(?:\+|\b0042)\d(?:[ -]?\d){8,13}` +
		`|\b(?i:tel|telef[oó]n|telephone|phone|mob|mobil|mobile|fax)\b[.: ]*[+(]?\d(?:[ ()/-]{0,2}\d){6,13}`)

	// Nine digits may be a sum, a count or a contract's number. They are a telephone's only after
	// a word that says so, or next to another contact.
	nineDigits = regexp.MustCompile(`\b[2-9]\d\d[ -]?\d{3}[ -]?\d{3}\b`)
	phoneLead  = regexp.MustCompile(`(?i)(?:(?:\b(?:tel|mob|fax|call|sms|handy)\b|telef|phone|mobil|kontakt|contact|vol[ae][tjť]|anruf)[^\d\[\]]{0,30}` +
		`|` + regexp.QuoteMeta(contactRemoved) + `[ ,;/(]*(?:nebo|či|alebo|or|oder|a|and|und)?[ ,;/(]*)$`)
	unit = regexp.MustCompile(`^(?:,-| ?(?:[€$£%]|Kč|(?i:czk|eur|usd|korun|url|byt|bajt|[kmgt]?b\b)))`)
)

func withoutContacts(text string, f field) string {
	text = remove(text, contact, func(_, found, after string) bool {
		return found[0] != '+' || strings.Contains(found, "@") || !unit.MatchString(after)
	})
	if f != fieldNote {
		return text
	}
	return remove(text, nineDigits, func(before, _, after string) bool {
		const reach = 100
		return phoneLead.MatchString(before[max(0, len(before)-reach):]) && !unit.MatchString(after)
	})
}

// remove replaces the matches that isContact picks. It is given the text so far, with its replacements.
func remove(text string, pattern *regexp.Regexp, isContact func(before, found, after string) bool) string {
	var kept strings.Builder
	done := 0
	for _, match := range pattern.FindAllStringIndex(text, -1) {
		kept.WriteString(text[done:match[0]])
		found := text[match[0]:match[1]]
		done = match[1]
		if isContact(kept.String(), found, text[done:]) {
			found = contactRemoved
		}
		kept.WriteString(found)
	}
	return kept.String() + text[done:]
}
