package marc

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"
	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/xmlio"
)

func sample(t *testing.T, name string) *etree.Element {
	t.Helper()
	doc, err := xmlio.ReadFile(testenv.Data(t, "corpus", "webarchiv", name))
	if err != nil {
		t.Fatal(err)
	}
	return doc.Root()
}

func serialise(el *etree.Element) []byte { return xmlio.Bytes(etree.NewDocumentWithRoot(el.Copy())) }

func requireValid(t *testing.T, roots ...*etree.Element) {
	t.Helper()
	dir := t.TempDir()
	var files []string
	for i, root := range roots {
		files = append(files, filepath.Join(dir, fmt.Sprint(i, ".xml")))
		if err := os.WriteFile(files[i], serialise(root), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	testenv.ValidXML(t, "all.xsd", files...)
}

// flatten spells out an element with its attributes and children, without stray punctuation.
func flatten(el *etree.Element) string {
	var attributes, content []string
	for _, a := range el.Attr {
		attributes = append(attributes, " "+a.Key+"="+a.Value)
	}
	slices.Sort(attributes)
	for _, child := range el.ChildElements() {
		content = append(content, flatten(child))
	}
	text := strings.Trim(xmlio.Text(el), " ,:[]^")
	return el.Tag + strings.Join(attributes, "") + "{" + text + strings.Join(slices.Compact(content), " ") + "}"
}

func flattenAll(mods *etree.Element) []string {
	var lines []string
	for _, el := range mods.ChildElements() {
		lines = append(lines, flatten(el))
	}
	return lines
}

func TestSamplesAgreeWithLibraryOfCongress(t *testing.T) {
	additions := regexp.MustCompile(`authority=(Konspekt|Conspectus)|type=ccnb|former title|type=original`)
	differences := regexp.MustCompile(` edition=MRF| altRepGroup=00|recordOrigin\{[^}]*\}`)
	essence := func(mods *etree.Element) []string {
		lines := slices.DeleteFunc(flattenAll(mods), additions.MatchString)
		for i, line := range lines {
			// The stylesheet's authority here is valid only from MODS 3.8 on.
			line = strings.ReplaceAll(line, "geographicCode authority=czenas", "geographicCode")
			lines[i] = differences.ReplaceAllString(line, "")
		}
		return lines
	}
	for _, name := range []string{"serial-000000278", "serial-000000291", "serial-000000293", "web-mountainski", "web-rda-invented"} {
		t.Run(name, func(t *testing.T) {
			entry := Entries(sample(t, "marc/"+name+".marc.xml"))[0]
			mods := entry.Record.MODS()
			if diff := cmp.Diff(essence(sample(t, "marc/"+name+".mods36.xml")), essence(mods)); diff != "" {
				t.Error(diff)
			}
			requireValid(t, mods, entry.XML())
		})
	}
}

func TestSamplesHaveWebarchivAdditions(t *testing.T) {
	compared := regexp.MustCompile(`^(titleInfo|subject|classification|identifier|relatedItem|location)`)
	essence := func(mods *etree.Element) []string {
		lines := slices.DeleteFunc(flattenAll(mods), func(line string) bool { return !compared.MatchString(line) })
		for i := range lines {
			lines[i] = strings.ReplaceAll(lines[i], "subtitle", "subTitle")
		}
		return slices.Sorted(slices.Values(lines))
	}
	for record, expected := range map[string]string{"web-mountainski": "mountainski.cz", "web-rda-invented": "galerie.example"} {
		mods := Entries(sample(t, "marc/"+record+".marc.xml"))[0].Record.MODS()
		if diff := cmp.Diff(essence(sample(t, "dmdsec/Mets_"+expected+".xml")), essence(mods)); diff != "" {
			t.Error(record, diff)
		}
	}
}

// field reads the notation "245 14$aTitle$bsubtitle".
func field(line string) Field {
	f := Field{Tag: line[:3], Ind1: line[4], Ind2: line[5]}
	for _, part := range strings.Split(line[6:], "$")[1:] {
		f.Subfields = append(f.Subfields, Subfield{part[0], part[1:]})
	}
	return f
}

func TestFields(t *testing.T) {
	for line, want := range map[string]string{
		"245 14$aThe Site :$bnews /":             "titleInfo{nonSort space=preserve{The} title{Site} subTitle{news}}",
		"245 14$aWebarchiv":                      "titleInfo{title{Webarchiv}}",
		"245 10$a<<The>> Site.$nPart 2,$pMaps":   "titleInfo{title{The Site} partNumber{Part 2} partName{Maps}}",
		"710 2 $aČesko.$bSenát$4pbl":             "name type=corporate{namePart{Česko} namePart{Senát} role{roleTerm authority=marcrelator type=code{pbl}}}",
		"711 2 $aInforum$d(2004 :$cPraha)":       "name type=conference{namePart{Inforum (2004 : Praha)}}",
		"700 12$aNovák, J.$tBásně":               "relatedItem type=constituent{titleInfo{title{Básně}} name type=personal{namePart{Novák, J.}}}",
		"041 0 $aczeeng":                         "language{languageTerm authority=iso639-2b type=code{cze}}|language{languageTerm authority=iso639-2b type=code{eng}}",
		"022   $y1234-5678":                      "identifier invalid=yes type=issn{1234-5678}",
		"540   $aCC BY 4.0":                      "accessCondition type=use and reproduction{CC BY 4.0}",
		"648  7$a20. století$2czenas":            "subject authority=czenas{temporal{20. století}}",
		"856 41$uhttp://a.example/^x?y[]=1 00%z": "location{url usage=primary display{http://a.example/^x?y%5B%5D=1%2000%25z}}",
		"541 0 $aprivate donor":                  "",
		"590   $alocal":                          "",
	} {
		lines := flattenAll((&Record{Fields: []Field{field(line)}}).MODS())
		if got := strings.Join(lines[:len(lines)-1], "|"); got != want {
			t.Errorf("%s:\n got %s\nwant %s", line, got, want)
		}
	}
}

func TestTrimEnd(t *testing.T) {
	for value, want := range map[string]string{
		"[Klecany] :": "[Klecany]", "[Praha :": "Praha", "Jalna],": "Jalna", "Zpráva ...": "Zpráva ...",
		"Firma, s.r.o.,": "Firma, s.r.o.", "Praha.": "Praha", "[S.l.] :": "[S.l.]", "[2010?]-": "[2010?]-",
	} {
		if got := trimEnd(value); got != want {
			t.Errorf("%q gives %q, want %q", value, got, want)
		}
	}
}

func TestOddRecordsGiveValidMODS(t *testing.T) {
	tags := strings.Fields(`010 015 020 022 024 040 041 043 044 050 072 080 082 084 100 110 111 130 210 240 242 245 246 247 250
		260 264 300 310 336 337 338 362 490 500 505 506 520 521 540 600 610 611 630 648 650 651 653 655 700 710 711 720 730 740 773 777 780 787 830 856`)
	pieces := rapid.SampledFrom([]string{"", " ", "^", ",", "a", "The ", "ž", "<&>\"", "\x01", "\xff", "http://", "//", ":", "80", "@", "[", "]", "::1", "%", "#", "?", "/", "."})
	text := rapid.Map(rapid.SliceOfN(pieces, 0, 7), func(p []string) string { return strings.Join(p, "") })
	fixed := rapid.StringOfN(rapid.RuneFrom([]rune("acimqstw 19|ž")), 0, 41, -1)
	records := rapid.Custom(func(t *rapid.T) *Record {
		r := &Record{Leader: fixed.Draw(t, "leader")}
		for _, tag := range rapid.SliceOfN(rapid.SampledFrom([]string{"001", "003", "005", "007", "008"}), 0, 5).Draw(t, "controls") {
			r.Controls = append(r.Controls, Control{tag, fixed.Draw(t, "value")})
		}
		indicators := rapid.SampledFrom([]byte(" 0123479"))
		for _, tag := range rapid.Permutation(tags).Draw(t, "tags")[:rapid.IntRange(0, len(tags)).Draw(t, "fields")] {
			f := Field{Tag: tag, Ind1: indicators.Draw(t, "ind1"), Ind2: indicators.Draw(t, "ind2")}
			for _, code := range rapid.SliceOfN(rapid.SampledFrom([]byte("abcdeghinpqstuvxyz24")), 0, 8).Draw(t, "codes") {
				f.Subfields = append(f.Subfields, Subfield{code, text.Draw(t, "text")})
			}
			r.Fields = append(r.Fields, f)
		}
		for _, address := range rapid.SliceOfN(text, 0, 30).Draw(t, "addresses") {
			r.Fields = append(r.Fields, Field{Tag: "856", Subfields: []Subfield{{'u', address}}})
		}
		return r
	})
	roots := []*etree.Element{(&Record{}).MODS()}
	for seed := range 400 {
		roots = append(roots, records.Example(seed).MODS())
	}
	requireValid(t, roots...)
}
