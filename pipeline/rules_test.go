package pipeline

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/fsys/faultfs"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/report"
)

// The tests of the rules of state in docs/architecture.md.

func (s *custodySite) wantConcerns(want ...report.ConcernKind) {
	s.tb.Helper()
	attention, err := s.Attention(s.tb.Context())
	must(s.tb, err)
	var got []report.ConcernKind
	for _, concern := range attention.Concerns {
		got = append(got, concern.Kind)
	}
	if !slices.Equal(got, want) || attention.NeedsPerson() != (len(want) > 0) {
		s.tb.Errorf("concerns: %+v, want %v", attention.Concerns, want)
	}
}

func (s *custodySite) setReplicas(list string) {
	writeFile(s.tb, filepath.Join(s.repo, "ltp.toml"), []byte("replicas = "+list))
}

func (s *custodySite) firstOriginal(copyDir string) string {
	return filepath.Join(packageDir(copyDir, s.containerID()), s.original())
}

// failingReads returns options with which reads of the paths that hold a word fail.
func (s *custodySite) failingReads(word string) Options {
	options := s.options()
	files := faultfs.New(s.tb)
	files.OnRead(func(path string) error {
		if strings.Contains(path, word) {
			return syscall.EIO
		}
		return nil
	})
	options.fs = files
	return options
}

func TestRule1OnlyEvidenceIsDamage(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{Containers: 2})
	before := answers(t, s.Archive)
	failing := s.closed().failingReads("METS_" + s.containerID())

	_, err := Rebuild(t.Context(), failing, RebuildOptions{})
	must(t, err)
	a := openArchive(t, failing)
	writeFile(t, filepath.Join(s.source, "notes.txt"), []byte("news for the harvest's package"))
	_, err = a.Ingest(t.Context(), IngestOptions{}, s.source)
	if wantError(t, err, System, "input/output error"); versionOf(t, a, s.harvest.ID) != s.harvest.Version {
		t.Error("the harvest got a version from an incomplete reading")
	}
	useTinyRelease(t, a)
	swept, err := a.Reidentify(t.Context(), SweepOptions{DryRun: true})
	if wantError(t, err, System, "1 package could not be read"); len(swept.Findings) > 0 {
		t.Errorf("a failed read counts as damage: %v", swept.Findings)
	}
	_, err = a.UseRelease(t.Context(), "starter")
	must(t, errors.Join(err, a.Close()))

	s.reopen().wantConcerns()
	if got := answers(t, s.Archive); !slices.Equal(got[:50], before[:50]) {
		t.Error("the package was not indexed when it could be read again")
	}
	audit, err := openArchive(t, failing).Audit(t.Context(), AuditOptions{All: true})
	must(t, err)
	wantDamage(t, audit.Failed, "repo v1/content/METS_"+s.containerID()+".xml unreadable")
}

func TestRule2AVerdictCoversOnlyWhatWasRead(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	flipBit(t, s.firstOriginal(s.replica))
	wantDamage(t, s.audited(AuditOptions{All: true}).Failed, "replica "+s.original()+" changed")

	s.setReplicas("[]")
	s.passDays(1)
	s.wantClean()
	s.wantState(s.containerID(), FixityFailed)
	s.setReplicas(`["../replica"]`)
	s.repaired(RepairOptions{})
	s.wantState(s.containerID(), FixityValidated)

	t.Run("an audit in the replica's folder", func(t *testing.T) {
		flipBit(t, s.firstOriginal(s.repo))
		s.audited(AuditOptions{All: true})
		s.replicated()
		inReplica := openArchive(t, Options{Dir: s.replica})
		audit, err := inReplica.Audit(t.Context(), AuditOptions{All: true})
		if must(t, err); len(audit.Failed) > 0 {
			t.Fatalf("%+v", audit)
		}
		journals := treeOf(t, filepath.Join(s.repo, "journal"))
		must(t, os.Remove(s.firstOriginal(s.replica)))
		s.repaired(RepairOptions{})
		if s.wantState(s.containerID(), FixityFailed); len(treeOf(t, filepath.Join(s.repo, "journal"))) != len(journals) {
			t.Error("the replica's own audit came into the repository's journal")
		}
	})
	t.Run("no version is built on damage", func(t *testing.T) {
		useTinyRelease(t, s.Archive)
		if got := sweep(t, s.Archive, SweepOptions{Changed: true}); got.Updated != 0 || len(got.Findings) != 1 {
			t.Errorf("%+v", got)
		}
	})
	t.Run("the source restores it", func(t *testing.T) {
		elsewhere := t.TempDir()
		writeFile(t, filepath.Join(elsewhere, "below", "another name"), readFile(t, filepath.Join(s.source, s.harvest.Containers[0].File)))
		wantDamage(t, s.repaired(RepairOptions{From: []string{elsewhere}}).Failed)
		s.wantConcerns()
		_, err := s.Repair(t.Context(), RepairOptions{From: []string{filepath.Join(elsewhere, "absent")}})
		wantError(t, err, Usage, "--from")
	})
}

