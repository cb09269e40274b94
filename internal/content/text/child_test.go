package text

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/internal/finding"
)

// zipOf takes names and contents in turn.
func zipOf(t *testing.T, entries ...string) string {
	t.Helper()
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for ; len(entries) > 0; entries = entries[2:] {
		header := &zip.FileHeader{Name: entries[0]}
		if entries[1] != "" {
			header.Method = zip.Deflate
		}
		w, err := archive.CreateHeader(header)
		if err == nil {
			_, err = io.WriteString(w, entries[1])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestOfficeText(t *testing.T) {
	docx := zipOf(t, "word/footnotes.xml", "<w:footnotes><w:p><w:t>pozn</w:t></w:p></w:footnotes>", "word/styles.xml", "<w:t>x</w:t>",
		"word/document.xml", `<w:document><w:p><w:r><w:t>Pří</w:t></w:r> <w:r><w:t xml:space="preserve">liš </w:t><w:delText>x</w:delText>`+
			`<w:instrText>PAGE</w:instrText><w:t>a</w:t><w:tab/><w:t>b</w:t><w:noBreakHyphen/><w:t>c</w:t><w:br/><w:t>d</w:t></w:r></w:p>`+
			`<mc:Fallback><w:p><w:t>x</w:t></w:p></mc:Fallback></w:document>`)
	if got := textOf(t, document("application/zip", docx, "fmt/412")); got != "Příliš a b-c\nd\npozn" {
		t.Errorf("DOCX: got %q", got)
	}
	odt := zipOf(t, "content.xml", `<office:text><text:tracked-changes><text:p>x</text:p></text:tracked-changes><text:h>Nadpis</text:h>`+
		`<text:p>a<text:s/>b<text:span>c</text:span><text:line-break/>d<office:binary-data>x</office:binary-data></text:p></office:text>`)
	if got := textOf(t, document("application/vnd.oasis.opendocument.text", odt)); got != "Nadpis\na bc\nd" {
		t.Errorf("ODT: got %q", got)
	}
}

func TestBadDocumentsAreCountedAndTheNextOneIsRead(t *testing.T) {
	const text = "BT /A 10 Tf (partial) Tj "
	xrefStream := func(entries, data string) string {
		return "%PDF-1.5\n1 0 obj\n" + stream("/Type/XRef/Root 2 0 R"+entries, data) + "\nendobj\nstartxref\n9\n%%EOF\n"
	}
	var manyEntries []string
	for i := range maxZIPEntries + 1 {
		manyEntries = append(manyEntries, fmt.Sprint(i), "")
	}
	word := zipOf(t, "word/document.xml", "<w:t>partial</w:t>")
	for name, c := range map[string]struct {
		body, puid string
		code       finding.Code
		cause      string
	}{
		"endless tree of pages": {endlessPDF(), "", CodeTimedOut, "took more than"},
		"huge table":            {xrefStream("/Size 20000000000/W[1 1 1]", "x"), "", CodeFailed, "table is broken"},
		"large table":           {xrefStream("/Size 1/Index[8000000 1]/W[1 1 1]", "abc"), "", CodeFailed, "40 MiB"},
		"object inside itself":  {xrefStream("/Size 3/Index[2 1]/W[1 1 1]", "\x02\x02\x00"), "", CodeFailed, "contains itself"},
		"huge string":           {onePage(text + "(" + strings.Repeat("a", 48<<20)), "", CodeFailed, "40 MiB"},
		"page inside itself":    {buildPDF("", catalog, "<</Kids[2 0 R]>>"), "", CodeFailed, "contains itself"},
		"form inside itself":    {onePage(text + "/Self Do"), "", CodeFailed, "draws itself"},
		"unknown filter":        {pageWith(stream("/Filter/Secret", text)), "", CodeFailed, "unknown filter"},
		"glyphs without text":   {onePage("BT /C 10 Tf <00010002> Tj"), "", CodeFailed, "fonts do not say"},
		"no ZIP":                {"PK\x03\x04 cut", "fmt/412", CodeFailed, "not a valid zip"},
		"another ZIP":           {zipOf(t, "a", "b"), "fmt/291", CodeFailed, "no document"},
		"encrypted ODT":         {zipOf(t, "content.xml", strings.Repeat("\x01\x02a", 99)), "fmt/291", CodeFailed, "encrypted"},
		"damaged ZIP entry":     {strings.Replace(word, "PK\x07\x08", "PK\x07\x09", 1), "fmt/412", CodeFailed, "checksum"},
		"too many ZIP entries":  {zipOf(t, manyEntries...), "fmt/412", CodeFailed, "limit"},
	} {
		t.Run(name, func(t *testing.T) {
			goroutines := runtime.NumGoroutine()
			var file strings.Builder
			e := NewExtractor(&file, t.TempDir())
			if c.code == CodeTimedOut {
				e.baseTime = 200 * time.Millisecond
			}
			err := e.Add(t.Context(), document("", c.body, strings.Fields(c.puid)...))
			e.baseTime = baseTime
			if err := errors.Join(err, e.Add(t.Context(), document("", onePage("BT /A 10 Tf (sound) Tj")))); err != nil {
				t.Fatal(err)
			}
			pid := e.child.process.Process.Pid
			if err := e.Close(); err != nil {
				t.Fatal(err)
			}
			if _, text, _ := strings.Cut(file.String(), "\n"); text != "sound\n" {
				t.Errorf("text %.80q", text)
			}
			if f := e.Findings()[0]; f.Code != c.code || !strings.Contains(f.Message, c.cause) {
				t.Errorf("finding %v", f)
			}
			if syscall.Kill(pid, 0) == nil {
				t.Error("the child is still there")
			}
			for wait := 0; runtime.NumGoroutine() > goroutines; wait++ {
				if time.Sleep(10 * time.Millisecond); wait == 500 {
					t.Fatal("a goroutine is left")
				}
			}
		})
	}
}

func TestBusyChildEndsWithItsParent(t *testing.T) {
	c := child{tempDir: t.TempDir()}
	defer c.close()
	if err := c.start(); err != nil {
		t.Fatal(err)
	}
	size, err := c.shared.WriteString(endlessPDF())
	if err != nil {
		t.Fatal(err)
	}
	fmt.Fprintf(c.requests, `{"Kind":%d,"Size":%d}`, kindPDF, size)
	c.requests.Close() // all that the child sees of its parent's death
	if err := c.replies.Decode(&reply{}); !errors.Is(err, io.EOF) {
		t.Errorf("the child answered: %v", err)
	}
}
