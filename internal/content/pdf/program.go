package pdf

import (
	"bytes"
	"io"
	"regexp"
	"strconv"
)

// fontData is a font program or a part of it. What is outside it reads as empty or zero.
type fontData []byte

func (f fontData) from(offset int) fontData {
	if offset < 0 || offset > len(f) {
		return nil
	}
	return f[offset:]
}

func (f fontData) part(offset, size int) fontData {
	rest := f.from(offset)
	return rest[:min(max(size, 0), len(rest))]
}

// number reads an unsigned number of so many bytes.
func (f fontData) number(offset, size int) int { return int(codeOf(f.part(offset, size))) }

// readProgram returns the beginning of an embedded font. If that is damaged, its glyphs count as lost.
func readProgram(stream value, limit int64) fontData {
	data, _ := io.ReadAll(io.LimitReader(stream.reader(), limit))
	return data
}

const maxProgramBytes = 4 << 20

// programTable returns the encoding in a font's embedded program, or nil.
func programTable(descriptor value) *codeTable {
	const maxClearText = 32 << 10
	if type1 := descriptor.key("FontFile"); type1.kind == kindStream {
		return type1Table(readProgram(type1, maxClearText))
	}
	if trueType := descriptor.key("FontFile2"); trueType.kind == kindStream {
		return trueTypeTable(readProgram(trueType, maxProgramBytes))
	}
	compact := readProgram(descriptor.key("FontFile3"), maxProgramBytes)
	if bytes.HasPrefix(compact, []byte("OTTO")) {
		compact = sfntTable(compact, "CFF ")
	}
	return cffTable(compact)
}

var (
	type1Standard = regexp.MustCompile(`/Encoding\s+StandardEncoding`)
	type1Entry    = regexp.MustCompile(`dup\s+(8#)?(\d+)\s*/([^\s/]+)\s+put`)
)

func type1Table(program fontData) *codeTable {
	clearText, _, _ := bytes.Cut(program, []byte("eexec"))
	if type1Standard.Match(clearText) {
		return standardTable()
	}
	entries := type1Entry.FindAllSubmatch(clearText, -1)
	if entries == nil {
		return nil
	}
	var table codeTable
	for _, entry := range entries {
		base := 10
		if entry[1] != nil {
			base = 8
		}
		if code, err := strconv.ParseUint(string(entry[2]), base, 8); err == nil {
			table[code] = textOfName(string(entry[3]))
		}
	}
	return &table
}
