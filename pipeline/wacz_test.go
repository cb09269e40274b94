package pipeline

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"archive/zip"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/validate"
)

func waczEntry(seed int, deflate bool) fixtures.ZIPEntry {
	name := fmt.Sprintf("rec-%d.warc.gz", seed)
	return fixtures.ZIPEntry{Name: "archive/" + name, Data: fixtures.WARC(name, fixtures.Pages(seed, 3)...), Deflate: deflate}
}

// expectRecordAt reads with no code of ltp.
func expectRecordAt(tb testing.TB, file []byte, offset int64, url string) {
	tb.Helper()
	member, err := gzip.NewReader(bytes.NewReader(file[offset:]))
	must(tb, err)
	member.Multistream(false)
	record, err := io.ReadAll(member)
	must(tb, err)
	if !bytes.Contains(record, []byte("WARC-Target-URI: "+url+"\r\n")) {
		tb.Errorf("offset %d does not lead to %s", offset, url)
	}
}

func writeWACZs(tb testing.TB, dir string) {
	entries := []fixtures.ZIPEntry{
		waczEntry(1, false), waczEntry(2, false),
		{Name: "pages/pages.jsonl", Data: []byte(`{"url":"https://a.example/?a&b","title":"<Žába>\u0001"}`)},
	}
	manifest := fixtures.DataPackage("Frogs & toads", entries...)
	signature := fmt.Appendf(nil, `{"hash":"sha256:%x","signedData":{"signature":"c2ln"}}`, sha256.Sum256(manifest.Data))
	writeFile(tb, filepath.Join(dir, "in-place.wacz"), fixtures.ZIP(append(entries, manifest, fixtures.ZIPEntry{Name: "datapackage-digest.json", Data: signature})...))
	writeFile(tb, filepath.Join(dir, "mixed.wacz"), fixtures.WACZ("", waczEntry(3, false), waczEntry(4, true)))
	writeFile(tb, filepath.Join(dir, "nested.wacz"), fixtures.WACZ("", fixtures.ZIPEntry{Name: "a.wacz", Data: fixtures.WACZ("", waczEntry(5, false), waczEntry(6, false))}))
}

func TestWACZThroughItsLife(t *testing.T) {
	a := openArchive(t, Options{})
	dir := filepath.Join(t.TempDir(), "H")
	writeWACZs(t, dir)
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	expectStates(t, harvest, map[string]State{"in-place.wacz": Stored, "mixed.wacz": Stored, "nested.wacz": Stored})

	text, err := a.AddText(t.Context())
	must(t, err)
	useTinyRelease(t, a)
	swept := sweep(t, a, SweepOptions{})
	if text.Updated != 3 || swept.Updated != 3 {
		t.Errorf("%+v, %+v", text, swept)
	}
	out := t.TempDir()
	_, err = a.Export(t.Context(), "H", out, ExportOptions{WithContainers: true})
	must(t, err)
	if report, err := validate.Paths(t.Context(), validate.Options{}, out, dir); err != nil || !report.Valid || report.Packages != 4 {
		t.Errorf("%v, %+v", err, report)
	}

	data := map[string][]byte{}
	paths, _ := filepath.Glob(out + "/*/data/*.wacz*")
	for _, path := range paths {
		data[filepath.Base(path)] = readFile(t, path)
	}
	lines := strings.Split(strings.TrimSpace(string(readFile(t, filepath.Join(out, harvest.ID, "data/index/H.cdx")))), "\n")[1:]
	if len(lines) != 18 || len(data) != 4 || !bytes.Equal(data["mixed.wacz"], readFile(t, filepath.Join(dir, "mixed.wacz"))) {
		t.Errorf("%d captures in %v", len(lines), paths)
	}
	for _, line := range lines {
		columns := strings.Fields(line)
		offset, _ := strconv.ParseInt(columns[9], 10, 64)
		expectRecordAt(t, data[columns[10]], offset, columns[2])
	}
	for i, readable := range []string{"in-place.wacz", "mixed.wacz.warc.gz", "nested.wacz"} {
		p, err := a.packages().Open(t.Context(), harvest.Containers[i].ID)
		must(t, err)
		count := 0
		for payload, err := range p.PayloadFormats(t.Context()) {
			must(t, err)
			expectRecordAt(t, data[readable], *payload.Offset, payload.URL)
			count++
		}
		if pages, _ := p.Files.Find(p.Layout().Text); count != 6 || pages.Size == 0 {
			t.Errorf("%s has %d payloads and %d bytes of text", readable, count, pages.Size)
		}
	}

	said := fmt.Sprint(treeOf(t, filepath.Join(out, harvest.Containers[0].ID)))
	for _, want := range []string{">Frogs &amp; toads<", "https://a.example/?a&amp;b &lt;Žába&gt;", "a signature is present and was not verified", "fmt/1840"} {
		if !strings.Contains(said, want) {
			t.Errorf("the package does not say %s", want)
		}
	}
	t.Run("schemas", func(t *testing.T) {
		main, _ := filepath.Glob(out + "/*/METS_*.xml")
		technical, _ := filepath.Glob(out + "/*/amdSec/*.xml")
		testenv.ValidXML(t, "all.xsd", slices.Concat(main, technical)...)
	})
}

