package pipeline

import (
	"bytes"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/pipeline/internal/aip"
)

func sweep(tb testing.TB, a *Archive, options SweepOptions) SweepReport {
	tb.Helper()
	report, err := a.Reidentify(tb.Context(), options)
	must(tb, err)
	return report
}

func exportedTree(tb testing.TB, a *Archive, id string, version int) map[string]string {
	tb.Helper()
	exported, err := a.Export(tb.Context(), id, tb.TempDir(), ExportOptions{Version: version})
	must(tb, err)
	return treeOf(tb, exported[0].Path)
}

func TestSweepAddsOnlyMetadataAndKeepsHistory(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "crawl")
	tiff := fixtures.Capture{URL: "http://example.org/scan.tif", MIME: "image/tiff", Body: append([]byte("II*\x00\x08\x00\x00\x00"), make([]byte, 64)...)}
	writeFile(t, filepath.Join(dir, "a.warc.gz"), fixtures.WARC("a.warc.gz", append(fixtures.Pages(1, 3), tiff)...))
	a := openArchive(t, Options{})
	useRelease(t, a, "V45")
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	id := harvest.Containers[0].ID
	first := exportedTree(t, a, id, 1)

	useRelease(t, a, "V88")
	if got := sweep(t, a, SweepOptions{}); !slices.Contains(got.Changes, Change{From: "fmt/10,fmt/7,fmt/8,fmt/9", To: "fmt/353", Count: 1}) {
		t.Errorf("V45 to V88: %+v", got)
	}
	useRelease(t, a, "V118")
	want := Change{From: "fmt/289", To: "fmt/1355", Count: 1}
	if got := sweep(t, a, SweepOptions{DryRun: true}); got.Updated != 0 || !slices.Contains(got.Changes, want) || versionOf(t, a, id) != 2 {
		t.Errorf("the dry run: %+v", got)
	}
	if got := sweep(t, a, SweepOptions{}); got.Updated != 1 || !slices.Contains(got.Changes, want) {
		t.Errorf("V88 to V118: %+v", got)
	}

	stored := treeOf(t, a.repo.Path(repository.StoreDir))
	for path := range stored {
		if strings.HasSuffix(path, "a.warc.gz") && !strings.Contains(path, "/v1/") {
			t.Errorf("%s is a second copy", path)
		}
	}
	technical := exportedTree(t, a, id, 3)["amdSec/AMD_METS_a.xml"]
	for _, text := range []string{`"name":"V45"`, `"name":"V88"`, `"key":"fmt/289"`, `"key":"fmt/7"`, ">fmt/1355<", "fixity check"} {
		if !strings.Contains(technical, text) {
			t.Errorf("PREMIS lacks %s", text)
		}
	}
	if got := sweep(t, a, SweepOptions{}); got.Examined != 0 || !maps.Equal(stored, treeOf(t, a.repo.Path(repository.StoreDir))) {
		t.Errorf("a second sweep: %+v", got)
	}
	if !maps.Equal(first, exportedTree(t, a, id, 1)) {
		t.Error("version 1 has changed")
	}
	checkWithOutsideTools(t, a, harvest.ID)
}

func TestChangedSweepAgreesWithTheFullOneOnTheCorpus(t *testing.T) {
	testenv.Slow(t)
	a := openArchive(t, Options{})
	useRelease(t, a, "V45")
	ingestOne(t, a, IngestOptions{}, corpusHarvest(t))
	_, err := a.Decide(t.Context(), Decision{Action: Accept, Harvest: "corpus", All: true, Reason: "the only copy"})
	must(t, err)
	for _, release := range []string{"V88", "V118", "V122"} {
		useRelease(t, a, release)
		partial := sweep(t, a, SweepOptions{Changed: true})
		last := showPackage(t, a, "iana.warc.gz")
		if event := last.Events[len(last.Events)-1]; !last.Partial || !strings.HasPrefix(event.Detail, "partial") {
			t.Errorf("%s: the partial sweep is on record as %+v", release, event)
		}
		if again := sweep(t, a, SweepOptions{Changed: true}); again.Examined != 0 {
			t.Errorf("%s: a second partial sweep examined %d", release, again.Examined)
		}
		if full := sweep(t, a, SweepOptions{}); full.Updated != partial.Updated || full.Updated == 0 || len(full.Changes)+len(full.Findings) > 0 {
			t.Errorf("%s: after a partial sweep of %d packages, the full one gives %+v", release, partial.Updated, full)
		}
	}
}

