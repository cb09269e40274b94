package curators

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"example.org/ltp/internal/finding"
)

const cleanCSV = `url,title,system number,issn,subject,licence,contract,note
http://hory.example/,"Šumava, žula a sníh",002023182,1804-1051,Sport,CC BY 4.0,12/2009,
http://galerie.example/sbirky,Časopis "Štětec",,,Umění,,,jen část
`

var cleanSites = []Site{
	{URL: "http://hory.example/", Title: "Šumava, žula a sníh", SystemNumber: "002023182", ISSN: "1804-1051", Subjects: []string{"Sport"}, Licence: "CC BY 4.0", Contract: "12/2009"},
	{URL: "http://galerie.example/sbirky", Title: `Časopis "Štětec"`, Subjects: []string{"Umění"}, Note: "jen část"},
}

func TestCSVAsPeopleSaveIt(t *testing.T) {
	separated := func(by string) string {
		return strings.ReplaceAll(strings.ReplaceAll(cleanCSV, ",", by), "Šumava"+by, "Šumava,")
	}
	_, body, _ := strings.Cut(separated(";"), "\n")
	forms := map[string]string{
		"clean":      cleanCSV,
		"tabs":       separated("\t"),
		"sep":        "sep=;\n" + separated(";"),
		"CRLF":       strings.ReplaceAll(cleanCSV, "\n", "\r\n"),
		"CR":         strings.ReplaceAll(cleanCSV, "\n", "\r"),
		"title row":  "\nWeb\n[Seznam], zima;;;\n;;;\n" + separated(";"),
		"empty rows": strings.ReplaceAll(cleanCSV, "\n", "\n\n,,,\n"),
		"padded":     strings.ReplaceAll(separated(" ; "), "\n", " \n "),
		"unquoted":   strings.ReplaceAll(separated(";"), `"Šumava, žula a sníh"`, "Šumava, žula a sníh"),
		"Czech":      "ADRESA;Název;Systémové číslo;Issn;PŘEDMĚT;Licence;Číslo smlouvy;Poznámka\n" + body,
		"fence":      "```csv\n" + cleanCSV + "```\n",
		"Slovak":     "URL;Názov;Systémové číslo;ISSN;Kľúčové slová;Licencia;Číslo zmluvy;Poznámka\n" + body,
		"German":     "Webadresse;Titel;Systemnummer;ISSN;Schlagwörter;Lizenz;Vertrag;Anmerkung\n" + body,
		"NUL":        strings.Replace(cleanCSV, "002023182", "002023182\x00", 1),
		"no zeros":   strings.Replace(cleanCSV, "002023182", "2023182", 1),
		"formula":    strings.Replace(cleanCSV, "002023182", `"=""002023182"""`, 1),
	}
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), charmap.Windows1250, charmap.ISO8859_2,
	}
	for name, text := range forms {
		for _, enc := range encodings {
			data, err := enc.NewEncoder().Bytes([]byte(text))
			if err != nil {
				t.Fatal(err)
			}
			sites, findings := parse(data, "")
			if diff := cmp.Diff(cleanSites, sites); diff != "" || len(findings) > 0 {
				t.Errorf("%s in %v: %v %s", name, enc, findings, diff)
			}
		}
	}
}

const seederSource = `{"id": 7, "name": " Hory ", "aleph_id": 2023182, "issn": null, "state": "forced", "category": 20, "sub_category": 411,
 "mdt": "796", "keywords": [3, 9], "annotation": "O horách", "comment": "", "seed": {"url": "http://hory.example/", "state": "inc"},
 "publisher": {"name": "Tajný vydavatel", "contacts": [{"name": "Tajná osoba", "email": "tajna@hory.example", "phone": "777123456"}]}}`

