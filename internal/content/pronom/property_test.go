package pronom

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/spool"
)

// The types below are a second, plain model of signatures, in DROID's own terms. They are written
// out as XML for the real matcher and matched here by backtracking.

type plainAtom struct {
	text  string
	width int
	fits  func(string) bool
}

type plainPart struct { // an anchor, or the fragments at one position
	choices  [][]plainAtom
	min, max int // the gap towards the anchor
}

type plainSubsequence struct {
	min, max    int
	left, right []plainPart // counted outward
	anchor      plainPart
}

type plainSequence struct {
	reference string
	parts     []plainSubsequence
}

func (p plainPart) match(data string, at int, then func(end int) bool) bool {
	return slices.ContainsFunc(p.choices, func(atoms []plainAtom) bool {
		end := at
		for _, atom := range atoms {
			if end+atom.width > len(data) || !atom.fits(data[end:end+atom.width]) {
				return false
			}
			end += atom.width
		}
		return then(end)
	})
}

func anyOffset(from, to int, try func(int) bool) bool {
	for at := from; at <= to; at++ {
		if try(at) {
			return true
		}
	}
	return false
}

func (s plainSubsequence) match(data string, at int, then func(end int) bool) bool {
	if n := len(s.left); n > 0 {
		outermost := s.left[n-1]
		s.left = s.left[:n-1]
		return outermost.match(data, at, func(end int) bool {
			return anyOffset(end+outermost.min, end+outermost.max, func(next int) bool { return s.match(data, next, then) })
		})
	}
	return s.anchor.match(data, at, func(end int) bool {
		if len(s.right) == 0 {
			return then(end)
		}
		rest := plainSubsequence{anchor: s.right[0], right: s.right[1:]}
		return anyOffset(end+rest.anchor.min, end+rest.anchor.max, func(next int) bool { return rest.match(data, next, then) })
	})
}

func (q plainSequence) matches(data string) bool {
	failed := map[[2]int]bool{}
	var from func(i, at int) bool
	from = func(i, at int) bool {
		if failed[[2]int{i, at}] {
			return false
		}
		failed[[2]int{i, at}] = true
		s, last := q.parts[i], i == len(q.parts)-1
		first, final, after := at+s.min, len(data), 0
		if q.reference == "BOFoffset" && i == 0 {
			final = max(s.min, s.max)
		} else if q.reference == "EOFoffset" {
			first, after = at, s.min
		}
		return anyOffset(first, final, func(start int) bool {
			return s.match(data, start, func(end int) bool {
				if !last {
					return from(i+1, end+after)
				}
				return q.reference != "EOFoffset" || (len(data)-end >= s.min && len(data)-end <= max(s.min, s.max))
			})
		})
	}
	return from(0, 0)
}

func (q plainSequence) xml() string {
	text := fmt.Sprintf(`<ByteSequence Reference="%s">`, q.reference)
	element := func(name string, position int, p plainPart) {
		for _, atoms := range p.choices {
			text += fmt.Sprintf(`<%s Position="%d" MinOffset="%d" MaxOffset="%d">`, name, position+1, p.min, p.max)
			for _, atom := range atoms {
				text += atom.text
			}
			text += "</" + name + ">"
		}
	}
	for _, s := range q.parts {
		text += fmt.Sprintf(`<SubSequence SubSeqMinOffset="%d" SubSeqMaxOffset="%d">`, s.min, s.max)
		element("Sequence", 0, s.anchor)
		for i, p := range s.left {
			element("LeftFragment", i, p)
		}
		for i, p := range s.right {
			element("RightFragment", i, p)
		}
		text += "</SubSequence>"
	}
	return text + "</ByteSequence>"
}

// generator draws from three letters, so that partial matches abound.
type generator struct {
	*rand.Rand
	words []string // long runs, shared by signatures and data
}

func (g generator) letters(n int) string {
	text := make([]byte, n)
	for i := range text {
		text[i] = "abc"[g.IntN(3)]
	}
	return string(text)
}

func (g generator) atom() plainAtom {
	word := g.letters(1 + g.IntN(2))
	switch g.IntN(10) {
	case 0:
		return plainAtom{fmt.Sprintf("[!%X]", word), len(word), func(s string) bool { return s != word }}
	case 1:
		return plainAtom{"[6162:6261]", 2, func(s string) bool { return s >= "ab" && s <= "ba" }}
	case 2:
		return plainAtom{"[&amp;02]", 1, func(s string) bool { return s[0]&2 != 0 }}
	case 3:
		return plainAtom{"['a' 63]", 1, func(s string) bool { return s == "a" || s == "c" }}
	case 4, 5:
		word = g.words[g.IntN(len(g.words))]
	}
	return plainAtom{fmt.Sprintf("%X", word), len(word), func(s string) bool { return s == word }}
}

