package usertext

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func encode(t *testing.T, enc encoding.Encoding, text string) []byte {
	t.Helper()
	data, err := enc.NewEncoder().Bytes([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1250, charmap.ISO8859_2,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	}
	for _, text := range []string{
		"url;název\nhttp://a.cz;Příliš žluťoučký kůň\n", "plain\n\ntext", "Národní knihovna ČR\n", "Školní noviny\n",
		"Knižní veřejnost\n", "nejtěžší úkol\n", "síť\n", "šíříš tříšť\n", "VÝŠKA a MUŽI\n", "Žena\n", "veľký šťastný\n",
	} {
		for _, enc := range encodings {
			for _, end := range []string{"\n", "\r\n", "\r"} {
				data := encode(t, enc, strings.ReplaceAll(text, "\n", end))
				if got, err := Decode(data); got != text {
					t.Errorf("Decode of %q in %v: %q, %v", text, enc, got, err)
				}
				if got, err := io.ReadAll(NewReader(iotest.OneByteReader(bytes.NewReader(data)))); string(got) != text || err != nil {
					t.Errorf("NewReader of %q in %v: %q, %v", text, enc, got, err)
				}
			}
		}
	}
}

func TestSignsOfWindows1250AreNotTakenForLetters(t *testing.T) {
	for _, text := range []string{"© 2012 Národní knihovna", "Windows® pro děti", "Úvod » Články", "Písně ©2012"} {
		if got, err := Decode(encode(t, charmap.Windows1250, text)); got != text {
			t.Errorf("%q read as %q, %v", text, got, err)
		}
	}
}

func TestDoubtIsAnErrorThatNamesLineValueAndFix(t *testing.T) {
	for data, want := range map[string]string{
		"a\r\nb;ve\xbek\xfd;c":         `line 2: cannot tell the encoding: "veľký" in windows-1250 is "vežký" in iso-8859-2; save the file as UTF-8`,
		"\xd0\xf3\xf1\xf1\xea\xe8\xe9": `line 1: "\xd0\xf3\xf1\xf1\xea\xe8\xe9" is not UTF-8, windows-1250 or ISO-8859-2; save the file as UTF-8`,
		"Příliš\n\nkn\xed\x9eka":       `line 3: "kn\xed\x9eka" is not UTF-8, though other parts of the file are; save the file as UTF-8`,
	} {
		if _, err := Decode([]byte(data)); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestDeclarationCountsOnlyWhereTheBytesLeaveDoubt(t *testing.T) {
	for _, c := range [][3]string{
		{"ve\xbek\xfd", "windows-1250", "veľký"}, {"ve\xbek\xfd", "latin2", "vežký"}, {"\x9aum", "ISO-8859-2", "šum"},
		{"\xb9um", "windows-1250", "šum"}, {"šum", "windows-1250", "šum"}, {"\x9aum", "UTF-16", "šum"}, {"K\xf8ge", "ISO-8859-1", "Køge"},
	} {
		if got, err := DecodeDeclared([]byte(c[0]), c[1]); got != c[2] {
			t.Errorf("%q: got %q, %v", c, got, err)
		}
	}
}

func TestGuessCzechTakesUTF8CutInsideACharacter(t *testing.T) {
	if enc, sure := GuessCzech([]byte("kůň")[:4]); enc != unicode.UTF8 || !sure {
		t.Errorf("got %v, %v", enc, sure)
	}
}

func TestStreamCarriesEncodingAndLineAcrossBlocks(t *testing.T) {
	filler := strings.Repeat("filler\r\n", 100_000)
	got, err := io.ReadAll(NewReader(strings.NewReader("\x9aum\n" + filler + "ve\xbek\xfd")))
	if err != nil || !strings.HasSuffix(string(got), "filler\nveľký") {
		t.Errorf("got ...%q, %v", got[len(got)-20:], err)
	}
	_, err = io.ReadAll(NewReader(strings.NewReader(filler + "ve\xbek\xfd")))
	if bad, ok := errors.AsType[*EncodingError](err); !ok || bad.Line != 100_001 {
		t.Errorf("got %v", err)
	}
	oneLine := "x" + strings.Repeat("ž", blockSize)
	if got, err = io.ReadAll(NewReader(strings.NewReader(oneLine))); err != nil || string(got) != oneLine {
		t.Errorf("a long line changed (%v)", err)
	}
}

func TestRawReaderKeepsBytesAndErrors(t *testing.T) {
	failure := errors.New("disk")
	got, err := io.ReadAll(NewRawReader(io.MultiReader(strings.NewReader(bom+"a\xff\r\nb"), iotest.ErrReader(failure))))
	if string(got) != "a\xff\nb" || !errors.Is(err, failure) {
		t.Errorf("got %q, %v", got, err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\n\xb9", "\xff\xfea\x00", "ž\xbe", "\x00a\x00\r"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, _ := Decode(data)
		streamed, _ := io.ReadAll(NewReader(bytes.NewReader(data)))
		named, _ := Decoder{Given: "shift_jis"}.Decode(data)
		for _, got := range []string{text, string(streamed), named} {
			if !utf8.ValidString(got) || strings.Contains(got, "\r") {
				t.Errorf("%q gives %q", data, got)
			}
		}
	})
}
