package pipeline

import (
	"archive/zip"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"example.org/ltp/pipeline/report"

	"example.org/ltp/internal/storage/repository"
)

// testdata/format1.zip is a repository as release 1.0.0 left it, from the sample harvests: with decisions,
// a held container, a signature release, a sweep, text and an audit. It is never made again.
func TestRepositoryOfFormat1Opens(t *testing.T) {
	for _, withCatalog := range []bool{true, false} {
		t.Run(fmt.Sprint("catalog=", withCatalog), func(t *testing.T) {
			dir := unpackFormat1(t)
			if !withCatalog {
				must(t, os.Remove(filepath.Join(dir, repository.CatalogFile)))
			}
			a := openArchive(t, Options{Dir: dir})

			want := map[string]State{"example-library.warc.gz": Stored, "accepted.warc.gz": Stored, "skipped.warc.gz": Skipped, "held.warc.gz": Held}
			if got := statesOf(statusNow(t, a, "warc-harvest")); !maps.Equal(got, want) {
				t.Errorf("states = %v", got)
			}
			accepted := showPackage(t, a, "accepted.warc.gz")
			if accepted.Version != 2 || accepted.Signatures != "V7" || len(accepted.Audits) != 1 ||
				!slices.Equal(appraisals(accepted), []string{"accept accepted.warc.gz; archivist; Reason: the only copy"}) {
				t.Errorf("got %+v", accepted)
			}
			if got := showPackage(t, a, "Serials-2012-09-1M_Example").Formats; !slices.ContainsFunc(got, func(f FormatCount) bool {
				return f.PUID == "fmt/18" && f.Count == 1
			}) {
				t.Errorf("formats = %v", got)
			}

			if got := sweep(t, a, SweepOptions{}); got.Signatures != "V7" || got.Updated != 4 || len(got.Findings) > 0 {
				t.Errorf("the sweep: %+v", got)
			}
			_, err := a.Decide(t.Context(), Decision{Action: Skip, Harvest: "warc-harvest", All: true, Reason: "gone"})
			must(t, err)
			audit, err := a.Audit(t.Context(), AuditOptions{All: true})
			if must(t, err); audit.Checked != 6 || len(audit.Failed) > 0 || len(wholePackages(t, dir)) != 6 {
				t.Errorf("the audit: %+v", audit)
			}
		})
	}
}

func unpackFormat1(t *testing.T) string {
	packed, err := zip.OpenReader(filepath.Join("testdata", "format1.zip"))
	must(t, err)
	defer packed.Close()
	dir := filepath.Join(t.TempDir(), "repo")
	must(t, os.CopyFS(dir, packed))
	return dir
}

func TestRepositoryOfFormat1BecomesAnchored(t *testing.T) {
	t.Parallel()
	s := &custodySite{tb: t, repo: unpackFormat1(t), ahead: &atomic.Int64{}}
	marker := filepath.Join(s.repo, repository.MarkerFile)
	listed, err := s.reopen().List(t.Context(), ListOptions{})
	if must(t, err); !strings.Contains(string(readFile(t, marker)), "1") {
		t.Error("a look has raised the format")
	}
	s.wantConcerns(report.ConcernHeld)
	s.wantClean()
	s.rebuilt()
	for _, p := range listed {
		history, err := s.Archive.repo.Catalog.History(t.Context(), p.ID)
		if want := sha256.Sum256(readFile(t, filepath.Join(p.Path, "inventory.json"))); err != nil || history.Anchor(p.Version) != fmt.Sprintf("%x", want) {
			t.Errorf("%s is not anchored: %+v (%v)", p.Name, history, err)
		}
	}
	if s.wantConcerns(report.ConcernHeld); !strings.Contains(string(readFile(t, marker)), "2") {
		t.Error("the format was not raised")
	}
}

func TestARewrittenPackageOfFormat1IsFoundAndNotAnchored(t *testing.T) {
	t.Parallel()
	for _, withCatalog := range []bool{true, false} {
		s := &custodySite{tb: t, repo: unpackFormat1(t), ahead: &atomic.Int64{}}
		p := showPackage(t, s.reopen().Archive, "accepted.warc.gz")
		rewrite(t, p.Path, "v1/content/data/accepted.warc.gz")
		if !withCatalog {
			s.rebuilt()
		}
		for range 2 {
			wantDamage(t, s.audited(AuditOptions{All: true}).Failed, "repo . rewritten")
		}
	}
}
