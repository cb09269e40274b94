package pipeline

import (
	"bytes"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
)

// eventfulSite has a history with something of every kind, all of it replicated.
func eventfulSite(t *testing.T) (s *custodySite, before []string) {
	s = newCustodySite(t, fixtures.Harvest{ARC: true, Full: true, Containers: 2})
	writeFile(t, filepath.Join(s.repo, "ltp.toml"), []byte("replicas = ['../replica']\n[formats.'x-fmt/266']\nrisk = 'none'"))
	writeFile(t, filepath.Join(s.repo, catalogueRecord), []byte("<record/>"))
	s.reopen()
	other := filepath.Join(t.TempDir(), "V6M_2017-10-05")
	writeFile(t, filepath.Join(other, "a.warc.gz.open"), smallWARC(1))
	for _, name := range []string{"held.warc.gz", "skipped.warc.gz"} {
		writeFile(t, filepath.Join(other, name), smallWARC(2)[:900])
	}
	ingestOne(t, s.Archive, IngestOptions{}, other)
	_, err := s.Decide(t.Context(), Decision{Action: Skip, Harvest: "V6M_2017-10-05", Files: []string{"skipped.warc.gz"}, Reason: "cut"})
	must(t, err)
	useTinyRelease(t, s.Archive)
	sweep(t, s.Archive, SweepOptions{Harvest: s.harvest.ID})
	s.replicated()
	flipBit(t, filepath.Join(packageDir(s.repo, s.containerID()), s.original()))
	s.audited(AuditOptions{Harvest: s.harvest.ID})
	s.repaired(RepairOptions{})
	s.replicated()
	before = answers(t, s.Archive)
	return s.closed(), before
}

func execSQL(tb testing.TB, a *Archive, statement string) {
	tb.Helper()
	db, _ := a.repo.Catalog.Database()
	_, err := db.ExecContext(tb.Context(), statement)
	must(tb, err)
}

const laterSchema = `INSERT INTO goose_db_version (version_id, is_applied) VALUES (999, true); ALTER TABLE packages ADD COLUMN later TEXT`

func TestRebuildAndRestoreChangeNoAnswer(t *testing.T) {
	template, before := eventfulSite(t)
	catalogOf := func(s *custodySite) string { return filepath.Join(s.repo, "catalog.db") }
	for name, harm := range map[string]func(*testing.T, *custodySite){
		"sound catalog": func(*testing.T, *custodySite) {},
		"no catalog":    func(t *testing.T, s *custodySite) { must(t, os.Remove(catalogOf(s))) },
		"no database":   func(t *testing.T, s *custodySite) { writeFile(t, catalogOf(s), bytes.Repeat([]byte("junk"), 5000)) },
		"cut catalog":   func(t *testing.T, s *custodySite) { must(t, os.Truncate(catalogOf(s), 20000)) },
		"damaged pages": func(t *testing.T, s *custodySite) {
			content := readFile(t, catalogOf(s))
			copy(content[len(content)/2:], bytes.Repeat([]byte{0xff}, 20000))
			writeFile(t, catalogOf(s), content)
		},
		"newer schema": func(t *testing.T, s *custodySite) { execSQL(t, s.reopen().Archive, laterSchema) },
		"damaged behind a link": func(t *testing.T, s *custodySite) {
			writeFile(t, filepath.Join(s.repo, "..", "local.db"), bytes.Repeat([]byte("junk"), 5000))
			must(t, errors.Join(os.Remove(catalogOf(s)), os.Symlink("../local.db", catalogOf(s))))
			t.Cleanup(func() {
				if _, err := os.Readlink(catalogOf(s)); err != nil {
					t.Error("the link is gone")
				}
			})
		},
		"only the replica": func(t *testing.T, s *custodySite) {
			must(t, errors.Join(os.RemoveAll(s.repo), os.CopyFS(s.repo, os.DirFS(s.replica))))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := template.clone(t)
			harm(t, s)
			if report := s.rebuilt(); report != (RebuildReport{Packages: 5}) {
				t.Errorf("%+v", report)
			}
			wantAnswers(t, s.Archive, before)
			s.wantClean()
			s.replicated()
			s.wantMirrored()
		})
	}

	t.Run("the replica in its place", func(t *testing.T) {
		s := template.clone(t)
		must(t, os.RemoveAll(s.repo))
		s.repo = s.replica
		s.rebuilt()
		wantAnswers(t, s.Archive, before)
		s.wantClean()
	})

	t.Run("no journal", func(t *testing.T) {
		s := template.clone(t)
		must(t, os.RemoveAll(filepath.Join(s.repo, "journal")))
		if report := s.rebuilt(); report != (RebuildReport{Packages: 5, Adopted: 5}) {
			t.Errorf("%+v", report)
		}
		adopted := answers(t, s.Archive)
		if report := s.rebuilt(); report.Adopted != 0 {
			t.Errorf("again: %+v", report)
		}
		wantAnswers(t, s.Archive, adopted)
	})

	t.Run("postgres", func(t *testing.T) {
		testenv.Slow(t)
		s := template.clone(t)
		t.Setenv("LTP_DATABASE", pgtest.Start(t).Database(t))
		stranger := newCustodySite(t, fixtures.Harvest{Name: "Topics-2018-Volby", Full: true})
		execSQL(t, stranger.Archive, `CREATE TABLE river_job (id INTEGER); CREATE TABLE theirs (id INTEGER); `+laterSchema)
		stranger.closed()
		s.rebuilt()
		wantAnswers(t, s.Archive, before)
		execSQL(t, s.Archive, `SELECT * FROM river_job, theirs`)

		must(t, os.RemoveAll(packageDir(s.replica, s.containerID())))
		wantDamage(t, s.audited(AuditOptions{}).Failed, "replica . package-missing")
		if summary, err := s.Fixity(t.Context()); err != nil || summary.Failed != 1 || summary.Validated != 4 || len(summary.Failures[0].Damage) != 1 {
			t.Errorf("%+v, %v", summary, err)
		}
		wantDamage(t, s.repaired(RepairOptions{}).Repaired, "replica . package-missing")
		s.replicated()
		onPostgres := answers(t, s.Archive)
		t.Setenv("LTP_DATABASE", "")
		s.rebuilt()
		wantAnswers(t, s.Archive, onPostgres)
	})
}

