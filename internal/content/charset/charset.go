// Package charset finds the encoding of a text from the web, whose declarations may be missing or wrong.
//
// UTF-8 shows by its form. Among the other encodings, it takes the one in which the text is most like
// a language, judged by how often pairs of letters occur in it.
package charset

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
)

// Hints is what is known about a text besides its bytes.
type Hints struct {
	// Declared has the encodings that the text is said to be in, the most trusted first.
	Declared []encoding.Encoding
	// Country is the top-level domain of its address, in lower case.
	Country string
}

// Result is the likeliest encoding.
type Result struct {
	Encoding encoding.Encoding
	// Sure is false if another encoding is nearly as likely and gives another text,
	// or if the text is like no known language.
	Sure bool
}

// byChance is how many characters of UTF-8 a code page may form by chance, as "ŮŽ" does in windows-1250.
const byChance = 3

// IsClear tells that Detect needs no hints for a sample, since it is plainly ASCII or UTF-8.
func IsClear(sample []byte) bool {
	form := countUTF8(sample)
	return form.invalid == 0 && (form.valid == 0 || form.valid > byChance)
}

// Detect judges a part of a text that is not in UTF-16. The part may end inside a character.
func Detect(sample []byte, hints Hints) Result {
	legacy := slices.DeleteFunc(slices.Clone(hints.Declared), func(e encoding.Encoding) bool { return e == unicode.UTF8 })
	if IndexBeyondASCII(sample) < 0 {
		if bytes.Contains(sample, []byte("\x1b$B")) || bytes.Contains(sample, []byte("\x1b$@")) {
			return Result{japanese.ISO2022JP, true}
		}
		return Result{unicode.UTF8, true}
	}
	form := countUTF8(sample)
	mayBeChance := len(legacy) > 0 && len(legacy) == len(hints.Declared) && form.valid <= byChance && form.typical == 0
	isUTF8 := form.valid > 2*form.invalid || form.typical > 0 && form.typical >= form.invalid
	if isUTF8 && !mayBeChance {
		return Result{unicode.UTF8, true}
	}
	result := detectLegacy(wordsBeyondASCII(sample), legacy, languageOf(hints.Country))
	if isUTF8 && (!result.Sure || result.Encoding != legacy[0]) {
		return Result{unicode.UTF8, form.valid > 1}
	}
	if form.typical > 0 && form.typical*8 >= form.invalid && form.typical*2 > form.valid { // some of it is UTF-8
		result.Sure = false
	}
	return result
}

// reading is a text as one encoding reads it.
type reading struct {
	*candidate
	// own is the cost of the text, and total adds how unlikely the encoding was before.
	own, total bits
	declared   encoding.Encoding // nil if it was not
}

// sureMargin is how far ahead of any other text the likeliest must be: about 100 times as likely.
const sureMargin = 6.5

// advantageOf says how far a declaration is trusted, by its rank.
func advantageOf(declared encoding.Encoding, rank int) bits {
	const chosen, byDefault, perRank = 14, 7, 3
	if declared == charmap.Windows1252 { // servers and editors declare it when nobody has chosen
		return byDefault
	}
	return bits(chosen - perRank*rank)
}

func detectLegacy(words []byte, declared []encoding.Encoding, local string) Result {
	readings := read(words, declared, local)
	best := readings[0]
	if len(declared) > 0 && declared[0] != japanese.ISO2022JP {
		i := slices.IndexFunc(readings, func(r reading) bool { return r.declared == declared[0] })
		if i < 0 { // a rare encoding, which nobody declares by mistake
			return Result{declared[0], true}
		}
		if best.declared == nil && !best.overrules(readings[i], words) {
			return Result{declared[0], best.decode(words) == readings[i].decode(words) && best.isPlausible(words)}
		}
	}
	result := Result{cmp.Or(best.declared, best.encoding), best.isPlausible(words)}
	for _, rival := range readings[1:] {
		if rival.total < best.total+sureMargin && rival.decode(words) != best.decode(words) {
			result.Sure = false
		}
	}
	return result
}

// read returns the readings of words, the likeliest first.
func read(words []byte, declared []encoding.Encoding, local string) (readings []reading) {
	const unlimited = math.MaxInt32
	least := bits(unlimited)
	for _, c := range candidates() {
		r := reading{candidate: c, total: c.rarity}
		limit := least + sureMargin - c.rarity
		if i := slices.IndexFunc(declared, c.standsFor); i >= 0 {
			r.declared = declared[i]
			r.total = -advantageOf(r.declared, i)
			limit = unlimited
		}
		r.own = c.cost(words, local, limit)
		r.total += r.own
		least = min(least, r.total)
		readings = append(readings, r)
	}
	slices.SortStableFunc(readings, func(a, b reading) int { return cmp.Compare(a.total, b.total) })
	return readings
}

// standsFor also takes an encoding that has the same letters in the same places.
func (c *candidate) standsFor(declared encoding.Encoding) bool {
	switch declared {
	case charmap.KOI8R:
		return c.encoding == charmap.KOI8U
	case simplifiedchinese.GB18030:
		return c.encoding == simplifiedchinese.GBK
	}
	return c.encoding == declared
}

// isPlausible tells whether the text is about as likely as texts in its language are.
func (r reading) isPlausible(words []byte) bool {
	const allowance, perByte, perWideByte = 12, 6, 7.5
	if r.language != nil {
		return r.own <= allowance+perWideByte*bits(len(words))
	}
	return r.own <= allowance+perByte*bits(len(words))
}

// overrules asks more of a long text, in which a small gain on each letter may be chance.
func (r reading) overrules(declared reading, words []byte) bool {
	const perLetter = 2
	own := []rune(r.decode(words))
	other := []rune(declared.decode(words))
	different := 0
	for i := range min(len(own), len(other)) {
		if own[i] != other[i] && own[i] >= utf8.RuneSelf {
			different++
		}
	}
	return r.isPlausible(words) && declared.own-r.own > bits(perLetter*different)
}
