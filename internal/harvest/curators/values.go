package curators

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"
)

// clean undoes padding, line breaks and the ="..." by which spreadsheets keep zeros.
func clean(value string) string {
	isPadding := func(r rune) bool { return unicode.IsSpace(r) || r == 0 || r == '\uFEFF' || r == '\u200B' }
	value = strings.Join(strings.FieldsFunc(value, isPadding), " ")
	if len(value) >= 3 && strings.HasPrefix(value, `="`) && strings.HasSuffix(value, `"`) {
		value = value[2 : len(value)-1]
	}
	return norm.NFC.String(value)
}

// isPlaceholder recognises how people and database exports write "no value".
func isPlaceholder(value string) bool {
	return slices.Contains([]string{"", "-", "–", "—", "?", "NULL", "null", "None", `\N`, "N/A", "n/a", "#N/A", "NA"}, value)
}

var (
	urlForm = regexp.MustCompile(`^(?:((?i:https?|ftp)://)(?:[^/?#]*@)?)?((?:[\pL\pN_.-]+|\[[0-9A-Fa-f:.]+\])(?::\d{1,5})?)([/?#].*)?$`)
	// An address stands for all that is below it in any case.
	everythingBelow = regexp.MustCompile(`/\.?\*+$`)
	wildcard        = regexp.MustCompile(`^[^?#]*\*`)
	severalURLs     = regexp.MustCompile(`(?i)(?:\s|[,;|]\s*)(?:https?://|www\.)`)
)

// normaliseURL adds a missing scheme and drops a user name and password.
func normaliseURL(value string) (string, error) {
	m := urlForm.FindStringSubmatch(value)
	switch {
	case severalURLs.MatchString(value):
		return "", errors.New("the cell holds several addresses; give each a row of its own")
	case m == nil || m[1] == "" && !strings.Contains(m[2], "."):
		return "", errors.New("it is no web address; write it as http://example.cz/path")
	case wildcard.MatchString(everythingBelow.ReplaceAllString(m[3], "/")):
		return "", errors.New("its path has the wildcard *; write the address of the site or folder")
	case m[1] == "":
		m[1] = "http://"
	}
	return m[1] + m[2] + everythingBelow.ReplaceAllString(m[3], "/"), nil
}

var (
	numberLabel   = regexp.MustCompile(`^(?i:'|aleph ?sysno:? *|(?:oai:.*:)?[a-z]{3}\d\d-)`)
	wholeNumber   = regexp.MustCompile(`^(\d{1,9})(?:[.,]0{1,2})?$`)
	groupedNumber = regexp.MustCompile(`^(\d{1,3}(?:[ ,.']\d{3}){1,2})(?:[.,]0{1,2})?$`)
	eitherNumber  = regexp.MustCompile(`^\d{1,3}[.,]000$`)
	roundedNumber = regexp.MustCompile(`^\d(?:[.,]\d+)?[Ee]\+?\d+$`)
	notDigit      = regexp.MustCompile(`\D`)
)

// normaliseNumber restores the nine digits of a system number that a spreadsheet took for a quantity.
func normaliseNumber(value string) (string, error) {
	value = numberLabel.ReplaceAllString(width.Narrow.String(value), "")
	m := wholeNumber.FindStringSubmatch(value)
	if m == nil {
		m = groupedNumber.FindStringSubmatch(value)
	}
	switch {
	case roundedNumber.MatchString(value):
		return "", errors.New("a spreadsheet has rounded it to an exponent; format the column as text and enter it again")
	case eitherNumber.MatchString(value):
		return "", errors.New("its last three zeros may be decimals or thousands; write digits only")
	case m == nil:
		return "", errors.New("it is no number of up to nine digits; write it as 002023182")
	}
	digits := notDigit.ReplaceAllString(m[1], "")
	if strings.Trim(digits, "0") == "" { // a database's way to say "none"
		return "", nil
	}
	return strings.Repeat("0", 9-len(digits)) + digits, nil
}

var issnForm = regexp.MustCompile(`^(?:'|ISSN:? *)?(\d{4} ?[-–‐‑]? ?\d{3}|\d{4,6})([\dX])$`)

func normaliseISSN(value string) (string, error) {
	m := issnForm.FindStringSubmatch(strings.ToUpper(width.Narrow.String(value)))
	if m == nil {
		return "", errors.New("it has not eight characters; write it as 1804-1051")
	}
	digits := notDigit.ReplaceAllString(m[1], "")
	short := len(digits) < 7
	digits = strings.Repeat("0", 7-len(digits)) + digits
	sum := 0
	for i, digit := range digits {
		sum += (8 - i) * int(digit-'0')
	}
	// The check digit tells zeros that a spreadsheet dropped from a digit that a person did.
	if short && "0X987654321"[sum%11] != m[2][0] {
		return "", errors.New("it is too short; write it as 1804-1051")
	}
	return digits[:4] + "-" + digits[4:] + m[2], nil
}

// licence joins the named licences and WA Admin's yes-or-no mark for Creative Commons.
func licence(names, marks []string) string {
	for _, mark := range marks {
		switch fold(mark) {
		case "0", "false", "no", "ne", "nepravda", "nie", "nein", "falsch", "non":
		case "1", "true", "yes", "ano", "pravda", "x", "ja", "wahr", "tak", "oui":
			if len(names) == 0 {
				names = append(names, "Creative Commons")
			}
		default:
			names = append(names, mark)
		}
	}
	return strings.Join(names, "; ")
}