func TestSeederJSON(t *testing.T) {
	site := Site{URL: "http://hory.example/", Title: "Hory", SystemNumber: "002023182", Subjects: []string{"796"}, Access: NotPublic, Note: "O horách"}
	line := strings.ReplaceAll(seederSource, "\n", "")
	for text, want := range map[string][]Site{
		seederSource: {site},
		"\uFEFF\n[" + seederSource + ",\n" + seederSource + "]": {site, site},
		line + "\r\n\r\n" + line + "\r\n":                       {site, site},
		`{"count": 1, "results": [` + line + `]}`:               {site},
		`{"seeds": ["a.example", {"url": "b.example"}], "category": {"id": 2, "name": "Umění"}}`: {
			{URL: "http://a.example", Subjects: []string{"Umění"}}, {URL: "http://b.example", Subjects: []string{"Umění"}},
		},
	} {
		if sites, findings := parse([]byte(text), ""); !cmp.Equal(want, sites) || len(findings) > 0 {
			t.Errorf("%s: %+v %v", text, sites, findings)
		}
	}
}

func TestOwnJSONReadsBack(t *testing.T) {
	data, err := json.Marshal(cleanSites)
	if err != nil {
		t.Fatal(err)
	}
	if sites, findings := parse(data, ""); !cmp.Equal(cleanSites, sites) || len(findings) > 0 {
		t.Error(sites, findings)
	}
}

func TestContactsGoNowhere(t *testing.T) {
	for _, text := range []string{
		seederSource,
		seederSource[:len(seederSource)-20],
		strings.Replace(seederSource, `"Tajná osoba"`, `Tajná osoba`, 1),
		"url;název;name;adresa;kontakt;e-mail\na.example;A;Tajná osoba;Tajná 5;Tajná osoba;tajna@a.example\n",
		"url;note\na.example;pište na tajna@a.example, +420 777 123 456, tel. 777-123-456 nebo 777123456\n",
		"url;aleph;issn\ntajna@a.example;Tajná osoba;Tajná 5\n",
		"url;note;kontakt\na.example;\"open;Tajná osoba\nb.example;\"x\";Tajná osoba\n",
		"url;kontakt;note\na.example;Paní;Tajná osoba;x\n",
		"url;kontakt;note\na.example;Paní;Tajná osoba;\nb.example;;\n",
		"url;název;kontakt\na.example;Žluťoučký kůň;Tajn\xe1\n",
		"url\nhttp://tajna:777123456@a.example/\n",
		"a.example;Tajná osoba;tajna@a.example\n",
	} {
		sites, findings := parse([]byte(text), "")
		if all := strings.ToLower(fmt.Sprint(sites, findings)); strings.Contains(all, "tajn") || strings.Contains(all, "777") {
			t.Errorf("%s\ngives %s", text, all)
		}
	}
}

func TestNumbersInNotes(t *testing.T) {
	for note, want := range map[string]string{
		"dotace 300 000 000 Kč":                        "",
		"asi 420000000 stran":                          "",
		"smlouva 201500123, záznam 702023182":          "",
		"nárůst +250 000 000 URL":                      "",
		"kontakt zajistí 500 000 000 EUR":              "",
		"a@b.example, rozpočet 250 000 000":            "[contact removed], rozpočet 250 000 000",
		"volejte paní Novou na 777 123 456":            "volejte paní Novou na [contact removed]",
		"Kontakt: 777123456, 602123456 nebo 603123456": "Kontakt: [contact removed], [contact removed] nebo [contact removed]",
		"tel. č. 777 123 456":                          "tel. č. [contact removed]",
	} {
		if got := withoutContacts(note, fieldNote); got != want && (want != "" || got != note) {
			t.Errorf("%q gives %q", note, got)
		}
	}
}

func TestBareURLs(t *testing.T) {
	want := []Site{{URL: "http://a.example/x,1"}, {URL: "http://b.example"}, {URL: "https://c.example/#top"}}
	for _, text := range []string{
		"http://a.example/x,1\nb.example\nhttps://c.example/#top",
		"\uFEFF\r\n http://a.example/x,1 \r\n\r\nb.example # later\r\n# web\r\nhttps://c.example/#top\r\n",
		"\"http://a.example/x,1\";;\n;;\nb.example;;\nhttps://c.example/#top;;\n",
		"sep=;\nhttp://a.example/x,1\nb.example\nhttps://c.example/#top",
	} {
		if sites, findings := parse([]byte(text), ""); !cmp.Equal(want, sites) || len(findings) > 0 {
			t.Errorf("%q gives %v, %v", text, sites, findings)
		}
	}
}

