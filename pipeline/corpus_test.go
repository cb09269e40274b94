package pipeline

import (
	"bytes"
	"encoding/csv"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/storage/store/storetest"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/premis"
	"example.org/ltp/validate"
)

// corpusTable reads a table of expected values as one map for each row.
func corpusTable(tb testing.TB, name string) []map[string]string {
	tb.Helper()
	reader := csv.NewReader(bytes.NewReader(readFile(tb, testenv.Data(tb, "corpus", "containers", "expected", name))))
	reader.Comma, reader.LazyQuotes = '\t', true
	lines, err := reader.ReadAll()
	must(tb, err)
	var rows []map[string]string
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, column := range lines[0] {
			row[column] = line[i]
		}
		rows = append(rows, row)
	}
	return rows
}

// corpusHarvest makes a harvest of links to all containers of the reference corpus.
func corpusHarvest(tb testing.TB) string {
	tb.Helper()
	dir := filepath.Join(tb.TempDir(), "corpus")
	for _, row := range corpusTable(tb, "containers.tsv") {
		link := filepath.Join(dir, row["file"])
		must(tb, os.MkdirAll(filepath.Dir(link), 0o755))
		must(tb, os.Symlink(testenv.Data(tb, "corpus", "containers", row["file"]), link))
	}
	return dir
}

func TestCorpusBecomesValidPackages(t *testing.T) {
	a := openArchive(t, Options{})
	useRelease(t, a, "V118")
	harvest := ingestOne(t, a, IngestOptions{Text: true}, corpusHarvest(t))
	byPath := map[string]ContainerStatus{}
	for _, c := range harvest.Containers {
		byPath[c.Path] = c
	}
	expected := corpusTable(t, "containers.tsv")
	for _, want := range expected {
		got, state := byPath[want["file"]], Stored
		// The block digests of example-digest.warc match, so no byte of it is lost or changed.
		if want["verdict"] == "damaged" && want["file"] != "damaged/example-digest.warc" {
			state = Held
		}
		if got.State != state || strconv.FormatInt(got.Records, 10) != want["records"] {
			t.Errorf("%s: %s with %d records, want %s with %s", want["file"], got.State, got.Records, state, want["records"])
		}
		if state == Held && !slices.ContainsFunc(got.Findings, func(f validate.Finding) bool { return f.File == got.Path && f.Offset != nil }) {
			t.Errorf("%s: no finding names file and offset: %v", got.Path, got.Findings)
		}
	}
	if !hasCode(harvest.Findings, "index-name-shared") {
		t.Error("the ARC and the WARC called blackbook share a name in the harvest's index, unreported")
	}

	report, err := a.Decide(t.Context(), Decision{Action: Accept, Harvest: "corpus", All: true, Reason: "the only copy"})
	if must(t, err); report.NeedsPerson() {
		t.Fatalf("still held after accept: %v", statesOf(report.Harvests[0]))
	}
	for _, want := range expected {
		checkCorpusPackage(t, a, byPath[want["file"]], want)
	}
	checkPayloadFormats(t, a, byPath)
	checkWithOutsideTools(t, a, harvest.ID)
}

