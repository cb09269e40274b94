package pdf

import (
	"cmp"
	"unicode"
)

// sfntTable returns a table of a TrueType or OpenType font.
func sfntTable(font fontData, tag string) fontData {
	for i := range font.number(4, 2) {
		if entry := font.part(12+16*i, 16); string(entry.part(0, 4)) == tag {
			return font.part(entry.number(8, 4), entry.number(12, 4))
		}
	}
	return nil
}

// The character maps of a font, each as its platform and encoding.
const (
	mapMacintosh = 0x0001_0000
	mapSymbol    = 0x0003_0000
	mapWindows   = 0x0003_0001
	mapUnicode   = 0x0000_0003
)

// characterMap returns the glyph of each code in the first of these maps that the font has.
func characterMap(font fontData, wanted ...int) map[int]int {
	maps := sfntTable(font, "cmap")
	for _, id := range wanted {
		for i := range maps.number(2, 2) {
			if maps.number(4+8*i, 4) == id {
				return readCharacterMap(maps.from(maps.number(8+8*i, 4)))
			}
		}
	}
	return nil
}

func readCharacterMap(data fontData) map[int]int {
	const byByte, bySegment, trimmed = 0, 4, 6
	glyphs := map[int]int{}
	switch data.number(0, 2) {
	case byByte:
		for code, glyph := range data.part(6, 256) {
			glyphs[code] = int(glyph)
		}
	case trimmed:
		for i := range data.number(8, 2) {
			glyphs[data.number(6, 2)+i] = data.number(10+2*i, 2)
		}
	case bySegment:
		size := data.number(6, 2) // of each of the four columns
		next := 0
		for at := 0; at < size; at += 2 {
			first := data.number(16+size+at, 2)
			delta := data.number(16+2*size+at, 2)
			list := data.number(16+3*size+at, 2)
			for next = max(next, first); next <= data.number(14+at, 2); next++ {
				glyph := next
				if list != 0 {
					glyph = data.number(16+3*size+at+list+2*(next-first), 2)
				}
				if glyph != 0 {
					glyphs[next] = (glyph + delta) & 0xffff
				}
			}
		}
	}
	return glyphs
}

// charactersOfGlyphs turns a font's Unicode map round. Of several characters, the lowest is taken.
func charactersOfGlyphs(font fontData) map[int]rune {
	characters := map[int]rune{}
	for code, glyph := range characterMap(font, mapWindows, mapUnicode) {
		known, found := characters[glyph]
		if r := rune(code); glyph != 0 && !unicode.IsControl(r) && (!found || r < known) {
			characters[glyph] = r
		}
	}
	return characters
}

// trueTypeTable returns the encoding of a symbolic font, or nil if the font has no Unicode map.
func trueTypeTable(font fontData) *codeTable {
	const symbolArea = 0xF000
	characters := charactersOfGlyphs(font)
	if len(characters) == 0 {
		return nil
	}
	glyphs := characterMap(font, mapSymbol, mapMacintosh, mapWindows, mapUnicode)
	var table codeTable
	for code := range table {
		if r, found := characters[cmp.Or(glyphs[symbolArea+code], glyphs[code])]; found {
			table[code] = string(r)
		}
	}
	return &table
}