func TestGivenEncoding(t *testing.T) {
	sites, findings := parse([]byte("url;title\na.example;\xc0\xf0\xf5\xb3\xe2\n"), "cp1251")
	if len(sites) != 1 || sites[0].Title != "Архів" || len(findings) > 0 {
		t.Error(sites, findings)
	}
}

func TestFaultsNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"title\nA\n":                                          "error curators-unreadable: line 1: no header names a URL column",
		"\nurl,seed\na.example,b.example\n":                   "error curators-unreadable: line 2: two columns could be the URL",
		"url,title\n\na.example,A, B\n":                       "error curators-unreadable: line 3: the row has 3 cells and the header 2",
		"url,title\na.example,\"A\nB\"\nb.cz,\"":              "error curators-unreadable: line 4: a quote opens a value",
		"url;aleph\na.example;2,02E+06\n":                     "warning curators-bad-value: line 2: the system number is left out: a spreadsheet has rounded",
		"url;title\n;A\n":                                     "warning curators-bad-value: line 2: the entry is left out",
		"url\na.example http://b.example\n":                   "warning curators-bad-value: line 2: the URL is left out: the cell holds several",
		"url;Kurátor\na.example;x\n":                          `warning curators-column-ignored: line 1: these columns are not understood, and their values are not stored: 2 "Kurátor"`,
		"url;E-mail\na.example;x\n":                           `info curators-column-ignored: line 1: these columns hold contacts`,
		"url;title\na.example;Mus\xe9e de S\xe8te\n":          "error curators-unreadable: line 2: cannot tell the encoding: a word in windows-1250 is another in windows-1252; save the file as UTF-8, or name",
		"http://a.example/,A\nhttp://b.example/,B\n":          "error curators-unreadable: line 1: no header names a URL column",
		"http://a.example/\nhttp://b.example/ B\nc.example\n": "warning curators-bad-value: line 2: the line is left out",
		"\xD0\xCF\x11\xE0":                                    "error curators-unreadable: this is an old .xls workbook",
		"[{\"url\":\"a.example\"},\n\n{url}]":                 "error curators-unreadable: line 3: this is not valid JSON",
		"[{\"url\":\"a.example\"},\n{\"url\"":                 "error curators-unreadable: line 2: the JSON is cut short",
		"[{\"url\":\"a.example\"},\n7]":                       "error curators-unreadable: line 2: an entry is no object",
		strings.Repeat("[", 1000):                             "error curators-unreadable: line 1: values are nested more than 256 deep",
		"// sites\n{\"url\": \"a.example\"}":                  "error curators-unreadable: line 1: this looks like JSON with other text",
		"url;title\na.example;Žluťoučký k\xf9n\n":             "error curators-unreadable: line 2: a word is not UTF-8",
		"PK\x03\x04": "error curators-unreadable: the workbook cannot be read",
		"\n":         "warning curators-empty",
	} {
		if _, findings := parse([]byte(text), ""); len(findings) == 0 || !strings.HasPrefix(findings[0].String(), want) {
			t.Errorf("%.60q gives %v, want %s", text, findings, want)
		}
	}
}