func TestSweepFilters(t *testing.T) {
	a := openArchive(t, Options{})
	for name, body := range map[string]string{"gifs": "GIF89a\x01\x00\x01\x00\x00\x00\x00;", "noise": "\x00\x01\x02\x03"} {
		dir := filepath.Join(t.TempDir(), name)
		writeFile(t, filepath.Join(dir, "a.warc.gz"), fixtures.WARC("a", fixtures.Capture{URL: "http://example.org/x", Body: []byte(body)}))
		ingestOne(t, a, IngestOptions{}, dir)
	}
	useRelease(t, a, "V118")
	for i, test := range []struct {
		options SweepOptions
		want    int
	}{
		{SweepOptions{}, 2}, {SweepOptions{PUIDs: []string{"fmt/4"}}, 1}, {SweepOptions{PUIDs: []string{"fmt/1355"}}, 2},
		{SweepOptions{Unknown: true}, 1}, {SweepOptions{Unknown: true, Harvest: "gifs"}, 0},
		{SweepOptions{Before: time.Now().Add(-time.Hour)}, 0}, {SweepOptions{Before: time.Now().Add(time.Hour)}, 2},
	} {
		test.options.DryRun = true
		if got := sweep(t, a, test.options); got.Examined != test.want {
			t.Errorf("case %d examined %d, want %d", i, got.Examined, test.want)
		}
	}
}

func TestSweepNeverBuildsOnDamage(t *testing.T) {
	for _, ending := range []string{".arc.gz", ".warc.gz", ".formats.jsonl.gz", ".org.xml"} {
		t.Run(ending, func(t *testing.T) {
			dir, _ := newHarvest(t, fixtures.Harvest{ARC: true, Containers: 2})
			a := openArchive(t, Options{})
			id := ingestOne(t, a, IngestOptions{}, dir).Containers[0].ID
			p, err := a.packages().Open(t.Context(), id)
			must(t, err)
			for _, file := range p.Files {
				if content := readFile(t, contentPath(p, file)); strings.HasSuffix(file.Path, ending) {
					content[len(content)/2] ^= 1
					must(t, os.WriteFile(contentPath(p, file), content, 0o644))
				}
			}
			useRelease(t, a, "V118")
			if got := sweep(t, a, SweepOptions{}); got.Updated != 1 || !hasCode(got.Findings, "stored-package-damaged") || versionOf(t, a, id) != 1 {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestTextAddedLaterEqualsTextAtIngest(t *testing.T) {
	dir, _ := newHarvest(t, fixtures.Harvest{ARC: true})
	var texts [][]byte
	for _, atIngest := range []bool{true, false} {
		a := openArchive(t, Options{})
		harvest := ingestOne(t, a, IngestOptions{Text: atIngest}, dir)
		report, err := a.AddText(t.Context(), harvest.Name)
		if must(t, err); (report.Updated == 0) != atIngest {
			t.Errorf("with text at ingest %v: %+v", atIngest, report)
		}
		p, err := a.packages().Open(t.Context(), harvest.Containers[0].ID)
		must(t, err)
		file, _ := p.File(aip.Text)
		texts = append(texts, readFile(t, contentPath(p, file)))
		checkWithOutsideTools(t, a, harvest.ID)
	}
	if !bytes.Equal(texts[0], texts[1]) || bytes.Count(texts[0], []byte("\f")) != 6 {
		t.Errorf("the texts:\n%s\n%s", texts[0], texts[1])
	}
}

func TestSiegfriedIdentifiesAndIsNamed(t *testing.T) {
	program := os.Getenv("LTP_TEST_SF")
	if program == "" {
		t.Skip("set LTP_TEST_SF to an installed siegfried")
	}
	t.Setenv("LTP_SIEGFRIED", program)
	dir, _ := newHarvest(t, fixtures.Harvest{ARC: true})
	a := openArchive(t, Options{Identifier: "siegfried"})
	got := showPackage(t, a, ingestOne(t, a, IngestOptions{Text: true}, dir).Containers[0].ID)
	if !strings.HasPrefix(got.Signatures, "siegfried 1.") || got.Formats[0].PUID != "fmt/471" || got.Formats[0].Name == "" {
		t.Errorf("identified by %q as %+v", got.Signatures, got.Formats)
	}
	builtin := openArchive(t, Options{Dir: a.repo.Dir})
	useRelease(t, builtin, "V118")
	if report := sweep(t, builtin, SweepOptions{Changed: true}); report.Updated != 1 || len(report.Changes) > 0 {
		t.Errorf("the built-in matcher differs: %+v", report)
	}
}
