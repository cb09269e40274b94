package console

import (
	"archive/zip"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/pipeline"
)

func TestDIPEqualsTheExport(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	_, stored, _ := ingestSample(t, archive)
	s := serve(t, archive, Options{})
	exported := t.TempDir()
	must(archive.Export(t.Context(), stored.ID, exported, pipeline.ExportOptions{}))(t)

	dip := s.get(link("packages", stored.ID, "dip")).want(http.StatusOK)
	unpacked, files := must(zip.NewReader(strings.NewReader(dip.body), int64(len(dip.body))))(t), 0
	check(t, fs.WalkDir(os.DirFS(exported), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		files++
		want := string(must(os.ReadFile(filepath.Join(exported, path)))(t))
		single := s.get(link("packages", stored.ID, "files", strings.TrimPrefix(path, stored.ID+"/"))).want(http.StatusOK)
		if string(must(fs.ReadFile(unpacked, path))(t)) != want || single.body != want {
			t.Errorf("%s differs", path)
		}
		for _, header := range []http.Header{dip.header, single.header} {
			if header.Get("Content-Type") != "application/octet-stream" || !strings.HasPrefix(header.Get("Content-Disposition"), "attachment;") {
				t.Errorf("%s could be rendered: %v", path, header)
			}
		}
		return nil
	}))
	if files == 0 || files != len(unpacked.File) {
		t.Errorf("%d files were exported, and %d are in the ZIP", files, len(unpacked.File))
	}
	s.get(link("packages", stored.ID, "dip")+"?version=2").want(http.StatusNotFound, "its newest is 1")
}

func TestDamageStopsADownload(t *testing.T) {
	t.Parallel()
	archive, dir := openArchive(t, ""), t.TempDir()
	noise := make([]byte, 600<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	write(t, filepath.Join(dir, "large.warc.gz"), fixtures.WARC("large", fixtures.Capture{URL: "http://example.org/", Body: noise}))
	write(t, filepath.Join(dir, "small.warc.gz"), fixtures.WARC("small", fixtures.Pages(1, 1)...))
	containers := must(archive.Ingest(t.Context(), pipeline.IngestOptions{}, dir))(t).Harvests[0].Containers
	large, small := containers[0].ID, containers[1].ID
	s := serve(t, archive, Options{})

	for _, path := range []string{link("packages", large, "files", damage(t, archive, large)), link("packages", large, "dip")} {
		if answer := s.get(path); answer.err == nil {
			t.Errorf("%s ended as if all were well, with status %d", path, answer.status)
		}
	}
	s.get(link("packages", small, "files", damage(t, archive, small))).want(http.StatusConflict, "damaged", "ltp repair")
	if !strings.Contains(s.log(), "a download was stopped") {
		t.Errorf("log: %s", s.log())
	}
	object := must(archive.Repository().Store.Object(t.Context(), large))(t)
	files := object.Files(1)
	last := filepath.Join(object.Dir, files[len(files)-1].Entry)
	grown := append(must(os.ReadFile(last))(t), '\n')
	check(t, os.Remove(last))
	s.get(link("packages", large, "dip")).want(http.StatusConflict, "damaged")
	write(t, last, grown)
	s.get(link("packages", large, "dip")).want(http.StatusConflict, "bytes instead of")
}

func TestPathsOutsideAPackageAreRefused(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "# private\n")
	_, stored, _ := ingestSample(t, archive)
	s := serve(t, archive, Options{})
	outside := filepath.Join(filepath.Dir(archive.Repository().Dir), "outside.txt")
	write(t, outside, []byte("private"))
	climb := strings.Repeat("../", 7)
	for _, path := range []string{
		"/" + climb + "outside.txt", link("packages", stored.ID, "files") + "/" + climb + "outside.txt",
		link("packages", stored.ID, "files", climb+"outside.txt"), link("packages", stored.ID, "files", outside),
		link("packages", stored.ID, "files") + "/" + strings.Repeat("%2e%2e/", 6) + "ltp.toml", link("packages", stored.ID, "files", "inventory.json"),
		link("packages", "../..", "files", "ltp.toml"), link("packages", outside, "dip"), link("packages", "..", "mets"), "/ltp.toml",
	} {
		for _, prefix := range []string{"", apiPrefix} {
			if answer := s.get(prefix + path); answer.status != http.StatusBadRequest && answer.status != http.StatusNotFound || strings.Contains(answer.body, "private") {
				t.Errorf("%s: status %d", prefix+path, answer.status)
			}
		}
	}
}
