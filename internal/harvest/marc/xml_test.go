package marc

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"example.org/ltp/internal/usertext"
	"example.org/ltp/internal/xmlio"
)

func entries(t *testing.T, text string) []Entry {
	t.Helper()
	doc, err := xmlio.Read(strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return Entries(doc.Root())
}

func TestAlephFormsGiveOneRecord(t *testing.T) {
	want := Entries(sample(t, "marc/web-mountainski.marc.xml"))[0].Record
	for _, name := range []string{"marc/web-mountainski.marc.xml", "marc/web-mountainski.aleph-x.xml", "oai/GetRecord-002023182.xml"} {
		got := Entries(sample(t, name))
		if len(got) != 1 {
			t.Fatalf("%s: %d records", name, len(got))
		}
		if diff := cmp.Diff(want, got[0].Record); diff != "" {
			t.Error(name, diff)
		}
		if base, number := got[0].SystemNumber(); base != "NKC" || number != "002023182" {
			t.Errorf("%s: system number %s %s", name, base, number)
		}
	}
}

func TestDeletedHeader(t *testing.T) {
	got := Entries(sample(t, "oai/ListRecords-deleted.xml"))
	if len(got) != 2 || got[0] != (Entry{Identifier: "oai:aleph-nkp.cz:SKC01-001579067", Deleted: true}) || got[1].Deleted || got[1].Record == nil {
		t.Errorf("%+v", got)
	}
}

func TestLeaderKeepsItsPositions(t *testing.T) {
	const want = "     nai a22      a 4500"
	for _, leader := range []string{want, "nai a22      a 4500", "\n  " + want + "\n ", "-----nai-a22------a-4500", "^^^^^nai^a22^^^^^^a^4500"} {
		if got := entries(t, "<m:record xmlns:m='x'><m:leader>"+leader+"</m:leader></m:record>")[0].Record.Leader; got != want {
			t.Errorf("%q gives %q", leader, got)
		}
	}
}

func TestSystemNumber(t *testing.T) {
	for text, want := range map[string]string{
		`<record><controlfield tag="001"> web20092023182 </controlfield></record>`:                                                     " 002023182",
		`<record><datafield tag="998"><subfield code="a">DNT01-000000297</subfield></datafield></record>`:                              "DNT 000000297",
		`<record><datafield tag="015"><subfield code="a">cnb001008725</subfield></datafield></record>`:                                 " ",
		`<record><doc_number>000000007</doc_number><metadata><oai_marc><fixfield id="001">x</fixfield></oai_marc></metadata></record>`: " 000000007",
	} {
		entry := entries(t, text)[0]
		for _, e := range []Entry{entry, Entries(entry.XML())[0]} {
			if base, number := e.SystemNumber(); base+" "+number != want {
				t.Errorf("%s gives %q %q", text, base, number)
			}
		}
	}
}

func scanAll(r io.Reader) (found []Entry, err error) {
	err = Scan(r, usertext.Decoder{}, func(e Entry) error { found = append(found, e); return nil })
	return found, err
}

func TestScanAgreesWithEntries(t *testing.T) {
	for _, name := range []string{"oai/ListRecords-serials.xml", "oai/ListRecords-deleted.xml", "marc/web-mountainski.aleph-x.xml"} {
		root := sample(t, name)
		for label, enc := range map[string]encoding.Encoding{
			"UTF-8": unicode.UTF8BOM, "UTF-16": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
			"windows-1250": charmap.Windows1250, "ISO-8859-2": charmap.ISO8859_2,
		} {
			text := "\n" + strings.Replace(string(serialise(root)), "UTF-8", label, 1)
			text, err := encoding.HTMLEscapeUnsupported(enc.NewEncoder()).String(strings.ReplaceAll(text, "\n", "\r\n"))
			if err != nil {
				t.Fatal(err)
			}
			got, err := scanAll(strings.NewReader(text))
			if diff := cmp.Diff(Entries(root), got); diff != "" || err != nil {
				t.Error(name, label, err, diff)
			}
		}
	}
}

func TestScanFaults(t *testing.T) {
	for text, want := range map[string]string{
		"<c>\n<record>\n<leader></record>":            "line 3: element <leader> closed by </record>",
		"<c>\n<record>\n<leader a='' a=''/></record>": "line 3: <leader> has the attribute a twice",
		"<!DOCTYPE c [<!ENTITY e 'x'>]><c>&e;</c>":    "line 1: invalid character entity",
		strings.Repeat("<c>", 300):                    "line 1: elements are nested more than 256 deep",
		"<c>" + strings.Repeat("x", 17<<20):           "line 1: a record or text is larger than 16 MiB",
	} {
		_, err := scanAll(strings.NewReader(text))
		if fault, ok := errors.AsType[*xmlio.Error](err); !ok || !strings.HasPrefix(fault.Error(), want) {
			t.Errorf("%.50q gives %v", text, err)
		}
	}
	if _, err := scanAll(iotest.ErrReader(io.ErrClosedPipe)); !errors.Is(err, io.ErrClosedPipe) {
		t.Error(err)
	}
}

func FuzzEntries(f *testing.F) {
	f.Add(`<collection><record id="NKC-000000001"><leader>     nai a22      a 4500</leader><controlfield tag="008">091130c20099999xr  x w s</controlfield>` +
		`<datafield tag="245" ind1="1" ind2="4"><subfield code="a">The site :</subfield></datafield>` +
		`<datafield tag="856"><subfield code="u">http://a.example/</subfield></datafield></record></collection>`)
	f.Add(`<record><header status="deleted"><identifier>x</identifier></header><oai_marc><varfield id="100" i1="3"><subfield label="t">x</subfield></varfield></oai_marc></record>`)
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := scanAll(strings.NewReader(text)); err != nil && !errors.As(err, new(*xmlio.Error)) {
			t.Fatal(err)
		}
		doc, err := xmlio.Read(strings.NewReader(text))
		if err != nil {
			return
		}
		for _, entry := range Entries(doc.Root()) {
			if entry.Record == nil {
				continue
			}
			if _, err := xmlio.Read(bytes.NewReader(serialise(entry.Record.MODS()))); err != nil {
				t.Fatal(err)
			}
			again := entries(t, string(serialise(entry.XML())))
			if len(again) != 1 || again[0].Deleted != entry.Deleted || !cmp.Equal(again[0].Record.Fields, entry.Record.Fields) {
				t.Fatalf("%+v reads back as %+v", entry, again)
			}
		}
	})
}
