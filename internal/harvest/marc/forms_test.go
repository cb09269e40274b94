package marc

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"example.org/ltp/internal/usertext"
	"example.org/ltp/internal/xmlio"
)

// exchange writes a record in ISO 2709. Each field begins with its tag, and has | before a subfield.
func exchange(coding string, fields ...string) string {
	var directory, body string
	for _, field := range fields {
		value := strings.ReplaceAll(field[3:], "|", subfieldStart) + endOfField
		directory += fmt.Sprintf("%s%04d%05d", field[:3], len(value), len(body))
		body += value
	}
	base := leaderSize + len(directory) + 1
	return fmt.Sprintf("%05dnai %s22%05d i 4500%s\x1e%s\x1d", base+len(body)+1, coding, base, directory, body)
}

func titled(coding, title string) string { return exchange(coding, "001000000042", "24510|a"+title) }

func entriesIn(file string, given usertext.Encoding) (found []Entry, err error) {
	err = Scan(strings.NewReader(file), usertext.Decoder{Given: given}, func(e Entry) error {
		found = append(found, e)
		return nil
	})
	return found, err
}

const sequential = `000000042 FMT   L SE
000000042 LDR   L ^^^^^nai^a22^^^^^^i^4500
000000042 001   L hory1
000000042 24510 L $$aŽluté hory :$$bza 5 US$$$cNovak
000000042 8564  L $$uhttp://hory.example/
000000043 LDR   L -----nai-a22------i-4500
000000043 DEL   L $$aY
`

func TestBothFormsGiveTheSameFields(t *testing.T) {
	want := []Field{
		{"245", '1', '0', []Subfield{{'a', "Žluté hory :"}, {'b', "za 5 US$"}, {'c', "Novak"}}},
		{"856", '4', ' ', []Subfield{{'u', "http://hory.example/"}}},
	}
	record := exchange("a", "001000000042", "24510|aŽluté hory :|bza 5 US$|cNovak", "8564 |uhttp://hory.example/")
	deleted := strings.Replace(titled("a", "x"), "nai", "dai", 1)
	inCodePage := strings.NewReplacer("Ž", "\x8e", "é", "\xe9")
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(record + deleted)
	for _, file := range []string{
		wide, record + deleted, "\uFEFF" + record + "\r\n" + deleted + "\r\n\x1a", inCodePage.Replace(record + deleted),
		sequential, "\uFEFF\r\n" + strings.ReplaceAll(sequential, "\n", " \r\n\r\n"), inCodePage.Replace(sequential),
	} {
		found, err := entriesIn(file, "")
		if err != nil || len(found) != 2 {
			t.Fatalf("%q gives %v, %v", file, found, err)
		}
		_, number := found[0].SystemNumber()
		if diff := cmp.Diff(want, found[0].Record.Fields); diff != "" || number != "000000042" || found[0].Deleted || !found[1].Deleted {
			t.Errorf("%q gives %+v %s", file, found, diff)
		}
	}
}

func TestEncodingsOfISO2709(t *testing.T) {
	for _, c := range []struct {
		coding, title string
		given         usertext.Encoding
		want          string
	}{
		{" ", "P\xe9r\xe2ili\xe9s \xe9zlut\xe2y k\xeau\xe9n", "", "Příliš žlutý kůň"},
		{" ", "\xa1\xe2od\xe2z, K\xb2ge, Vi\xf2\xe3et", "", "Łódź, Køge, Việt"},
		{" ", "\x88The \x89H\x1bb2\x1bsO &#x2013; \xebi\xeca", "", "The H₂O – i\uFE20a\uFE21"},
		{" ", "Kůň", "cp1252", "Kůň"},
		{" ", "Pl\xe1n", "", "Plán"},
		{" ", "N\xe1rodn\xed knihovna \xc8R", "", "Národní knihovna ČR"},
		{" ", "g\xe9n\xe9ral", "cp1252", "général"},
		{" ", "\xf6k\xf6han", "MARC-8", "k\u0332h\u0332an"},
	} {
		found, err := entriesIn(titled(c.coding, c.title), c.given)
		if err != nil || found[0].Record.Title() != c.want {
			t.Errorf("%q gives %+v, %v", c.title, found, err)
		}
	}
}

func TestFaultsOfOtherFormsNamePlaceAndCause(t *testing.T) {
	whole := titled("a", "Hory")
	for file, want := range map[string]string{
		whole + whole[:50]:                            "record 2, at byte 69: the file is cut short",
		strings.Replace(whole, "Hory", "Hr", 1):       "field 245 has 7 bytes, and its directory says 9",
		strings.Replace(whole, "2\x1e", "2", 1):       "its directory lists 2 fields, and it has 1",
		titled(" ", "\x1b(NmIR\x1b(B"):                "MARC-8 in a script other than Latin",
		titled(" ", "Mus\xe9e de S\xe8te \xe0 "):      "--encoding windows-1252",
		whole[3:]:                                     "record 1, at byte 0: it does not begin with a leader",
		exchange("a", "2001 |aHory"):                  "UNIMARC",
		sequential + "hory\n":                         `line 8: "hory" is not a system number`,
		sequential + "000000043 24500 L Hory":         "line 8: field 245 does not begin with a subfield",
		"\n000000043 24500 L $$a\xc0\xf0\xf5\xb3\xe2": "line 2: ",
	} {
		_, err := entriesIn(file, "")
		if _, isFault := errors.AsType[*xmlio.Error](err); !isFault || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", file, err, want)
		}
	}
}

func TestAnyTitleReadsBackAndNoCutPasses(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		title := rapid.StringMatching(`\pL[\pL\pN ,.&#;]{0,20}\pL`).Draw(t, "title")
		record := titled("a", title)
		for _, file := range []string{record, "000000042 24510 L $$a" + title} {
			if found, err := entriesIn(file, ""); err != nil || found[0].Record.Fields[0].Subfields[0].Value != title {
				t.Fatalf("%q gives %+v, %v", file, found, err)
			}
		}
		if found, _ := entriesIn(record[:rapid.IntRange(0, len(record)-1).Draw(t, "cut")], ""); len(found) > 0 {
			t.Fatal("a cut record was read")
		}
	})
}

func fuzzScan(t *testing.T, file string) {
	found, err := entriesIn(file, "")
	if _, isFault := errors.AsType[*xmlio.Error](err); err != nil && !isFault {
		t.Fatal(err)
	}
	for _, entry := range found {
		if entry.Record != nil && (!utf8.ValidString(entry.Record.Title()) || len(Entries(entry.XML())) != 1) {
			t.Fatalf("%+v", entry.Record)
		}
	}
}

func FuzzISO2709(f *testing.F) {
	f.Add(titled("a", "Kůň") + titled(" ", "k\xeau\xe9n \x1bp2\x1bs &#x2013;"))
	f.Fuzz(fuzzScan)
}

func FuzzAlephSequential(f *testing.F) {
	f.Add(sequential)
	f.Fuzz(fuzzScan)
}
