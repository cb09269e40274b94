package wacz

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/md5"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/finding"
)

type file = fixtures.ZIPEntry

func warcFile(name string, seed int) file {
	return file{Name: "archive/" + name, Data: fixtures.WARC(name, fixtures.Pages(seed, 3)...)}
}

func plainFile(name string, seed int) file {
	f := warcFile(name, seed)
	inflated, _ := gzip.NewReader(bytes.NewReader(f.Data))
	f.Data, _ = io.ReadAll(inflated)
	return f
}

func deflated(f file) file {
	f.Deflate = true
	return f
}

type placed struct {
	id     string
	offset int64
}

func collect(records *[]placed) func(*container.Record) error {
	return func(r *container.Record) error {
		*records = append(*records, placed{r.ID, r.Offset})
		return nil
	}
}

func scanAll(tb testing.TB, data []byte, into *Copy) (summary Summary, records []placed) {
	tb.Helper()
	archive, err := Open(bytes.NewReader(data))
	if err != nil {
		tb.Fatal(err)
	}
	stream := bytes.NewReader(data)
	summary, err = archive.Scan(tb.Context(), stream, container.Options{Name: "a.wacz"}, into, collect(&records))
	if err != nil || stream.Len() > 0 {
		tb.Fatalf("%v, with %d bytes left", err, stream.Len())
	}
	return summary, records
}

func checkOffsets(t *testing.T, data []byte, records []placed) {
	t.Helper()
	reader := container.NewRecordReader(bytes.NewReader(data), t.TempDir())
	defer reader.Close()
	for _, want := range records {
		if got, err := reader.ReadAt(want.offset); err != nil || got.ID != want.id {
			t.Errorf("offset %d does not lead to %s: %v", want.offset, want.id, err)
		}
	}
}

func TestOffsetsLeadToTheRecordsInPlace(t *testing.T) {
	inner := fixtures.WACZ("inner", warcFile("b.warc.gz", 2), plainFile("c.warc", 3))
	data := fixtures.WACZ("outer", file{Name: "one.wacz", Data: fixtures.WACZ("", warcFile("a.warc.gz", 1))}, file{Name: "two.wacz", Data: inner})
	summary, records := scanAll(t, data, nil)
	if len(records) != 12 || summary.Records != 12 || len(summary.Findings) > 0 || summary.Title != "outer" || summary.Digests != 5 {
		t.Errorf("%d records, %+v", len(records), summary)
	}
	checkOffsets(t, data, records)
}

func TestCopyHasEveryRecord(t *testing.T) {
	inner := file{Name: "inner.wacz", Data: fixtures.WACZ("", warcFile("d.warc.gz", 4)), Deflate: true}
	data := fixtures.WACZ("", warcFile("a.warc.gz", 1), deflated(warcFile("b.warc.gz", 2)), deflated(plainFile("c.warc", 3)), inner)
	if archive, _ := Open(bytes.NewReader(data)); !archive.NeedsCopy() {
		t.Error("no copy is needed")
	}
	var written bytes.Buffer
	readable := NewCopy(&written)
	_, original := scanAll(t, data, readable)
	var records []placed
	same, err := readable.ReadBack(t.Context(), bytes.NewReader(written.Bytes()), container.Options{}, collect(&records))
	if err != nil || !same || len(records) != 16 || original[4].offset != -1 || original[15].offset != -1 {
		t.Fatalf("%v, %v, %v from %v", err, same, records, original)
	}
	checkOffsets(t, written.Bytes(), records)

	readable = NewCopy(io.Discard)
	scanAll(t, data, readable)
	if same, _ := readable.ReadBack(t.Context(), bytes.NewReader(written.Bytes()[:records[15].offset]), container.Options{}, collect(&records)); same {
		t.Error("a copy without its last record passes")
	}
}

func manifestFile(format string, args ...any) file {
	return file{Name: manifestName, Data: fmt.Appendf(nil, format, args...)}
}

// withSize returns a ZIP whose one file declares a size that it does not have.
func withSize(declared uint64) []byte {
	honest := fixtures.ZIP(file{Name: "archive/a.warc", Data: make([]byte, 1<<20), Deflate: true})
	source, _ := zip.NewReader(bytes.NewReader(honest), int64(len(honest)))
	header := source.File[0].FileHeader
	header.UncompressedSize64 = declared
	raw, _ := source.File[0].OpenRaw()
	var out bytes.Buffer
	writer := zip.NewWriter(&out)
	content, _ := writer.CreateRaw(&header)
	_, _ = io.Copy(content, raw)
	_ = writer.Close()
	return out.Bytes()
}

