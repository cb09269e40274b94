package pipeline

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
)

func flipBitIn(tb testing.TB, pattern string) {
	tb.Helper()
	matches, _ := filepath.Glob(pattern)
	if len(matches) == 0 {
		tb.Fatalf("nothing matches %s", pattern)
	}
	content := readFile(tb, matches[0])
	content[len(content)/2] ^= 1
	writeFile(tb, matches[0], content)
}

func TestNothingIsBuiltOnAPackageThatLostItsLastVersion(t *testing.T) {
	dir, _ := newHarvest(t, fixtures.Harvest{Containers: 2})
	a := openArchive(t, Options{})
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	_, err := a.AddText(t.Context())
	object := a.repo.Store.Dir(harvest.Containers[0].ID)
	must(t, errors.Join(err, os.RemoveAll(filepath.Join(object, "v2"))))
	for _, name := range []string{"inventory.json", "inventory.json.sha256"} { // as from an older backup
		writeFile(t, filepath.Join(object, name), readFile(t, filepath.Join(object, "v1", name)))
	}
	useTinyRelease(t, a)
	if got := sweep(t, a, SweepOptions{}); got.Updated != 1 || !hasCode(got.Findings, "stored-package-damaged") {
		t.Errorf("the sweep: %+v", got)
	}
	exported, err := a.Export(t.Context(), harvest.ID, t.TempDir(), ExportOptions{WithContainers: true})
	if CauseOf(err) != Content || len(exported) != 2 {
		t.Errorf("exported %v, with %v", exported, err)
	}
}

func TestAtomicMakesAgainWhatRottedInStaging(t *testing.T) {
	dir, a := troubledHarvest(t), openArchive(t, Options{})
	harvest := ingestOne(t, a, IngestOptions{Atomic: true}, dir)
	content := func(n int, pattern string) string {
		return a.repo.Path(repository.StagingDir, staging.Kept, harvest.ID, "*", "*", "*", harvest.Containers[n].ID, "v1", "content", pattern)
	}
	flipBitIn(t, content(0, "data/*"))
	indexes, _ := filepath.Glob(content(1, "amdSec/*.cdx"))
	must(t, os.Remove(indexes[0]))
	if got := decideOn(t, a, Skip, "x.warc.gz", "y.warc.gz"); countIn(got, Stored) != 2 || len(wholePackages(t, a.repo.Dir)) != 3 {
		t.Errorf("got %v", statesOf(got))
	}
}

func TestStatusTellsOfAnAtomicCommitThatNobodyFinishes(t *testing.T) {
	dir, first := troubledHarvest(t), openArchive(t, Options{})
	harvest := ingestOne(t, first, IngestOptions{Atomic: true}, dir)
	for _, held := range harvest.Containers[2:] { // the decision, and then a crash
		c, err := first.repo.Catalog.Container(t.Context(), held.ID)
		c.State = journal.Skipped
		must(t, errors.Join(err, first.ledger.Record(t.Context(), first.ledger.ContainerEntry(c))))
	}
	area, err := first.staging.Area()
	must(t, err)
	release, err := area.Claim(harvest.ID)
	must(t, err)
	defer release()
	a := openArchive(t, Options{Dir: first.repo.Dir})
	if statusNow(t, a, harvest.ID).Interrupted {
		t.Error("it counts as interrupted while its process lives")
	}
	if must(t, first.Close()); !statusNow(t, a, harvest.ID).Interrupted {
		t.Error("it does not count as interrupted")
	}
	report, err := a.Decide(t.Context(), Decision{Action: Retry, Harvest: harvest.ID, All: true})
	if must(t, err); report.NeedsPerson() || countIn(report.Harvests[0], Stored) != 2 {
		t.Errorf("after retry: %+v", report)
	}
}

func TestDamageShowsInTheHarvestUntilItIsRepaired(t *testing.T) {
	t.Setenv("LTP_REPLICAS", filepath.Join(t.TempDir(), "replica"))
	dir, _ := newHarvest(t, fixtures.Harvest{Containers: 2})
	a := openArchive(t, Options{})
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	_, err := a.Replicate(t.Context(), ReplicateOptions{})
	must(t, errors.Join(err, os.RemoveAll(a.repo.Store.Dir(harvest.Containers[0].ID))))
	flipBitIn(t, filepath.Join(a.repo.Store.Dir(harvest.Containers[1].ID), "v1", "content", "data", "*"))
	_, err = a.Audit(t.Context(), AuditOptions{})
	must(t, err)
	report, err := a.Ingest(t.Context(), IngestOptions{}, dir) // the harvest cannot be closed without the lost index
	if got := report.Harvests[0]; CauseOf(err) != Content || got.Containers[0].State != Held || !hasCode(got.Findings, "stored-package-damaged") {
		t.Errorf("damaged: %+v, %v", got, err)
	}
	_, err = a.Repair(t.Context(), RepairOptions{})
	must(t, err)
	if got := statusNow(t, a, harvest.ID); !maps.Equal(statesOf(got), statesOf(harvest)) || hasCode(got.Findings, "stored-package-damaged") {
		t.Errorf("repaired: %+v", got)
	}
}

func TestLostJournalIsNamedAndStopsNothing(t *testing.T) {
	first := openArchive(t, Options{})
	ingestOne(t, first, IngestOptions{}, namedHarvest(t, "old", 1))
	must(t, errors.Join(first.Close(), os.RemoveAll(first.repo.Path(repository.JournalDir))))
	bare := t.TempDir()
	must(t, errors.Join(os.CopyFS(bare, os.DirFS(first.repo.Dir)), os.Remove(filepath.Join(bare, repository.CatalogFile))))

	for dir, want := range map[string]string{first.repo.Dir: "has lost 1 file", bare: "is empty, and the store is not"} {
		a, log := loggedArchive(t, Options{Dir: dir})
		if got := ingestOne(t, a, IngestOptions{}, namedHarvest(t, "new", 1)); len(log.with(want)) != 1 || countIn(got, Stored) != 1 {
			t.Errorf("got %v, and the log %q", statesOf(got), log.with(""))
		}
		must(t, a.Close())
	}

	writeFile(t, filepath.Join(bare, repository.CatalogFile), readFile(t, first.repo.Path(repository.CatalogFile)))
	if _, err := Open(t.Context(), Options{Dir: bare}); CauseOf(err) != Usage || !strings.Contains(err.Error(), "another repository") {
		t.Errorf("another repository's catalog gives %v", err)
	}
}
