package pipeline

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/grainery"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/fsys/faultfs"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline/internal/custody"
)

func TestEachDamageIsNamedAndRepairedInEitherCopy(t *testing.T) {
	faultfs.PreferMemory(t)
	template := newCustodySite(t, fixtures.Harvest{Containers: 2})
	template.replicated()
	template.closed()
	original, container, harvest := template.original(), template.containerID(), template.harvest.ID
	remove := func(tb testing.TB, path string) { must(tb, os.RemoveAll(path)) }
	cases := []struct {
		id, file, problem string
		harm              func(tb testing.TB, path string)
	}{
		{container, original, "changed", flipBit},
		{container, original, "cut", func(tb testing.TB, path string) { must(tb, os.Truncate(path, 100)) }},
		{container, original, "missing", remove},
		{container, "v1/content/data/stray.txt", "foreign", func(tb testing.TB, path string) { writeFile(tb, path, []byte("mine")) }},
		{container, "inventory.json", "inventory-damaged", flipBit},
		{container, "v1/inventory.json", "inventory-damaged", flipBit},
		{container, "v1/content/" + packages.METSPath(container), "changed", flipBit},
		{container, ".", "package-missing", remove},
		{harvest, ".", "package-missing", remove},
		{harvest, "v2", "missing", remove},
		{harvest, "v2", "missing", func(tb testing.TB, path string) { // as from an old backup: the copy itself sees nothing wrong
			remove(tb, path)
			for _, name := range []string{"inventory.json", "inventory.json.sha256"} {
				writeFile(tb, filepath.Join(path, "..", name), readFile(tb, filepath.Join(path, "..", "v1", name)))
			}
		}},
	}
	for _, c := range cases {
		for _, side := range []string{"repo", "replica"} {
			t.Run(side+" "+c.problem, func(t *testing.T) {
				s := template.clone(t).reopen()
				dir := filepath.Join(filepath.Dir(s.repo), side)
				sound := treeOf(t, filepath.Join(dir, "store"))
				path := filepath.Join(packageDir(dir, c.id), c.file)
				c.harm(t, path)
				bad, _ := os.ReadFile(path)

				want := side + " " + c.file + " " + c.problem
				report := s.audited(AuditOptions{})
				if wantDamage(t, report.Failed, want); report.Checked != 3 || report.Failed[0].ID != c.id {
					t.Fatalf("%+v", report)
				}
				s.wantState(c.id, FixityFailed)

				repair := s.repaired(RepairOptions{})
				wantDamage(t, repair.Failed)
				if wantDamage(t, repair.Repaired, want); repair.Examined != 1 {
					t.Fatalf("examined %d packages", repair.Examined)
				}
				if aside := repair.Repaired[0].Aside; bad != nil && (!fsys.IsInside(aside, filepath.Join(dir, "damaged")) || !slices.Equal(readFile(t, aside), bad)) {
					t.Errorf("the bad file is not kept: %q", aside)
				}
				if !maps.Equal(treeOf(t, filepath.Join(dir, "store")), sound) {
					t.Error("the store is not as it was")
				}
				s.wantState(c.id, FixityValidated)
				s.wantClean()
				s.wantHistory(c.id, "damaged", "repaired", "intact", "intact")
			})
		}
	}
}

func TestEveryFixityStateIsReached(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	id := s.containerID()
	// expect checks that the package, the summary, the Grainery record and the choice of what is due agree.
	expect := func(state FixityState, overdue int) grainery.Revision {
		t.Helper()
		s.wantState(id, state)
		record, err := s.Grainery().Container(t.Context(), id)
		must(t, err)
		summary, err := s.Fixity(t.Context())
		must(t, err)
		due, err := s.custodyJob().DueForAudit(t.Context(), custody.AuditOptions{})
		must(t, err)
		count := map[FixityState]int{
			FixityFirst: summary.First, FixityFirstFailed: summary.FirstFailed, FixityValidated: summary.Validated,
			FixityToBeValidated: summary.ToBeValidated, FixityFailed: summary.Failed,
		}
		if string(record.Revision.Status) != string(state) || count[state] == 0 || summary.Overdue != overdue ||
			len(due) != 2-summary.Validated || len(summary.Failures) != summary.Failed+summary.FirstFailed {
			t.Errorf("want %s with %d overdue: Grainery says %s, the summary %+v, and %d are due", state, overdue, record.Revision.Status, summary, len(due))
		}
		return record.Revision
	}
	daysAllowed := func(r grainery.Revision) int {
		from, _ := time.Parse(time.RFC3339, string(r.Date))
		to, _ := time.Parse(time.RFC3339, string(r.Deadline))
		return int(to.Sub(from).Hours() / 24)
	}
	first := expect(FixityFirst, 0)
	s.passDays(731)
	expect(FixityFirst, 2)

	must(t, os.RemoveAll(packageDir(s.repo, id)))
	s.rebuilt()
	if r := expect(FixityFirstFailed, 2); r.HashOrig != "" || daysAllowed(r) != 30 {
		t.Errorf("%+v", r)
	}
	s.repaired(RepairOptions{})
	if p := showPackage(t, s.Archive, id); p.Stored.IsZero() || p.Size == 0 || len(p.Formats) == 0 {
		t.Errorf("the catalog's entry was not mended: %+v", p.Package)
	}
	s.audited(AuditOptions{})
	if r := expect(FixityValidated, 0); r.HashLast != first.HashOrig || len(r.HashLast) != 32 || daysAllowed(r) != 730 {
		t.Errorf("%+v", r)
	}
	s.passDays(699)
	expect(FixityValidated, 0)
	s.passDays(1)
	expect(FixityToBeValidated, 0)
	s.passDays(31)
	expect(FixityToBeValidated, 2)

	path := filepath.Join(packageDir(s.repo, id), s.original())
	flipBit(t, path)
	s.audited(AuditOptions{})
	if r := expect(FixityFailed, 0); len(r.HashLast) != 32 || r.HashLast == r.HashOrig || daysAllowed(r) != 30 || !r.Commentaries.Exists {
		t.Errorf("%+v", r)
	}
	must(t, os.Remove(path))
	s.audited(AuditOptions{})
	s.passDays(31)
	if r := expect(FixityFailed, 1); r.HashLast != "" {
		t.Errorf("%+v", r)
	}
}

