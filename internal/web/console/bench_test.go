package console

import (
	"net/http"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/config"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/catalog/catalogtest"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/mets"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline"
)

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// ingestLarge stores a harvest, and makes its METS and the catalog tell of so many containers.
func ingestLarge(b *testing.B, archive *pipeline.Archive, containers int) (id string) {
	dir, repo := filepath.Join(b.TempDir(), "large"), archive.Repository()
	fixtures.WriteHarvest(b, dir, fixtures.Harvest{})
	id = must(archive.Ingest(b.Context(), pipeline.IngestOptions{}, dir))(b).Harvests[0].ID
	addHarvest(b, archive, id, containers, func(int) journal.State { return journal.Stored })
	listed := must(repo.Catalog.Containers(b.Context(), catalog.ContainerFilter{Harvest: id}))(b)
	check(b, repo.Catalog.Put(b.Context(), convert(listed, func(c catalog.Container) catalog.Summary {
		return catalog.Summary{Package: catalog.Package{ID: c.ID, Kind: catalog.KindContainer, Name: c.StoredName, Harvest: id, Version: 1, Stored: c.Updated}}
	})...))

	object := must(repo.Store.Object(b.Context(), id))(b)
	document := must(packages.Read(object.Files(object.Head).FS(b.Context()), id))(b).Main
	document.SetMembers(convert(listed, func(c catalog.Container) mets.Member { return mets.Member{ID: c.ID, Name: c.StoredName} }))
	draft := must(repo.Store.NewDraft(b.TempDir(), id, object))(b)
	must(draft.WriteFile(packages.METSPath(id), document.Bytes()))(b)
	check(b, draft.Seal(b.Context(), store.Version{Message: "more containers", User: "benchmark"}))
	_, _, err := repo.Store.Commit(b.Context(), draft.Dir(), b.TempDir())
	check(b, err)
	return id
}

// BenchmarkPages asks for each page over HTTP, with 100,000 packages in the catalog.
func BenchmarkPages(b *testing.B) {
	archive := openArchive(b, "[formats.\"fmt/43\"]\nrisk = \"for the benchmark\"\n")
	catalogtest.Fill(b, archive.Repository().Catalog, 100_000)
	_, stored, held := ingestSample(b, archive)
	addSweep(b, archive, stored.ID)
	large := ingestLarge(b, archive, 10_000)
	addHarvest(b, archive, "all-held", 10_000, func(int) journal.State { return journal.Held })
	s := serve(b, archive, Options{Settings: config.Settings{Inbox: []string{b.TempDir()}}})

	names := strings.NewReplacer("LARGE", large, "STORED", stored.ID, "HELD", held.ID)
	for _, path := range []string{
		"/", "/harvests", "/harvests?page=20", "/harvests?q=pravidelna+0999", "/harvests?state=held",
		"/harvests/LARGE", "/harvests/LARGE?page=200", "/harvests/LARGE?q=09999+warc", "/harvests/all-held", "/containers/HELD",
		"/packages", "/packages?page=2000", "/packages?q=0999+00042", "/packages?q=serials", "/packages?q=nowhere", "/packages?q=serials&page=2000",
		"/packages?puid=fmt/43", "/packages?puid=fmt/43&page=1900", "/packages?puid=fmt/1042", "/packages?puid=fmt/43&q=serials", "/packages?harvest=LARGE",
		"/packages/STORED", "/packages/LARGE", "/packages/LARGE/mets", "/profile", "/profile?harvest=LARGE", "/formats",
		"/signatures", "/sweeps/V118", "/inbox", "/metrics", "/healthz",
		"/api/harvests", "/api/harvest/Serials-2012-09-1M_0999", "/api/containers/Serials-2012-09-1M_0999", "/api/container/a.warc.gz",
	} {
		b.Run(strings.ReplaceAll("GET"+path, "/", " "), func(b *testing.B) {
			before := cpuTime(b)
			for b.Loop() {
				s.get(names.Replace(path)).want(http.StatusOK)
			}
			b.ReportMetric(float64(b.Elapsed().Milliseconds())/float64(b.N), "ms/op")
			b.ReportMetric(float64((cpuTime(b)-before).Milliseconds())/float64(b.N), "cpu-ms/op")
			b.ReportMetric(0, "ns/op")
		})
	}
}
