package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/fsys/faultfs"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/packages"
	"example.org/ltp/validate"
)

// tinyRelease is a signature file of one format, which is quick to load hundreds of times.
const tinyRelease = `<FFSignatureFile Version="1"><InternalSignatureCollection><InternalSignature ID="1">
<ByteSequence Reference="BOFoffset"><SubSequence Position="1" SubSeqMinOffset="0" SubSeqMaxOffset="0"><Sequence>1F8B08</Sequence></SubSequence></ByteSequence>
</InternalSignature></InternalSignatureCollection><FileFormatCollection>
<FileFormat ID="1" Name="GZIP" PUID="x-fmt/266"><InternalSignatureID>1</InternalSignatureID></FileFormat>
</FileFormatCollection></FFSignatureFile>`

func useTinyRelease(tb testing.TB, a *Archive) {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "DROID_SignatureFile_V1.xml")
	writeFile(tb, path, []byte(tinyRelease))
	_, err := a.AddRelease(tb.Context(), path)
	must(tb, err)
}

// faultJob is a command under test. It returns the least version of each package that it reported as stored.
type faultJob func(context.Context, *Archive) (map[string]int, error)

func ingestJob(options IngestOptions, dir string) faultJob {
	return func(ctx context.Context, a *Archive) (map[string]int, error) {
		report, err := a.Ingest(ctx, options, dir)
		reported := map[string]int{}
		for _, harvest := range report.Harvests {
			reported[harvest.ID] = harvest.Version
			for _, c := range harvest.Containers {
				if c.State == Stored {
					reported[c.ID] = 1
				}
			}
		}
		return reported, err
	}
}

func sweepJob(ctx context.Context, a *Archive) (map[string]int, error) {
	_, err := a.Reidentify(ctx, SweepOptions{})
	listed, failure := a.List(ctx, ListOptions{})
	reported := map[string]int{}
	for _, p := range listed {
		reported[p.ID] = p.Version
	}
	return reported, errors.Join(err, failure)
}

func (job faultJob) run(ctx context.Context, dir string, files fsys.FS) (map[string]int, error) {
	a, err := Open(ctx, Options{Dir: dir, Create: true, Workers: 1, fs: files})
	if err != nil {
		return nil, err
	}
	reported, err := job(ctx, a)
	return reported, errors.Join(err, a.Close())
}

// wholePackages returns the newest version of each package in the store, having checked every byte of it.
// Unless the job has finished, a root inventory may lag behind.
func wholePackages(tb testing.TB, dir string) map[string]int {
	tb.Helper()
	heads := map[string]int{}
	root, err := store.Open(fsys.OS{}, filepath.Join(dir, repository.StoreDir))
	if errors.Is(err, fs.ErrNotExist) {
		return heads
	}
	must(tb, err)
	must(tb, root.Walk(tb.Context(), func(id string) error {
		verified, err := root.Verify(tb.Context(), id)
		report, failure := validate.Paths(tb.Context(), validate.Options{}, root.Dir(id))
		if heads[id] = verified.Head; len(verified.Problems) > 0 || !report.Valid {
			tb.Errorf("%s is not whole: %v %v", id, verified.Problems, report.Findings)
		}
		return errors.Join(err, failure)
	}))
	if stray, err := root.VerifyRoot(tb.Context()); err != nil || len(stray) > 0 {
		tb.Errorf("the storage root has %v (%v)", stray, err)
	}
	return heads
}

// checkFinished checks that the store and the catalog hold exactly these versions, and staging nothing.
func checkFinished(tb testing.TB, dir string, want map[string]int) {
	tb.Helper()
	if got := wholePackages(tb, dir); !maps.Equal(got, want) {
		tb.Errorf("the store has %v, want %v", got, want)
	}
	a, err := Open(tb.Context(), Options{Dir: dir})
	must(tb, err)
	defer a.Close()
	listed, err := a.List(tb.Context(), ListOptions{})
	must(tb, err)
	for _, p := range listed {
		newest := filepath.Join(p.Path, fmt.Sprint("v", p.Version), "inventory.json")
		if p.Version != want[p.ID] || !slices.Equal(readFile(tb, newest), readFile(tb, filepath.Join(p.Path, "inventory.json"))) {
			tb.Errorf("the catalog or the root inventory of %s is not at version %d", p.Name, want[p.ID])
		}
	}
	if left := treeOf(tb, filepath.Join(dir, repository.StagingDir)); len(listed) != len(want) || len(left) > 0 {
		tb.Errorf("the catalog lists %d of %d packages; left in staging: %v", len(listed), len(want), slices.Collect(maps.Keys(left)))
	}
}

