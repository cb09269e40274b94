package pipeline

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/fsys/faultfs"
)

// runOn runs a job as one process would. It succeeds only if the job reports all its work as done.
func (s *custodySite) runOn(files fsys.FS, job func(*Archive) error) error {
	a, err := Open(s.tb.Context(), Options{Dir: s.repo, Workers: 1, fs: files})
	if err != nil {
		return err
	}
	defer a.Close()
	return job(a)
}

// sweepCustody makes each file-system operation of a job go wrong in turn, in each way. Whatever
// happens, safe must hold; finished must once the job has reported success, also if the power fails then.
func sweepCustody(t *testing.T, template *custodySite, job func(*Archive) error, safe, finished func(*custodySite)) {
	counter := faultfs.New(t)
	must(t, template.clone(t).runOn(counter, job))
	t.Logf("%d operations, %d reads", counter.Ops(), counter.Reads())
	for _, fault := range slices.Concat(faultfs.Faults(), faultfs.ReadFaults()) {
		t.Run(fault.Name, func(t *testing.T) {
			t.Parallel()
			for _, n := range fault.Points(fault.Count(counter)) {
				if t.Failed() {
					break
				}
				t.Run(fmt.Sprint(n), func(t *testing.T) {
					s, files := template.clone(t), faultfs.New(t)
					fault.Arm(files, n)
					err := s.runOn(files, job)
					fault.Recover(files)
					if safe(s); err == nil {
						finished(s)
					}
					if n%2 == 0 { // the catalog does not sync, so it may fall back to any earlier state
						writeFile(t, filepath.Join(s.repo, "catalog.db"), readFile(t, filepath.Join(template.repo, "catalog.db")))
					}
					must(t, s.runOn(files, job))
					files.PowerLoss()
					finished(s)
				})
			}
		})
	}
}

func TestEveryOperationOfReplicateMayFail(t *testing.T) {
	faultfs.PreferMemory(t)
	job := func(a *Archive) error {
		report, err := a.Replicate(t.Context(), ReplicateOptions{})
		if err == nil && (len(report.Failed) > 0 || !report.Replicas[0].Complete) {
			err = fmt.Errorf("%+v", report)
		}
		return err
	}
	// Each file of the replica is the repository's, or an earlier state of it.
	safe := func(s *custodySite) {
		if _, err := os.Stat(s.replica); err != nil {
			return
		}
		wholePackages(s.tb, s.replica)
		ours := replicatedFiles(s.tb, s.repo)
		for path, content := range replicatedFiles(s.tb, s.replica) {
			if !strings.HasPrefix(path, "store/") && (content == "" || !strings.HasPrefix(ours[path], content)) {
				s.tb.Errorf("the replica's %s is %q", path, content)
			}
		}
	}
	finished := func(s *custodySite) {
		ours, theirs := replicatedFiles(s.tb, s.repo), replicatedFiles(s.tb, s.replica)
		for path, content := range ours {
			if strings.HasPrefix(path, "journal/") { // a line that was cut short is not copied
				content = content[:strings.LastIndexByte(content, '\n')+1]
			}
			if theirs[path] != content {
				s.tb.Errorf("the replica lacks or differs in %s", path)
			}
		}
	}

	s := newCustodySite(t, fixtures.Harvest{Captures: 1})
	first := s.closed().clone(t)
	t.Run("first", func(t *testing.T) { sweepCustody(t, first, job, safe, finished) })

	s.reopen().replicated()
	useTinyRelease(t, s.Archive)
	sweep(t, s.Archive, SweepOptions{})
	writeFile(t, filepath.Join(s.repo, catalogueRecord), []byte("<record/>"))
	t.Run("update", func(t *testing.T) { sweepCustody(t, s.closed(), job, safe, finished) })
}

func TestEveryOperationOfRepairMayFail(t *testing.T) {
	faultfs.PreferMemory(t)
	s := newCustodySite(t, fixtures.Harvest{Captures: 1})
	s.replicated()
	sound := treeOf(t, filepath.Join(s.repo, "store"))
	journals, err := filepath.Glob(filepath.Join(s.repo, "journal", "*"))
	must(t, err)
	lost := readFile(t, journals[0])
	original := filepath.Join(packageDir(s.repo, s.containerID()), s.original())
	flipBit(t, original)
	must(t, os.Remove(filepath.Join(packageDir(s.replica, s.containerID()), "v1/content/info.xml")))
	bad := string(readFile(t, original))
	s.reopen().audited(AuditOptions{})
	must(t, os.Truncate(journals[0], 500))

	job := func(a *Archive) error {
		report, err := a.Repair(t.Context(), RepairOptions{})
		if err == nil && len(report.Failed) > 0 {
			err = fmt.Errorf("%+v", report.Failed)
		}
		return err
	}
	// Every good file is still in some copy, and the bad one is somewhere.
	safe := func(s *custodySite) {
		ours, theirs := treeOf(s.tb, s.repo), treeOf(s.tb, s.replica)
		for path, content := range sound {
			if ours["store/"+path] != content && theirs["store/"+path] != content {
				s.tb.Errorf("no copy has %s", path)
			}
		}
		if !slices.Contains(slices.Collect(maps.Values(ours)), bad) {
			s.tb.Error("the bad file is lost")
		}
	}
	finished := func(s *custodySite) {
		safe(s)
		for _, dir := range []string{s.repo, s.replica} {
			if !maps.Equal(treeOf(s.tb, filepath.Join(dir, "store")), sound) {
				s.tb.Errorf("the store of %s is not as it was", dir)
			}
		}
		if !slices.Equal(readFile(s.tb, filepath.Join(s.repo, "journal", filepath.Base(journals[0]))), lost) {
			s.tb.Error("the journal is not as it was")
		}
		s.reopen().wantState(s.containerID(), FixityValidated)
		s.closed()
	}
	sweepCustody(t, s.closed(), job, safe, finished)
}
