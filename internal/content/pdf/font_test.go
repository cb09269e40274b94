package pdf

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/sfnt"
)

const (
	type1Program = "%!PS-AdobeFont-1.0: Own\n/Encoding 256 array 0 1 255 {1 index exch /.notdef put} for\n" +
		"dup 12 /fi put dup 8#370 /rcaron put\ndup 101/e put dup 14 /f_f_i put dup 97 /uni0416.sc put readonly def currentfile eexec"
	// The header, the font's name, its dictionary, one string, the charset, the encoding and the count of glyphs.
	cffProgram = "\x01\x00\x04\x01" + "\x00\x01\x01\x01\x02A" + "\x00\x01\x01\x01\x07\xab\x0f\xb2\x10\xbb\x11" + "\x00\x01\x01\x01\x07rcaron" +
		"\x00\x01\x87\x00\xdd\x01\x0a" + "\x81\x01\x01\x02\x01\x41\x00\xe4\x00" + "\x00\x04"
)

func embedded(subtype, key string) string {
	return fmt.Sprintf("/Subtype/%s/FontDescriptor<</Flags 4/%s 5 0 R>>", subtype, key)
}

func TestFontsOwnEncodings(t *testing.T) {
	type1 := embedded("Type1", "FontFile")
	for name, c := range map[string]struct{ font, program, codes, want string }{
		"Type 1":             {type1, type1Program, `(\14\370e\16a)`, "fiřeffiЖ"},
		"Type 1 changed":     {type1 + "/Encoding<</Differences[101/ecaron]>>", type1Program, `(\370e)`, "řě"},
		"Type 1 standard":    {type1, "/Encoding StandardEncoding def", `(\256'\373)`, "fi’ß"},
		"compact":            {embedded("Type1", "FontFile3"), cffProgram, `<01020341>`, "řšffž"},
		"Symbol":             {"/Subtype/Type1/BaseFont/Symbol", "", `(ap~\245\376)`, "απ∼∞⎭"},
		"ZapfDingbats":       {"/Subtype/Type1/BaseFont/ZapfDingbats", "", `(4n~\376)`, "✔■❞➾"},
		"Macintosh":          {helvetica + "/Encoding/MacRomanEncoding", "", `(\216\336)`, "éfi"},
		"Japanese":           {"/Subtype/Type0/Encoding/90ms-RKSJ-H", "", `<4193FAB1>`, "A日ｱ"},
		"symbolic TrueType":  {embedded("TrueType", "FontFile2"), string(goregular.TTF), `(Go)`, "Go"},
		"composite TrueType": {"/Subtype/Type0/Encoding/Identity-H/DescendantFonts[<<" + embedded("CIDFontType2", "FontFile2") + ">>]", string(goregular.TTF), glyphsOf(t, "Žluť"), "Žluť"},
	} {
		wantText(t, name, page(c.font, showing(c.codes+"Tj"), stream("", c.program)), c.want)
	}
}

func glyphsOf(t *testing.T, text string) string {
	font, err := sfnt.Parse(goregular.TTF)
	if err != nil {
		t.Fatal(err)
	}
	codes := "<"
	for _, r := range text {
		glyph, _ := font.GlyphIndex(nil, r)
		codes += fmt.Sprintf("%04x", glyph)
	}
	return codes + ">"
}

func TestUnknownGlyphsAreCounted(t *testing.T) {
	for name, font := range map[string]string{
		"damaged program": embedded("Type1", "FontFile"),
		"bitmap font":     "/Subtype/Type3/Encoding<</Differences[65/a65 232/a232]>>",
	} {
		got, glyphs, err := read(page(font, showing(`(A\350)Tj`), stream("", "junk")))
		if got != "A" || glyphs != (Glyphs{All: 2, Lost: 1, Guessed: 1}) || err != nil {
			t.Errorf("%s: got %q, %+v, %v", name, got, glyphs, err)
		}
	}
}

func FuzzFontProgram(f *testing.F) {
	f.Add([]byte(type1Program))
	f.Add([]byte(cffProgram))
	f.Add([]byte("\x00\x01\x00\x00\x00\x01......cmap....\x00\x00\x00\x1c\x00\x00\x01\x00" + string(sfntTable(goregular.TTF, "cmap")[:256])))
	f.Fuzz(func(t *testing.T, program []byte) {
		for _, table := range []*codeTable{type1Table(program), cffTable(program), trueTypeTable(program)} {
			if table != nil && !utf8.ValidString(strings.Join(table[:], "")) {
				t.Errorf("%q", table)
			}
		}
	})
}