func TestShortAuditsGetRoundTheArchive(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{Containers: 3})
	writeFile(t, filepath.Join(s.repo, "ltp.toml"), []byte("audit_days = 100\nworkers = 1"))
	s.reopen()
	round := func() (order []string) {
		for night := range 4 {
			due, err := s.custodyJob().DueForAudit(t.Context(), custody.AuditOptions{})
			must(t, err)
			if report := s.audited(AuditOptions{For: time.Nanosecond}); report.Checked != 1 || report.Remaining != 3-night {
				t.Fatalf("night %d: %+v", night, report)
			}
			s.wantState(due[0].ID, FixityValidated)
			order = append(order, due[0].ID)
			s.passDays(1)
		}
		return order
	}
	first := round()
	s.passDays(60)
	if report := s.audited(AuditOptions{}); report.Checked != 0 {
		t.Errorf("%d packages are due too early", report.Checked)
	}
	s.passDays(40)
	if second := round(); !slices.Equal(first, second) {
		t.Errorf("the most overdue did not go first: %v, then %v", first, second)
	}
}

func TestLostAndStrayPackagesAreFoundThoughNotDue(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	s.wantClean()
	other := newCustodySite(t, fixtures.Harvest{Name: "Topics-2018-Volby", Full: true})
	stray := other.containerID()
	must(t, os.CopyFS(packageDir(s.repo, stray), os.DirFS(packageDir(other.repo, stray))))
	must(t, os.RemoveAll(packageDir(s.replica, s.containerID())))
	writeFile(t, filepath.Join(s.repo, "store", "extensions", "notes.txt"), nil)
	must(t, os.MkdirAll(packageDir(s.repo, "empty-folder"), 0o755))

	wantDamage(t, s.audited(AuditOptions{}).Failed,
		"replica . package-missing", "repo store/extensions/notes.txt foreign", "repo . foreign", "repo "+packages.METSPath(stray)+" broken-link")
	s.wantState(stray, FixityFailed)
	wantDamage(t, s.audited(AuditOptions{Harvest: s.harvest.Name}).Failed, "replica . package-missing")

	report := s.repaired(RepairOptions{})
	wantDamage(t, report.Repaired, "replica . package-missing", "repo store/extensions/notes.txt foreign")
	wantDamage(t, report.Failed, "repo . foreign", "repo "+packages.METSPath(stray)+" broken-link")
}

