package text

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/internal/dev/testenv"
)

// realFiles returns the format corpus by file name, with siegfried's identification and no declared type.
func realFiles(t *testing.T) map[string]Document {
	table, err := os.ReadFile(testenv.Data(t, "corpus", "formats", "real.expected.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	puids := map[string][]string{}
	for row := range strings.Lines(string(table)) {
		if columns := strings.Split(row, "\t"); columns[1] != "UNKNOWN" {
			puids[columns[0]] = strings.Fields(columns[1])
		}
	}
	file, err := os.Open(testenv.Data(t, "corpus", "formats", "real.tar.gz"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	inflated, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	docs := map[string]Document{}
	for archive := tar.NewReader(inflated); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return docs
		}
		body, readErr := io.ReadAll(archive)
		if err := errors.Join(err, readErr); err != nil {
			t.Fatal(err)
		}
		doc := document("", string(body), puids[header.Name]...)
		doc.URL = "http://example.org/" + header.Name
		docs[path.Base(header.Name)] = doc
	}
}

func TestRealFiles(t *testing.T) {
	docs := realFiles(t)
	t.Run("one work in five formats", func(t *testing.T) {
		words := func(name string) string { return strings.Join(strings.Fields(textOf(t, docs[name])), " ") }
		want := words("opf-lorem-ipsum.txt")
		for _, name := range []string{"opf-lorem-ipsum.htm", "opf-lorem-ipsum.docx", "opf-lorem-ipsum.pdf", "opf-lorem-ipsum.oo3.2.export-pdfa.pdf"} {
			if got := words(name); got != want || len(got) < 4000 {
				t.Errorf("%s: got %q", name, got)
			}
		}
	})
	t.Run("known passages", func(t *testing.T) {
		for name, passage := range map[string]string{
			"droid-sample.pdf":                      "verse fifteen, eighteen",
			"droid-docx-file-as-xls.xlsx":           "Nothing to see here",
			"ft-fixture.odt":                        "a simple test document",
			"made-notfound.jpg":                     "Not Found",
			"made-text-latin2.txt":                  "žluťoučký kůň",
			"made-text-utf16-bom.txt":               "žluťoučký kůň",
			"opf-simple.xhtml":                      "created in Open Office",
			"tika-testATOM.atom":                    "Test Atom Feed",
			"tika-testHTMLNoisyMetaEncoding_1.html": "الاتحاد",
			"tika-testHTML_charset_utf16le.html":    "a sample text",
		} {
			if got := textOf(t, docs[name]); !strings.Contains(got, passage) {
				t.Errorf("%s: no %q in %.200q", name, passage, got)
			}
		}
	})
	t.Run("nothing else is read and only the cut PDF fails", func(t *testing.T) {
		for name, doc := range docs {
			file, findings := extractAll(t, doc)
			if failed := len(findings) > 0 && findings[0].Code == CodeFailed; failed != (name == "small-pdf.pdf") {
				t.Errorf("%s: %v", name, findings)
			}
			if file != "" && slices.Contains(strings.Fields(".js .css .png .gif .doc .xls .ods .rtf .epub .warc"), path.Ext(name)) {
				t.Errorf("%s: got %.100q", name, file)
			}
		}
	})
}
