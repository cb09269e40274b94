package pdf

import "strings"

// The Compact Font Format is described in Adobe's Technical Note 5176.

// cffLatin has the characters of the standard strings 150 to 228. Those before are the standard encoding.
const cffLatin = "¹¬µ™Ð½±Þ¼÷¦°þ¾²®−ð×³©ÁÂÄÀÅÃÇÉÊËÈÍÎÏÌÑÓÔÖÒÕŠÚÛÜÙÝŸŽáâäàåãçéêëèíîïìñóôöòõšúûüùýÿž"

// cffStandardTexts returns the text for each of the 391 standard strings, or "".
func cffStandardTexts() []string {
	texts := make([]string, 1, 391)
	for _, r := range strings.ReplaceAll(standardLow+standardHigh, "\ufffd", "") + cffLatin {
		texts = append(texts, string(r))
	}
	texts = texts[:cap(texts)]
	copy(texts[239:], strings.Split("0123456789", "")) // old style
	copy(texts[266:], []string{"ff", "ffi", "ffl"})
	copy(texts[274:], strings.Split("abcdefghijklmnopqrstuvwxyz", "")) // small capitals
	return texts
}

// cffTable returns the encoding of a font, or nil if it has none or one of the expert sets.
func cffTable(font fontData) *codeTable {
	const charsetKey, encodingKey, outlinesKey = 15, 16, 17
	const standard, expert, lastPredefinedCharset = 0, 1, 2
	_, rest := cffIndex(font.from(font.number(2, 1))) // the names of the fonts
	dictionaries, rest := cffIndex(rest)
	names, _ := cffIndex(rest)
	if len(dictionaries) == 0 {
		return nil
	}
	top := cffDictionary(dictionaries[0])
	if top[encodingKey] == standard {
		return standardTable()
	}
	if top[encodingKey] == expert || top[charsetKey] != standard && top[charsetKey] <= lastPredefinedCharset {
		return nil
	}
	texts := cffStandardTexts()
	for _, name := range names {
		texts = append(texts, textOfName(string(name)))
	}
	stringOfGlyph := cffCharset(font, top[charsetKey], font.number(top[outlinesKey], 2))
	var table codeTable
	for code, id := range cffEncoding(font.from(top[encodingKey]), stringOfGlyph) {
		if id < len(texts) {
			table[code] = texts[id]
		}
	}
	return &table
}

// cffIndex returns the items of an INDEX, and what follows it.
func cffIndex(data fontData) (items []fontData, rest fontData) {
	count := data.number(0, 2)
	size := data.number(2, 1)
	if count == 0 {
		return nil, data.from(2)
	}
	offset := func(i int) int { return 2 + (count+1)*size + data.number(3+i*size, size) }
	for i := range count {
		items = append(items, data.part(offset(i), offset(i+1)-offset(i)))
	}
	return items, data.from(offset(count))
}

// cffDictionary returns the last integer operand of each operator of one byte.
func cffDictionary(data fontData) (operands [22]int) {
	last := 0
	for len(data) > 0 {
		size := 1
		switch b := int(data[0]); {
		case b == 12: // an operator of two bytes
			size = 2
		case b < len(operands):
			operands[b] = last
		case b == 28:
			size = 3
			last = data.number(1, 2)
		case b == 29:
			size = 5
			last = data.number(1, 4)
		case b == 30: // a real number, up to its end mark
			for size < len(data) && data[size]&0x0f != 0x0f {
				size++
			}
			size++
		case b <= 246:
			last = b - 139
		default: // no offset is negative, so the sign does not matter
			size = 2
			last = (b-247)<<8 + data.number(1, 1) + 108
		}
		data = data.from(size)
	}
	return operands
}

// cffCharset returns the string that names each glyph.
func cffCharset(font fontData, offset, glyphs int) []int {
	ids := []int{0}
	countSize := min(font.number(offset, 1), 2) // the format says how long the count of a range is
	for at := offset + 1; len(ids) < glyphs; at += 2 + countSize {
		if offset == 0 { // the predefined set has the strings in their order
			ids = append(ids, len(ids))
			continue
		}
		for i := range font.number(at+2, countSize) + 1 {
			ids = append(ids, font.number(at, 2)+i)
		}
	}
	return ids
}

// cffEncoding returns the string that names the glyph of each code.
func cffEncoding(data fontData, stringOfGlyph []int) (ids [256]int) {
	const hasRanges, hasSupplement = 0x01, 0x80
	format := data.number(0, 1)
	countSize := format & hasRanges
	glyph := 1
	at := 2
	for range data.number(1, 1) {
		for i := range data.number(at+1, countSize) + 1 {
			if glyph < len(stringOfGlyph) {
				ids[byte(data.number(at, 1)+i)] = stringOfGlyph[glyph]
			}
			glyph++
		}
		at += 1 + countSize
	}
	if format&hasSupplement != 0 {
		for i := range data.number(at, 1) {
			ids[data.number(at+1+3*i, 1)] = data.number(at+2+3*i, 2)
		}
	}
	return ids
}
