package marc

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"example.org/ltp/internal/usertext"
)

const escape = 0x1B

// IsMARC8 reports whether a person named MARC-8, which only files in ISO 2709 have.
func IsMARC8(name usertext.Encoding) bool {
	return strings.EqualFold(strings.ReplaceAll(string(name), "-", ""), "marc8") || strings.EqualFold(string(name), "ansel")
}

// extendedLatin holds the characters from 0xA0 on, sixteen in a row. A space stands for none.
var extendedLatin = []rune("" +
	" ŁØĐÞÆŒʹ·♭®±ƠƯʼ " +
	"ʻłøđþæœʺı£ð ơư  " +
	"°ℓ℗©♯¿¡ß€       " +
	"                " +
	"\u0309\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030C\u030A\uFE20\uFE21\u0315\u030B\u0310" +
	"\u0327\u0328\u0323\u0324\u0325\u0333\u0332\u0326\u031C\u032E\uFE22\uFE23  \u0313 ")

// controls has the marks around words that are left out of sorting, as Aleph writes them, and the joiners.
var controls = map[byte]string{0x88: "<<", 0x89: ">>", 0x8D: "\u200D", 0x8E: "\u200C"}

// smallSets are the sets that one letter after the escape selects: Greek symbols, subscripts and superscripts.
var smallSets = map[byte]struct{ from, to string }{
	'g': {"abc", "αβγ"},
	'b': {"0123456789+-()", "₀₁₂₃₄₅₆₇₈₉₊₋₍₎"},
	'p': {"0123456789+-()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾"},
}

var (
	knownEscape = regexp.MustCompile(`^\x1b([gbps]|[(,]B|[)-]!?E)`)
	// reference is how a character that MARC-8 lacks is written.
	reference = regexp.MustCompile(`&#x[0-9A-Fa-f]{4,6};`)

	errOtherScript = errors.New("it has MARC-8 in a script other than Latin, which cannot be read; export the records in UTF-8")
)

// decodeMARC8 reads the Latin script of MARC-8. Usual is false if an accent stands where
// no language has one, as it does when the bytes are those of a code page.
func decodeMARC8(data []byte) (text string, usual bool, err error) {
	var out strings.Builder
	var accents string // they stand before their letter, and in Unicode after it
	var set byte
	usual = true
	for ; len(data) > 0; data = data[1:] {
		if data[0] == escape {
			sequence := knownEscape.Find(data)
			if sequence == nil {
				return "", false, errOtherScript
			}
			set = sequence[1]
			data = data[len(sequence)-1:]
			continue
		}
		if data[0] < ' ' { // each subfield begins in the Latin set
			set = 0
		}
		character, known := marc8Character(data[0], set)
		switch {
		case !known, accents != "" && data[0] < ' ':
			return "", false, fmt.Errorf("%.20q is not MARC-8; export the records in UTF-8", data)
		case data[0] >= 0xE0:
			accents += character
			continue
		}
		usual = usual && (accents == "" || isUsual(character, accents, data))
		out.WriteString(character + accents)
		accents = ""
	}
	return norm.NFC.String(reference.ReplaceAllStringFunc(out.String(), referred)), usual && accents == "", nil
}

func marc8Character(b, set byte) (character string, known bool) {
	small, inSmallSet := smallSets[set]
	switch {
	case b >= 0xA0:
		return string(extendedLatin[b-0xA0]), extendedLatin[b-0xA0] != ' '
	case b >= 0x80:
		return controls[b], controls[b] != ""
	case b <= ' ' || !inSmallSet:
		return string(rune(b)), true
	}
	i := strings.IndexByte(small.from, b)
	if i < 0 {
		return "", false
	}
	return string([]rune(small.to)[i]), true
}

// isUsual reports whether a letter takes these accents. Rest begins with the letter.
func isUsual(letter, accents string, rest []byte) bool {
	const firstHalf, secondHalf = "\uFE20", "\uFE21"
	if strings.Contains(accents, firstHalf) { // of a tie over two letters, as in transliterated Russian
		return bytes.HasPrefix(rest[1:], []byte{0xEC})
	}
	if accents == secondHalf {
		return strings.ContainsAny(letter, "aeuoshzgAEUOSHZG")
	}
	composed := norm.NFC.String(letter + strings.ReplaceAll(accents, secondHalf, ""))
	r, size := utf8.DecodeRuneInString(composed)
	// These exist, but far more often come from á or č of a code page before a letter.
	return size == len(composed) && unicode.IsLetter(r) && !strings.ContainsRune("ǹǸḧẗẍẅẘẙẁẑ", r)
}

func referred(reference string) string {
	code, _ := strconv.ParseInt(reference[len("&#x"):len(reference)-1], 16, 32) // the pattern has only digits
	if r := rune(code); utf8.ValidRune(r) && !unicode.IsControl(r) {
		return string(r)
	}
	return reference
}