func TestAPackageThatArrivesDuringItsAuditIsNotDamaged(t *testing.T) {
	t.Parallel()
	for _, pause := range []string{"replica", "repo"} { // in the middle of the replica's reading, and after it
		s := newCustodySite(t, fixtures.Harvest{})
		s.replicated()
		id := ingestOne(t, s.Archive, IngestOptions{}, namedHarvest(t, "new", 1)).ID
		sidecar := filepath.Join(packageDir(filepath.Join(s.repo, "..", pause), id), "inventory.json.sha256")
		auditor, err := startPaused(t.Context(), s.options(), &steppedFS{only: func(_, path string) bool { return path == sidecar }}, 1, func(a *Archive) error {
			damage, err := a.custodyJob().AuditPackage(t.Context(), id)
			wantDamage(t, damage)
			return err
		})
		must(t, err)
		s.replicated()
		must(t, auditor.resume())
	}
}

func TestDamageThatASweepMeetsGoesOnRecord(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	flipBit(t, s.firstOriginal(s.repo))
	useTinyRelease(t, s.Archive)
	sweep(t, s.Archive, SweepOptions{})
	s.wantConcerns(report.ConcernDamage)
	status := statusNow(t, s.Archive, s.harvest.ID)
	wantDamage(t, status.Damage, "repo "+s.original()+" changed")
	files := showPackage(t, s.Archive, s.containerID()).Files
	files = slices.DeleteFunc(files, func(f PackageFile) bool { return len(f.Damage) == 0 })
	if !status.Containers[0].Damaged || len(files) != 1 || !strings.HasSuffix(s.original(), files[0].Path) {
		t.Errorf("the container: %+v; the damaged files: %+v", status.Containers[0], files)
	}
}

func TestRule3ALateJobChangesNothing(t *testing.T) {
	t.Parallel()
	for name, place := range map[string]struct {
		op, word string
		isStored bool
	}{
		"while it reads":         {"read", ".warc.gz", false},
		"just before it commits": {"rename", "/store/", false},
		"just after it commits":  {"sync", "/store", true},
	} {
		t.Run(name, func(t *testing.T) {
			a := openArchive(t, Options{})
			harvest := submit(t, a, IngestOptions{}, namedHarvest(t, "late", 1))
			id := harvest.Containers[0].ID
			must(t, a.ingestJob().OpenHarvest(t.Context(), harvest.ID))
			files := &steppedFS{only: func(op, path string) bool { return op == place.op && strings.Contains(path, place.word) }}
			frozen, err := startPaused(t.Context(), Options{Dir: a.repo.Dir}, files, 1, func(a *Archive) error {
				_, err := a.ingestJob().Process(t.Context(), id)
				return err
			})
			must(t, err)
			running, err := a.repo.Catalog.Container(t.Context(), id)
			must(t, err)
			_, err = a.ingestJob().Reclaim(t.Context(), running)
			must(t, err)

			_, err = a.Decide(t.Context(), Decision{Action: Skip, Harvest: harvest.ID, Files: []string{id}, Reason: "not wanted"})
			must(t, frozen.resume())
			want := Skipped
			if place.isStored {
				want = Stored
				wantError(t, err, Usage, "was stored before the decision")
			} else {
				must(t, err)
			}
			if _, inStore := wholePackages(t, a.repo.Dir)[id]; inStore != place.isStored || statusNow(t, a, harvest.ID).Containers[0].State != want {
				t.Errorf("in the store: %v; %+v", inStore, statusNow(t, a, harvest.ID).Containers)
			}
		})
	}
}