func TestVerdicts(t *testing.T) {
	a := warcFile("a.warc.gz", 1)
	other := warcFile("a.warc.gz", 2)
	listed := fixtures.DataPackage("", a)
	good := fixtures.ZIP(a, listed)
	signature := func(hash [32]byte) file {
		return file{Name: digestName, Data: fmt.Appendf(nil, `{"hash":"sha256:%x","signedData":{"signature":"c2ln"}}`, hash)}
	}
	nested := good
	for range maxDepth {
		nested = fixtures.WACZ("", file{Name: "inner.wacz", Data: nested})
	}
	overlapping := fixtures.ZIP(a, other)
	lastOffset := bytes.LastIndex(overlapping, []byte("PK\x01\x02")) + 42
	copy(overlapping[lastOffset:], make([]byte, 4))
	notes := fixtures.ZIP(a, listed, file{Name: "notes.txt", Data: []byte("as written")})

	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"1.0":                {fixtures.ZIP(a, manifestFile(`{"resources":[{"path":%q,"hashing":"md5","stats":{"hash":"%X"}}]}`, a.Name, md5.Sum(a.Data))), ""},
		"1.2":                {fixtures.ZIP(a, manifestFile(`{"profile":"wacz","title":5,"resources":[{"path":%q,"hash":"%x"}]}`, a.Name, sha256.Sum256(a.Data))), ""},
		"byte order mark":    {fixtures.ZIP(a, manifestFile("\uFEFF%s", listed.Data)), ""},
		"in a folder":        {fixtures.ZIP(file{Name: "x/" + a.Name, Data: a.Data}, file{Name: "x/" + listed.Name, Data: listed.Data}), ""},
		"signed":             {fixtures.ZIP(a, listed, signature(sha256.Sum256(listed.Data))), "info wacz-signature-not-verified"},
		"manifest changed":   {fixtures.ZIP(a, listed, signature([32]byte{})), "info wacz-signature-not-verified, error wacz-digest"},
		"WARC changed":       {fixtures.ZIP(other, listed), "error wacz-digest"},
		"WARC missing":       {fixtures.ZIP(a, fixtures.DataPackage("", a, warcFile("b.warc.gz", 2))), "error wacz-digest"},
		"inner WARC changed": {fixtures.WACZ("", file{Name: "inner.wacz", Data: fixtures.ZIP(other, listed)}), "error wacz-digest"},
		"CRC differs":        {bytes.Replace(notes, []byte("as written"), []byte("as changed"), 1), "warning wacz-digest-absent, error wacz-digest"},
		"broken manifest":    {fixtures.ZIP(a, manifestFile("{")), "error wacz-unreadable"},
		"code page":          {fixtures.ZIP(other, manifestFile(`{"title":"%s",%s`, "\xcc\xf3\xe7\xe5\xe9", listed.Data[1:])), "warning wacz-part-not-read, error wacz-digest"},
		"no manifest":        {fixtures.ZIP(a), "warning wacz-digest-absent"},
		"empty WARC":         {fixtures.WACZ("", a, file{Name: "archive/b.warc.gz"}), "warning wacz-part-not-read"},
		"no WARC":            {fixtures.WACZ(""), "error wacz-no-warc"},
		"compressed":         {fixtures.WACZ("", deflated(a)), "warning wacz-warc-compressed"},
		"cut":                {good[:len(good)-30], "error wacz-unreadable"},
		"path leads out":     {fixtures.WACZ("", a, file{Name: "archive/../../a"}), "error wacz-unsafe"},
		"absolute path":      {fixtures.WACZ("", a, file{Name: `C:\a`}), "error wacz-unsafe"},
		"too deep":           {nested, "error wacz-unsafe"},
		"overlapping":        {overlapping, "error wacz-unsafe"},
		"expands hugely":     {withSize(1 << 40), "error wacz-unsafe"},
	} {
		summary, _ := scanAll(t, c.data, nil)
		var got []string
		for _, f := range summary.Findings {
			got = append(got, fmt.Sprint(f.Severity, " ", f.Code))
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s: %v", name, summary.Findings)
		}
	}
}

