package pipeline

import (
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/pipeline/report"
)

// Each test follows the advice of a message, which must lead out.

func (s *custodySite) ingestWith(name string) {
	s.tb.Helper()
	writeFile(s.tb, filepath.Join(s.source, name), []byte(name))
	ingestOne(s.tb, s.Archive, IngestOptions{}, s.source)
}

func (s *custodySite) harvestHolds(name string) bool {
	return slices.ContainsFunc(showPackage(s.tb, s.Archive, s.harvest.ID).Files, func(f PackageFile) bool { return path.Base(f.Path) == name })
}

func TestWorkThatWentOnFromAnOldBackupIsNotTakenOut(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	backup := s.closed().clone(t)
	s.reopen().ingestWith("one.txt")
	s.replicated()
	must(t, errors.Join(os.RemoveAll(s.closed().repo), os.Rename(backup.repo, s.repo), os.Remove(filepath.Join(s.source, "one.txt"))))
	s.reopen().ingestWith("two.txt")

	report := s.repaired(RepairOptions{All: true})
	if wantDamage(t, report.Failed, "replica . diverged"); !s.harvestHolds("two.txt") {
		t.Errorf("the newer version was replaced: %+v", report.Repaired)
	}
	must(t, os.RemoveAll(packageDir(s.repo, s.harvest.ID)))
	wantDamage(t, s.repaired(RepairOptions{}).Failed)
	if ingestOne(t, s.Archive, IngestOptions{}, s.source); !s.harvestHolds("one.txt") || !s.harvestHolds("two.txt") {
		t.Error("the harvest lacks a file of one of its histories")
	}
	s.wantClean()
}

func TestWhatALostVersionHeldIsStoredAgain(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.ingestWith("one.txt")
	s.replicated()
	for _, dir := range []string{s.repo, s.replica} { // the root inventories still name it
		must(t, os.RemoveAll(filepath.Join(packageDir(dir, s.harvest.ID), "v3")))
	}
	wantDamage(t, s.repaired(RepairOptions{All: true}).Failed, "repo v3 missing", "replica v3 missing")
	wantDamage(t, s.repaired(RepairOptions{AcceptLoss: true}).Failed)
	if ingestOne(t, s.Archive, IngestOptions{}, s.source); !s.harvestHolds("one.txt") {
		t.Error("the file was not stored again")
	}
	s.replicated()
	s.wantClean()
	s.wantConcerns()
}

func TestAHarvestThatEveryCopyHasLostIsIngestedAgain(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	must(t, os.RemoveAll(packageDir(s.repo, s.harvest.ID)))
	_, err := s.Ingest(t.Context(), IngestOptions{}, s.source)
	wantError(t, err, Content, "was given it")
	s.wantConcerns(report.ConcernDamage)
	must(t, os.RemoveAll(packageDir(s.replica, s.harvest.ID)))
	s.audited(AuditOptions{})
	ingestOne(t, s.Archive, IngestOptions{}, s.source)
	s.wantConcerns()
	s.replicated()
	s.wantClean()
}

func TestAContainerIsNotStoredOnceItsVersionIsGivenUp(t *testing.T) {
	t.Parallel()
	a, dir := openArchive(t, Options{}), filepath.Join(t.TempDir(), "crawl")
	writeFile(t, filepath.Join(dir, "a.warc.gz"), smallWARC(1))
	id := ingestOne(t, a, IngestOptions{}, dir).Containers[0].ID
	writeFile(t, filepath.Join(dir, "a.warc.gz"), slices.Concat(smallWARC(2), smallWARC(3)))
	ingestOne(t, a, IngestOptions{}, dir)
	accept := Decision{Action: Accept, Harvest: "crawl", All: true, Reason: "the newer one"}
	_, err := a.Decide(t.Context(), accept)
	must(t, errors.Join(err, os.RemoveAll(filepath.Join(packageDir(a.repo.Dir, id), "v2"))))

	_, err = a.Repair(t.Context(), RepairOptions{All: true, AcceptLoss: true})
	if must(t, err); statusNow(t, a, "crawl").Containers[0].State != Held {
		t.Errorf("%+v", statusNow(t, a, "crawl"))
	}
	if got := ingestOne(t, a, IngestOptions{}, dir); got.Containers[0].State != Stored || versionOf(t, a, id) != 2 {
		t.Errorf("%+v", got)
	}
}

