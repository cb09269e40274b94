package pipeline

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/testenv"
)

func preingest(tb testing.TB, a *Archive, options PreingestOptions, dir string) Preingested {
	tb.Helper()
	done, err := Preingest(tb.Context(), Options{Dir: a.repo.Dir}, options, dir)
	must(tb, err)
	return done
}

// heritrixJob lays out a crawl as Heritrix 3 leaves it, with the reports of the reference corpus.
func heritrixJob(tb testing.TB) string {
	tb.Helper()
	dir := filepath.Join(tb.TempDir(), "Serials-2016-01-1M")
	launch := filepath.Join(dir, "20160101000000")
	must(tb, os.CopyFS(launch, os.DirFS(testenv.Data(tb, "corpus", "heritrix", "h3.3-netarkivet-2016"))))
	must(tb, os.Symlink("20160101000000", filepath.Join(dir, "latest")))
	sites := []fixtures.Capture{{URL: "https://www.mountainski.cz/a", Body: []byte("a")}, {URL: "http://obec.example/", Body: []byte("b")}}
	writeFile(tb, filepath.Join(launch, "warcs", "a.warc.gz"), fixtures.WARC("a.warc.gz", sites...))
	writeFile(tb, filepath.Join(launch, "warcs", "b.arc.gz"), fixtures.ARC("b.arc.gz", fixtures.Pages(1, 3)...))
	return dir
}

func describedArchive(tb testing.TB) (a *Archive, curators string) {
	tb.Helper()
	a = openArchive(tb, Options{})
	report, err := a.SyncCatalogue(tb.Context(), CatalogueOptions{Files: []string{
		testenv.Data(tb, "corpus", "webarchiv", "oai", "GetRecord-002023182.xml"), testenv.Data(tb, "corpus", "webarchiv", "marc", "web-rda-invented.marc.xml"),
	}})
	if must(tb, err); report.New != 2 {
		tb.Fatalf("synced %+v", report)
	}
	list, err := charmap.Windows1250.NewEncoder().String("URL;Název;Licence;E-mail\r\nobec.example;Šťastná obec;CC BY 4.0;starosta@obec.example\r\n")
	must(tb, err)
	curators = filepath.Join(tb.TempDir(), "sites.csv")
	writeFile(tb, curators, []byte(list))
	return a, curators
}

func TestPreingestAndIngestSupplyTheSame(t *testing.T) {
	want := []string{
		"Serials-2016-01-1Mharvest.xml", "crawl/Serials-2016-01-1M-logs.tar.gz",
		"dmdsec/Mets_mountainski.cz.xml", "dmdsec/Mets_obec.example.xml", "index/Serials-2016-01-1M.cdx",
	}
	dir := heritrixJob(t)
	direct, curators := describedArchive(t)
	bare := ingestOne(t, direct, IngestOptions{Curators: curators}, dir)
	generated := exportedTree(t, direct, bare.ID, 0)
	checkWithOutsideTools(t, direct, bare.ID)

	a, _ := describedArchive(t)
	options := PreingestOptions{Curators: curators}
	done := preingest(t, a, options, dir)
	logs := treeOf(t, filepath.Join(dir, "logs"))
	if got := slices.Sorted(maps.Keys(logs)); !slices.Equal(got, want) || len(done.Written) != len(want) || done.ID != bare.ID {
		t.Fatalf("wrote %v as %s", got, done.ID)
	}
	for name, content := range logs {
		// Only the indexes differ: one points into the ARC, the other into its migration.
		if isIndex := strings.HasSuffix(name, ".cdx"); (content == generated["data/"+name]) == isIndex || isIndex && !strings.Contains(content, "b.arc.gz") {
			t.Errorf("%s:\n%s\ningest made:\n%s", name, content, generated["data/"+name])
		}
		if strings.Contains(content, "starosta") {
			t.Errorf("%s holds a contact", name)
		}
	}
	if site := logs["dmdsec/Mets_obec.example.xml"]; !strings.Contains(site, "Šťastná obec") || !strings.Contains(site, "CC BY 4.0") {
		t.Errorf("the curated site:\n%s", site)
	}
	if again := preingest(t, a, options, dir); len(again.Written) > 0 || !maps.Equal(logs, treeOf(t, filepath.Join(dir, "logs"))) {
		t.Errorf("a second run wrote %v", again.Written)
	}

	strict := ingestOne(t, a, IngestOptions{Strict: true}, dir)
	if strict.Refused || strict.Version != 1 || len(strict.Containers) != 2 || hasCode(strict.Findings, "index-capture-missing") {
		t.Fatalf("got %+v", strict)
	}
	if got := showPackage(t, a, strict.ID); !got.FirstCapture.Equal(fixtures.CrawlStart()) {
		t.Errorf("the first capture is %v, and not the records'", got.FirstCapture)
	}
	described := showPackage(t, a, strict.ID).Description
	for _, line := range []Statement{{Label: "type", Text: "Serials"}, {Label: "frequency", Text: "1M"}, {Label: "crawler", Text: "ltp fixtures"}} {
		if !slices.Contains(described, line) {
			t.Errorf("no %v in %v", line, described)
		}
	}
	if !slices.Equal(described, showPackage(t, direct, bare.ID).Description) {
		t.Errorf("described as %v, but without preingest as %v", described, showPackage(t, direct, bare.ID).Description)
	}

	// The archive that made its own files takes the SIP's in their place.
	later := ingestOne(t, direct, IngestOptions{}, dir)
	if got := exportedTree(t, direct, later.ID, 0)["data/"+want[4]]; got != logs[want[4]] {
		t.Errorf("its index is still\n%s", got)
	}
}

func TestPreingestOutLeavesTheHarvestAlone(t *testing.T) {
	dir, _ := newHarvest(t, fixtures.Harvest{ARC: true, Containers: 2})
	before, out, a := treeOf(t, dir), filepath.Join(t.TempDir(), "sip"), openArchive(t, Options{})
	preingest(t, a, PreingestOptions{Out: out}, dir)
	if again := preingest(t, a, PreingestOptions{Out: out}, dir); len(again.Written) > 0 || !maps.Equal(before, treeOf(t, dir)) {
		t.Errorf("a second run wrote %v, or the harvest changed", again.Written)
	}
	if got := ingestOne(t, a, IngestOptions{Strict: true, Logs: out}, dir); got.Refused || got.Version != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestIndexThatDisagreesIsAWarningOnRecord(t *testing.T) {
	dir, _ := newHarvest(t, fixtures.Harvest{Full: true})
	index := filepath.Join(dir, "logs", "index", filepath.Base(dir)+".cdx")
	lines := strings.SplitAfter(string(readFile(t, index)), "\n")
	lines[1] = "org,example)/lost 20120925140111 http://example.org/lost text/html 200 - - - 1 1 lost.warc.gz\n"
	writeFile(t, index, []byte(strings.Join(lines, "")))

	a := openArchive(t, Options{})
	report, err := a.Ingest(t.Context(), IngestOptions{}, dir)
	must(t, err)
	got := report.Harvests[0]
	recorded := exportedTree(t, a, got.ID, 0)["METS_"+got.ID+".xml"]
	for _, code := range []string{"index-capture-missing", "index-capture-unlisted"} {
		if report.NeedsPerson() || !hasCode(got.Findings, code) || !strings.Contains(recorded, code) {
			t.Errorf("%s is not in %v or not in PREMIS", code, got.Findings)
		}
	}
}
