// Package safe makes text from crawls and people harmless in file names, on terminals and in spreadsheets.
package safe

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Name percent-escapes control characters, U+FFFE, U+FFFF and bytes that are not UTF-8.
// All else stays, "%" included, so escaping twice changes nothing but two names can meet.
func Name(s string) string {
	return Percent(s, func(r rune) bool { return unicode.IsControl(r) || r == 0xFFFE || r == 0xFFFF })
}

// Percent percent-escapes bytes that are not UTF-8 and the characters that needsEscape picks.
func Percent(s string, needsEscape func(rune) bool) string {
	return escape(s, needsEscape, func(b *strings.Builder, raw string) {
		for i := range len(raw) {
			fmt.Fprintf(b, "%%%02X", raw[i])
		}
	})
}

// Terminal spells out what a terminal would obey rather than show: escape sequences, line
// breaks and other controls, marks that reorder text, and bytes that are not UTF-8.
func Terminal(s string) string { return escape(s, controlsTerminal, spellOut) }

// Ordered spells out the characters that embed, override or isolate a direction of writing, because
// they act on the text after them too. JSON reads the result as the same text.
func Ordered(s string) string {
	return escape(s, func(r rune) bool { return r >= 0x202A && r <= 0x202E || r >= 0x2066 && r <= 0x2069 }, spellOut)
}

func spellOut(b *strings.Builder, raw string) {
	quoted := strconv.QuoteToASCII(raw)
	b.WriteString(quoted[1 : len(quoted)-1])
}

func controlsTerminal(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Cell returns a CSV value that a spreadsheet will not run as a formula. Quoting is left to encoding/csv.
func Cell(s string) string {
	s = Name(s)
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(s, unicode.IsSpace))
	if strings.ContainsRune("=+-@＝＋－＠", first) && !isNegativeNumber(s) {
		return "'" + s
	}
	return s
}

func isNegativeNumber(s string) bool {
	digits, negative := strings.CutPrefix(s, "-")
	return negative && digits != "" && strings.Trim(digits, "0123456789.") == ""
}

func escape(s string, needsEscape func(rune) bool, write func(b *strings.Builder, raw string)) string {
	var b strings.Builder
	done := 0
	for i := 0; i < len(s); {
		r, size := utf8.DecodeRuneInString(s[i:])
		if r == utf8.RuneError && size == 1 || needsEscape(r) {
			b.WriteString(s[done:i])
			write(&b, s[i:i+size])
			done = i + size
		}
		i += size
	}
	if done == 0 {
		return s
	}
	b.WriteString(s[done:])
	return b.String()
}
