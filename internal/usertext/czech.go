package usertext

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	xunicode "golang.org/x/text/encoding/unicode"
)

// GuessCzech chooses between UTF-8, windows-1250 and ISO-8859-2. It is sure when the bytes speak
// for one of them alone, or when both code pages give the same text. Data may end inside a character.
func GuessCzech(data []byte) (enc encoding.Encoding, sure bool) {
	if utf8.Valid(data) {
		return xunicode.UTF8, true
	}
	switch c := countUTF8(data); {
	case c.invalid == 0 && c.valid > 0:
		return xunicode.UTF8, true
	case c.valid > 2*c.invalid, c.typical > 0 && c.typical >= c.invalid:
		return xunicode.UTF8, false
	case c.typical > 0 && c.typical*8 >= c.invalid:
		enc, _ = guessCodePage(data)
		return enc, false
	}
	enc, sure = guessCodePage(data)
	return enc, sure && firstForeign(data) < 0
}

// firstForeign returns where the bytes stop looking like Latin script in either code page, or -1.
// Other scripts show by bytes that neither has, or by more accented letters in a row than any word.
func firstForeign(data []byte) int {
	const longestRun = 5 // šíříš
	run := 0
	for i, b := range data {
		switch {
		case b < 0x80:
			run = 0
		case charmap.Windows1250.DecodeByte(b) == utf8.RuneError:
			return i
		case b <= 0xA0:
			run = 0
		case run == 0 || b != data[i-1]: // a repeated sign draws a line
			run++
			if run > longestRun {
				return i
			}
		}
	}
	return -1
}

type utf8Count struct {
	valid   int // sequences of several bytes, which code pages also form by chance
	typical int // those of them that are accented Latin letters or punctuation
	invalid int
}

func countUTF8(data []byte) (c utf8Count) {
	for utf8.FullRune(data) {
		r, size := utf8.DecodeRune(data)
		data = data[size:]
		switch {
		case size > 1:
			c.valid++
			if r < 0x180 || r >= 0x2010 && r < 0x2030 {
				c.typical++
			}
		case r == utf8.RuneError:
			c.invalid++
		}
	}
	return c
}

// A vote says which code page one byte speaks for, and how firmly.
type vote int

const (
	same vote = iota
	maybeWindows
	maybeISO
	windows
	iso
	voteKinds
)

func guessCodePage(data []byte) (encoding.Encoding, bool) {
	var seen [256]bool
	for _, b := range data {
		if b >= 0x80 && b < 0xA0 {
			return charmap.Windows1250, true // ISO-8859-2 has only controls here
		}
		seen[b] = true
	}
	lang := language{
		czech:  seen[0xF8] || seen[0xEC] || seen[0xF9] || seen[0xD8], // ř ě ů Ř
		polish: seen[0xB3] || seen[0xEA] || seen[0xF1] || seen[0xBF], // ł ę ń ż
		quotes: seen[0xAB] && seen[0xBB],                             // « »
	}
	var votes [voteKinds]int
	for i, b := range data {
		if differs(b) {
			votes[lang.vote(b, letterAt(data, i-1), letterAt(data, i+1))]++
		}
	}
	if 3*votes[iso]+votes[maybeISO] > 3*votes[windows]+votes[maybeWindows] {
		return charmap.ISO8859_2, votes[iso] > 0 && votes[windows] == 0
	}
	unanimous := votes[iso] == 0 && (votes[windows] > 0 || votes[maybeWindows]+votes[maybeISO] == 0)
	return charmap.Windows1250, unanimous
}

// differs reports whether the two code pages read a byte differently.
func differs(b byte) bool {
	return b >= 0x80 && charmap.Windows1250.DecodeByte(b) != charmap.ISO8859_2.DecodeByte(b)
}

// letterAt returns the letter at an index as ISO-8859-2 reads it, or 0.
func letterAt(data []byte, i int) rune {
	if i >= 0 && i < len(data) {
		if r := charmap.ISO8859_2.DecodeByte(data[i]); unicode.IsLetter(r) {
			return r
		}
	}
	return 0
}

// language holds what the bytes common to both code pages tell about a text.
type language struct{ czech, polish, quotes bool }

func (l language) vote(b byte, before, after rune) vote {
	switch b {
	case 0xB9: // ą or š
		if l.polish && !l.czech {
			return maybeWindows
		}
		return iso
	case 0xBE: // ľ or ž; Slovak does not write ľ before these vowels
		if l.czech || after == 'e' || after == 'i' || after == 'í' || after == 'é' {
			return iso
		}
		return maybeISO
	case 0xA5, 0xBC: // Ą or Ľ, Ľ or ź
		return maybeWindows
	}
	// The rest are signs in windows-1250 (© ® « » µ ±) and letters in ISO-8859-2 (Š Ž Ť ť ľ ą).
	capital := unicode.IsUpper(charmap.ISO8859_2.DecodeByte(b))
	switch {
	case before == 0 && after == 0, capital && unicode.IsLower(before) && after == 0:
		return windows
	case before != 0 && after != 0:
		return iso
	case l.quotes && (b == 0xAB || b == 0xBB), b == 0xB5 && before == 0:
		return maybeWindows
	case capital && unicode.IsLower(after), !capital && unicode.IsLower(before):
		return iso
	}
	return maybeISO
}
