package pipeline

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/validate"
)

// openArchive opens, and if need be creates, a repository; in a new folder unless one is given.
func openArchive(tb testing.TB, options Options) *Archive {
	tb.Helper()
	if options.Dir == "" {
		options.Dir = filepath.Join(tb.TempDir(), "repo")
	}
	options.Create = true
	a, err := Open(tb.Context(), options)
	must(tb, err)
	tb.Cleanup(func() { _ = a.Close() })
	return a
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// ingestOne ingests one folder, on which the system must not fail.
func ingestOne(tb testing.TB, a *Archive, options IngestOptions, dir string) HarvestStatus {
	tb.Helper()
	report, err := a.Ingest(tb.Context(), options, dir)
	must(tb, err)
	return report.Harvests[0]
}

func writeFile(tb testing.TB, path string, content []byte) {
	tb.Helper()
	must(tb, os.MkdirAll(filepath.Dir(path), 0o755))
	must(tb, os.WriteFile(path, content, 0o644))
}

func readFile(tb testing.TB, path string) []byte {
	tb.Helper()
	content, err := os.ReadFile(path)
	must(tb, err)
	return content
}

// treeOf returns the content of every file below dir.
func treeOf(tb testing.TB, dir string) map[string]string {
	tb.Helper()
	tree := map[string]string{}
	must(tb, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			tree[path[len(dir)+1:]] = string(readFile(tb, path))
		}
		return err
	}))
	return tree
}

// statesOf returns the containers' states by path.
func statesOf(harvest HarvestStatus) map[string]State {
	states := map[string]State{}
	for _, c := range harvest.Containers {
		states[c.Path] = c.State
	}
	return states
}

func hasCode(findings []validate.Finding, code string) bool {
	return slices.ContainsFunc(findings, func(f validate.Finding) bool { return string(f.Code) == code })
}

// useRelease installs one of the reference releases: V45, V88, V118 or V122.
func useRelease(tb testing.TB, a *Archive, name string) {
	tb.Helper()
	containers := map[string]string{"V45": "20110204", "V88": "20160927", "V118": "20240501", "V122": "20260119"}
	_, err := a.AddRelease(tb.Context(), testenv.Data(tb, "pronom", "DROID_SignatureFile_"+name+".xml.gz"),
		testenv.Data(tb, "pronom", "container-signature-"+containers[name]+".xml.gz"))
	must(tb, err)
}

// contentPath returns where the bytes of a stored file are.
func contentPath(p *aip.Package, file store.File) string {
	return filepath.Join(p.Stored.Dir, file.Entry)
}
