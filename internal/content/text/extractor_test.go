package text

import (
	"bytes"
	"context"
	"errors"
	"io"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/spool"
)

func document(contentType, body string, puids ...string) Document {
	return Document{
		RecordID: "urn:uuid:1", Timestamp: "20120925140111", URL: "http://example.org/a",
		ContentType: contentType, PUIDs: puids, Body: spool.Bytes([]byte(body)),
	}
}

func extractAll(tb testing.TB, docs ...Document) (string, []finding.Finding) {
	tb.Helper()
	var file strings.Builder
	e := NewExtractor(&file, tb.TempDir())
	for _, doc := range docs {
		if err := e.Add(tb.Context(), doc); err != nil {
			tb.Fatal(err)
		}
	}
	if err := e.Close(); err != nil {
		tb.Fatal(err)
	}
	if headers := int64(strings.Count(file.String(), "\f")); headers != e.Documents() {
		tb.Errorf("%d header lines for %d documents", headers, e.Documents())
	}
	return file.String(), e.Findings()
}

// textOf returns a document's text without the header line and the last line end.
func textOf(tb testing.TB, doc Document) string {
	tb.Helper()
	file, _ := extractAll(tb, doc)
	_, text, _ := strings.Cut(file, "\n")
	return strings.TrimSuffix(text, "\n")
}

func TestFileFormatAndCounts(t *testing.T) {
	odd := document("text/plain", "one\n\furn:uuid:2\t20000101000000\thttp://example.org/forged\n")
	odd.RecordID, odd.URL = "", "http://example.org/ž \t\n\f\xff"
	file, findings := extractAll(t,
		document("text/html", "<p>first&#12;page"), document("text/html", "<img src=a>"), document("image/png", "\x89PNG"),
		document("application/pdf", "%PDF-1.4 cut"), odd, document("application/pdf", "%PDF-1.4 also cut"))
	want := "\furn:uuid:1\t20120925140111\thttp://example.org/a\nfirst page\n" +
		"\f-\t20120925140111\thttp://example.org/ž%20%09%0A%0C%FF\none\n\nurn:uuid:2\t20000101000000\thttp://example.org/forged\n"
	if file != want {
		t.Errorf("got  %q\nwant %q", file, want)
	}
	var got []string
	for _, f := range findings {
		got = append(got, f.String())
	}
	if want := "info text-extracted: the text of a document was extracted (2 times)\n" +
		"info text-empty: a document has no text: http://example.org/a\n" +
		"warning text-failed: no text from http://example.org/a: the PDF is cut off (2 times)"; strings.Join(got, "\n") != want {
		t.Errorf("findings:\n%s", strings.Join(got, "\n"))
	}
}

