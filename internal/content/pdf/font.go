package pdf

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"sort"
	"strings"
	"sync"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
)

// font turns the codes in a page's strings into text and widths.
type font struct {
	composite    bool              // two bytes a code, but for the single bytes of cjk
	unicodeCodes bool              // the codes of a composite font are UTF-16
	cjk          encoding.Encoding // that of its codes, if it is a national one
	toUnicode    []span[[]rune]
	// These two may need the font's program, so they are loaded for the first code that toUnicode lacks.
	simple       func() *simpleEncoding
	characters   func() map[int]rune // of a composite font, by code
	widths       []span[float64]
	defaultWidth float64
	unit         float64 // of widths
	height       float64 // of a line at size 1
	known        map[uint32]glyph
}

type glyph struct {
	text             string // empty if the font does not tell
	width            float64
	guessed, private bool
}

// span gives a value to the codes from first to last.
type span[T any] struct {
	first, last uint32
	value       T
}

func sortSpans[T any](spans []span[T]) {
	slices.SortStableFunc(spans, func(a, b span[T]) int { return cmp.Compare(a.first, b.first) })
}

func findSpan[T any](spans []span[T], code uint32) (span[T], bool) {
	i := sort.Search(len(spans), func(i int) bool { return spans[i].first > code }) - 1
	if i < 0 || spans[i].last < code {
		return span[T]{}, false
	}
	return spans[i], true
}

func loadFont(dictionary value) *font {
	const unknownWidth = 500 // the standard fonts come without widths
	f := &font{defaultWidth: unknownWidth, unit: 0.001, height: 1, known: map[uint32]glyph{}}
	if dictionary.key("Subtype").name() == "Type0" {
		f.composite = true
		cmap := dictionary.key("Encoding").name()
		descendant := dictionary.key("DescendantFonts").index(0)
		f.unicodeCodes = strings.Contains(cmap, "UCS2") || strings.Contains(cmap, "UTF16") ||
			strings.HasPrefix(dictionary.key("ToUnicode").name(), "Identity")
		f.cjk = cjkEncoding(cmap)
		f.characters = sync.OnceValue(func() map[int]rune { return compositeCharacters(cmap, descendant) })
		f.loadCompositeWidths(descendant)
	} else {
		f.simple = sync.OnceValue(func() *simpleEncoding { return loadSimpleEncoding(dictionary) })
		f.addWidths(dictionary.key("FirstChar"), dictionary.key("Widths"))
	}
	if unit := math.Abs(dictionary.key("FontMatrix").index(0).number); unit > 0 && len(f.widths) > 0 {
		// A Type 3 font has units of its own; its widest glyph is about as wide as a line is high.
		widest := slices.MaxFunc(f.widths, func(a, b span[float64]) int { return cmp.Compare(a.value, b.value) })
		f.unit = unit
		f.height = cmp.Or(widest.value*unit, 1)
	}
	if cmap := dictionary.key("ToUnicode"); cmap.kind == kindStream {
		f.loadToUnicode(cmap)
	}
	sortSpans(f.widths)
	sortSpans(f.toUnicode)
	return f
}

// compositeCharacters asks an embedded TrueType font which characters its glyphs are.
func compositeCharacters(cmap string, descendant value) map[int]rune {
	if !strings.HasPrefix(cmap, "Identity") {
		return nil
	}
	byGlyph := charactersOfGlyphs(readProgram(descendant.key("FontDescriptor").key("FontFile2"), maxProgramBytes))
	glyphs := readProgram(descendant.key("CIDToGIDMap"), 2<<16)
	if len(glyphs) == 0 {
		return byGlyph
	}
	byCode := map[int]rune{}
	for code := range len(glyphs) / 2 {
		if r, found := byGlyph[glyphs.number(2*code, 2)]; found {
			byCode[code] = r
		}
	}
	return byCode
}

func (f *font) addWidths(first, widths value) {
	for i := range widths.length() {
		code := uint32(first.integer()) + uint32(i)
		f.widths = append(f.widths, span[float64]{code, code, widths.index(i).number})
	}
}