// rewrite gives a container's original other bytes, and makes the inventory and the MD5 list match.
func rewrite(tb testing.TB, dir, original string) {
	tb.Helper()
	var replacements []string
	replace := func(path string, content []byte) {
		old := readFile(tb, path)
		replacements = append(replacements, fmt.Sprintf("%x", md5.Sum(old)), fmt.Sprintf("%x", md5.Sum(content)),
			fmt.Sprintf("%x", sha256.Sum256(old)), fmt.Sprintf("%x", sha256.Sum256(content)))
		writeFile(tb, path, content)
	}
	replace(filepath.Join(dir, original), make([]byte, len(readFile(tb, filepath.Join(dir, original)))))
	for _, pattern := range []string{"v*/content/MD5_*", "v*/inventory.json", "inventory.json", "v*/inventory.json.sha256", "inventory.json.sha256"} {
		paths, _ := filepath.Glob(filepath.Join(dir, pattern))
		for _, path := range paths {
			replace(path, []byte(strings.NewReplacer(replacements...).Replace(string(readFile(tb, path)))))
		}
	}
}

func TestRule4TheJournalAnchorsTheStore(t *testing.T) {
	t.Parallel()
	template := newCustodySite(t, fixtures.Harvest{})
	t.Run("a rewritten package does not spread", func(t *testing.T) {
		s := template.closed().clone(t)
		rewrite(t, packageDir(s.repo, s.containerID()), s.original())
		copied, err := s.reopen().Replicate(t.Context(), ReplicateOptions{})
		wantError(t, err, Content, "could not be copied")
		wantDamage(t, copied.Failed, "repo . rewritten")
		_, err = s.Export(t.Context(), s.containerID(), t.TempDir(), ExportOptions{})
		wantError(t, err, Content, "not the one that the journal names")
	})
	template.reopen().replicated()
	for _, in := range []string{"repo", "replica"} {
		t.Run("it is found and restored in the "+in, func(t *testing.T) {
			s := template.closed().clone(t)
			sound := treeOf(t, filepath.Join(s.repo, "store"))
			rewrite(t, packageDir(filepath.Join(s.repo, "..", in), s.containerID()), s.original())
			s.rebuilt()
			wantDamage(t, s.audited(AuditOptions{All: true}).Failed, in+" . rewritten")
			wantDamage(t, s.repaired(RepairOptions{}).Failed)
			if !maps.Equal(sound, treeOf(t, filepath.Join(s.repo, "store"))) || !maps.Equal(sound, treeOf(t, filepath.Join(s.replica, "store"))) {
				t.Error("the stores are not as they were")
			}
		})
	}
	t.Run("a line is taken out of the journal", func(t *testing.T) {
		s := template.closed().clone(t)
		logs, _ := filepath.Glob(filepath.Join(s.repo, "journal", "*"))
		log := "journal/" + filepath.Base(logs[0])
		for _, dir := range []string{s.repo, s.replica} {
			lines := bytes.SplitAfter(readFile(t, filepath.Join(dir, log)), []byte("\n"))
			writeFile(t, filepath.Join(dir, log), bytes.Join(slices.Delete(lines, 1, 2), nil))
		}
		s.rebuilt()
		s.wantConcerns(report.ConcernDamage)
		wantDamage(t, s.audited(AuditOptions{}).Failed, "repo "+log+" changed", "replica "+log+" changed")
		wantDamage(t, s.repaired(RepairOptions{}).Failed, "repo "+log+" changed", "replica "+log+" changed")
		wantDamage(t, s.repaired(RepairOptions{AcceptLoss: true}).Failed)
		s.wantConcerns()
	})
}

