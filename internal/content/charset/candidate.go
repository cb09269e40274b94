package charset

import (
	"cmp"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// candidate is an encoding that can be recognised, with the languages that are written in it.
type candidate struct {
	encoding encoding.Encoding
	rarity   bits // on the web
	// A code page has classes and alphabets, and an encoding of several bytes has one language.
	classes   [256]class
	alphabets []alphabet
	language  *language
}

// alphabet is a language in one code page.
type alphabet struct {
	language *language
	letters  [256]uint8
}

var candidates = sync.OnceValue(func() []*candidate {
	languages := loadLanguages()
	page := func(page *charmap.Charmap, rarity bits) *candidate { return newCodePage(page, rarity, languages) }
	wide := func(enc encoding.Encoding, rarity bits, code string) *candidate {
		i := slices.IndexFunc(languages, func(l *language) bool { return l.code == code })
		return &candidate{encoding: enc, rarity: rarity, language: languages[i]}
	}
	return []*candidate{
		page(charmap.Windows1252, 0), page(charmap.Windows1250, 2), page(charmap.ISO8859_2, 3), page(charmap.Windows1251, 2),
		page(charmap.KOI8U, 4), page(charmap.Windows1253, 4), page(charmap.ISO8859_7, 4), page(charmap.Windows1254, 4),
		page(charmap.Windows1255, 4), page(charmap.Windows1256, 4), page(charmap.Windows1257, 5), page(charmap.Windows874, 5),
		page(charmap.ISO8859_15, 6), page(charmap.ISO8859_13, 9), page(charmap.ISO8859_4, 10), page(charmap.ISO8859_5, 9),
		page(charmap.ISO8859_6, 9), page(charmap.CodePage866, 8), page(charmap.MacintoshCyrillic, 12),
		wide(simplifiedchinese.GBK, 2, "zh_CN"), wide(traditionalchinese.Big5, 3, "zh_TW"),
		wide(japanese.ShiftJIS, 2, "ja"), wide(japanese.EUCJP, 3, "ja"), wide(korean.EUCKR, 3, "ko"),
	}
})

func newCodePage(page *charmap.Charmap, rarity bits, languages []*language) *candidate {
	c := &candidate{encoding: page, rarity: rarity}
	has := map[rune]bool{}
	for b := range c.classes {
		r := page.DecodeByte(byte(b))
		c.classes[b] = classOf(r)
		has[r] = true
	}
	for _, l := range languages {
		if l.letters == nil || !l.isWrittenIn(has) {
			continue
		}
		a := alphabet{language: l}
		for b, class := range c.classes {
			if class.isLetter() {
				a.letters[b] = l.letter(page.DecodeByte(byte(b)))
			}
		}
		c.alphabets = append(c.alphabets, a)
	}
	return c
}

// class is what matters about a character in every language.
type class uint8

const (
	blank class = iota // ASCII that is no letter
	lowerCase
	upperCase
	caseless
	joiner     // common, also between letters
	commonSign // common, but not inside a word
	rareSign
	impossible
)

func (c class) isLetter() bool { return c == lowerCase || c == upperCase || c == caseless }

func classOf(r rune) class {
	switch {
	case strings.ContainsRune("\u00a0\u00ad\u200c\u200e\u200f’´–—…·", r):
		return joiner
	case strings.ContainsRune("‘‚“”„«»•©®™°§€£¿¡ºª№،؛؟׳״־", r):
		return commonSign
	case r == 'µ', r == 'ˇ', r == 'ˆ', r == 'ƒ':
		return rareSign
	case unicode.IsLower(r):
		return lowerCase
	case unicode.IsUpper(r):
		return upperCase
	case unicode.IsLetter(r), unicode.IsMark(r):
		return caseless
	case r <= unicode.MaxASCII:
		return blank
	case r == utf8.RuneError, unicode.IsControl(r), r == '¤':
		return impossible
	}
	return rareSign
}

const (
	commonSignCost = 7
	impossibleCost = 30
)

// shapeCost is the cost of the signs in text, and of where its capitals are.
func (c *candidate) shapeCost(text []byte) (cost bits) {
	const rareSignCost, insideWord, besideWord, capital, oddCapital = 12, 10, 4, 1, 9
	before := blank
	previous := blank
	for _, b := range text {
		class := c.classes[b]
		switch {
		case class == impossible:
			cost += impossibleCost
		case class == rareSign:
			cost += rareSignCost
		case class == joiner, class == commonSign:
			cost += commonSignCost
		case class == upperCase && previous == lowerCase, class == lowerCase && previous == upperCase && before == upperCase:
			cost += oddCapital
		case class == upperCase && before != upperCase:
			cost += capital
		}
		switch {
		case class.isLetter() && before.isLetter() && (previous == commonSign || previous == rareSign):
			cost += insideWord
		case class.isLetter() && previous == rareSign, class == rareSign && previous.isLetter():
			cost += besideWord
		}
		before = previous
		previous = class
	}
	return cost
}

// cost returns that of text in the likeliest language, or anything above the limit if it is more.
// The local language costs less.
func (c *candidate) cost(text []byte, local string, limit bits) bits {
	if c.language != nil {
		return c.language.charactersCost(c.decode(text)) - c.language.advantage(local)
	}
	shape := c.shapeCost(text)
	least := limit + 1
	for i := range c.alphabets {
		a := &c.alphabets[i]
		fixed := shape - a.language.advantage(local)
		least = min(least, fixed+a.language.lettersCost(text, &a.letters, least-fixed))
	}
	return least
}

func (c *candidate) decode(text []byte) string {
	decoded, _ := c.encoding.NewDecoder().Bytes(text) // it replaces what it cannot decode
	return string(decoded)
}

func (l *language) advantage(local string) bits {
	const localAdvantage = 8
	if l.code == local {
		return localAdvantage
	}
	return 0
}

// languageOf returns the main language under a top-level domain.
func languageOf(country string) string {
	switch country {
	case "ar", "be", "ca", "et", "ga", "sl", "sv": // these countries do not speak the language of the same code
		return ""
	}
	return cmp.Or(countryLanguages[country], country)
}

var countryLanguages = map[string]string{
	"al": "sq", "at": "de", "ba": "hr", "br": "pt", "by": "be", "cn": "zh_CN", "cz": "cs", "dk": "da", "ee": "et", "eg": "ar", "gr": "el",
	"hk": "zh_TW", "il": "he", "ir": "fa", "jp": "ja", "kr": "ko", "mx": "es", "no": "nb", "rs": "sr", "sa": "ar", "se": "sv", "si": "sl",
	"tw": "zh_TW", "ua": "uk",
}
