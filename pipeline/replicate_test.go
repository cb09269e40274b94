package pipeline

import (
	"bytes"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store/storetest"
)

const catalogueRecord = "catalogue/records/000000001.xml"

// replicatedFiles returns all of a copy that a replica should have.
func replicatedFiles(tb testing.TB, dir string) map[string]string {
	tb.Helper()
	files := treeOf(tb, dir)
	maps.DeleteFunc(files, func(path, _ string) bool {
		return strings.HasPrefix(path, "catalog.") || strings.HasPrefix(path, "staging/") || strings.HasPrefix(path, "damaged/") || path == "ltp.toml.previous"
	})
	return files
}

func (s *custodySite) wantMirrored() {
	s.tb.Helper()
	ours, theirs := replicatedFiles(s.tb, s.repo), replicatedFiles(s.tb, s.replica)
	maps.DeleteFunc(ours, func(path, content string) bool {
		copied, found := theirs[path]
		return found && copied == content
	})
	if len(ours) > 0 {
		s.tb.Errorf("the replica lacks or differs in %v", slices.Sorted(maps.Keys(ours)))
	}
}

func TestReplicaFollowsTheRepository(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{ARC: true})
	settings := filepath.Join(s.repo, "ltp.toml")
	must(t, os.Chmod(settings, 0o600))
	writeFile(t, filepath.Join(s.repo, catalogueRecord), []byte("<record/>"))
	if report := s.audited(AuditOptions{}); report.Behind != 2 || len(report.Failed) > 0 {
		t.Errorf("before the first copy: %+v", report)
	}
	if done := s.replicated(); done.Packages != 2 || done.Versions != 3 {
		t.Errorf("%+v", done)
	}
	s.wantMirrored()
	if got, want := treeOf(t, s.replica), replicatedFiles(t, s.repo); len(got) != len(want) {
		t.Errorf("the replica has %d files, want %d", len(got), len(want))
	}
	if info, err := os.Stat(filepath.Join(s.replica, "ltp.toml")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the settings, which may hold a password: %v, %v", info, err)
	}
	if done := s.replicated(); done.Packages+done.Files != 0 {
		t.Errorf("a second run copied %+v", done)
	}

	useTinyRelease(t, s.Archive)
	sweep(t, s.Archive, SweepOptions{})
	writeFile(t, filepath.Join(s.source, "late.warc.gz"), smallWARC(2))
	ingestOne(t, s.Archive, IngestOptions{}, s.source)
	writeFile(t, settings, []byte(`replicas = ['../replica'] # edited`))
	writeFile(t, filepath.Join(s.repo, catalogueRecord), []byte("<record>newer</record>"))
	if report := s.audited(AuditOptions{All: true}); report.Behind != 3 || len(report.Failed) > 0 {
		t.Errorf("with the replica behind: %+v", report)
	}
	wantDamage(t, s.repaired(RepairOptions{All: true}).Repaired)
	if done := s.replicated(); done.Packages != 3 || done.Versions != 3 {
		t.Errorf("%+v", done)
	}
	s.wantMirrored()
	storetest.Valid(t, filepath.Join(s.replica, "store"))
}

func TestReplicateCopiesNoDamage(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{Containers: 2})
	flipBit(t, filepath.Join(packageDir(s.repo, s.containerID()), s.original()))
	report, err := s.Replicate(t.Context(), ReplicateOptions{})
	wantError(t, err, Content, "ltp repair")
	wantDamage(t, report.Failed, "repo "+s.original()+" changed")
	s.wantState(s.containerID(), FixityFailed)
	if _, err := os.Stat(packageDir(s.replica, s.containerID())); err == nil || report.Replicas[0].Packages != 2 || report.Replicas[0].Complete {
		t.Errorf("%+v", report)
	}
}

