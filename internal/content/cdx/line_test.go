package cdx

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/dev/testenv"
)

func index(t *testing.T, name string, data []byte) string {
	t.Helper()
	sorter := NewSorter(t.TempDir())
	defer sorter.Close()
	_, err := container.Scan(t.Context(), bytes.NewReader(data), container.Options{TempDir: t.TempDir()}, func(r *container.Record) error {
		return sorter.AddRecord(r, name)
	})
	if err != nil {
		t.Fatal(err)
	}
	return written(t, sorter)
}

func written(t *testing.T, sorter *Sorter) string {
	t.Helper()
	var text strings.Builder
	if n, err := sorter.WriteTo(&text); err != nil || n != int64(text.Len()) {
		t.Fatalf("wrote %d of %d bytes: %v", n, text.Len(), err)
	}
	return text.String()
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func source(name, text string) Source {
	return Source{name, func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(text)), nil }}
}

func TestCorpusContainersGetTheirExpectedLines(t *testing.T) {
	corpus := testenv.Data(t, "corpus", "containers")
	compared := 0
	for _, folder := range []string{"arc", "warc", "damaged"} {
		paths, _ := filepath.Glob(filepath.Join(corpus, folder, "*"))
		for _, path := range paths {
			name := filepath.Base(path)
			got := index(t, name, readFile(t, path))
			if err := WalkURLs(t.Context(), source(name, got), func(string) error { return nil }); err != nil {
				t.Error(err)
			}
			want, err := os.ReadFile(filepath.Join(corpus, "expected", "cdx", name+".cdx"))
			if err != nil {
				continue
			}
			compared++
			if diff := cmp.Diff(string(want), got); diff != "" {
				t.Errorf("%s (-want +got):\n%s", name, diff)
			}
		}
	}
	if expected, _ := filepath.Glob(filepath.Join(corpus, "expected", "cdx", "*")); compared != len(expected) || compared == 0 {
		t.Errorf("compared %d of %d indexes", compared, len(expected))
	}
}

func TestOddValuesKeepToTheirColumns(t *testing.T) {
	sorter := NewSorter(t.TempDir())
	defer sorter.Close()
	record := &container.Record{
		Offset: -1, Length: -1, Format: container.WARC, Type: "response", URI: "http://example.org/a b\r\xfa\u2028ž",
		HTTP: container.HTTP{Present: true, ContentType: "text/\x01; x", Location: "/c d\n"},
	}
	if err := sorter.AddRecord(record, "sklizeň 1\t\xff.warc"); err != nil {
		t.Fatal(err)
	}
	want := Legend + "\norg,example)/a%20b%fa%e2%80%a8%c5%be 00000000000000 http://example.org/a%20b%0D%FA%E2%80%A8ž text/%01 200 " +
		strings.Repeat("A", 32) + " /c%20d%0A - - - sklizeň%201%09%FF.warc\n"
	if got := written(t, sorter); got != want {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestLineStaysWithinItsLimit(t *testing.T) {
	sorter := NewSorter(t.TempDir())
	defer sorter.Close()
	long := strings.Repeat("\xff", maxLineBytes)
	record := &container.Record{Format: container.WARC, Type: "response", URI: "http://example.org/" + long, HTTP: container.HTTP{Present: true, ContentType: long, Location: long}}
	if err := sorter.AddRecord(record, long); err != nil {
		t.Fatal(err)
	}
	if size, found := len(written(t, sorter)), sorter.Findings(); size > maxLineBytes || len(found) != 1 || found[0].Code != CodeShortened {
		t.Errorf("%d bytes, %d findings", size, len(found))
	}
}

func TestWalkURLs(t *testing.T) {
	own := index(t, "a.arc.gz", fixtures.ARC("a.arc.gz",
		fixtures.Capture{URL: "http://example.org/b c"}, fixtures.Capture{URL: "dns:example.org"}, fixtures.Capture{URL: "ftp://example.com/a"}))
	var urls []string
	err := WalkURLs(t.Context(), source("a.cdx", own), func(url string) error {
		urls = append(urls, url)
		return nil
	})
	if want := []string{"ftp://example.com/a", "http://example.org/b%20c"}; err != nil || !cmp.Equal(urls, want) {
		t.Errorf("got %q, %v", urls, err)
	}
}