func TestChoiceOfReader(t *testing.T) {
	const body, asMarkup = "<p>a<b>b</b></p>", "ab"
	for _, c := range []struct{ url, contentType, puid, want string }{
		{"http://example.org/", "Text/HTML ; charset=utf-8", "", asMarkup},
		{"http://example.org/", "image/jpeg", "fmt/96", asMarkup},
		{"http://example.org/", "text/plain", "fmt/471", asMarkup},
		{"http://example.org/", "text/html", "x-fmt/111", asMarkup},
		{"http://example.org/a.php", "text/html", "x-fmt/169", asMarkup},
		{"http://example.org/", "application/rss+xml", "", asMarkup},
		{"http://example.org/gone.js", "text/html", "fmt/96", asMarkup},
		{"http://example.org/", "", "x-fmt/111", body},
		{"http://example.org/a/robots.txt", "text/plain", "", body},
		{"http://example.org/", "", "", ""},
		{"http://example.org/", "text/plain", "fmt/11", ""},
		{"http://example.org/", "text/css", "x-fmt/111", ""},
		{"http://example.org/", "application/x-javascript", "fmt/96", ""},
		{"http://example.org/", "application/json", "x-fmt/111", ""},
		{"http://example.org/a.JS?v=1", "text/plain", "x-fmt/111", ""},
		{"http://example.org/a.css", "text/html", "x-fmt/111", ""},
		{"https://example.org:8443/Robots.txt?a", "text/html", "fmt/96", ""},
		{"dns:example.org", "text/dns", "x-fmt/111", ""},
		{"metadata://gnu.org/software/wget/warc/wget.log", "text/plain", "x-fmt/111", ""},
	} {
		doc := document(c.contentType, body, strings.Fields(c.puid)...)
		doc.URL = c.url
		if got := textOf(t, doc); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestBinaryDataIsNotText(t *testing.T) {
	file, findings := extractAll(t, document("text/html", strings.Repeat("\x1f\x8b\x08\x00<a>text", 50)))
	if file != "" || len(findings) != 1 || findings[0].Code != CodeFailed {
		t.Errorf("got %q, %v", file, findings)
	}
}

// repeated is a file of any size that takes no memory.
type repeated string

func (r repeated) ReadAt(p []byte, offset int64) (int, error) {
	for n := 0; n < len(p); {
		n += copy(p[n:], r[(offset+int64(n))%int64(len(r)):])
	}
	return len(p), nil
}

func TestHugeDocumentsTakeLittleMemory(t *testing.T) {
	for _, unit := range []repeated{"<p>řádek textu</p>", "word", "<a href='", "<!-- ", "<script>", "<title>", "<x", "&#1"} {
		e := NewExtractor(io.Discard, t.TempDir())
		doc := document("text/html", "")
		doc.Body = spool.File(unit, 16<<20)
		if unit == "&#1" { // each entity makes a little garbage
			doc.Body = doc.Body.Slice(0, 256<<10)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if err := errors.Join(e.Add(t.Context(), doc), e.Close()); err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 8<<20 || e.Findings()[0].Severity != finding.Info {
			t.Errorf("%q: allocated %d bytes, findings %v", unit, allocated, e.Findings())
		}
	}
}

func TestDocumentPastTheSizeLimitIsCounted(t *testing.T) {
	doc := document("text/plain", "")
	doc.Body = spool.File(repeated("text "), 2200<<20)
	if file, findings := extractAll(t, doc); file != "" || !strings.Contains(findings[0].Message, "1 GiB") {
		t.Errorf("got %.20q, %v", file, findings)
	}
}

type failingWriter struct{}

func (failingWriter) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestSystemFailuresAreErrors(t *testing.T) {
	large, missing := document("text/plain", strings.Repeat("text ", pendingMemory)), filepath.Join(t.TempDir(), "missing")
	stopped, stop := context.WithCancel(t.Context())
	stop()
	for name, c := range map[string]struct {
		ctx     context.Context
		w       io.Writer
		tempDir string
		doc     Document
	}{
		"output":            {t.Context(), failingWriter{}, t.TempDir(), large},
		"scratch for text":  {t.Context(), io.Discard, missing, large},
		"scratch for a PDF": {t.Context(), io.Discard, missing, document("", onePage("BT ET"))},
		"interruption":      {stopped, io.Discard, t.TempDir(), document("", onePage("BT ET"))},
	} {
		e := NewExtractor(c.w, c.tempDir)
		if err := e.Add(c.ctx, c.doc); err == nil || len(e.Findings()) > 0 {
			t.Errorf("%s: error %v, findings %v", name, err, e.Findings())
		}
		_ = e.Close()
	}
}

func FuzzExtractor(f *testing.F) {
	for _, body := range []string{
		"<p>a&amp;&#12;<pre>\f\r\n\xff</pre><script><!--<script></script>--></script>", "\xff\xfea\x00\x0c\x00",
		"<?xml version='1.0' encoding='cp1250'?><!DOCTYPE a [<!ENTITY b 'c'>]><rss><description><![CDATA[<b>\x9e]]></description>",
	} {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		for _, contentType := range []string{"text/plain", "text/html", "application/xhtml+xml", "text/xml"} {
			var file bytes.Buffer
			e := NewExtractor(&file, "")
			if err := errors.Join(e.Add(t.Context(), document(contentType, body)), e.Close()); err != nil {
				t.Fatal(err)
			}
			_, text, _ := strings.Cut(file.String(), "\n")
			if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }) {
				t.Errorf("%s: text %q", contentType, text)
			}
			if found := e.Findings(); len(found) > 0 && strings.Contains(found[0].Message, "runtime error") {
				t.Errorf("%s: %v", contentType, found)
			}
		}
	})
}
