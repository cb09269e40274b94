package console

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.org/ltp/internal/config"
	"example.org/ltp/pipeline"
)

func reportPages(t *testing.T, dir string) map[string]string {
	pages := map[string]string{}
	for _, file := range must(os.ReadDir(dir))(t) {
		pages[file.Name()] = string(must(os.ReadFile(filepath.Join(dir, file.Name())))(t))
	}
	return pages
}

func TestReportStandsAlone(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	h, stored, held := ingestSample(t, archive)
	check(t, os.RemoveAll(archive.Repository().Store.Dir(h.ID))) // so that a message names a folder
	out := filepath.Join(t.TempDir(), "new", "report")
	must(WriteReport(t.Context(), archive, out))(t)
	report := must(WriteReport(t.Context(), archive, out))(t)

	pages := reportPages(t, out)
	if len(pages) != 3 || report != (Report{Index: filepath.Join(out, "index.html"), Pages: 3, NeedsPerson: true}) {
		t.Fatalf("%+v, and %d files", report, len(pages))
	}
	for name, page := range pages {
		for _, target := range links(t, page) {
			if pages[filepath.Clean(target)] == "" {
				t.Errorf("%s links to %s", name, target)
			}
		}
		for _, unwanted := range []string{"<form", "<script", filepath.Dir(t.TempDir())} {
			if strings.Contains(page, unwanted) {
				t.Errorf("%s holds %s", name, unwanted)
			}
		}
	}
	for name, texts := range map[string][]string{
		"index.html": {"Portable Network Graphics", "Growth", "Content-Security-Policy"}, "harvests.html": {h.Name, "1 held"},
		reportFileOf(h.ID): {stored.File, held.File, string(held.Findings[0].Code)},
	} {
		for _, text := range texts {
			if !strings.Contains(pages[name], text) {
				t.Errorf("%s lacks %q", name, text)
			}
		}
	}
}

func TestReportReplacesNothingElse(t *testing.T) {
	t.Parallel()
	archive, out := openArchive(t, ""), t.TempDir()
	write(t, filepath.Join(out, "index.html"), []byte("our home page"))
	repo, alias := archive.Repository(), filepath.Join(t.TempDir(), "alias")
	check(t, os.Symlink(repo.Store.Root(), alias))
	for _, dir := range []string{out, repo.Dir, repo.Path("store", "new"), filepath.Join(alias, "new"), repo.Path(config.FileName)} {
		if _, err := WriteReport(t.Context(), archive, dir); pipeline.CauseOf(err) != pipeline.Usage {
			t.Errorf("%s: %v", dir, err)
		}
	}
	if pages := reportPages(t, out); len(pages) != 1 || pages["index.html"] != "our home page" {
		t.Errorf("the folder holds %d files", len(pages))
	}
}