func TestRule5OneAnswerToWhetherAPersonIsNeeded(t *testing.T) {
	t.Parallel()
	template := newCustodySite(t, fixtures.Harvest{})
	useTinyRelease(t, template.Archive)
	template.replicated()
	template.wantClean()
	template.wantConcerns()
	template.closed()
	for name, test := range map[string]struct {
		want        report.ConcernKind
		cause, cure func(*testing.T, *custodySite)
	}{
		"a replica is away": {
			report.ConcernReplica,
			func(t *testing.T, s *custodySite) { must(t, os.Rename(s.replica, s.replica+".away")) },
			func(t *testing.T, s *custodySite) { must(t, os.Rename(s.replica+".away", s.replica)) },
		},
		"a replica has left the settings": {
			report.ConcernReplica,
			func(t *testing.T, s *custodySite) {
				flipBit(t, s.firstOriginal(s.replica))
				s.setReplicas("[]")
			},
			func(t *testing.T, s *custodySite) {
				s.setReplicas(`["../replica"]`)
				s.audited(AuditOptions{All: true})
				s.setReplicas("[]")
				_, err := s.Replicate(t.Context(), ReplicateOptions{Forget: []string{"../replica"}})
				must(t, err)
			},
		},
		"a replica is behind": {
			report.ConcernReplica,
			func(t *testing.T, s *custodySite) {
				sweep(t, s.Archive, SweepOptions{})
				s.passDays(1)
				s.wantConcerns()
				s.passDays(2)
			},
			func(_ *testing.T, s *custodySite) { s.replicated() },
		},
		"audits are overdue": {
			report.ConcernOverdue,
			func(_ *testing.T, s *custodySite) { s.passDays(731) },
			func(_ *testing.T, s *custodySite) { s.audited(AuditOptions{}) },
		},
		"a clock was ahead": {
			report.ConcernClock,
			func(t *testing.T, s *custodySite) {
				s.passDays(3650)
				s.audited(AuditOptions{})
				s.passDays(-3650)
				if got := s.reopen().audited(AuditOptions{}); got.Checked != 2 {
					t.Errorf("an audit in the future counts: %+v", got)
				}
				s.wantState(s.containerID(), FixityValidated)
			},
			func(_ *testing.T, s *custodySite) { s.repaired(RepairOptions{}) },
		},
		"the release in use is gone": {
			report.ConcernSignatures,
			func(t *testing.T, s *custodySite) { must(t, os.RemoveAll(filepath.Join(s.repo, "signatures", "V1"))) },
			func(_ *testing.T, s *custodySite) { s.repaired(RepairOptions{}) },
		},
		"a worker finds a damaged release": {
			report.ConcernDamage,
			func(t *testing.T, s *custodySite) {
				flipBitIn(t, filepath.Join(s.repo, "signatures", "V1", "*.xml"))
				wantError(t, workOff(t, s.Archive), Content, "is damaged")
			},
			func(_ *testing.T, s *custodySite) { s.repaired(RepairOptions{}) },
		},
		"a harvest is interrupted beside another job": {
			report.ConcernInterrupted,
			func(t *testing.T, s *custodySite) {
				ctx, cancel := context.WithCancel(t.Context())
				options := s.options()
				options.Workers, options.Progress = 1, &watcher{onFirst: cancel}
				_, _ = openArchive(t, options).Ingest(ctx, IngestOptions{}, namedHarvest(t, "cut-short", 3))
			},
			func(t *testing.T, s *custodySite) {
				_, err := s.Decide(t.Context(), Decision{Action: Retry, Harvest: "cut-short", All: true})
				must(t, err)
			},
		},
		"a worker on this host is silent": {
			report.ConcernStalled,
			func(t *testing.T, s *custodySite) {
				area, err := s.staging.Area()
				must(t, errors.Join(err, s.Archive.repo.Catalog.Enlist(t.Context(), catalog.Worker{Owner: area.Owner(), Slots: 1})))
				s.wantConcerns()
				execSQL(t, s.Archive, fmt.Sprintf("UPDATE workers SET seen = seen - %d", 3*time.Minute))
			},
			func(t *testing.T, s *custodySite) { execSQL(t, s.Archive, "DELETE FROM workers") },
		},
		"the workers give a sweep up": {
			report.ConcernGivenUp,
			func(t *testing.T, s *custodySite) {
				a := openArchive(t, s.failingReads(s.original()))
				_, err := a.QueueSweep(t.Context(), SweepOptions{})
				must(t, err)
				wantError(t, workOff(t, a), System, "kept failing")
			},
			func(t *testing.T, s *custodySite) { sweep(t, s.Archive, SweepOptions{}) },
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := template.clone(t).reopen()
			test.cause(t, s)
			s.wantConcerns(test.want)
			test.cure(t, s)
			s.wantConcerns()
		})
	}
}