func (f *font) loadCompositeWidths(descendant value) {
	f.defaultWidth = cmp.Or(descendant.key("DW").number, 1000)
	list := descendant.key("W")
	for i := 0; i+1 < list.length(); i += 2 {
		first := list.index(i)
		second := list.index(i + 1)
		if second.kind == kindArray {
			f.addWidths(first, second)
		} else {
			f.widths = append(f.widths, span[float64]{uint32(first.integer()), uint32(second.integer()), list.index(i + 2).number})
			i++
		}
	}
}

func (f *font) loadToUnicode(cmap value) {
	add := func(first, last uint32, text operand) {
		if runes := decodeUTF16(text.bytes); len(runes) > 0 && runes[0] != 0 && runes[0] != utf8.RuneError {
			f.toUnicode = append(f.toUnicode, span[[]rune]{first, last, runes})
		}
	}
	var l lexer
	l.reset(cmap.reader())
	for operator := l.next(); operator != nil; operator = l.next() {
		items := l.operands
		for ; string(operator) == "endbfchar" && len(items) >= 2; items = items[2:] {
			add(codeOf(items[0].bytes), codeOf(items[0].bytes), items[1])
		}
		for string(operator) == "endbfrange" && len(items) >= 3 {
			first := codeOf(items[0].bytes)
			last := codeOf(items[1].bytes)
			target := items[2]
			items = items[3:]
			if target.kind != '[' {
				add(first, last, target)
				continue
			}
			for ; len(items) > 0 && items[0].kind != ']'; items, first = items[1:], first+1 {
				add(first, first, items[0])
			}
			items = items[min(1, len(items)):]
		}
	}
}

func codeOf(data []byte) (code uint32) {
	for _, b := range data {
		code = code<<8 | uint32(b)
	}
	return code
}

func decodeUTF16(data []byte) []rune {
	var units []uint16
	for unit := range slices.Chunk(data, 2) {
		units = append(units, uint16(codeOf(unit)))
	}
	return utf16.Decode(units)
}

func (f *font) nextCode(codes []byte) (code uint32, size int) {
	size = 1
	isSingle := f.cjk != nil && (codes[0] <= 0x80 || f.cjk == japanese.ShiftJIS && codes[0] >= 0xA0 && codes[0] < 0xE0)
	if f.composite && len(codes) > 1 && !isSingle {
		size = 2
	}
	return codeOf(codes[:size]), size
}

var withoutLigatures = strings.NewReplacer("ﬀ", "ff", "ﬁ", "fi", "ﬂ", "fl", "ﬃ", "ffi", "ﬄ", "ffl", "ﬅ", "st", "ﬆ", "st")

func (f *font) glyph(code uint32) glyph {
	g, known := f.known[code]
	if !known {
		g = glyph{text: withoutLigatures.Replace(f.text(code)), width: f.defaultWidth * f.unit}
		g.private = strings.ContainsFunc(g.text, func(r rune) bool { return unicode.Is(unicode.Co, r) })
		// Even fonts that say nothing, such as TeX's bitmap fonts, mostly keep ASCII in its place.
		if g.text == "" && !f.composite && code < 0x7f && (code >= ' ' || unicode.IsSpace(rune(code)) && f.simple().names[code] == "") {
			g.text = string(rune(code))
			g.guessed = code > ' '
		}
		if width, found := findSpan(f.widths, code); found {
			g.width = width.value * f.unit
		}
		f.known[code] = g
	}
	return g
}

func (f *font) text(code uint32) string {
	if mapping, found := findSpan(f.toUnicode, code); found {
		last := len(mapping.value) - 1
		return string(mapping.value[:last]) + string(mapping.value[last]+rune(code-mapping.first))
	}
	switch {
	case !f.composite:
		return f.simple().text(code)
	case f.unicodeCodes:
		return string(rune(code))
	case f.cjk != nil:
		text, _ := f.cjk.NewDecoder().Bytes(bytes.TrimPrefix([]byte{byte(code >> 8), byte(code)}, []byte{0})) // it replaces bad codes
		return strings.ReplaceAll(string(text), "\ufffd", "")
	}
	if r, found := f.characters()[int(code)]; found {
		return string(r)
	}
	return ""
}