func TestALostPackageIsNotReplacedByOtherBytesInSilence(t *testing.T) {
	t.Parallel()
	a, dir := openArchive(t, Options{}), filepath.Join(t.TempDir(), "crawl")
	writeFile(t, filepath.Join(dir, "a.warc.gz"), slices.Concat(smallWARC(1), smallWARC(2)))
	must(t, os.RemoveAll(packageDir(a.repo.Dir, ingestOne(t, a, IngestOptions{}, dir).Containers[0].ID)))
	writeFile(t, filepath.Join(dir, "a.warc.gz"), smallWARC(1))
	got, _ := a.Ingest(t.Context(), IngestOptions{}, dir)
	if c := got.Harvests[0].Containers[0]; c.State != Held || !hasCode(c.Findings, "name-taken") {
		t.Errorf("%+v", c)
	}
	got, err := a.Decide(t.Context(), Decision{Action: Accept, Harvest: "crawl", All: true, Reason: "all that is left"})
	if must(t, err); got.NeedsPerson() {
		t.Errorf("%+v", got)
	}
}

func TestReplicateNoticesThatTheRepositoryIsAnOldBackup(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	backup := s.closed().clone(t)
	ingestOne(t, s.reopen().Archive, IngestOptions{}, namedHarvest(t, "later", 1))
	s.replicated()
	must(t, errors.Join(os.RemoveAll(s.closed().repo), os.Rename(backup.repo, s.repo)))
	if copied, err := s.reopen().Replicate(t.Context(), ReplicateOptions{}); err != nil || len(copied.Failed) != 1 {
		t.Errorf("%+v (%v)", copied, err)
	}
	s.wantConcerns(report.ConcernDamage)
	s.repaired(RepairOptions{})
	if s.wantConcerns(); len(wholePackages(t, s.repo)) != 4 {
		t.Error("the later harvest was not fetched")
	}
}

func TestAFrozenSweepStoresNoSecondVersionOfALostNumber(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	useTinyRelease(t, s.Archive)
	dir := packageDir(s.repo, s.containerID())
	files := &steppedFS{only: func(op, path string) bool { return op == "rename" && strings.HasPrefix(path, dir) }}
	frozen, err := startPaused(t.Context(), s.options(), files, 1, func(a *Archive) error {
		_, err := a.Reidentify(t.Context(), SweepOptions{})
		return err
	})
	must(t, err)
	sweep(t, s.Archive, SweepOptions{})
	must(t, errors.Join(os.RemoveAll(dir), os.CopyFS(dir, os.DirFS(packageDir(s.replica, s.containerID())))))
	if must(t, frozen.resume()); wholePackages(t, s.repo)[s.containerID()] != 1 {
		t.Error("it stored a second version 2")
	}
}

func TestAReplicaThatHasMovedIsReadBeforeItCounts(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	flipBit(t, s.firstOriginal(s.replica))
	s.audited(AuditOptions{})
	must(t, os.Rename(s.replica, s.replica+"2"))
	s.setReplicas(`["../replica2"]`)
	copied, _ := s.Replicate(t.Context(), ReplicateOptions{Forget: []string{s.replica}})
	wantDamage(t, copied.Failed, "replica2 "+s.original()+" changed")
	s.wantConcerns(report.ConcernDamage)
	s.repaired(RepairOptions{})
	s.replicated()
	s.wantConcerns()
}

func TestAReplicaThatIsRefusedNeedsAPerson(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	must(t, os.RemoveAll(filepath.Join(s.closed().repo, "journal")))
	s.rebuilt()
	s.wantConcerns(report.ConcernReplica)
}

func TestPackagesThatComeBackTogetherHaveNoBrokenLink(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	other := openArchive(t, Options{})
	for _, c := range append(ingestOne(t, other, IngestOptions{}, namedHarvest(t, "other", 4)).Containers, ContainerStatus{ID: statusNow(t, other, "other").ID}) {
		must(t, os.CopyFS(packageDir(s.replica, c.ID), os.DirFS(packageDir(other.repo.Dir, c.ID))))
	}
	wantDamage(t, s.repaired(RepairOptions{}).Failed)
	s.wantConcerns()
}

func TestTheLossOfAnEarlierReleaseIsFoundAndCanBeAccepted(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	useTinyRelease(t, s.Archive)
	_, err := s.UseRelease(t.Context(), "starter")
	must(t, errors.Join(err, os.RemoveAll(filepath.Join(s.repo, "signatures", "V1"))))
	wantDamage(t, s.audited(AuditOptions{}).Failed, "repo signatures/V1 missing")
	wantDamage(t, s.repaired(RepairOptions{AcceptLoss: true}).Failed)
	s.wantClean()
}

func TestAReplicasMarkerIsAuditedAndRepaired(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	writeFile(t, filepath.Join(s.replica, "repository.json"), []byte("junk"))
	wantDamage(t, s.audited(AuditOptions{}).Failed, "replica repository.json changed")
	wantDamage(t, s.repaired(RepairOptions{}).Repaired, "replica repository.json changed")
	s.wantConcerns()
}

