package pdf

import (
	"bytes"
	"compress/zlib"
	"encoding/ascii85"
	"fmt"
	"image"
	"image/png"
	"io"
	"math/bits"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func deflated(data string) string {
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	_, _ = io.WriteString(w, data)
	_ = w.Close()
	return packed.String()
}

// asLZW writes each byte as a code of its own. The codes grow wider all the same.
func asLZW(data string, earlyChange int) string {
	codes := "100000000"
	for i, code := range append([]rune(data), 257) {
		codes += fmt.Sprintf("%0*b", bits.Len(uint(257+i+earlyChange)), code)
	}
	var packed []byte
	for codes += "0000000"; len(codes) >= 8; codes = codes[8:] {
		b, _ := strconv.ParseUint(codes[:8], 2, 8)
		packed = append(packed, byte(b))
	}
	return string(packed)
}

func TestFilters(t *testing.T) {
	text := strings.Repeat("tide ", 250) + "table"
	content := "BT /F 1 Tf 9 9 Td (" + text + ")Tj ET"
	base85 := make([]byte, ascii85.MaxEncodedLen(len(content)))
	base85 = base85[:ascii85.Encode(base85, []byte(content))]
	for entries, data := range map[string]string{
		"/FlateDecode": deflated(content),
		"/LZWDecode":   asLZW(content, 1),
		"/LZWDecode/DecodeParms<</EarlyChange 0>>": asLZW(content, 0),
		"/ASCII85Decode":  string(base85[:7]) + "\r\n" + string(base85[7:]) + "~>",
		"/ASCIIHexDecode": fmt.Sprintf("% X\n2>", content),
		"[/ASCIIHexDecode/FlateDecode]/DecodeParms[null<</Predictor 1>>]": fmt.Sprintf("%x>", deflated(content)),
		"[/Crypt/FlateDecode]": deflated(content),
	} {
		wantText(t, entries, page(helvetica, stream("/Filter"+entries, data)), text)
	}
	runs := "\x0cBT /F 9 Tf (b\xfer\x03)Tj \x80junk"
	wantText(t, "runs", page(helvetica, stream("/Filter/RunLengthDecode", runs)), "brrr")
	for _, entries := range []string{"/FlateDecode", "/DCTDecode", "/ASCIIHexDecode"} {
		if _, _, err := read(page(helvetica, stream("/Filter"+entries, "xx\xff\xff"))); err == nil {
			t.Errorf("%s: junk was read", entries)
		}
	}
}

func parameters(entries string) value {
	d := &document{}
	d.lexer.reset(strings.NewReader("<<" + entries + ">>"))
	values, _ := d.parse(&d.lexer, 0)
	return values[0]
}

func TestPredictors(t *testing.T) {
	for _, c := range []struct{ entries, stored, want string }{
		{"/Predictor 2/Columns 3", "\x01\x01\xff\x05\x01", "\x01\x02\x01\x05\x06"},
		{"/Predictor 2/Columns 2/Colors 2", "\x01\x02\x03\x04", "\x01\x02\x04\x06"},
		{"/Predictor 2/Columns 2/BitsPerComponent 16", "\x00\xff\x00\x01", "\x00\xff\x01\x00"},
		{"/Predictor 2/Columns 4/BitsPerComponent 4", "\x1f\x23", "\x10\x25"},
		{"/Predictor 2/Columns 8/BitsPerComponent 1", "\x88", "\xf0"},
		{"/Predictor 15/Columns 2", "\x00\x0a\x14\x01\x01\x02\x02\x04\x04\x03\x01\x01\x04\x01\x01\x02\x01", "\x0a\x14\x01\x03\x05\x07\x03\x06\x04\x07\x05"},
		{"/Predictor 11/Columns 2/Colors 2", "\x01\x01\x02\x03\x04", "\x01\x02\x04\x06"},
	} {
		got, err := io.ReadAll(unpredict(strings.NewReader(c.stored), parameters(c.entries)))
		if string(got) != c.want || err != nil {
			t.Errorf("%s: got %x, %v", c.entries, got, err)
		}
	}
}

// Go's PNG writer chooses a method for each row, and its data is what a PDF holds.
func TestPredictorsUndoWhatPNGDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	picture := image.NewGray(image.Rect(0, 0, 16, 200))
	for i := range picture.Pix {
		picture.Pix[i] = byte(i%16*(i/400) + i/16*3 + random.IntN(1+i/300))
	}
	var file bytes.Buffer
	if err := png.Encode(&file, picture); err != nil {
		t.Fatal(err)
	}
	_, data, _ := strings.Cut(file.String(), "IDAT")
	got, err := io.ReadAll(decode(strings.NewReader(data), "FlateDecode", parameters("/Predictor 15/Columns 16")))
	if !bytes.Equal(got, picture.Pix) || err != nil {
		t.Errorf("the pixels differ: %v", err)
	}
}

func FuzzFilters(f *testing.F) {
	f.Add("LZW", "/Predictor 2/Columns 3/BitsPerComponent 2", asLZW("abc", 1))
	f.Add("Fl", "/Predictor 12/Colors 3", deflated("\x04abc"))
	f.Add("RL", "", "\xfea\x00b")
	f.Add("A85", "", "z87cUR~>")
	f.Fuzz(func(t *testing.T, filter, entries, data string) {
		const limit = 1 << 20
		got, _ := io.ReadAll(io.LimitReader(decode(strings.NewReader(data), filter, parameters(entries)), limit))
		if data == "" && len(got) > 0 {
			t.Errorf("no data gave %q", got)
		}
	})
}
