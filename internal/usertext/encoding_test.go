package usertext

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
)

func TestOtherCodePagesAreRefusedUntilTheyAreNamed(t *testing.T) {
	for name, texts := range map[Encoding][]string{
		"windows-1252": {
			"Médiathèque de Nîmes", "Musée des pièces rares", "Città di Forlì", "Gesù è qui", "España", "Københavns Museum", "São Tomé", "Umeå",
			"Blåbær", "L'œuvre", "Þjóðskjalasafn", "50 m³", "£5", "Fête", "Geïllustreerd", "Instal·la", "Tõnu", "Søer", "¿Qué?",
		},
		"cp1251":    {"Архів", "Дом и сад", "Київ"},
		"KOI8-R":    {"Мир"},
		"1253":      {"Αρχείο"},
		"latin5":    {"Boğaziçi Kütüphanesi"},
		"win-1257":  {"Rīgas bibliotēka", "Šiaulių muziejus"},
		"cp852":     {"Městská knihovna Třebíč"},
		"mac-roman": {"Bibliothèque", "Städtische Bücherei"},
		"shift_jis": {"国立図書館"},
		"GBK":       {"国家图书馆"},
	} {
		for _, text := range texts {
			want := "url;title\nx;" + text + "\n"
			data := encode(t, name.lookUp(), want)
			got, err := Decoder{}.Decode(data)
			if bad, ok := errors.AsType[*EncodingError](err); !ok || bad.Line != 2 || !strings.Contains(err.Error(), "--encoding") {
				t.Errorf("%q in %s gives %q, %v", text, name, got, err)
			}
			for _, decoder := range []Decoder{{Given: name}, {Fallback: name}, {Declared: string(name)}} {
				if got, err := io.ReadAll(decoder.NewReader(bytes.NewReader(data))); string(got) != want {
					t.Errorf("%q with %+v gives %q, %v", text, decoder, got, err)
				}
			}
		}
	}
}

func TestShortCentralTextsNeedNoName(t *testing.T) {
	for _, text := range []string{
		"ČR", "250 Kč", "č. 12", "MŠMT", "ŘSD", "Kočka", "Večerník", "moře", "v Brně", "Dvořák", "Přerov", "seznam webů", "Plzeň", "loď", "buďte",
		"hřbitov", "čtvrť", "uvnitř", "Říše", "ČTK", "eŠkola", "Müller a syn", "„Host“ – časopis", "Slovenská národná knižnica", "Łódź", "Győr város",
		"Knihovna města Plzně, pobočka Sčte",
	} {
		if got, err := Decode(encode(t, charmap.Windows1250, text)); got != text {
			t.Errorf("%q is read as %q, %v", text, got, err)
		}
	}
}

func TestForeignLineInACzechFileIsRefused(t *testing.T) {
	czech := encode(t, charmap.Windows1250, "Příliš žluťoučký kůň úpěl ďábelské ódy\r")
	_, err := Decode(append(czech, encode(t, charmap.Windows1252, "Bibliothèque à Sète")...))
	if err == nil || !strings.HasPrefix(err.Error(), `line 2: cannot tell the encoding: "Bibliothčque" in windows-1250 is "Bibliothèque" in windows-1252`) {
		t.Errorf("got %v", err)
	}
}

func TestWhichNameCounts(t *testing.T) {
	const czech = "P\xf8\xedli\x9a \x9elu\x9dou\xe8k\xfd k\xf9\xf2"
	for _, c := range []struct {
		decoder    Decoder
		data, want string
	}{
		{Decoder{Given: "cp1251"}, "kůň", "kůň"},
		{Decoder{Given: "cp1252"}, "mo\xf8e", "moøe"},
		{Decoder{Fallback: "cp1252"}, "mo\xf8e", "moře"},
		{Decoder{Given: "cp1252", Declared: "koi8-r"}, "\xed\xc9\xd2", "Мир"},
		{Decoder{Given: "cp1252", Declared: "UTF-8"}, "S\xe8te", "Sète"},
		{Decoder{Declared: "ISO-8859-1"}, czech, "Příliš žluťoučký kůň"},
		{Decoder{Given: "cp1251"}, czech, "line 1: the file is in windows-1250, not in windows-1251"},
		{Decoder{Given: "latin2"}, "a\n\x9aum", "line 2: \"\ufffdum\" is not iso-8859-2"},
		{Decoder{Given: "cp1252"}, "Příliš\nS\xe8te", `line 2: "S\xe8te" is not UTF-8, though`},
		{Decoder{}, "\xff\xfea\x00\n\x00b", "line 2: the file begins as UTF-16"},
	} {
		got, err := c.decoder.Decode([]byte(c.data))
		if got != c.want && (err == nil || !strings.HasPrefix(err.Error(), c.want)) {
			t.Errorf("%q with %+v gives %q, %v", c.data, c.decoder, got, err)
		}
	}
}

func TestNamesOfEncodings(t *testing.T) {
	for _, name := range []Encoding{"", "UTF8", "utf-8-sig", "Windows 1250", "ISO8859_2", "iso-8859-15", "CP850", "cp437", "ascii"} {
		if err := name.Check(); err != nil {
			t.Error(err)
		}
	}
	for _, name := range []Encoding{"ansi", "czech", "1259", "replacement", "utf-7"} {
		if name.Check() == nil {
			t.Errorf("%q is taken", name)
		}
	}
}
