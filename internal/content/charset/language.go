package charset

import (
	"bufio"
	"compress/gzip"
	_ "embed"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// letterCounts has a line for each language and pair of letters, or for Chinese, Japanese and Korean
// each character, with how often it was seen. internal/dev/lettercount makes it.
//
//go:embed letters.tsv.gz
var letterCounts string

// bits is the cost of a text: the less likely it is, the more.
type bits = float32

func costOf(probability float64) bits { return bits(-math.Log2(probability)) }

// language says how likely a text is in one language.
type language struct {
	code string
	// shares has the part that each character has of the text, in lower case.
	shares map[rune]float64
	// letters numbers the letters of an alphabet, and pairs has the cost of each after each.
	letters map[rune]uint8
	pairs   []bits
	// characters has the costs of a script without an alphabet.
	characters map[rune]bits
}

// Two numbers in language.letters stand for no single letter.
const (
	wordEnd = iota
	foreignLetter
)

func loadLanguages() (languages []*language) {
	inflated, err := gzip.NewReader(strings.NewReader(letterCounts))
	if err != nil {
		panic(err) // it is part of the program
	}
	counts := map[string]map[string]float64{}
	for lines := bufio.NewScanner(inflated); lines.Scan(); {
		code, rest, _ := strings.Cut(lines.Text(), "\t")
		letters, count, _ := strings.Cut(rest, "\t")
		if counts[code] == nil {
			counts[code] = map[string]float64{}
		}
		counts[code][letters], _ = strconv.ParseFloat(count, 64)
	}
	for _, code := range slices.Sorted(maps.Keys(counts)) {
		languages = append(languages, newLanguage(code, counts[code]))
	}
	return languages
}

func newLanguage(code string, counts map[string]float64) *language {
	l := &language{code: code, shares: map[rune]float64{}}
	var total float64
	hasAlphabet := false
	for letters, count := range counts {
		last, size := utf8.DecodeLastRuneInString(letters)
		hasAlphabet = size < len(letters)
		l.shares[last] += count
		total += count
	}
	for r := range l.shares {
		l.shares[r] /= total
	}
	if hasAlphabet {
		l.learnPairs(counts)
		return l
	}
	l.characters = map[rune]bits{}
	for r, share := range l.shares {
		l.characters[r] = costOf(share)
	}
	return l
}

// learnPairs mixes how often a pair was seen with how common its second letter is (Witten-Bell smoothing).
func (l *language) learnPairs(counts map[string]float64) {
	const rarest, foreignShare, leastMix = 5e-5, 2e-5, 0.03
	l.letters = map[rune]uint8{' ': wordEnd}
	shares := []float64{wordEnd: l.shares[' '], foreignLetter: foreignShare}
	for r, share := range l.shares {
		isBasic := r >= 'a' && r <= 'z' && l.shares['e'] > 0.01
		if r != ' ' && (share >= rarest || isBasic) {
			l.letters[r] = uint8(len(shares))
			shares = append(shares, max(share, rarest))
		}
	}
	size := len(shares)
	seen := make([]float64, size*size)
	for pair, count := range counts {
		letters := []rune(pair)
		if l.letter(letters[0]) != foreignLetter && l.letter(letters[1]) != foreignLetter {
			seen[int(l.letter(letters[0]))*size+int(l.letter(letters[1]))] = count
		}
	}
	for row := range slices.Chunk(seen, size) {
		var total float64
		kinds := 1.0
		for _, count := range row {
			total += count
			kinds += min(count, 1)
		}
		mix := max(kinds/(kinds+total), leastMix)
		for next, count := range row {
			l.pairs = append(l.pairs, costOf((1-mix)*count/max(total, 1)+mix*shares[next]))
		}
	}
}

func (l *language) letter(r rune) uint8 {
	if number, known := l.letters[unicode.ToLower(r)]; known {
		return number
	}
	return foreignLetter
}

// isWrittenIn tells whether an encoding has nearly all of the language's characters.
func (l *language) isWrittenIn(has map[rune]bool) bool {
	var beyondASCII, covered float64
	for r, share := range l.shares {
		if r > unicode.MaxASCII {
			beyondASCII += share
			if has[r] {
				covered += share
			}
		}
	}
	return covered > 0.97*beyondASCII
}

// lettersCost returns the cost of text in a code page whose bytes stand for these letters.
// It stops counting at the limit.
func (l *language) lettersCost(text []byte, letters *[256]uint8, limit bits) (cost bits) {
	size := len(l.letters) + 1
	previous := wordEnd
	for _, b := range text {
		letter := int(letters[b])
		if previous != wordEnd || letter != wordEnd {
			cost += l.pairs[previous*size+letter]
		}
		if cost > limit {
			break
		}
		previous = letter
	}
	return cost
}

// charactersCost returns the cost of text in a script without an alphabet.
func (l *language) charactersCost(text string) (cost bits) {
	const space, ascii, rare, unusual = 2, 6, 18, 24
	previous := ' '
	for _, r := range text {
		own, known := l.characters[r]
		switch {
		case r == ' ':
			cost += space
		case r <= unicode.MaxASCII:
			cost += ascii
		case known:
			cost += own
		case r == utf8.RuneError:
			cost += impossibleCost
		case unicode.Is(unicode.Han, r) && l.code != "ko", unicode.Is(unicode.Hangul, r), unicode.IsPunct(r), unicode.IsSymbol(r):
			cost += rare
		default:
			cost += unusual
		}
		// An accented letter and the letter after it often make a character, in the middle of a word.
		if previous != ' ' && r != ' ' && (previous <= unicode.MaxASCII) != (r <= unicode.MaxASCII) {
			cost += ascii
		}
		previous = r
	}
	return cost
}
