package text

import (
	"cmp"
	"encoding/hex"
	"math"
	"slices"
	"sort"
	"strings"
	"unicode/utf16"

	"github.com/ledongthuc/pdf"
	"golang.org/x/text/encoding/charmap"
)

// font turns the codes in a page's strings into text and widths.
type font struct {
	composite    bool // two bytes a code
	unicodeCodes bool // the codes of a composite font are UTF-16
	toUnicode    []span[[]rune]
	names        map[uint32]string // of the glyphs that differ from base
	namedGlyphs  pdf.TextEncoding
	base         *charmap.Charmap
	widths       []span[float64]
	defaultWidth float64
	unit         float64 // of widths
	height       float64 // of a line at size 1
	known        map[uint32]glyph
}

type glyph struct {
	text  string // empty if the font does not tell
	width float64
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

func loadFont(dictionary pdf.Value) *font {
	const unknownWidth = 500 // the standard fonts come without widths
	f := &font{base: charmap.Windows1252, defaultWidth: unknownWidth, unit: 0.001, height: 1, known: map[uint32]glyph{}}
	encoding := dictionary.Key("Encoding")
	if dictionary.Key("Subtype").Name() == "Type0" {
		f.composite = true
		f.unicodeCodes = strings.Contains(encoding.Name(), "UCS2") || strings.Contains(encoding.Name(), "UTF16")
		f.loadCompositeWidths(dictionary.Key("DescendantFonts").Index(0))
	} else {
		f.loadEncoding(dictionary, encoding)
		f.addWidths(dictionary.Key("FirstChar"), dictionary.Key("Widths"))
	}
	if unit := math.Abs(dictionary.Key("FontMatrix").Index(0).Float64()); unit > 0 && len(f.widths) > 0 {
		// A Type 3 font has units of its own; its widest glyph is about as wide as a line is high.
		widest := slices.MaxFunc(f.widths, func(a, b span[float64]) int { return cmp.Compare(a.value, b.value) })
		f.unit = unit
		f.height = cmp.Or(widest.value*unit, 1)
	}
	if cmap := dictionary.Key("ToUnicode"); cmap.Kind() == pdf.Stream {
		f.loadToUnicode(cmap)
	}
	sortSpans(f.widths)
	sortSpans(f.toUnicode)
	return f
}

func (f *font) loadEncoding(dictionary, encoding pdf.Value) {
	if cmp.Or(encoding.Name(), encoding.Key("BaseEncoding").Name()) == "MacRomanEncoding" {
		f.base = charmap.Macintosh
	}
	differences := encoding.Key("Differences")
	if differences.Len() == 0 {
		return
	}
	f.names = map[uint32]string{}
	f.namedGlyphs = (&pdf.Font{V: dictionary}).Encoder()
	var code uint32
	for i := range differences.Len() {
		if item := differences.Index(i); item.Kind() == pdf.Name {
			f.names[code] = item.Name()
			code++
		} else {
			code = uint32(item.Int64())
		}
	}
}

func (f *font) addWidths(first, widths pdf.Value) {
	for i := range widths.Len() {
		code := uint32(first.Int64()) + uint32(i)
		f.widths = append(f.widths, span[float64]{code, code, widths.Index(i).Float64()})
	}
}

func (f *font) loadCompositeWidths(descendant pdf.Value) {
	f.defaultWidth = cmp.Or(descendant.Key("DW").Float64(), 1000)
	list := descendant.Key("W")
	for i := 0; i+1 < list.Len(); i += 2 {
		first := list.Index(i)
		second := list.Index(i + 1)
		if second.Kind() == pdf.Array {
			f.addWidths(first, second)
		} else {
			f.widths = append(f.widths, span[float64]{uint32(first.Int64()), uint32(second.Int64()), list.Index(i + 2).Float64()})
			i++
		}
	}
}

func (f *font) loadToUnicode(cmap pdf.Value) {
	add := func(first, last uint32, text operand) {
		if runes := decodeUTF16(text.bytes); len(runes) > 0 && runes[0] != 0 {
			f.toUnicode = append(f.toUnicode, span[[]rune]{first, last, runes})
		}
	}
	var l lexer
	l.reset(cmap.Reader())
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

func codeOf(bytes []byte) (code uint32) {
	for _, b := range bytes {
		code = code<<8 | uint32(b)
	}
	return code
}

func decodeUTF16(bytes []byte) []rune {
	var units []uint16
	for unit := range slices.Chunk(bytes, 2) {
		units = append(units, uint16(codeOf(unit)))
	}
	return utf16.Decode(units)
}

func (f *font) nextCode(codes []byte) (code uint32, size int) {
	size = 1
	if f.composite && len(codes) > 1 {
		size = 2
	}
	return codeOf(codes[:size]), size
}

var withoutLigatures = strings.NewReplacer("ﬀ", "ff", "ﬁ", "fi", "ﬂ", "fl", "ﬃ", "ffi", "ﬄ", "ffl", "ﬅ", "st", "ﬆ", "st")

func (f *font) glyph(code uint32) glyph {
	g, known := f.known[code]
	if !known {
		g = glyph{withoutLigatures.Replace(f.text(code)), f.defaultWidth * f.unit}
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
	if f.unicodeCodes {
		return string(rune(code))
	}
	if f.composite {
		return ""
	}
	if name, differs := f.names[code]; differs {
		if units, err := hex.DecodeString(strings.TrimPrefix(name, "uni")); err == nil && strings.HasPrefix(name, "uni") {
			return string(decodeUTF16(units))
		}
		// The library answers with the code itself for a name that it does not know.
		if text := f.namedGlyphs.Decode(string([]byte{byte(code)})); text != string(rune(code)) || code >= ' ' {
			return text
		}
	}
	if code < ' ' && !isSpace(byte(code)) {
		return ""
	}
	return string(f.base.DecodeByte(byte(code)))
}