func TestFilesBesideTheStoreAreGuardedAndRepaired(t *testing.T) {
	template := newCustodySite(t, fixtures.Harvest{})
	useTinyRelease(t, template.Archive)
	writeFile(t, filepath.Join(template.repo, catalogueRecord), []byte("<record/>"))
	template.reopen().replicated()
	template.closed()
	files, err := journal.Files(filepath.Join(template.repo, "journal"))
	must(t, err)
	log := "journal/" + slices.MaxFunc(files, func(a, b journal.File) int { return int(a.Size - b.Size) }).Name
	release, err := filepath.Glob(filepath.Join(template.repo, "signatures", "V1", "DROID*"))
	must(t, err)
	cut := func(tb testing.TB, path string) { must(tb, os.Truncate(path, int64(len(readFile(tb, path))/2))) }
	garble := func(tb testing.TB, path string) {
		writeFile(tb, path, bytes.Replace(readFile(tb, path), []byte(`{"time"`), []byte("\x00\x00\x00\x00\x00\x00\x00"), 1))
	}
	for _, c := range []struct {
		file, named, refused, repaired string
		harm                           func(testing.TB, string)
	}{
		{log, log, "cut", "cut", cut},
		{log, log, "changed", "changed", garble},
		{log, log, "missing", "missing", func(tb testing.TB, path string) { must(tb, os.Remove(path)) }},
		{"signatures/V1/" + filepath.Base(release[0]), "signatures/V1", "changed", "changed", flipBit},
		{catalogueRecord, catalogueRecord, "unreadable", "changed", cut},
	} {
		for _, side := range []string{"repo", "replica"} {
			t.Run(side+" "+c.named+" "+c.refused, func(t *testing.T) {
				s := template.clone(t)
				sound := readFile(t, filepath.Join(s.repo, c.file))
				c.harm(t, filepath.Join(filepath.Dir(s.repo), side, c.file))
				report, err := s.reopen().Replicate(t.Context(), ReplicateOptions{})
				must(t, err)
				if !bytes.Equal(readFile(t, filepath.Join(s.replica, c.file)), sound) {
					t.Fatal("the replica's file is not the sound one")
				}
				if side == "repo" {
					wantDamage(t, report.Failed, "repo "+c.named+" "+c.refused)
					repair := s.repaired(RepairOptions{})
					wantDamage(t, repair.Repaired, "repo "+c.named+" "+c.repaired)
					wantDamage(t, repair.Failed)
				}
				s.replicated()
				s.wantMirrored()
			})
		}
	}

	t.Run("a journal line that was edited", func(t *testing.T) {
		s := template.clone(t)
		sound := readFile(t, filepath.Join(s.repo, log))
		writeFile(t, filepath.Join(s.repo, log), bytes.Replace(sound, []byte("Serials"), []byte("Cerials"), 1))
		report, err := s.reopen().Replicate(t.Context(), ReplicateOptions{})
		must(t, err)
		wantDamage(t, report.Failed, "repo "+log+" changed")
		if wantDamage(t, s.repaired(RepairOptions{}).Repaired, "repo "+log+" changed"); !bytes.Equal(readFile(t, filepath.Join(s.repo, log)), sound) {
			t.Error("the line's checksum did not show which file is right")
		}
	})
}

func TestRepairOfALiveJournalLosesNoEntry(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	s.audited(AuditOptions{}) // the replica does not have these entries
	files, err := journal.Files(filepath.Join(s.repo, "journal"))
	must(t, err)
	path := filepath.Join(s.repo, "journal", files[0].Name)
	content := readFile(t, path)
	content[0] = 0
	writeFile(t, path, content)
	wantDamage(t, s.repaired(RepairOptions{}).Repaired, "repo journal/"+files[0].Name+" changed")
	s.audited(AuditOptions{All: true})
	s.wantClean()
	before := answers(t, s.Archive)
	s.rebuilt()
	if wantAnswers(t, s.Archive, before); len(showPackage(t, s.Archive, s.containerID()).Audits) != 3 {
		t.Error("an audit is lost")
	}
}

func TestAReplicaThatCannotBeWrittenIsStillASource(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	must(t, os.Remove(filepath.Join(s.replica, "staging")))
	writeFile(t, filepath.Join(s.replica, "staging"), nil) // permissions would not stop root
	must(t, os.RemoveAll(packageDir(s.repo, s.containerID())))
	wantDamage(t, s.repaired(RepairOptions{}).Repaired, "repo . package-missing")
	s.wantState(s.containerID(), FixityValidated)
}