func checkCorpusPackage(t *testing.T, a *Archive, c ContainerStatus, want map[string]string) {
	p, err := a.packages().Open(t.Context(), c.ID)
	must(t, err)
	objects := p.FileObjects()
	isARC, level := strings.HasPrefix(want["format"], "ARC"), premis.LevelPreservation
	if isARC && want["verdict"] != "damaged" {
		level = premis.LevelBit
	}
	if objects[0].MD5 != want["md5"] || objects[0].Level != level || isARC != (len(objects) == 2) {
		t.Errorf("%s: %d objects, MD5 %s, level %s", c.Path, len(objects), objects[0].MD5, objects[0].Level)
	}

	layers := func(object premis.Object) (keys []string) {
		for _, layer := range object.Layers {
			keys = append(keys, aip.LayerKey(layer))
		}
		return keys
	}
	got := layers(objects[0])
	if gzipped := want["gzip"] != "none"; gzipped != (len(got) == 2 && got[0] == "x-fmt/266") {
		t.Errorf("%s: layers %v with gzip %s", c.Path, got, want["gzip"])
	}
	puids := map[string]string{"ARC 1.0": "x-fmt/219", "ARC 1.1": "fmt/410", "WARC 0.17": "fmt/289", "WARC 0.18": "fmt/289", "WARC 1.0": "fmt/1355", "WARC 1.1": "fmt/1281"}
	if puid := puids[want["format"]]; puid != "" && want["verdict"] == "sound" && got[len(got)-1] != puid {
		t.Errorf("%s: layers %v, want %s inside", c.Path, got, puid)
	}
	if isARC && !slices.Equal(layers(objects[1]), []string{"x-fmt/266", "fmt/1355"}) {
		t.Errorf("%s: the migration has the layers %v", c.Path, layers(objects[1]))
	}

	// The stored index is the one that the WARC gives on its own, and for an original the expected one.
	index, _ := p.File(aip.Index)
	_, readable, err := p.DataFiles()
	must(t, err)
	var again bytes.Buffer
	_, err = Index(t.Context(), &again, contentPath(p, readable.File))
	if must(t, err); withOffsets(again.String()) != withOffsets(string(readFile(t, contentPath(p, index)))) {
		t.Errorf("%s: the stored index is not the WARC's", c.Path)
	}
	if wanted, err := os.ReadFile(filepath.Join(testenv.Data(t, "corpus", "containers", "expected", "cdx"), c.File+".cdx")); err == nil && !isARC {
		if diff := cmp.Diff(string(wanted), again.String()); diff != "" {
			t.Errorf("%s: index (-want +got):\n%s", c.Path, diff)
		}
	}
}

// withOffsets drops the lines that only a package's own index must have.
func withOffsets(index string) string {
	return strings.Join(slices.DeleteFunc(slices.Collect(strings.Lines(index)), func(line string) bool { return strings.Contains(line, " - - - ") }), "")
}

func checkPayloadFormats(t *testing.T, a *Archive, byPath map[string]ContainerStatus) {
	identified := map[[3]string][]string{}
	for path, c := range byPath {
		p, err := a.packages().Open(t.Context(), c.ID)
		must(t, err)
		for payload, err := range p.PayloadFormats(t.Context()) {
			must(t, err)
			key := [3]string{path, payload.Timestamp, payload.URL}
			identified[key] = append(identified[key], payload.PUIDs...)
		}
	}
	for _, want := range corpusTable(t, "payload-puids.tsv") {
		if got := identified[[3]string{want["file"], want["timestamp"], want["url"]}]; !slices.Contains(got, want["puid_v118"]) {
			t.Errorf("%s: %s is %v, want %s", want["file"], want["url"], got, want["puid_v118"])
		}
	}
}

// checkWithOutsideTools has xmllint read every version of every package, and ocfl-go the store.
func checkWithOutsideTools(t *testing.T, a *Archive, harvest string) {
	t.Helper()
	out := t.TempDir()
	_, err := a.Export(t.Context(), harvest, out, ExportOptions{WithContainers: true})
	must(t, err)
	report, err := validate.Paths(t.Context(), validate.Options{}, out)
	if must(t, err); len(report.Findings) > 0 {
		t.Errorf("the export has findings: %v", report.Findings)
	}

	var described, infos []string
	must(t, filepath.WalkDir(a.repo.Store.Root(), func(path string, _ fs.DirEntry, err error) error {
		switch name := filepath.Base(path); {
		case name == "info.xml":
			infos = append(infos, path)
		case strings.Contains(name, "METS_"):
			described = append(described, path)
		}
		return err
	}))
	p, err := a.packages().Open(t.Context(), harvest)
	must(t, err)
	for _, path := range aip.LastNotes(p.Main.Events(), premis.Creation).Generated {
		file, _ := p.Files.Find(path)
		if role := sip.StoredFile(path, 0).Role; role == sip.HarvestXML || role == sip.Description {
			described = append(described, contentPath(p, file))
		}
	}
	t.Run("xmllint", func(t *testing.T) {
		testenv.ValidXML(t, "all.xsd", described...)
		testenv.ValidXML(t, "ndk-info-1.0.xsd", infos...)
	})
	t.Run("ocfl-go", func(t *testing.T) { storetest.Valid(t, a.repo.Store.Root()) })
}
