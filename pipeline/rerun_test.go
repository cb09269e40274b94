package pipeline

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/fixtures"
)

// restamped is the same container with another time in its first gzip header: sound, and of the same size.
func restamped(content []byte) []byte {
	changed := slices.Clone(content)
	changed[4] ^= 1
	return changed
}

func TestLookalikeFolderIsNotTheHarvestAndHidesNothing(t *testing.T) {
	first, second := filepath.Join(t.TempDir(), "warcs"), filepath.Join(t.TempDir(), "warcs")
	writeFile(t, filepath.Join(first, "data.warc.gz"), smallWARC(1))
	writeFile(t, filepath.Join(second, "data.warc.gz"), restamped(smallWARC(1)))
	a := openArchive(t, Options{})
	ingestOne(t, a, IngestOptions{}, first)
	if got := ingestOne(t, a, IngestOptions{}, second); !got.Refused {
		t.Fatalf("got %+v", got)
	}
	joined := ingestOne(t, a, IngestOptions{Add: true}, second)
	moved := filepath.Join(t.TempDir(), "warcs")
	must(t, os.Rename(second, moved))
	for _, dir := range []string{first, moved} {
		if got := ingestOne(t, a, IngestOptions{}, dir); countIn(got, Stored) != 2 || len(got.Containers) != 2 || got.Version != joined.Version {
			t.Errorf("%s gives %+v", dir, got)
		}
	}
}

func TestChecksumHoldOutlastsItsList(t *testing.T) {
	dir, paths := newHarvest(t, fixtures.Harvest{})
	a, out := openArchive(t, Options{}), filepath.Join(t.TempDir(), "sip")
	preingest(t, a, PreingestOptions{Out: out}, dir)
	writeFile(t, paths[0], restamped(readFile(t, paths[0])))
	ingestOne(t, a, IngestOptions{Logs: out}, dir)
	for _, got := range []HarvestStatus{ingestOne(t, a, IngestOptions{}, dir), decideOn(t, a, Retry, filepath.Base(paths[0]))} {
		if c := got.Containers[0]; c.State != Held || !hasCode(c.Findings, "listed-checksum") {
			t.Errorf("without the list: %+v", c)
		}
	}
}

func TestCorrectedHarvestXMLCounts(t *testing.T) {
	dir, paths := newHarvest(t, fixtures.Harvest{Full: true})
	a := openArchive(t, Options{})
	before := ingestOne(t, a, IngestOptions{}, dir)
	name, content := filepath.Base(paths[0]), readFile(t, paths[0])
	list := func(title string, content []byte) {
		writeFile(t, filepath.Join(dir, "logs", before.Name+"harvest.xml"), fixtures.HarvestXML(before.ID, title, []fixtures.File{{Name: name, Data: content}}))
	}
	list("Corrected", restamped(content))
	got := ingestOne(t, a, IngestOptions{}, dir)
	if c := got.Containers[0]; c.State != Held || !hasCode(c.Findings, "listed-checksum") || showPackage(t, a, got.ID).Name != "Corrected" {
		t.Fatalf("got %+v", got)
	}
	decideOn(t, a, Accept, name)
	writeFile(t, paths[0], content)
	got = ingestOne(t, a, IngestOptions{Name: "Given"}, dir)
	if accepted := showPackage(t, a, name); accepted.Version != 2 || len(appraisals(accepted)) != 1 || got.Containers[0].State != Stored {
		t.Errorf("accepted: %+v", accepted)
	}
	list("Again", content)
	if got = ingestOne(t, a, IngestOptions{}, dir); got.Name != "Given" || got.Containers[0].State != Stored {
		t.Errorf("a given name and a right MD5: %+v", got)
	}
}

func TestCuratorsListInTheFolderIsNotStored(t *testing.T) {
	dir, _ := newHarvest(t, fixtures.Harvest{})
	list := filepath.Join(dir, "sites.csv")
	writeFile(t, list, []byte("url;email\nhttp://example.org/;editor@example.org\n"))
	a := openArchive(t, Options{})
	if got := ingestOne(t, a, IngestOptions{Curators: list}, dir); !hasCode(got.Findings, "curators-file-left-out") {
		t.Errorf("findings = %v", got.Findings)
	}
	ingestOne(t, a, IngestOptions{}, dir)
	if slices.ContainsFunc(slices.Collect(maps.Values(treeOf(t, a.repo.Dir))), func(content string) bool { return strings.Contains(content, "editor@") }) {
		t.Error("the contact is in the repository")
	}
}

func TestFileAndFolderMayChangePlaces(t *testing.T) {
	dir, _ := newHarvest(t, fixtures.Harvest{})
	a := openArchive(t, Options{})
	for _, rel := range []string{"notes", "notes/today", "notes"} {
		must(t, os.RemoveAll(filepath.Join(dir, "notes")))
		writeFile(t, filepath.Join(dir, rel), []byte(rel))
		if got := exportedTree(t, a, ingestOne(t, a, IngestOptions{}, dir).ID, 0)["data/other/"+rel]; got != rel {
			t.Errorf("%s holds %q", rel, got)
		}
	}
}

func TestFinishedContainerKeepsHavingText(t *testing.T) {
	path, pages := filepath.Join(t.TempDir(), "crawl", "a.warc.gz"), fixtures.Pages(1, 3)
	writeFile(t, path+".open", fixtures.WARC("a", pages[:1]...))
	a := openArchive(t, Options{})
	ingestOne(t, a, IngestOptions{Text: true}, filepath.Dir(path))
	must(t, errors.Join(os.Remove(path+".open"), os.WriteFile(path, fixtures.WARC("a", pages...), 0o644)))
	id := ingestOne(t, a, IngestOptions{}, filepath.Dir(path)).Containers[0].ID
	if text := exportedTree(t, a, id, 2)["TXT/a.txt"]; bytes.Count([]byte(text), []byte("\f")) != 3 {
		t.Errorf("the text is %q", text)
	}
}