func TestValues(t *testing.T) {
	for value, want := range map[string]string{
		"278": "000000278", "２７８": "000000278", "2023182.0": "002023182", "2 023 182": "002023182", "2,023,182.00": "002023182", "'002023182": "002023182",
		"NKC01-002023182": "002023182", "Alephsysno: 002023182": "002023182", "0": "", "278.000": "!", "1234567890": "!", "12.5": "!",
	} {
		if got, err := normaliseNumber(value); got != strings.Trim(want, "!") || (err != nil) != (want == "!") {
			t.Errorf("system number %q gives %q, %v", value, got, err)
		}
	}
	for value, want := range map[string]string{"ISSN 1804–1051": "1804-1051", "1214438x": "1214-438X", "280836": "0028-0836", "1804105": ""} {
		if got, err := normaliseISSN(value); got != want || (err != nil) != (want == "") {
			t.Errorf("ISSN %q gives %q, %v", value, got, err)
		}
	}
	sites, _ := parse([]byte("url,creative_commons,issn,smlouva\na.example,1,NULL\nb.example,0,-,201500123,\n"), "")
	if want := []Site{{URL: "http://a.example", Licence: "Creative Commons"}, {URL: "http://b.example", Contract: "201500123"}}; !cmp.Equal(want, sites) {
		t.Errorf("%+v", sites)
	}
}

func TestRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sites.csv")
	if _, _, err := Read(path, ""); !errors.Is(err, fs.ErrNotExist) {
		t.Error(err)
	}
	if err := os.WriteFile(path, []byte("url\na.example\n"+strings.Repeat("a,b\n", 100)), 0o600); err != nil {
		t.Fatal(err)
	}
	sites, findings, err := Read(path, "")
	if err != nil || len(sites) != 1 || len(findings) != maxPerCode+1 || findings[0].File != path || !finding.HasError(findings) {
		t.Error(sites, findings, err)
	}
}

func TestRowsReadWhatEncodingCSVWrites(t *testing.T) {
	records := rapid.SliceOfN(rapid.StringOf(rapid.RuneFrom([]rune("až ,;\t\n\"="))), 1, 5)
	for seed := range 1000 {
		record := append(records.Example(seed), "end")
		var text strings.Builder
		w := csv.NewWriter(&text)
		w.Comma = []rune(",;\t")[seed%3]
		if err := w.WriteAll([][]string{record}); err != nil {
			t.Fatal(err)
		}
		for i := range record {
			record[i] = clean(record[i])
		}
		r := rows{rest: text.String(), separator: string(w.Comma)}
		if got, err := r.next(); err != nil || !cmp.Equal(record, got) || r.line != strings.Count(text.String(), "\n") {
			t.Fatalf("%q gives %q, %v", text.String(), got, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(cleanCSV))
	f.Add([]byte("# seeds\nhttp://a.example/ # one\n\"b.example\";;\n"))
	f.Add([]byte("sep=;\nurl;aleph;issn\na.example;2 023 182;280836"))
	f.Add([]byte("[" + seederSource + "]"))
	f.Fuzz(func(t *testing.T, data []byte) {
		sites, findings := parse(data, "")
		if len(sites) == 0 && len(findings) == 0 {
			t.Fatal("neither a site nor a finding")
		}
		for _, site := range sites {
			if site.URL == "" && site.SystemNumber == "" || len(site.SystemNumber)%9 != 0 || len(site.ISSN)%9 != 0 {
				t.Fatalf("%+v", site)
			}
		}
	})
}

func TestWildcardsInAddresses(t *testing.T) {
	sites, findings := parse([]byte("http://a.example/*\nb.example/blog/*\nc.example/?q=*\nd.example/*/news\n"), "")
	if diff := cmp.Diff([]Site{{URL: "http://a.example/"}, {URL: "http://b.example/blog/"}, {URL: "http://c.example/?q=*"}}, sites); diff != "" || len(findings) != 1 {
		t.Error(diff, findings)
	}
}

func TestDisguisedAddressesAreContacts(t *testing.T) {
	for _, address := range []string{"jan(at)a.example", "jan [at] a [dot] example", "jan tečka novák zavináč a tečka example", "jan @ a.example", "jan at a dot example"} {
		if got := withoutContacts("viz "+address+" dnes", fieldNote); got != "viz "+contactRemoved+" dnes" {
			t.Errorf("%s: %s", address, got)
		}
	}
	if note := "hosted at a.example"; withoutContacts(note, fieldNote) != note {
		t.Error("a site is taken for a contact")
	}
}
