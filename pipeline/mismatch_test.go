package pipeline

import (
	"archive/zip"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/testenv"
)

func wholeProfile(t *testing.T, a *Archive) Profile {
	t.Helper()
	profile, err := a.Profile(t.Context(), "")
	must(t, err)
	return profile
}

func TestProfileCountsEmptyPayloadsAndWrongTypes(t *testing.T) {
	gif := []byte("GIF89a\x01\x00\x01\x00\x00\x00\x00;")
	dir := filepath.Join(t.TempDir(), "crawl")
	writeFile(t, filepath.Join(dir, "a.warc.gz"), fixtures.WARC("a.warc.gz",
		fixtures.Capture{URL: "http://example.org/go.php", MIME: "text/html"},
		fixtures.Capture{URL: "http://example.org/nothing", MIME: "image/png"},
		fixtures.Capture{URL: "http://example.org/right.gif", MIME: "image/gif", Body: gif},
		fixtures.Capture{URL: "http://example.org/wrong.png", MIME: "image/png", Body: gif},
		fixtures.Capture{URL: "http://example.org/vague", MIME: "application/octet-stream", Body: gif},
		fixtures.Capture{URL: "http://example.org/odd", MIME: "application/x-odd", Body: []byte{0, 1}}))
	options := Options{Dir: filepath.Join(t.TempDir(), "repo")}
	a := openArchive(t, options)
	ingestOne(t, a, IngestOptions{}, dir)

	got := wholeProfile(t, a)
	want := []TypeMismatch{{MIME: "image/png", PUID: "fmt/4", Name: "Graphics Interchange Format 89a", Count: 1, Bytes: 14}}
	if got.Payloads != 6 || got.Empty != 2 || got.UnknownShare != 0.25 || len(got.Formats) != 2 || len(got.Unknown) != 1 ||
		got.Mismatched != 1 || got.NotCompared != 0 || !cmp.Equal(got.Mismatches, want) {
		t.Errorf("got %+v", got)
	}
	must(t, a.Close())
	_, err := Rebuild(t.Context(), options, RebuildOptions{})
	must(t, err)
	if diff := cmp.Diff(got, wholeProfile(t, openArchive(t, options))); diff != "" {
		t.Errorf("after a rebuild: %s", diff)
	}
}

func TestSweepBringsTheNewCountsToOldPackages(t *testing.T) {
	packed, err := zip.OpenReader(filepath.Join("testdata", "format1.zip"))
	must(t, err)
	defer packed.Close()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, packed))
	a := openArchive(t, Options{Dir: dir})
	before := wholeProfile(t, a)
	if before.NotCompared != before.Containers || before.Empty != 0 {
		t.Errorf("before: %+v", before)
	}
	swept := sweep(t, a, SweepOptions{})
	after := wholeProfile(t, a)
	counted := after.Empty
	for _, format := range after.Formats {
		counted += format.Count
	}
	if swept.Updated == 0 || after.NotCompared != before.Containers-swept.Updated || after.Payloads != before.Payloads || counted != after.Payloads {
		t.Errorf("after %+v: %+v", swept, after)
	}
}

func TestFewPayloadsOfAModernCrawlAreUnknown(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "crawl")
	writeFile(t, filepath.Join(dir, "a.warc.gz"), readFile(t, testenv.Data(t, "corpus", "modern", "kiwix-with-redirects.warc.gz")))
	a := openArchive(t, Options{})
	useRelease(t, a, "V122")
	ingestOne(t, a, IngestOptions{}, dir)
	if got := wholeProfile(t, a); got.Payloads != 54 || got.Empty != 3 || got.UnknownShare >= 0.05 {
		t.Errorf("got %+v", got)
	}
}