func TestFileExpandsNoFurtherThanItDeclares(t *testing.T) {
	var written bytes.Buffer
	summary, _ := scanAll(t, withSize(100), NewCopy(&written))
	if !finding.Has(summary.Findings, CodeDigest) || written.Len() > 200 {
		t.Errorf("%d bytes, %v", written.Len(), summary.Findings)
	}
}

func TestPages(t *testing.T) {
	lines := `{"format":"json-pages-1.0","title":"All"}` + "\r\n{broken\r\n" + strings.Repeat(`{"url":"https://a.example/","title":"Žába"}`+"\r\n", maxPages+5)
	summary, _ := scanAll(t, fixtures.WACZ("", warcFile("a.warc.gz", 1), file{Name: pagesName, Data: []byte(lines), Deflate: true}), nil)
	if summary.PageCount != maxPages+5 || len(summary.Pages) != maxPages || summary.Pages[0] != (Page{"https://a.example/", "Žába"}) ||
		!strings.Contains(summary.Findings[0].Message, "pages.jsonl: line 2") {
		t.Errorf("%d pages, %v", summary.PageCount, summary.Findings)
	}
}

func TestContentTellsAWACZ(t *testing.T) {
	a := warcFile("a.warc.gz", 1)
	for _, c := range []struct {
		name string
		data []byte
		want bool
	}{
		{"download.zip", fixtures.WACZ("", a), true}, {"a.warc.zip", fixtures.ZIP(a), false},
		{"a.WACZ", []byte("<html>"), true}, {"a.wacz", a.Data, false},
	} {
		if got, err := Is(bytes.NewReader(c.data), c.name); got != c.want || err != nil {
			t.Errorf("%s: %v, %v", c.name, got, err)
		}
	}
}

// Whatever byte changes, either the records are the same or a finding says so.
func TestNoChangeOfARecordPassesInSilence(t *testing.T) {
	good := fixtures.WACZ("", warcFile("a.warc.gz", 1), deflated(plainFile("b.warc", 2)))
	_, want := scanAll(t, good, nil)
	random := rand.New(rand.NewPCG(1, 2))
	for range 150 {
		data := slices.Clone(good)
		at := random.IntN(len(data))
		data[at] ^= 1 << random.IntN(8)
		summary, got := scanAll(t, data, nil)
		if !finding.HasError(summary.Findings) && !slices.Equal(got, want) {
			t.Errorf("byte %d: %v", at, summary.Findings)
		}
	}
}

type failingFile struct {
	*bytes.Reader
	from int64
}

var errDisk = errors.New("the disk failed")

func (f failingFile) ReadAt(p []byte, offset int64) (int, error) {
	if offset <= f.from && f.from < offset+int64(len(p)) {
		return 0, errDisk
	}
	return f.Reader.ReadAt(p, offset)
}

func TestFailureOfTheDiskIsNoFinding(t *testing.T) {
	data := fixtures.WACZ("", warcFile("a.warc.gz", 1), deflated(plainFile("b.warc", 2)))
	for from := 0; from < len(data); from += len(data) / 20 {
		source := failingFile{bytes.NewReader(data), int64(from)}
		summary, err := ScanAny(t.Context(), source, io.NewSectionReader(source, 0, source.Size()), container.Options{Name: "a.wacz"}, collect(new([]placed)))
		if !errors.Is(err, errDisk) {
			t.Errorf("at %d: %v, %v", from, err, summary.Findings)
		}
	}
}

func FuzzScan(f *testing.F) {
	small := file{Name: "archive/a.warc.gz", Data: fixtures.WARC("a")}
	f.Add(fixtures.WACZ("t", small, file{Name: pagesName, Data: []byte(`{"url":"u"}`)}))
	f.Add(fixtures.WACZ("", file{Name: "a.wacz", Data: fixtures.WACZ("", deflated(small)), Deflate: true}))
	f.Fuzz(func(t *testing.T, data []byte) {
		summary, records := scanAll(t, data, NewCopy(io.Discard))
		if len(records) == 0 && !finding.HasError(summary.Findings) {
			t.Error("nothing was read, and nothing was found")
		}
		if _, err := Outline(bytes.NewReader(data)); err != nil {
			t.Error(err)
		}
	})
}