func TestRule6ACatalogBelongsToOneFolder(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	server := pgtest.Start(t)
	first, second := server.Database(t), server.Database(t)
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	s.closed()
	refused := func(dir, database, words string) {
		t.Helper()
		a, err := Open(t.Context(), Options{Dir: dir, Database: database})
		if wantError(t, err, Usage, words); err == nil {
			must(t, a.Close())
		}
	}
	refused(s.repo, first, "keeps its catalog in catalog.db")
	_, err := Rebuild(t.Context(), Options{Dir: s.repo, Database: first}, RebuildOptions{})
	must(t, err)
	refused(s.repo, "", "keeps its catalog in postgres://")
	refused(s.repo, second, "not in postgres://")
	refused(s.replica, first, "that catalog belongs to "+s.repo)
	refused(s.clone(t).repo, first, "that catalog belongs to "+s.repo)
	_, err = Rebuild(t.Context(), Options{Dir: s.replica, Database: first}, RebuildOptions{})
	wantError(t, err, Usage, "--force")

	must(t, os.Rename(s.repo, s.repo+"-moved"))
	moved := openArchive(t, Options{Dir: s.repo + "-moved", Database: first})
	if versionOf(t, moved, s.containerID()) != 1 {
		t.Error("the moved folder has lost its catalog")
	}
	_, err = Rebuild(t.Context(), Options{Dir: s.replica, Database: first}, RebuildOptions{Force: true})
	must(t, errors.Join(err, moved.Close()))
	refused(s.repo+"-moved", first, "that catalog belongs to "+s.replica)
}

func TestTwoCopiesThatAreTheSameFilesAreRefused(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.replicated()
	must(t, errors.Join(os.Remove(s.firstOriginal(s.replica)), os.Link(s.firstOriginal(s.repo), s.firstOriginal(s.replica))))
	wantDamage(t, s.audited(AuditOptions{}).Failed, "replica "+s.original()+" same-file")

	theirs := filepath.Join(s.replica, "store")
	must(t, errors.Join(os.RemoveAll(theirs), os.Symlink(filepath.Join(s.repo, "store"), theirs)))
	_, err := s.Replicate(t.Context(), ReplicateOptions{})
	wantError(t, err, Usage, "the same files on disk")
	_, err = s.Audit(t.Context(), AuditOptions{All: true})
	wantError(t, err, Usage, "the same files on disk")
	s.wantConcerns(report.ConcernDamage, report.ConcernReplica)
}

