package text

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.org/ltp/internal/dev/testenv"
)

// buildPDF numbers the objects from 1; the first is the catalog.
func buildPDF(trailer string, objects ...string) string {
	file, table := "%PDF-1.4\n", ""
	for i, object := range objects {
		table += fmt.Sprintf("%010d 00000 n \n", len(file))
		file += fmt.Sprintf("%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return fmt.Sprintf("%sxref\n0 %d\n0000000000 65535 f \n%strailer\n<</Size %[2]d/Root 1 0 R%[4]s>>\nstartxref\n%d\n%%%%EOF\n",
		file, len(objects)+1, table, trailer, len(file))
}

func stream(entries, data string) string {
	return fmt.Sprintf("<<%s/Length %d>>\nstream\n%s\nendstream", entries, len(data), data)
}

func deflated(entries, data string) string {
	var packed bytes.Buffer
	w, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed)
	_, _ = io.WriteString(w, data)
	_ = w.Close()
	return stream(entries+"/Filter/FlateDecode", packed.String())
}

const catalog = "<</Type/Catalog/Pages 2 0 R>>"

// onePage has the fonts /A (simple), /B (composite) and /C (composite, unmapped), and the forms /X and /Self.
func onePage(content string) string { return pageWith(deflated("", content)) }

func pageWith(contents string) string {
	const simple = "<</Subtype/Type1/Encoding<</Differences[1/rcaron/uni016F/fi/caron]>>>>"
	const composite = "/Subtype/Type0/Encoding/Identity-H/DescendantFonts[<</W[1[500]2 9 500]>>]"
	return buildPDF("", catalog,
		"<</Type/Pages/Kids[3 0 R]/Resources<</Font<</A"+simple+"/B<<"+composite+"/ToUnicode 5 0 R>>/C<<"+composite+">>>>/XObject<</X 6 0 R/Self 7 0 R>>>>>>",
		"<</Type/Page/Contents[4 0 R]>>", contents,
		stream("", "1 beginbfchar <0001> <017E> endbfchar 2 beginbfrange <0002> <0003> [<0066006C> <D83DDE00>] <0004> <0006> <0061> endbfrange"),
		stream("/Subtype/Form/Matrix[1 0 0 1 0 -50]", "BT /A 10 Tf (form) Tj ET"), stream("/Subtype/Form", "/Self Do"))
}

func TestPDFText(t *testing.T) {
	for content, want := range map[string]string{
		`BT /A 10 Tf (a\001\2\3 \(b\) \232) Tj ET`:                          "ařůfi (b) š",
		`BT /A 10 Tf [(k)20(er)-30(ned)-300(word)]TJ`:                       "kerned word",
		`BT /A 10 Tf 12 TL (ab)Tj 10 0 Td (c)Tj 9 0 Td (d)Tj T* (e)Tj (f)'`: "abc d\ne\nf",
		`BT /A 1 Tf 0 10 -10 0 0 0 Tm (ab)Tj 1 0 Td (c)Tj 0 -1 Td (d)Tj`:    "abc\nd",
		`BT /A 10 Tf [(\4)500(cas)]TJ`:                                      "čas",
		`BT /B 10 Tf <0001 0002 0003 0006> Tj`:                              "žfl😀c",
		"BI /W 1 ID (\xff>EI\x00 EI BT /A 10 Tf % (x) Tj\n(after) Tj ET":    "after",
		`BT /A 10 Tf (page) Tj ET /X Do`:                                    "page\nform",
		`BT /A 10 Tf (a\fb) Tj <41`:                                         "a b",
	} {
		if got := textOf(t, document("", onePage(content))); got != want {
			t.Errorf("%s:\ngot  %q\nwant %q", content, got, want)
		}
	}
}

func TestPDFAsServersSendIt(t *testing.T) {
	file := onePage("BT /A 10 Tf (text) Tj ET")
	for name, body := range map[string]string{
		"version 2.0":     strings.Replace(file, "1.4", "2.0", 1),
		"bytes before":    "\r\n\r\n" + file,
		"bytes after":     file + strings.Repeat("<br>\x00", 500),
		"no end-of-file":  strings.TrimSuffix(file, "%%EOF\n"),
		"space in header": strings.Replace(file, "1.4\n", "1.4 ", 1),
	} {
		if got := textOf(t, document("application/pdf", body)); got != "text" {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestFixturePDF(t *testing.T) {
	file, err := os.ReadFile(filepath.Join(testenv.Root(t), "fixtures", "pages", "www.example.org", "rad.pdf"))
	if err != nil {
		t.Fatal(err)
	}
	if got := textOf(t, document("", string(file), "fmt/18")); !strings.Contains(got, "\nČtenář může výpůjčku dvakrát prodloužit.\n") {
		t.Errorf("got %q", got)
	}
}

func TestPDFWithUnknownGlyphsIsAFinding(t *testing.T) {
	file, findings := extractAll(t, document("", onePage("BT /A 10 Tf (known) Tj /C 10 Tf <0001> Tj")))
	if !strings.HasSuffix(file, "\nknown\n") || len(findings) != 1 || findings[0].Code != CodeDoubtful || !strings.Contains(findings[0].Message, "1 of its 6 glyphs") {
		t.Errorf("got %q, %v", file, findings)
	}
}

// endlessPDF has more pages than can be read: each node of its page tree has the next one twice.
func endlessPDF() string {
	objects := []string{catalog}
	for next := 3; next < 60; next++ {
		objects = append(objects, fmt.Sprintf("<</Kids[%d 0 R %[1]d 0 R]>>", next))
	}
	return buildPDF("", objects...)
}
