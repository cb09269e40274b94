package cdx

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"example.org/ltp/internal/finding"
)

// readAll gives each entry as "URL timestamp".
func readAll(t *testing.T, text string) (entries []string, findings []finding.Finding) {
	t.Helper()
	reader := NewReader(strings.NewReader(text), "a.cdx")
	for {
		entry, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return entries, reader.Findings()
		}
		if err != nil {
			t.Fatal(err)
		}
		entries = append(entries, entry.URL+" "+entry.Timestamp)
	}
}

func codes(findings []finding.Finding) string {
	var names []string
	for _, f := range findings {
		names = append(names, string(f.Code))
	}
	return strings.Join(names, " ")
}

func gzipped(text string) string {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return file.String()
}

const (
	soundLine  = "org,example)/ž 20120925140111 http://example.org/ž text/html 200 AAAA - - 10 0 a.warc.gz\n"
	soundEntry = "http://example.org/ž 20120925140111"
	soundIndex = Legend + "\n" + soundLine
)

func TestReaderTakesEveryDialect(t *testing.T) {
	const url, date = "http://example.org/ž", "20120925140111"
	for name, c := range map[string]struct{ text, assumed string }{
		"11 columns":       {soundIndex, ""},
		"wget":             {" CDX a b a m s k r M V g u\n<" + url + "> " + date + " <" + url + "> text/html 200 A - - 0 a.warc.gz <urn:uuid:1>", ""},
		"own order":        {"CDX g b e A\na.arc " + date + " 192.0.2.1 " + url, ""},
		"keys only":        {" CDX N b\norg,example)/ž " + date + "123", ""},
		"legend twice":     {" CDX b a\n" + soundIndex, ""},
		"CDXJ":             {"!meta 0 {\"format\": \"cdxj\"}\norg,example)/x " + date + ` {"url": "http://example.org/\u017e", "offset": 5}`, ""},
		"OpenWayback CDXJ": {"!OpenWayback-CDXJ 1.0\n(org,example,)/x 2012-09-25T14:01:11Z response {\"uri\":\"" + url + `"}`, ""},
		"11, no legend":    {soundLine, Legend},
		"10, no legend":    {"k " + date + " " + url + " text/html 200 A - - 0 a.arc", " CDX N b a m s k r M V g"},
		"9, no legend":     {"k " + date + " " + url + " text/html 200 A - 0 a.arc", " CDX N b a m s k r V g"},
		"8, no legend":     {url + " 192.0.2.1 " + date + " text/html 10 a.arc 0 abcd", " CDX a e b m n g V c"},
	} {
		entries, findings := readAll(t, c.text)
		if len(entries) != 1 || entries[0] != soundEntry {
			t.Errorf("%s: got %q, %v", name, entries, findings)
		}
		if c.assumed == "" && len(findings) > 0 || c.assumed != "" && (codes(findings) != "index-no-legend" || !strings.Contains(findings[0].Message, `"`+c.assumed+`"`)) {
			t.Errorf("%s: findings %v", name, findings)
		}
	}
}