func TestDamagedWACZIsHeldAndCanBeAccepted(t *testing.T) {
	a := openArchive(t, Options{})
	dir := t.TempDir()
	changed := waczEntry(1, true)
	changed.Data = waczEntry(2, true).Data
	writeFile(t, filepath.Join(dir, "changed.wacz"), fixtures.ZIP(changed, fixtures.DataPackage("", waczEntry(1, true))))
	writeFile(t, filepath.Join(dir, "cut.wacz"), fixtures.WACZ("", waczEntry(1, false))[:500])
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	expectStates(t, harvest, map[string]State{"changed.wacz": Held, "cut.wacz": Held})
	report, err := a.Decide(t.Context(), Decision{Action: Accept, Harvest: harvest.ID, All: true, Reason: "no other copy"})
	must(t, err)
	expectStates(t, report.Harvests[0], map[string]State{"changed.wacz": Stored, "cut.wacz": Stored})
	useTinyRelease(t, a)
	if swept := sweep(t, a, SweepOptions{}); swept.Updated != 2 {
		t.Errorf("%+v", swept)
	}
}

func TestSweepsKeepTheFormatOfAWACZ(t *testing.T) {
	testenv.Slow(t)
	a := openArchive(t, Options{})
	dir := filepath.Join(t.TempDir(), "H")
	writeWACZs(t, dir)
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	for _, release := range []string{"V118", "V122"} {
		useRelease(t, a, release)
		if swept := sweep(t, a, SweepOptions{Changed: release == "V122"}); swept.Updated != 3 {
			t.Errorf("%+v", swept)
		}
		for _, c := range harvest.Containers {
			p, err := a.packages().Open(t.Context(), c.ID)
			must(t, err)
			if got := aip.LayerKey(p.FileObjects()[0].Layers[0]); got != "fmt/1840" {
				t.Errorf("%s is %s with %s", c.Path, got, release)
			}
		}
	}
}

func TestIdentifyInsideAWACZ(t *testing.T) {
	path := filepath.Join(t.TempDir(), "download.zip")
	file := fixtures.WACZ("", waczEntry(1, false))
	writeFile(t, path, file)
	identifier, err := NewIdentifier(t.Context(), Options{Dir: t.TempDir()})
	must(t, err)
	count := 0
	findings, err := identifier.Identify(t.Context(), true, []string{path}, func(payload Identified) error {
		expectRecordAt(t, file, *payload.Offset, payload.URL)
		count++
		return nil
	})
	if err != nil || count != 3 || len(findings) > 0 {
		t.Errorf("%d payloads, %v, %v", count, findings, err)
	}
}

func TestIndexOfARealWACZHasTheCapturesOfItsOwn(t *testing.T) {
	for name, indexName := range map[string]string{"example.wacz": "indexes/index.cdx", "valid_example_1.wacz": "indexes/index.cdx.gz"} {
		path := testenv.Data(t, "corpus/modern", name)
		var ours bytes.Buffer
		_, err := Index(t.Context(), &ours, path)
		must(t, err)
		archive, err := zip.OpenReader(path)
		must(t, err)
		defer archive.Close()
		var source io.Reader
		source, err = archive.Open(indexName)
		if err == nil && strings.HasSuffix(indexName, ".gz") {
			source, err = gzip.NewReader(source)
		}
		must(t, err)
		own, err := io.ReadAll(source)
		must(t, err)
		for line := range strings.Lines(string(own)) {
			columns := strings.SplitN(line, " ", 3)
			var capture struct{ URL string }
			must(t, json.Unmarshal([]byte(columns[2]), &capture))
			if !strings.Contains(ours.String(), " "+columns[1][:14]+" "+capture.URL+" ") {
				t.Errorf("%s lacks %s", name, capture.URL)
			}
		}
		if got := strings.Count(ours.String(), "\n") - 1; got != len(slices.Collect(bytes.Lines(own))) {
			t.Errorf("%s has %d captures", name, got)
		}
	}
}