func (g generator) part(choices int) plainPart {
	p := plainPart{min: g.IntN(3)}
	p.max = p.min + []int{0, 0, 2, 12}[g.IntN(4)]
	for range choices {
		p.choices = append(p.choices, []plainAtom{g.atom(), g.atom()}[:1+g.IntN(2)])
	}
	return p
}

func (g generator) sequence() plainSequence {
	q := plainSequence{reference: []string{"BOFoffset", "BOFoffset", "EOFoffset", "Variable"}[g.IntN(4)]}
	for range 1 + g.IntN(5)/3 + g.IntN(9)/8 {
		s := plainSubsequence{min: g.IntN(4), max: []int{0, 5, 40, 400, 5000}[g.IntN(5)], anchor: g.part(1)}
		for range g.IntN(3) {
			s.left = append(s.left, g.part(1+g.IntN(3)))
		}
		for range g.IntN(3) {
			s.right = append(s.right, g.part(1+g.IntN(3)))
		}
		q.parts = append(q.parts, s)
	}
	return q
}

func (g generator) data() string {
	var text strings.Builder
	for size := []int{10, 30, 100, 400}[g.IntN(4)]; text.Len() < size; {
		switch n := g.IntN(400); {
		case n == 0:
			filler := g.IntN(4500)
			text.WriteString(strings.Repeat("-", filler))
			size += filler
		case n < 120:
			text.WriteString(g.words[g.IntN(len(g.words))])
		default:
			text.WriteString(g.letters(3))
		}
	}
	return text.String()
}

func TestMatcherAgreesWithBacktracking(t *testing.T) {
	var hits, trials int
	for seed := range uint64(testenv.Size(10, 50)) {
		g := generator{Rand: rand.New(rand.NewPCG(seed, 3))}
		g.words = []string{g.letters(5), g.letters(7), g.letters(12)}
		signatures, elements := make([][]plainSequence, 20), make([]string, 20)
		for i := range signatures {
			for range 1 + g.IntN(4)/3 {
				signatures[i] = append(signatures[i], g.sequence())
				elements[i] += signatures[i][len(signatures[i])-1].xml()
			}
		}
		matcher := loadText(t, binaryXML(elements...)).NewMatcher("")
		for trial := range 16 {
			text := g.data()
			data := spool.Bytes([]byte(text))
			if trial%2 == 0 {
				data = spool.File(strings.NewReader(text), int64(len(text)))
			}
			got, err := matcher.Identify(data, Hint{})
			must(t, err)
			for i, sig := range signatures {
				want := !slices.ContainsFunc(sig, func(q plainSequence) bool { return !q.matches(text) })
				if slices.Contains(got.PUIDs, fmt.Sprint("fmt/", i)) != want || got.Problem != "" {
					t.Fatalf("seed %d: got %+v, want fmt/%d: %t\n%s\n%s", seed, got, i, want, elements[i], text)
				}
				if trials++; want {
					hits++
				}
			}
		}
	}
	if hits < trials/10 || hits > trials*9/10 {
		t.Errorf("%d hits in %d trials: the cases are too one-sided to show much", hits, trials)
	}
}

func TestMatchesAcrossTheWindowsOfAFile(t *testing.T) {
	const size, needle = 3*edgeSize + 1000, "left..anchor...right"
	matcher := loadText(t, binaryXML(
		`<ByteSequence Sequence="'left' {1-4} 'anchor' {1-4} ('right'|'wrong')"/>`,
		`<ByteSequence Reference="EOFoffset" Sequence="'anchor' {0-900000}"/>`,
	)).NewMatcher("")
	for _, border := range []int{edgeSize, edgeSize + windowSize, size - edgeSize, size - 8 - len(needle)} {
		for at := border - len(needle) - 8; at <= border+8; at++ {
			content := make([]byte, size)
			copy(content[at:], needle)
			if got, err := matcher.Identify(spool.File(bytes.NewReader(content), size), Hint{}); err != nil || answer(got) != "fmt/0,fmt/1" {
				t.Fatalf("at %d: got %+v, %v", at, got, err)
			}
		}
	}
}