func TestReaderTakesFilesAsPeopleSaveThem(t *testing.T) {
	wide := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, mark).NewEncoder().String(soundIndex)
		return text
	}
	for name, text := range map[string]string{
		"BOM":              "\ufeff" + soundIndex,
		"UTF-16LE":         wide(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE, no BOM": wide(unicode.BigEndian, unicode.IgnoreBOM),
		"CRLF":             strings.ReplaceAll(soundIndex, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(soundIndex, "\n", "\r"),
		"tabs":             strings.ReplaceAll(soundIndex, " ", "\t"),
		"padding":          "\n\n" + strings.ReplaceAll(strings.ReplaceAll(soundIndex, " ", "  "), "\n", " \n\n") + "\x1a",
		"gzip members":     gzipped(Legend+"\n") + gzipped(soundLine),
		"gzipped UTF-16":   gzipped(wide(unicode.LittleEndian, unicode.UseBOM)),
	} {
		if entries, findings := readAll(t, text); len(entries) != 1 || entries[0] != soundEntry || len(findings) > 0 {
			t.Errorf("%s: got %q, %v", name, entries, findings)
		}
	}
}

func TestReaderMendsLinesWithSpaces(t *testing.T) {
	for line, want := range map[string]Entry{
		"k a b 20120925140111 http://example.org/a b/c text/html 200 A - - 1 0 a.arc": {2, "http://example.org/a b/c", "20120925140111", "text/html", "a.arc", ""},
		"k 201209251401 http://example.org/ text/html 200 A - - 1 0 my crawl.arc":     {2, "http://example.org/", "20120925140100", "text/html", "my crawl.arc", ""},
		"k 20120925140111 http://example.org/ text/html; x=y 200 A - - 1 0 a.arc":     {2, "http://example.org/", "20120925140111", "text/html; x=y", "a.arc", ""},
	} {
		if got, err := NewReader(strings.NewReader(Legend+"\n"+line), "a.cdx").Next(); err != nil || got != want {
			t.Errorf("%s: got %+v, %v", line, got, err)
		}
	}
}

func TestReaderNamesFileAndLineOfFaults(t *testing.T) {
	packed := gzipped(soundIndex)
	for _, c := range []struct {
		text, codes, message string
		entries              int
	}{
		{Legend, "", "", 0},
		{"", "index-unreadable", "the file is empty", 0},
		{soundIndex + "too short\n" + soundLine, "index-bad-line", "a.cdx: line 3: skipped, because it has 2 columns and the legend has 11", 2},
		{soundIndex + strings.Replace(soundLine, "20120925140111", "2.01209E+13", 1), "index-bad-line", `line 3: skipped, because its date is "2.01209E+13"`, 1},
		{soundIndex + strings.Repeat("x", maxLineBytes+1) + "\n" + soundLine, "index-bad-line", "line 3: skipped, because the line is longer than the limit of 1 MiB", 2},
		{soundIndex + `k 20120925140111 {"url": `, "index-bad-line", "line 3: skipped, because its JSON is broken", 1},
		{" CDX a m\nhttp://example.org/ text/html", "index-unreadable", `line 1: the legend "a m" lacks`, 0},
		{"a.arc 20120925140111 5 http://example.org/\n", "index-bad-line index-unreadable", "line 1: skipped, because the index has no legend", 0},
		{strings.Repeat("junk\n", 2*maxBadLines), "index-bad-line index-unreadable", "line 10000: 10000 lines in a row", 0},
		{packed[:len(packed)-4], "index-unreadable", "line 3: broken gzip", 1},
	} {
		entries, findings := readAll(t, c.text)
		if len(entries) != c.entries || codes(findings) != c.codes || !strings.Contains(fmt.Sprint(findings), c.message) {
			t.Errorf("%.60q: %d entries, findings %v", c.text, len(entries), findings)
		}
	}
}

func TestReaderTellsAFailingDiskFromBadContent(t *testing.T) {
	reader := NewReader(io.MultiReader(strings.NewReader(soundIndex), iotest.ErrReader(io.ErrClosedPipe)), "a.cdx")
	var err error
	for err == nil {
		_, err = reader.Next()
	}
	if !errors.Is(err, io.ErrClosedPipe) || !strings.Contains(err.Error(), "a.cdx") || len(reader.Findings()) > 0 {
		t.Errorf("got %v, %v", err, reader.Findings())
	}
}

func FuzzCompare(f *testing.F) {
	for _, text := range []string{soundIndex, soundLine, gzipped(soundIndex), " CDX s m b g a\n1 2 3 4 5 6 7", `(a,b:1)/ 20120925 x {"uri":"a.b:"}`} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		findings, err := Compare(t.Context(), Comparison{Supplied: []Source{source("a.cdx", text)}, Own: []Source{source("own", soundIndex)}, Unread: []string{"b"}})
		if err != nil || finding.HasError(findings) {
			t.Errorf("got %v, %v", findings, err)
		}
	})
}