func TestRebuildKeepsTheNamesOfFormats(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{})
	writeFile(t, filepath.Join(s.repo, "ltp.toml"), []byte("[formats.'x-fmt/266']\nrisk = 'none'"))
	s.reopen().passDays(1)
	useTinyRelease(t, s.Archive) // it has another name for that format
	sweep(t, s.Archive, SweepOptions{})
	before := answers(t, s.Archive)
	s.rebuilt()
	wantAnswers(t, s.Archive, before)
}

func TestRebuildWaitsForOtherJobsAndNeedsTheStore(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{})
	_, err := Rebuild(t.Context(), s.options(), RebuildOptions{})
	wantError(t, err, Usage, "stop the workers")
	before := answers(t, s.Archive)
	_, err = Rebuild(t.Context(), s.options(), RebuildOptions{Force: true})
	must(t, err)
	wantAnswers(t, s.Archive, before) // a process that had the catalog open sees the new one

	store := filepath.Join(s.repo, "store")
	must(t, os.Rename(store, store+".away"))
	_, err = Rebuild(t.Context(), s.options(), RebuildOptions{Force: true})
	wantError(t, err, System, "mounted")
	must(t, os.Rename(store+".away", store))
	wantAnswers(t, s.Archive, before)
}

func TestRebuildTellsOfVersionsThatTheStoreLacks(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	useTinyRelease(t, s.Archive)
	sweep(t, s.Archive, SweepOptions{})
	dir := packageDir(s.repo, s.containerID())
	must(t, errors.Join(os.RemoveAll(dir), os.CopyFS(dir, os.DirFS(packageDir(s.replica, s.containerID())))))
	wantDamage(t, s.repaired(RepairOptions{All: true}).Failed, "repo v2 missing")

	var log strings.Builder
	options := s.closed().options()
	options.Log = slog.New(slog.NewTextHandler(&log, nil))
	if _, err := Rebuild(t.Context(), options, RebuildOptions{}); err != nil || !strings.Contains(log.String(), "the journal names version 2") {
		t.Errorf("%v: %s", err, &log)
	}
	wantDamage(t, s.reopen().audited(AuditOptions{}).Failed, "repo v2 missing")
	wantDamage(t, s.repaired(RepairOptions{AcceptLoss: true}).Repaired, "repo v2 missing")
	s.wantClean()
	if s.rebuilt(); sweep(t, s.Archive, SweepOptions{}).Updated != 1 {
		t.Error("the package gets no new version after the loss was accepted")
	}
	s.replicated()
	s.wantClean()
}
