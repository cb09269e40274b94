package cdx

import (
	"os"
	"strings"
	"testing"

	"example.org/ltp/internal/dev/testenv"
)

func TestSURTMatchesPywbOnTheCorpus(t *testing.T) {
	table, err := os.ReadFile(testenv.Data(t, "corpus", "containers", "surt.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	rows := strings.Split(strings.TrimSpace(string(table)), "\n")[1:]
	if len(rows) < 80 {
		t.Fatalf("only %d rows", len(rows))
	}
	for _, row := range rows {
		columns := strings.Split(row, "\t")
		if got := SURT(columns[0]); got != columns[1] {
			t.Errorf("SURT(%q) = %q, want %q", columns[0], got, columns[1])
		}
	}
}

func TestSURT(t *testing.T) {
	for url, want := range map[string]string{
		"":                                     "-",
		" \r\n":                                "-",
		"https://www.Example.org:443/A/?b=2&a": "org,example)/a?a&b=2",
		"http://example.org/a\r\n\tb ":         "org,example)/ab",
		"http://example.org/\xfa\x00":          "org,example)/%fa%00",
		"http://https://example.org/":          "org,example)/",
		"http:////example.org/a":               "org,example)/a",
		"http://:80/":                          "http:/",
		"http://example.org:080/":              "org,example)/",
		"http://example.org:no port/":          "org,example:no%20port)/",
		"http://3221226001/":                   "17,2,0,192)/",
		"http://0300.0.529/":                   "17,2,0,192)/",
		"http://192.0.2.999/":                  "999,2,0,192)/",
		"filedesc://a b.arc":                   "filedesc://a%20b.arc",
		"http://example.org/%" + strings.Repeat("25", 500_000) + "41": "org,example)/a",
	} {
		if got := SURT(url); got != want {
			t.Errorf("SURT(%.80q) = %.80q, want %q", url, got, want)
		}
	}
}

func TestTLD(t *testing.T) {
	for url, want := range map[string]string{
		"http://www.Example.ORG.:8080/a.html": "org",
		"HTTPS://user:a.b@example.com?x.y":    "com",
		"ftp://example.net/":                  "net",
		"dns:www.example.org":                 "org",
		"http://пример.рф/":                   "xn--p1ai",
		"http://192.0.2.1/":                   "",
		"http://[2001:db8::1]/":               "",
		"http://localhost/":                   "",
		"http://example.<b>/":                 "",
		"metadata://example.org/log":          "",
		"":                                    "",
	} {
		if got := TLD(url); got != want {
			t.Errorf("TLD(%q) = %q, want %q", url, got, want)
		}
	}
}

func FuzzSURT(f *testing.F) {
	for _, url := range []string{"http://www.example.org:80/a/../b?z&y#x", "dns:a", "http://[::1]:1/%25", "http://ž.example/(a)/x.aspx"} {
		f.Add(url)
	}
	f.Fuzz(func(t *testing.T, url string) {
		if key := SURT(url); len(strings.Fields(key)) != 1 || key != strings.ToValidUTF8(strings.TrimSpace(key), "") {
			t.Errorf("SURT(%q) = %q, which is not one column", url, key)
		}
		if tld := TLD(url); strings.Trim(tld, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
			t.Errorf("TLD(%q) = %q", url, tld)
		}
	})
}

func BenchmarkSURT(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		SURT("http://www.example.org/katalog/2012/stranka.html?id=7")
	}
}