func TestLinksBetweenHarvestAndContainers(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{Containers: 2})
	writeFile(t, filepath.Join(s.source, "held.warc.gz"), smallWARC(1)[:900])
	ingestOne(t, s.Archive, IngestOptions{}, s.source)
	s.wantClean()

	// An ingest that stops after its container is stored, and before the harvest is closed again.
	writeFile(t, filepath.Join(s.source, "late.warc.gz"), smallWARC(2))
	ctx, stop := context.WithCancel(t.Context())
	s.progress = finishHook(func() { stop() })
	if _, err := s.Ingest(ctx, IngestOptions{}, s.source); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	if linked := showPackage(t, s.Archive, s.harvest.ID).Containers; slices.Contains(linked, showPackage(t, s.Archive, "late.warc.gz").ID) {
		t.Fatal("the harvest was closed")
	}
	s.wantClean()
	ingestOne(t, s.Archive, IngestOptions{}, s.source)
	s.wantClean()

	link := "repo " + packages.METSPath(s.harvest.ID) + " broken-link"
	t.Run("a container that the harvest does not list", func(t *testing.T) {
		other := newCustodySite(t, fixtures.Harvest{Containers: 3})
		extra, s := other.harvest.Containers[2].ID, s.closed().clone(t)
		must(t, os.CopyFS(packageDir(s.repo, extra), os.DirFS(packageDir(other.repo, extra))))
		s.rebuilt()
		wantDamage(t, s.audited(AuditOptions{All: true}).Failed, link)
	})
	t.Run("a container of which no trace is left", func(t *testing.T) {
		s := s.closed().clone(t)
		must(t, errors.Join(os.RemoveAll(packageDir(s.repo, s.containerID())), os.RemoveAll(filepath.Join(s.repo, "journal"))))
		s.rebuilt()
		failed := s.audited(AuditOptions{All: true}).Failed
		if wantDamage(t, failed, link); !strings.Contains(failed[0].Detail, s.containerID()) {
			t.Errorf("%+v", failed)
		}
	})
}

type finishHook func()

func (finishHook) Start(string, int, int64) {}
func (finishHook) Read(int64)               {}
func (f finishHook) Finish(string, string)  { f() }

type readCounter struct {
	noProgress
	read atomic.Int64
}

func (c *readCounter) Read(bytes int64) { c.read.Add(bytes) }

func TestAuditMetersItsReadingAndSharesSyncs(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{Containers: 20, Captures: 1})
	s.replicated()
	files, progress := faultfs.New(t), &readCounter{}
	a := openArchive(t, Options{Dir: s.repo, fs: files, Progress: progress, ReadLimit: 1000})
	report, err := a.Audit(t.Context(), AuditOptions{})
	must(t, err)
	profile, err := a.Profile(t.Context(), "")
	must(t, err)
	if report.Checked != 21 || progress.read.Load() != 2*profile.Size || !a.limit.Used() {
		t.Errorf("checked %d and read %d bytes of twice %d", report.Checked, progress.read.Load(), profile.Size)
	}
	if files.Ops() >= report.Checked {
		t.Errorf("%d file operations for %d packages", files.Ops(), report.Checked)
	}
}

func TestRepairWithoutAGoodCopyChangesNothing(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	s.wantClean()
	for _, dir := range []string{s.repo, s.replica} {
		flipBit(t, filepath.Join(packageDir(dir, s.containerID()), s.original()))
	}
	store, replica := treeOf(t, filepath.Join(s.repo, "store")), treeOf(t, s.replica)
	if report := s.repaired(RepairOptions{}); report.Examined != 0 {
		t.Errorf("%d packages were read with no damage on record", report.Examined)
	}
	for _, options := range []RepairOptions{{Packages: []string{s.harvest.Containers[0].File}}, {}, {All: true}} {
		report := s.repaired(options)
		wantDamage(t, report.Repaired)
		if wantDamage(t, report.Failed, "repo "+s.original()+" changed", "replica "+s.original()+" changed"); !strings.Contains(report.Failed[0].Detail, "no copy has") {
			t.Errorf("%+v", report.Failed)
		}
	}
	if !maps.Equal(treeOf(t, filepath.Join(s.repo, "store")), store) || !maps.Equal(treeOf(t, s.replica), replica) {
		t.Error("a copy was changed")
	}
}

func TestAPackageIngestedAnewStartsItsAuditsAnew(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	must(t, os.RemoveAll(packageDir(s.repo, s.containerID())))
	s.audited(AuditOptions{})
	s.passDays(1)
	s.Archive.repo.Settings.Replicas = nil
	if report, _ := s.Ingest(t.Context(), IngestOptions{}, s.source); countIn(report.Harvests[0], Held) != 1 {
		t.Errorf("it starts again although a replica on record has it: %+v", report)
	}
	_, err := s.Replicate(t.Context(), ReplicateOptions{Forget: []string{s.replica}})
	must(t, err)
	_, err = s.Decide(t.Context(), Decision{Action: Retry, Harvest: s.harvest.ID, All: true})
	must(t, err)
	s.wantState(s.containerID(), FixityFirst)

	// The replica still has the first package, and neither may replace the other.
	s.reopen()
	before := treeOf(t, filepath.Join(s.replica, "store"))
	report, err := s.Replicate(t.Context(), ReplicateOptions{})
	wantError(t, err, Content, "could not be copied")
	wantDamage(t, report.Failed, "replica . diverged")
	wantDamage(t, s.repaired(RepairOptions{}).Failed, "replica . diverged")
	if !maps.Equal(treeOf(t, filepath.Join(s.replica, "store")), before) {
		t.Error("the replica was changed")
	}
}