func TestWhatOCFLAllowsIsNoDamage(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	writeFile(t, filepath.Join(s.repo, "store", "ocfl_1.1.md"), nil)
	writeFile(t, filepath.Join(packageDir(s.repo, s.containerID()), "logs", "audit.log"), nil)
	writeFile(t, filepath.Join(packageDir(s.repo, s.containerID()), "extensions", "0001-digest-algorithms", "config.json"), nil)
	s.wantClean()
}

func TestAQueuedAuditIsTheSameWhenAReplicaIsAway(t *testing.T) {
	t.Parallel()
	template := newCustodySite(t, fixtures.Harvest{Containers: 2})
	template.replicated()
	flipBit(t, template.firstOriginal(template.repo))
	must(t, os.RemoveAll(template.closed().replica))
	for name, audit := range map[string]func(*Archive) error{
		"foreground": func(a *Archive) error {
			_, err := a.Audit(t.Context(), AuditOptions{})
			return err
		},
		"queued": func(a *Archive) error {
			_, err := a.QueueAudit(t.Context(), AuditOptions{})
			return errors.Join(err, workOff(t, a))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := template.clone(t).reopen()
			wantError(t, audit(s.Archive), System, "mount its disk")
			s.wantState(s.containerID(), FixityFailed)
			s.wantState(s.harvest.Containers[1].ID, FixityFirst)
			s.wantHistory(s.harvest.Containers[1].ID, "intact")
		})
	}
}

func TestARenamedFolderIsRecognisedAndDuplicatesAreNamed(t *testing.T) {
	t.Parallel()
	a := openArchive(t, Options{})
	dir := namedHarvest(t, "before", 2)
	first := ingestOne(t, a, IngestOptions{}, dir)
	renamed := filepath.Join(filepath.Dir(dir), "after")
	must(t, os.Rename(dir, renamed))
	second := ingestOne(t, a, IngestOptions{}, renamed)
	if second.ID != first.ID || !hasCode(second.Findings, "harvest-recognised") || len(wholePackages(t, a.repo.Dir)) != 3 {
		t.Errorf("the renamed folder: %+v", second)
	}

	other := namedHarvest(t, "other", 1)
	writeFile(t, filepath.Join(other, "z.warc.gz"), readFile(t, filepath.Join(renamed, first.Containers[0].File)))
	third := ingestOne(t, a, IngestOptions{}, other)
	warned := func(f Finding) bool {
		return f.Code == jobcode.StoredElsewhere && strings.Contains(f.Message, first.ID)
	}
	if third.ID == first.ID || slices.ContainsFunc(third.Containers[0].Findings, warned) || !slices.ContainsFunc(third.Containers[1].Findings, warned) {
		t.Errorf("the other harvest: %+v", third)
	}
}

func TestAReadThatHangsFails(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	writeFile(t, filepath.Join(s.repo, "ltp.toml"), []byte("read_timeout = 1"))
	options, files := s.closed().options(), faultfs.New(t)
	files.OnRead(func(path string) error {
		if strings.HasSuffix(path, s.original()) {
			<-t.Context().Done()
		}
		return nil
	})
	options.fs = files
	_, err := openArchive(t, options).Export(t.Context(), s.containerID(), t.TempDir(), ExportOptions{})
	if !errors.Is(err, fsys.ErrStalled) || CauseOf(err) != System {
		t.Errorf("got %v", err)
	}
}

func TestTheJournalOrdersAContainersStatesByRevision(t *testing.T) {
	t.Parallel()
	a := openArchive(t, Options{})
	id := submit(t, a, IngestOptions{}, namedHarvest(t, "race", 1)).Containers[0].ID
	read, err := a.repo.Catalog.Container(t.Context(), id)
	must(t, err)
	decided, late := read, read
	decided.State, late.State = journal.Skipped, journal.Held
	must(t, a.ledger.Record(t.Context(), a.ledger.DecisionEntry(decided)))
	must(t, a.ledger.Record(t.Context(), a.ledger.ResultEntry(late)))
	if got := statusNow(t, a, "race").Containers[0].State; got != Skipped {
		t.Errorf("the later result has replaced the decision: %s", got)
	}
}
