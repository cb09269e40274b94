package pdf

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// words joins glyphs into words. It puts an accent on the letter that it is drawn over, which is how
// TeX writes "č" in its older fonts, and joins the halves of a word that is hyphenated at a line's end.
type words struct {
	out  Output
	text []byte // since the last gap
	// hyphenated says that text ends with a letter and a hyphen, and that a line has ended after them.
	hyphenated bool
	err        error
}

func (w *words) flush() {
	if len(w.text) > 0 && w.err == nil {
		w.err = w.out.Text(w.text)
	}
	w.text = w.text[:0]
	if w.hyphenated {
		w.out.NewLine()
	}
	w.hyphenated = false
}

func (w *words) space() {
	if !w.hyphenated {
		w.flush()
		w.out.Space()
	}
}

func (w *words) newLine() {
	text := bytes.TrimRight(w.text, " ")
	last, size := utf8.DecodeLastRune(text)
	before, _ := utf8.DecodeLastRune(text[:len(text)-size])
	if (last == '-' || last == '\u00ad' || last == '\u2010') && unicode.IsLetter(before) {
		w.text = text
		w.hyphenated = true
		return
	}
	w.flush()
	w.out.NewLine()
}

// add takes the text of a glyph. It overlaps if it is drawn over the glyph before it.
func (w *words) add(text string, overlaps bool) {
	const maxHeld = 4 << 10
	if !overlaps && !w.hyphenated && len(w.text) < maxHeld {
		w.text = append(w.text, text...)
		return
	}
	first, size := utf8.DecodeRuneInString(text)
	last, lastSize := utf8.DecodeLastRune(w.text)
	before := w.text[:len(w.text)-lastSize]
	switch {
	case w.hyphenated && unicode.IsLower(first):
		w.text = before
		w.hyphenated = false
	case w.hyphenated, len(w.text) >= maxHeld:
		w.flush()
	case combiningAccent(last) != 0 && combiningAccent(first) == 0 && unicode.IsLetter(first):
		w.text = before
		text = withAccent(first, last) + text[size:]
	case combiningAccent(first) != 0 && combiningAccent(last) == 0 && unicode.IsLetter(last):
		w.text = before
		text = withAccent(last, first) + text[size:]
	}
	w.text = append(w.text, text...)
}

func withAccent(letter, accent rune) string {
	switch letter {
	case 'ı':
		letter = 'i'
	case 'ȷ':
		letter = 'j'
	}
	return norm.NFC.String(string([]rune{letter, combiningAccent(accent)}))
}

// combiningAccent returns the combining form of an accent that stands alone, or 0.
func combiningAccent(spacing rune) rune {
	const spacingForms = "`´ˆ˜¯˘˙¨˚˝ˇ¸˛"
	const combiningForms = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0328"
	i := strings.IndexRune(spacingForms, spacing)
	if i < 0 {
		return 0
	}
	return []rune(combiningForms)[utf8.RuneCountInString(spacingForms[:i])]
}
