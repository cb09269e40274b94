package pipeline

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/catalog/catalogtest"
	"example.org/ltp/internal/storage/fsys"
)

func processCPU(tb testing.TB) time.Duration {
	var usage syscall.Rusage
	must(tb, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkAudit reports the CPU time of a whole audit over that of md5sum plus openssl dgst -sha256
// on the same files. Each side gets them from the disk once. LTP_BENCH_HARVEST names a harvest to use.
func BenchmarkAudit(b *testing.B) {
	a, dir := openArchive(b, Options{}), os.Getenv("LTP_BENCH_HARVEST")
	if dir == "" {
		dir, _ = newHarvest(b, fixtures.Harvest{Containers: 4, Captures: 10000})
	}
	ingestOne(b, a, IngestOptions{}, dir)
	var files []string
	must(b, filepath.WalkDir(a.repo.Store.Root(), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, path)
		}
		return err
	}))
	var own, tools time.Duration
	for b.Loop() {
		start := processCPU(b)
		if report, err := a.Audit(b.Context(), AuditOptions{All: true}); err != nil || report.Checked == 0 || len(report.Failed) > 0 {
			b.Fatal(report, err)
		}
		own += processCPU(b) - start
		for _, path := range files {
			file, err := os.Open(path)
			must(b, err)
			fsys.DropCache(file)
			file.Close()
		}
		for _, words := range [][]string{{"md5sum"}, {"openssl", "dgst", "-sha256"}} {
			tool := exec.CommandContext(b.Context(), testenv.Tool(b, words[0]), append(words[1:], files...)...)
			must(b, tool.Run())
			tools += tool.ProcessState.UserTime() + tool.ProcessState.SystemTime()
		}
	}
	b.ReportMetric(own.Seconds()/tools.Seconds(), "cpu/tools")
}

// BenchmarkLargeCatalog asks a catalog of 100,000 packages.
func BenchmarkLargeCatalog(b *testing.B) {
	for _, database := range []string{"sqlite", "postgres"} {
		b.Run(database, func(b *testing.B) {
			var options Options
			if database == "postgres" {
				options.Database = pgtest.Start(b).Database(b)
			}
			a, ctx := openArchive(b, options), b.Context()
			catalogtest.Fill(b, a.repo.Catalog, 100_000)
			ask := func(name string, want int, question func() (int, error)) {
				b.Run(name, func(b *testing.B) {
					start := processCPU(b)
					for b.Loop() {
						if got, err := question(); err != nil || got != want {
							b.Fatalf("got %d, want %d: %v", got, want, err)
						}
					}
					b.ReportMetric(float64((processCPU(b)-start).Milliseconds())/float64(b.N), "cpu-ms/op")
				})
			}
			search := func(words string) func() (int, error) {
				return func() (int, error) {
					found, err := a.List(ctx, ListOptions{Search: words})
					return len(found), err
				}
			}
			due := func(all bool) func() (int, error) {
				return func() (int, error) {
					found, err := a.repo.Catalog.DueForAudit(ctx, a.Queries().Schedule(), "", all)
					return len(found), err
				}
			}
			ask("profile", 99_000, func() (int, error) {
				profile, err := a.Profile(ctx, "")
				return profile.Containers, err
			})
			ask("search", 1000, search("měsíční sklizen"))
			ask("search-all", 100_000, search("serials"))
			ask("due", 21_000, due(false))
			ask("due-all", 100_000, due(true))
			if database == "sqlite" { // the look through the store's folders, with which every audit begins
				listed, err := a.List(ctx, ListOptions{})
				must(b, err)
				for _, p := range listed {
					must(b, os.MkdirAll(p.Path, 0o755))
				}
				ask("survey", 0, func() (int, error) {
					adopted, unreadable, err := a.ledger.AdoptStrays(ctx)
					return adopted + len(unreadable), err
				})
			}
			ask("fixity", 1000, func() (int, error) {
				summary, err := a.Fixity(ctx)
				return summary.Failed, err
			})
			ask("grainery-harvests", 1000, func() (int, error) {
				harvests, err := a.Grainery().Harvests(ctx)
				return len(harvests), err
			})
		})
	}
}
