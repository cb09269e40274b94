package text

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode/utf32"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/spool"
)

const czech = "Školní autobus odjíždí v šest. Žáci ať čekají u žluté zastávky, déšť nedéšť."

func encode(t *testing.T, label, text string) string {
	t.Helper()
	encoded, err := lookup(label).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestSevenWaysToEncodeACzechPageGiveOneText(t *testing.T) {
	page := func(head, text string) string {
		return "<html><head>" + head + "</head><body><p>" + text + "</p></body></html>"
	}
	var entities strings.Builder
	for _, r := range czech {
		fmt.Fprintf(&entities, "&#%d;", r)
	}
	var compressed bytes.Buffer
	zipper := gzip.NewWriter(&compressed)
	fmt.Fprint(zipper, page("", czech))
	if err := zipper.Close(); err != nil {
		t.Fatal(err)
	}
	captures := []fixtures.Capture{
		{MIME: "text/html; charset=windows-1250", Body: []byte(encode(t, "cp1250", page("", czech)))},
		{MIME: "text/html", Body: []byte(encode(t, "latin2", page(`<meta http-equiv="Content-Type" content="text/html; charset=iso-8859-2">`, czech)))},
		{MIME: "text/html", Body: []byte(encode(t, "cp1250", page("", czech)))},
		{MIME: "text/html", Body: []byte(encode(t, "latin2", page("", czech)))},
		{MIME: "text/html", Body: []byte(page("", czech))},
		{MIME: "text/html", Body: []byte(page("", entities.String()))},
		{MIME: "text/html", Body: compressed.Bytes(), Headers: []string{"Content-Encoding: gzip"}},
	}
	for i := range captures {
		captures[i].URL = fmt.Sprintf("http://example.org/%d", i)
	}
	decoder := container.NewDecoder(t.TempDir())
	defer decoder.Close()
	pages := 0
	_, err := container.Scan(t.Context(), bytes.NewReader(fixtures.WARC("a.warc.gz", captures...)), container.Options{}, func(r *container.Record) error {
		body, err := decoder.Body(r)
		if r.HasPayload() {
			pages++
			if got := textOf(t, Document{URL: r.URI, ContentType: r.HTTP.ContentType, Body: body}); got != czech {
				t.Errorf("%s: got %q", r.URI, got)
			}
		}
		return err
	})
	if err != nil || pages != 7 {
		t.Fatalf("read %d pages: %v", pages, err)
	}
}

func TestChoiceOfEncoding(t *testing.T) {
	const russian, french = "Привет", "Où êtes-vous allé après la fête, à Nîmes ?"
	koi8, filler := encode(t, "koi8-r", russian), "<!--"+strings.Repeat(" ", 2*headSize)+"-->"
	for name, c := range map[string]struct{ contentType, body, want string }{
		"BOM before header":        {"text/html; charset=koi8-r", "\ufeff" + russian, russian},
		"UTF-16 with BOM":          {"text/html; charset=utf-8", encode(t, "utf-16be", "\ufeff<p>"+czech), czech},
		"UTF-16 by header":         {"text/plain; charset=UTF-16LE", encode(t, "utf-16le", czech), czech},
		"header before meta":       {`text/html;CHARSET="KOI8-R"`, "<meta charset=utf-8>" + koi8, russian},
		"unknown header label":     {"text/html; charset=none", "<META CHARSET=' koi8-r '>" + koi8, russian},
		"meta late in the head":    {"text/html", filler + "<meta charset=koi8-r><body>" + koi8, russian},
		"meta late in the body":    {"text/html", "<body>" + filler + "<meta charset=koi8-r>" + russian, russian},
		"meta in a comment":        {"text/html", "<!-- <meta charset=koi8-r> -->" + russian, russian},
		"meta of another kind":     {"text/html", "<meta name=a content='charset=koi8-r'>" + russian, russian},
		"meta that says UTF-16":    {"text/html", "<meta charset=utf-16>" + russian, russian},
		"XML declaration":          {"text/xml", "<?xml version='1.0' encoding='koi8-r'?><a>" + koi8, russian},
		"latin1 means 1252":        {"text/plain; charset=iso-8859-1", "\x93a\x94", "“a”"},
		"wrong declaration":        {"text/plain; charset=utf-8", "k\xf9\xf2", "kůň"},
		"UTF-8 sent as latin1":     {"text/html; charset=iso-8859-1", czech, czech},
		"latin1 sent as UTF-8":     {"text/html; charset=utf-8", encode(t, "cp1252", french), french},
		"meta right, header wrong": {"text/html; charset=iso-8859-1", "<meta charset=koi8-r>" + koi8, russian},
		"the other Czech page":     {"text/html; charset=windows-1250", encode(t, "latin2", czech), czech},
		"said to be UTF-16":        {"text/html; charset=utf-16", "<p>" + czech + "</p>", czech},
		"UTF-16 without BOM":       {"text/html", encode(t, "utf-16le", "<p>"+czech), czech},
		"BOM before a code page":   {"text/html", "\ufeff" + encode(t, "cp1250", czech), czech},
		"undeclared French":        {"text/plain", encode(t, "cp1252", french), french},
		"Czech after much ASCII":   {"text/html", "<!--" + strings.Repeat(" ", 3*sampleSize) + "-->" + encode(t, "latin2", czech), czech},
	} {
		doc := document(c.contentType, c.body)
		for _, body := range []spool.Data{doc.Body, spool.File(doc.Body, doc.Body.Size())} {
			doc.Body = body
			if got := textOf(t, doc); got != c.want {
				t.Errorf("%s: got %q, want %q", name, got, c.want)
			}
		}
	}
}

func TestTextThatMayBeGarbledIsAFinding(t *testing.T) {
	for _, c := range []struct {
		body, cause string
	}{
		{"P\xfd\xa1li\xe7 \xa7lu\x9cou\x9fk\xec k\x85\xe5", "its encoding is not clear"},
		{czech + " k\xf9\xf2", "2 characters could not be decoded"},
		{"<!-- \xfd\xa1\x81 -->plain", "was extracted"},
	} {
		_, findings := extractAll(t, document("text/html", c.body))
		if len(findings) != 1 || !strings.Contains(findings[0].Message, c.cause) {
			t.Errorf("%q: %v", c.body, findings)
		}
	}
}

func TestEncodingsThatBrowsersHaveDropped(t *testing.T) {
	wide := func(order utf32.Endianness) string {
		page, _ := utf32.UTF32(order, utf32.UseBOM).NewEncoder().String("<html><p>žába</p></html>")
		return page
	}
	for _, c := range []struct{ label, page, want string }{
		{"iso-2022-kr", "\x1b$)C<p>\x0eGQ\x0f \x0e1[\x0f a</p>", "한 글 a"},
		{"", "\x1b$)C<p>\x0eGQ1[\x0f</p>", "한글"},
		{"HZ-GB-2312", "<p>~{VPND~} a</p>", "中文 a"},
		{"", `<meta charset="hz-gb-2312"><p>~{VPND~}</p>`, "中文"},
		{"utf-7", "+ADw-p+AD4-+AX4A4Q-ba 1+-1 +2D3eAA.", "žába 1+1 😀."},
		{"", "<p>charset=utf-7 writes +AX4-</p>", "charset=utf-7 writes +AX4-"},
		{"", wide(utf32.LittleEndian), "žába"},
		{"", wide(utf32.BigEndian), "žába"},
	} {
		doc := Document{URL: "http://a.example/", ContentType: "text/html; charset=" + c.label, Body: spool.Bytes([]byte(c.page))}
		if got := textOf(t, doc); got != c.want {
			t.Errorf("%q: got %q", c.page, got)
		}
	}
}
