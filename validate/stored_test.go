package validate_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/pipeline"
	"example.org/ltp/validate"
)

func TestStoreAndItsParts(t *testing.T) {
	dir := t.TempDir()
	repo := filepath.Join(dir, "repo")
	root := filepath.Join(repo, "store")
	archive, err := pipeline.Open(t.Context(), pipeline.Options{Dir: repo, Create: true})
	must(t, err)
	defer archive.Close()
	if report := check(t, validate.Options{}, repo); report.Valid || !has(report, "nothing-checked", "") {
		t.Errorf("an empty repository: %+v", report)
	}
	fixtures.WriteHarvest(t, filepath.Join(dir, "H"), fixtures.Harvest{Captures: 2})
	_, err = archive.Ingest(t.Context(), pipeline.IngestOptions{}, filepath.Join(dir, "H"))
	must(t, err)
	_, err = archive.AddText(t.Context())
	must(t, err)

	warcs, _ := filepath.Glob(root + "/*/*/*/v1/content/data/*.warc.gz")
	object, _, _ := strings.Cut(warcs[0], "/v1/")
	loose := filepath.Join(dir, "tape", "2020", "any name")
	must(t, os.CopyFS(loose, os.DirFS(object)))
	inStore := []string{repo, root, filepath.Dir(filepath.Dir(object)), filepath.Dir(object), object, filepath.Join(object, "v2")}
	for _, path := range slices.Concat(inStore, []string{loose, filepath.Join(dir, "tape")}) {
		if report := check(t, validate.Options{}, path); !report.Valid || report.Packages == 0 || report.Containers > 0 {
			t.Errorf("%s: %+v", path, report)
		}
	}

	// Version 2 does not use this file.
	must(t, os.Remove(filepath.Join(object, "v1", "content", "info.xml")))
	for _, path := range inStore {
		if report := check(t, validate.Options{}, path); report.Valid || !has(report, "package-file-missing", "") {
			t.Errorf("%s without a file: %+v", path, report)
		}
	}
	must(t, os.RemoveAll(object))
	if report := check(t, validate.Options{}, root); !has(report, "package-link-unchecked", "not in the store") {
		t.Errorf("without a package: %+v", report)
	}
}

func TestConformanceBags(t *testing.T) {
	dir := t.TempDir()
	must(t, exec.Command(testenv.Tool(t, "tar"), "-xzf", testenv.Data(t, "corpus/bagit/conformance.tar.gz"), "-C", dir).Run())
	table, err := os.ReadFile(testenv.Data(t, "corpus/bagit/expected.tsv"))
	must(t, err)
	for _, line := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		row := strings.Split(line, "\t")
		report := check(t, validate.Options{}, filepath.Join(dir, row[0]))
		verdict := "valid"
		if !report.Valid {
			verdict = "invalid"
		} else if slices.ContainsFunc(report.Findings, func(f validate.Finding) bool { return f.Severity == validate.SeverityWarning }) {
			verdict = "valid with a warning"
		}
		want := strings.TrimSuffix(row[1], " on Windows")
		if strings.HasSuffix(row[0], "leading-dot-slash-in-manifest") { // the suite's "relative-path" asks for a warning about the same
			want = "valid with a warning"
		}
		if verdict != want || report.Bags != 1 {
			t.Errorf("%s is %s: %v", row[0], verdict, report.Findings)
		}
	}
}