func TestAnAtomicHarvestIsNotStoredWithoutItsLogs(t *testing.T) {
	t.Parallel()
	dir, a := troubledHarvest(t), openArchive(t, Options{})
	writeFile(t, filepath.Join(dir, "notes.txt"), []byte("notes"))
	harvest := ingestOne(t, a, IngestOptions{Atomic: true}, dir)
	must(t, os.Rename(dir, dir+".away"))
	_, err := a.Decide(t.Context(), Decision{Action: Skip, Harvest: harvest.ID, All: true, Reason: "cut"})
	if wantError(t, err, Content, "are not stored yet"); len(wholePackages(t, a.repo.Dir)) > 0 || !statusNow(t, a, harvest.ID).Interrupted {
		t.Errorf("%+v", statusNow(t, a, harvest.ID))
	}
	must(t, os.Rename(dir+".away", dir))
	_, err = a.Decide(t.Context(), Decision{Action: Retry, Harvest: harvest.ID, All: true})
	if must(t, err); !(&custodySite{Archive: a, tb: t, harvest: harvest}).harvestHolds("notes.txt") {
		t.Error("the file was not stored")
	}
}

func TestASkipHoldsForACopyOfTheFolder(t *testing.T) {
	t.Parallel()
	a, dir := openArchive(t, Options{}), namedHarvest(t, "first", 2)
	harvest := submit(t, a, IngestOptions{}, dir)
	_, err := a.Decide(t.Context(), Decision{Action: Skip, Harvest: harvest.ID, Files: []string{harvest.Containers[0].ID}, Reason: "taken down"})
	must(t, errors.Join(err, workOff(t, a)))
	copied := filepath.Join(t.TempDir(), "second")
	must(t, os.CopyFS(copied, os.DirFS(dir)))
	if got := ingestOne(t, a, IngestOptions{}, copied); got.ID != harvest.ID || got.Containers[0].State != Skipped {
		t.Errorf("%+v", got)
	}
}

func TestAFrozenCommandsContainerCanBeSkippedOrTakenOver(t *testing.T) {
	t.Parallel()
	a, dir := openArchive(t, Options{}), namedHarvest(t, "frozen", 1)
	files := &steppedFS{only: func(op, path string) bool { return op == "read" && strings.HasPrefix(path, dir) }}
	frozen, err := startPaused(t.Context(), Options{Dir: a.repo.Dir}, files, 1, func(a *Archive) error {
		_, err := a.Ingest(t.Context(), IngestOptions{}, dir)
		return err
	})
	must(t, err)
	skip := Decision{Action: Skip, Harvest: "frozen", Files: []string{statusNow(t, a, "frozen").Containers[0].ID}, Reason: "it hangs"}
	_, err = a.Decide(t.Context(), skip)
	wantError(t, err, Usage, "is being read")

	claims, _ := filepath.Glob(a.repo.Path("staging", frozen.owner, "*harvest.*"))
	must(t, os.Chtimes(claims[0], time.Time{}, time.Now().Add(-3*time.Minute)))
	if !statusNow(t, a, "frozen").Interrupted {
		t.Error("it does not count as interrupted")
	}
	_, err = a.Decide(t.Context(), skip)
	must(t, errors.Join(err, frozen.resume()))
	if got := statusNow(t, a, "frozen"); got.Containers[0].State != Skipped || len(wholePackages(t, a.repo.Dir)) != 1 {
		t.Errorf("%+v", got)
	}
}

func TestAForgottenDatabaseDoesNotTakeOverARepositoryOfFormat1(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	server := pgtest.Start(t)
	right, wrong, dir := server.Database(t), server.Database(t), unpackFormat1(t)
	// As release 1.0.0 leaves it: the catalog is in PostgreSQL, and neither names the other.
	_, err := Rebuild(t.Context(), Options{Dir: dir, Database: right}, RebuildOptions{})
	must(t, err)
	a := openArchive(t, Options{Dir: dir, Database: right})
	execSQL(t, a, "DELETE FROM binding")
	must(t, errors.Join(a.Close(), os.Remove(filepath.Join(dir, "catalog.json")), os.Remove(filepath.Join(dir, "catalog.db"))))

	forgetful, log := loggedArchive(t, Options{Dir: dir})
	if len(log.with("name that with --database")) != 1 {
		t.Errorf("the log has %q", log.with(""))
	}
	_, err = Open(t.Context(), Options{Dir: dir, Database: wrong})
	wantError(t, err, Usage, "keeps its catalog in catalog.db")
	must(t, openArchive(t, Options{Dir: dir, Database: right}).Close())
	wantError(t, forgetful.repo.CheckBound(), System, "has moved to postgres://")
	_, err = Open(t.Context(), Options{Dir: dir})
	wantError(t, err, Usage, "keeps its catalog in postgres://")

	_, err = Rebuild(t.Context(), Options{Dir: dir, Database: wrong}, RebuildOptions{})
	must(t, err)
	_, err = Open(t.Context(), Options{Dir: dir, Database: right})
	wantError(t, err, Usage, "not in postgres://")
}