// sweepFaults makes each file-system operation of a job go wrong in turn, in each way. The repository
// starts as a copy of template.
func sweepFaults(t *testing.T, template string, job faultJob) {
	fresh := func(t *testing.T) string {
		dir := filepath.Join(t.TempDir(), "repo")
		must(t, os.CopyFS(dir, os.DirFS(template)))
		return dir
	}
	dir, counter := fresh(t), faultfs.New(t)
	_, err := job.run(t.Context(), dir, counter)
	must(t, err)
	want := wholePackages(t, dir)
	t.Logf("%d operations, %d reads", counter.Ops(), counter.Reads())

	for _, fault := range slices.Concat(faultfs.Faults(), faultfs.ReadFaults()) {
		t.Run(fault.Name, func(t *testing.T) {
			t.Parallel()
			for _, n := range fault.Points(fault.Count(counter)) {
				if t.Failed() {
					break
				}
				t.Run(fmt.Sprint(n), func(t *testing.T) {
					dir, files := fresh(t), faultfs.New(t)
					fault.Arm(files, n)
					reported, _ := job.run(t.Context(), dir, files)
					fault.Recover(files)
					heads := wholePackages(t, dir)
					for id, version := range reported {
						if heads[id] < version {
							t.Errorf("version %d of %s was reported stored, and the store has %d", version, id, heads[id])
						}
					}
					if n%2 == 0 { // the catalog does not sync, so it may fall back to any earlier state
						writeFile(t, filepath.Join(dir, repository.CatalogFile), readFile(t, filepath.Join(template, repository.CatalogFile)))
					}
					_, err := job.run(t.Context(), dir, files)
					must(t, err)
					checkFinished(t, dir, want)
					files.PowerLoss() // what the second run reports must be durable too
					if got := wholePackages(t, dir); !maps.Equal(got, want) {
						t.Errorf("after the second run the store has %v, want %v", got, want)
					}
				})
			}
		})
	}
}

func TestEveryFileOperationMayFail(t *testing.T) {
	faultfs.PreferMemory(t)
	dir, _ := newHarvest(t, fixtures.Harvest{ARC: true, Captures: 2})
	prepared := func(prepare func(*Archive)) string {
		a := openArchive(t, Options{})
		prepare(a)
		must(t, a.Close())
		return a.repo.Dir
	}
	empty := prepared(func(*Archive) {})
	// Only the catalog, whose migrations are slow: the job creates the rest.
	unborn := t.TempDir()
	writeFile(t, filepath.Join(unborn, repository.CatalogFile), readFile(t, filepath.Join(empty, repository.CatalogFile)))

	t.Run("ingest", func(t *testing.T) { sweepFaults(t, unborn, ingestJob(IngestOptions{}, dir)) })
	t.Run("atomic", func(t *testing.T) { sweepFaults(t, empty, ingestJob(IngestOptions{Atomic: true}, dir)) })
	t.Run("new version", func(t *testing.T) {
		sweepFaults(t, prepared(func(a *Archive) {
			ingestOne(t, a, IngestOptions{}, dir)
			useTinyRelease(t, a)
		}), sweepJob)
	})
}

func TestFullDiskStopsTheWorkAndBlamesNoContainer(t *testing.T) {
	dir, _ := newHarvest(t, fixtures.Harvest{Containers: 3})
	files := faultfs.New(t)
	a := openArchive(t, Options{Workers: 1, fs: files, Progress: &watcher{onFirst: func() { files.FailFrom(files.Ops()+1, syscall.ENOSPC) }}})
	report, err := a.Ingest(t.Context(), IngestOptions{}, dir)
	if err == nil || !strings.Contains(err.Error(), "is full") || CauseOf(err) != System {
		t.Errorf("got %v", err)
	}
	if slices.ContainsFunc(report.Harvests[0].Containers, func(c ContainerStatus) bool { return c.State != Queued }) {
		t.Errorf("states = %v", statesOf(report.Harvests[0]))
	}
}

func TestRacingRunsStoreEachVersionOnce(t *testing.T) {
	faultfs.PreferMemory(t)
	for _, atomic := range []bool{false, true} {
		t.Run(fmt.Sprint("atomic=", atomic), func(t *testing.T) {
			dir, _ := newHarvest(t, fixtures.Harvest{Containers: 12})
			repo := filepath.Join(t.TempDir(), "repo")
			race := func(job faultJob) (reported [3]map[string]int) {
				var group sync.WaitGroup
				for i := range reported {
					group.Go(func() {
						var err error
						if reported[i], err = job.run(t.Context(), repo, fsys.OS{}); err != nil {
							t.Error(err)
						}
					})
				}
				group.Wait()
				return reported
			}
			want := map[string]int{}
			for _, reported := range race(ingestJob(IngestOptions{Atomic: atomic}, dir)) {
				maps.Copy(want, reported)
			}
			harvest := packages.HarvestID(filepath.Base(dir))
			if want[harvest] = 2; atomic {
				want[harvest] = 1
			}
			if checkFinished(t, repo, want); len(want) != 13 {
				t.Fatalf("%d packages", len(want))
			}

			a := openArchive(t, Options{Dir: repo})
			useTinyRelease(t, a)
			must(t, a.Close())
			race(sweepJob)
			for id := range want {
				if id != harvest {
					want[id] = 2
				}
			}
			checkFinished(t, repo, want)
		})
	}
}