func TestAnEmptiedReplicaIsAnError(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	must(t, os.RemoveAll(s.replica))
	must(t, os.Mkdir(s.replica, 0o755))
	s.rebuilt()

	_, err := s.Replicate(t.Context(), ReplicateOptions{})
	wantError(t, err, System, "--afresh")
	report, err := s.Audit(t.Context(), AuditOptions{})
	wantError(t, err, System, "mount its disk")
	_, err = s.custodyJob().AuditPackage(t.Context(), s.containerID())
	wantError(t, err, System, "mount its disk")
	_, err = s.Repair(t.Context(), RepairOptions{All: true})
	wantError(t, err, System, "mount its disk")
	if entries, _ := os.ReadDir(s.replica); len(entries) > 0 || report.Checked != 2 || len(report.Failed) > 0 {
		t.Errorf("the folder has %v; %+v", entries, report)
	}
	s.wantState(s.containerID(), FixityFirst)

	_, err = s.Replicate(t.Context(), ReplicateOptions{Afresh: []string{s.repo}})
	wantError(t, err, Usage, "not one of the replicas")
	_, err = s.Replicate(t.Context(), ReplicateOptions{Afresh: []string{s.replica + "/"}})
	must(t, err)
	s.wantMirrored()
	s.wantClean()
}

func TestAReplicaThatGoesAwayInAnAuditIsNoDamage(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{Containers: 2})
	s.replicated()
	s.Archive.repo.Settings.Workers = 1
	s.progress = finishHook(func() { _ = os.Rename(s.replica, s.replica+".away") })
	report, err := s.Audit(t.Context(), AuditOptions{})
	wantError(t, err, System, "mount its disk")
	if wantDamage(t, report.Failed); report.Checked != 1 {
		t.Errorf("%+v", report)
	}
}

func TestUnfitReplicaFoldersAreRefused(t *testing.T) {
	s, other := newCustodySite(t, fixtures.Harvest{}), newCustodySite(t, fixtures.Harvest{})
	other.replicated()
	unused := openArchive(t, Options{}).repo.Dir
	link := filepath.Join(t.TempDir(), "link")
	must(t, os.Symlink(filepath.Join(s.repo, "store"), link))
	for words, settings := range map[string][][]string{
		"one inside the other": {{"backup"}, {".."}, {link}, {"../a", "../a/"}, {"../a", "../a/b"}},
		"another repository":   {{other.repo}, {other.replica}, {unused}},
		"holds other files":    {{s.source}},
		"is a file":            {{filepath.Join(s.source, s.harvest.Containers[0].File)}},
		"is no folder":         {{""}, {"~/backup"}, {"s3://bucket"}},
		"there is no replica":  {nil, {"."}},
	} {
		for _, s.Archive.repo.Settings.Replicas = range settings {
			_, err := s.Replicate(t.Context(), ReplicateOptions{})
			wantError(t, err, Usage, words)
		}
	}
	if known, err := s.Archive.repo.Catalog.Replicas(t.Context()); err != nil || len(known) > 0 {
		t.Errorf("on record: %v, %v", known, err)
	}

	s.Archive.repo.Settings.Replicas = []string{other.repo, s.replica}
	if report, err := s.Replicate(t.Context(), ReplicateOptions{}); err == nil || report.Replicas[0].Complete || !report.Replicas[1].Complete {
		t.Errorf("a bad replica stopped a good one: %+v, %v", report, err)
	}
}

func TestCustodyBesideIngestRaisesNoAlarm(t *testing.T) {
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	busy, done := openArchive(t, Options{Dir: s.repo}), make(chan struct{})
	dir, _ := newHarvest(t, fixtures.Harvest{Name: "Topics-2018-Volby", Full: true, Containers: 12})
	var group sync.WaitGroup
	defer group.Wait()
	group.Go(func() {
		defer close(done)
		if _, err := busy.Ingest(t.Context(), IngestOptions{}, dir); err != nil {
			t.Error(err)
		}
	})
	for running := true; running; {
		select {
		case <-done:
			running = false
		default:
		}
		s.wantClean()
		s.replicated()
	}
	s.wantMirrored()
}
