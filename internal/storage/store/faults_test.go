package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/internal/storage/fsys/faultfs"
	"example.org/ltp/internal/storage/store/storetest"
)

// sweep fails each operation of a job in each way. After the fault, between checks the disk.
// The job must then succeed, and what it did must outlast a power loss.
func sweep(t *testing.T, prepare func(site), job func(site) error, between func(site)) {
	t.Helper()
	model, disk := newSite(t), faultfs.New(t)
	prepare(model)
	check(t, job(model.through(disk)))
	want := onDisk(t, model.root)
	t.Logf("%d operations", disk.Ops())
	for _, fault := range faultfs.Faults() {
		// One past the end is a fault just after success.
		for _, n := range fault.Points(disk.Ops() + 1) {
			t.Run(fmt.Sprint(fault.Name, " at ", n), func(t *testing.T) {
				s, disk := newSite(t), faultfs.New(t)
				prepare(s)
				fault.Arm(disk, n)
				err := job(s.through(disk))
				fault.Recover(disk)
				between(s)
				if err != nil {
					check(t, job(s.through(disk)))
				}
				disk.PowerLoss()
				equal(t, "store", onDisk(t, s.root), want)
				between(s)
			})
		}
	}
	storetest.Valid(t, model.root)
}

// onlyWholePackages also demands that the layout has no empty folder.
func onlyWholePackages(s site) {
	if has, _ := s.Has(testID); has {
		equal(s.tb, "problems", s.problems(), nil)
	}
	problems, err := s.VerifyRoot(s.tb.Context())
	check(s.tb, err)
	equal(s.tb, "problems of the root", problems, nil)
	for name := range onDisk(s.tb, s.root) {
		if strings.HasSuffix(name, "/") {
			s.tb.Errorf("empty folder %s", name)
		}
	}
}

// ingest stores a version as a rerun command would.
func ingest(version int, state files) func(site) error {
	return func(s site) error {
		base, err := s.Object(context.Background(), testID)
		if err == nil && base.Head == version {
			return s.RollForward(context.Background(), testID, s.temp)
		} else if err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
		dir, err := s.seal(testID, base, state)
		if err == nil {
			_, _, err = s.Commit(context.Background(), dir, s.temp)
		}
		return err
	}
}

func TestFaultsInInit(t *testing.T) {
	faultfs.PreferMemory(t)
	for _, folderExists := range []bool{false, true} {
		sweep(t, func(s site) {
			check(s.tb, os.RemoveAll(s.root))
			if folderExists {
				check(s.tb, os.Mkdir(s.root, 0o777))
			}
		}, func(s site) error { return Init(s.fs, s.root, s.temp) }, func(s site) {
			if exists(filepath.Join(s.root, rootDeclaration)) {
				onlyWholePackages(s)
			}
		})
	}
}

func TestFaultsInNewObject(t *testing.T) {
	faultfs.PreferMemory(t)
	sweep(t, func(site) {}, ingest(1, first()), onlyWholePackages)
}

func TestFaultsInNewVersion(t *testing.T) {
	faultfs.PreferMemory(t)
	sweep(t, func(s site) { s.put(testID, first()) }, ingest(2, second()), onlyWholePackages)
}

func TestFaultsInCommitOfAKeptFolder(t *testing.T) {
	faultfs.PreferMemory(t)
	sweep(t, func(s site) {
		s.put("6e99", files{"neighbour": ""})
		dir, err := s.seal(testID, nil, first())
		check(s.tb, err)
		check(s.tb, os.Rename(dir, s.aside))
	}, func(s site) error {
		_, _, err := s.Commit(context.Background(), s.aside, s.temp)
		return err
	}, onlyWholePackages)
}

func TestFaultsInReplicate(t *testing.T) {
	faultfs.PreferMemory(t)
	primary := newSite(t)
	primary.put(testID, files{"d/f": "1"}, files{"d/f": "2"})
	job := func(s site) error {
		_, err := primary.replicateTo(s)
		return err
	}
	sweep(t, func(site) {}, job, onlyWholePackages)
	primary.put(testID, files{"d/f": "3"})
	sweep(t, func(s site) { s.put(testID, files{"d/f": "1"}) }, job, onlyWholePackages)
}

func TestFaultsInRepair(t *testing.T) {
	faultfs.PreferMemory(t)
	good := newSite(t)
	good.put(testID, first(), second())
	job := func(s site) error {
		outcomes, err := Repair(s.tb.Context(), testID, []Site{s.asSite(), good.asSite()})
		if err == nil && slices.ContainsFunc(outcomes, func(o Outcome) bool { return !o.Repaired }) {
			s.tb.Errorf("not all repaired: %+v", outcomes)
		}
		return err
	}
	sweep(t, func(site) {}, job, onlyWholePackages)

	bad := files{container: "bad bytes", "v1/" + inventoryFile: "bad inventory", "stray": "foreign bytes"}
	sweep(t, func(s site) {
		check(s.tb, os.CopyFS(s.path("."), os.DirFS(good.path("."))))
		check(s.tb, os.RemoveAll(s.path("v2")))
		for name, text := range bad {
			write(s.tb, s.path(name), text)
		}
	}, job, func(s site) {
		for _, p := range s.problems() {
			if name, _, _ := strings.Cut(p, " "); bad[name] == "" && name != "v2" {
				s.tb.Errorf("new damage: %s", p)
			}
		}
		aside := slices.Collect(maps.Values(onDisk(s.tb, s.aside)))
		stored := onDisk(s.tb, s.path("."))
		for name, text := range bad {
			if stored[name] != text && !slices.Contains(aside, text) {
				s.tb.Errorf("the bad %s is lost", name)
			}
		}
	})
}
