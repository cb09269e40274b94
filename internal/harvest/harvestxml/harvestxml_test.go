package harvestxml

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/xmlio"
)

func save(t *testing.T, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "harvest.xml")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustRead(t *testing.T, path string) *Harvest {
	t.Helper()
	h, err := Read(path, "")
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func TestReadsTheLibrarysFile(t *testing.T) {
	h := mustRead(t, testenv.Data(t, "corpus/webarchiv/harvest-xml/Serials-2010-02harvest.xml"))
	want := &Harvest{
		ID: "4rcnyot6-s22c-i6rb-6i2a-5c83ajsbxe88", Title: "Serials-2010-02", Creator: "ABA001",
		Organisation: "WebArchiv", Operator: "Admin", Audience: "NK", Status: "Finished - Ended by operator",
		Start: time.Date(2010, 2, 25, 9, 2, 20, 0, time.UTC), Duration: "13d23h39m10s578ms", Totals: Totals{Bytes: 1226573387843},
	}
	if diff := cmp.Diff(want, h, cmpopts.IgnoreFields(Harvest{}, "Seeds", "Files", "Description")); diff != "" {
		t.Error(diff)
	}
	if s := h.Seeds[0]; s.URL != "http://mountainski.cz" || s.SystemNumber != "002023182" || s.ISSN != "1804-1051" || len(s.Subjects) != 2 {
		t.Errorf("seed = %+v", s)
	}
	if f := h.Files[1]; f.Size != 100311870 || f.MD5 != "cea9864ea792acb9eecda364b96e02bd" || !strings.HasSuffix(f.Name, ".cz.arc.gz") || f.Created.Unix() != 1267014295 {
		t.Errorf("file = %+v", f)
	}
}

const retyped = `
<mets xmlns:l="http://www.w3.org/1999/xlink" xmlns:d="http://purl.org/dc/elements/1.1/">
<dmdSec ID="DCMD_SEEDS_0001"><d:identifier>ISSN: 1</d:identifier></dmdSec>
<dmdSec ID=" DCMD_CRAWL_0001 "><d:identifier>
  abcd-1 </d:identifier><d:note>crawl&#160;status: Finished</d:note></dmdSec>
<file checksum=" ABCDEF " SIZE=" 12 "><FLocat l:href=" .\warcs\a%20b.warc "/></file>
<file CHECKSUM="12" CHECKSUMTYPE="SHA-1" ID="c.arc"/>
</mets>`

func TestReadsWhatPeopleRetype(t *testing.T) {
	want := &Harvest{ID: "abcd-1", Status: "Finished", Files: []File{
		{Name: "warcs/a b.warc", Spellings: []string{"warcs/a%20b.warc", `.\warcs\a%20b.warc`}, MD5: "abcdef", Size: 12},
		{Name: "c.arc", Size: -1, OtherChecksum: "12", OtherType: "SHA-1"},
	}}
	if diff := cmp.Diff(want, mustRead(t, save(t, []byte(retyped)))); diff != "" {
		t.Error(diff)
	}
	raw := mustRead(t, save(t, []byte(strings.Replace(retyped, "c.arc", "100% č.arc", 1))))
	if raw.Files[0].Name != "warcs/a%20b.warc" || raw.Files[1].Name != "100% č.arc" {
		t.Errorf("a list that is not encoded reads as %+v", raw.Files)
	}
}

func TestFaultsOfContentNameTheFile(t *testing.T) {
	for text, want := range map[string]string{
		"<html/>": "not <mets>", "<mets><file/></mets>": "has no name", "<mets>\n<a></mets>": "line 2",
		`<mets><file ID="a.arc" SIZE="1 GB"/></mets>`: `SIZE="1 GB" of a.arc`,
	} {
		_, err := Read(save(t, []byte(text)), "")
		if _, ok := errors.AsType[*xmlio.Error](err); !ok || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "harvest.xml") {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestValidID(t *testing.T) {
	for id, want := range map[string]bool{"a.b_-": true, "abc": false, "a..b": false, "-abc": false, "a/bc": false, "abcd\n": false, strings.Repeat("a", 129): false} {
		if ValidID(id) != want {
			t.Errorf("ValidID(%q) = %v", id, !want)
		}
	}
}

func described() *Harvest {
	at := time.Date(2012, 9, 25, 14, 1, 11, 0, time.FixedZone("", 7200))
	h := &Harvest{
		ID: "1234-abcd", Title: "Sklizeň <&>", Creator: "ABA001", Description: "Crawler: not a fact", Notes: []string{"Seeds: 5"},
		Type: "Serials", Frequency: "1M 6M", Operator: "Operátor", Audience: "All", Crawler: "Heritrix 3", Status: "Finished",
		Start: at, End: at.Add(time.Hour), Duration: "1h", Totals: Totals{1, 2, 3, 4},
		Seeds: []Seed{{"http://a.cz/?a&b", "A", []string{"x", "y"}, "Curator", "002", "1804-1051", "n"}, {URL: "http://b.cz/"}},
	}
	for _, name := range []string{"a:b~c.warc.gz", "sub/ ž&#?[%41\\.warc", "\xff\n.arc.gz"} {
		h.Files = append(h.Files, File{Name: name, MD5: strings.Repeat("a", 32), Size: 7, Created: at})
	}
	return h
}

func TestWrittenFileReadsBackAndIsValid(t *testing.T) {
	var paths []string
	for _, h := range []*Harvest{described(), {ID: "bare"}} {
		path := save(t, h.Bytes())
		back := mustRead(t, path)
		if diff := cmp.Diff(h, back, cmpopts.IgnoreFields(File{}, "Spellings")); diff != "" {
			t.Error(diff)
		}
		if !bytes.Equal(back.Bytes(), h.Bytes()) {
			t.Error("the same harvest gives other bytes")
		}
		paths = append(paths, path)
	}
	testenv.ValidXML(t, "all.xsd", paths...)
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(retyped))
	f.Add(described().Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := xmlio.Read(bytes.NewReader(data))
		if err != nil {
			return
		}
		if h, err := fromMETS(doc.Root()); err == nil {
			if _, err := xmlio.Read(bytes.NewReader(h.Bytes())); err != nil {
				t.Errorf("what was read cannot be written: %v", err)
			}
		}
	})
}
