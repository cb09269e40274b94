package store

import (
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"golang.org/x/sync/errgroup"

	"example.org/ltp/internal/storage/store/storetest"
)

const container = "v1/content/data/a.warc"

func (s site) replicateTo(replica site) (Replicated, error) {
	return Replicate(s.tb.Context(), s.Store, replica.Store, testID, replica.temp)
}

// twoCopies returns two stores that hold the same two versions.
func twoCopies(t *testing.T) (site, site) {
	a, b := newSite(t), newSite(t)
	a.put(testID, first(), second())
	_, err := a.replicateTo(b)
	check(t, err)
	return a, b
}

// repairAll returns the files that were left as they are.
func repairAll(t *testing.T, sites ...site) (left []string) {
	t.Helper()
	var copies []Site
	for _, s := range sites {
		copies = append(copies, s.asSite())
	}
	outcomes, err := Repair(t.Context(), testID, copies)
	check(t, err)
	for _, o := range outcomes {
		if o.Repaired == (o.Reason != "") || o.Aside != "" && !exists(o.Aside) {
			t.Errorf("inconsistent outcome %+v", o)
		}
		if !o.Repaired {
			left = append(left, o.Problem.File)
		}
	}
	return left
}

type damage struct {
	file  string
	kind  Kind
	cause func(t *testing.T, name string)
}

func remove(t *testing.T, name string) { check(t, os.RemoveAll(name)) }

func everyDamage(sound files) []damage {
	add := func(t *testing.T, name string) { write(t, name, "foreign") }
	addFolder := func(t *testing.T, name string) { check(t, os.Mkdir(name, 0o777)) }
	all := []damage{
		{".", PackageMissing, remove},
		{".", PackageMissing, func(t *testing.T, name string) { remove(t, name); addFolder(t, name) }},
		{"v1", Missing, remove},
		{"v2", Missing, remove},
		{"extra", Foreign, add},
		{"v1/extra", Foreign, add},
		{"v1/content/data/extra", Foreign, add},
		{"v3", Foreign, add},
		{"v3", Foreign, addFolder},
		{"v3", Foreign, func(t *testing.T, name string) { check(t, os.CopyFS(name, os.DirFS(filepath.Dir(name)+"/v2"))) }},
		{"v2/content/more", Foreign, func(t *testing.T, name string) { add(t, name+"/a"); add(t, name+"/b") }},
		{"v1/content/data", Unreadable, func(t *testing.T, name string) { remove(t, name); add(t, name) }},
		{"v1/content", Unreadable, func(t *testing.T, name string) {
			elsewhere := filepath.Join(t.TempDir(), "moved")
			check(t, os.Rename(name, elsewhere))
			check(t, os.Symlink(elsewhere, name))
		}},
	}
	for _, file := range slices.Sorted(maps.Keys(sound)) {
		changed, cut, grown := Changed, Cut, Grown
		if strings.HasPrefix(path.Base(file), inventoryFile) {
			changed, cut, grown = InventoryDamaged, InventoryDamaged, InventoryDamaged
		}
		all = append(all,
			damage{file, changed, func(t *testing.T, name string) { flip(t, name) }},
			damage{file, cut, func(t *testing.T, name string) { check(t, os.Truncate(name, 5)) }},
			damage{file, grown, func(t *testing.T, name string) { write(t, name, read(t, name)+"\n") }},
			damage{file, Missing, remove},
			damage{file, Unreadable, func(t *testing.T, name string) { remove(t, name); check(t, syscall.Mkfifo(name, 0o666)) }},
		)
	}
	return all
}

func TestEachDamageIsNamedAndRepaired(t *testing.T) {
	a, b := twoCopies(t)
	sound := onDisk(t, a.path("."))
	for i, d := range everyDamage(sound) {
		t.Run(fmt.Sprint(d.file, " ", d.kind), func(t *testing.T) {
			victim := []site{a, b}[i%2]
			victim.tb = t
			d.cause(t, victim.path(d.file))
			damaged := onDisk(t, victim.path("."))
			equal(t, "problems", victim.problems(), []string{d.file + " " + string(d.kind)})
			equal(t, "not repaired", repairAll(t, a, b), nil)
			equal(t, "object", onDisk(t, victim.path(".")), sound)
			equal(t, "problems afterwards", victim.problems(), nil)
			equal(t, "left in staging", onDisk(t, victim.temp), files{})
			aside := slices.Collect(maps.Values(onDisk(t, victim.aside)))
			for name, text := range damaged {
				if text != sound[name] && !slices.Contains(aside, text) {
					t.Errorf("the bad %s was not kept", name)
				}
			}
			remove(t, victim.aside)
		})
	}
	storetest.Valid(t, a.root, b.root)
}

func TestReport(t *testing.T) {
	s := newSite(t)
	object := s.put(testID, first(), second())
	write(t, s.path(container), "THE CONTAINER")
	report, err := s.Verify(t.Context(), testID)
	check(t, err)
	found := fmt.Sprintf("%x", md5.Sum([]byte("THE CONTAINER")))
	equal(t, "head, files and bytes", []int64{int64(report.Head), int64(report.Files), report.Bytes}, []int64{2, 5, object.Size()})
	equal(t, "problems", report.Problems, []Problem{{File: container, Kind: Changed, MD5: found}})
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Verify(cancelled, testID); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func TestListThatDisagrees(t *testing.T) {
	s := newSite(t)
	state := first()
	state["amd/a.cdx"] = "changed after the list was made"
	delete(state, "data/a.warc")
	s.put(testID, first(), state)
	equal(t, "problems", s.problems(), []string{"v1/content/" + testList + " md5-list-disagrees", "v2/content/amd/a.cdx md5-list-disagrees"})
	equal(t, "not repaired", len(repairAll(t, s)), 2)
}

func TestVersionCommittedDuringVerifyIsNotForeign(t *testing.T) {
	s := newSite(t)
	s.put(testID, first())
	sv := s.survey(context.Background(), testID)
	s.put(testID, second())
	h, err := newHistory(sv)
	check(t, err)
	report, err := verify(t.Context(), h, sv)
	check(t, err)
	equal(t, "problems", report.Problems, nil)
}

func TestInventoryInAnotherSpellingIsSound(t *testing.T) {
	s, replica := newSite(t), newSite(t)
	s.put(testID, first())
	text := strings.ReplaceAll(read(t, s.path(inventoryFile)), "ř", `\u0159`)
	for _, dir := range []string{"./", "v1/"} {
		write(t, s.path(dir+inventoryFile), text)
		write(t, s.path(dir+sidecarFile), string(sidecar(sha256Hex([]byte(text)))))
	}
	s.put(testID, second())
	equal(t, "problems", s.problems(), nil)
	_, err := s.replicateTo(replica)
	check(t, err)
	equal(t, "replica", onDisk(t, replica.root), onDisk(t, s.root))
}

func TestRepairWithoutAReplica(t *testing.T) {
	s := newSite(t)
	s.put(testID, files{"a": "twin", "b": "twin", "c": "renamed"}, second())
	sound := onDisk(t, s.root)
	for _, names := range [][]string{
		{inventoryFile}, {"v2/" + inventoryFile}, {"v1/" + inventoryFile, "v1/" + sidecarFile},
		{inventoryFile, "v2/" + sidecarFile}, {objectDeclaration}, {"v1/content/a"},
	} {
		for _, name := range names {
			flip(t, s.path(name))
		}
		equal(t, "problems", len(s.problems()), len(names))
		equal(t, "not repaired", repairAll(t, s), nil)
		equal(t, "store", onDisk(t, s.root), sound)
	}
	remove(t, s.path(sidecarFile))
	remove(t, s.path("v2/"+sidecarFile))
	check(t, os.Rename(s.path("v1/content"), s.path("v1/oops")))
	equal(t, "not repaired", repairAll(t, s), nil)
	equal(t, "store", onDisk(t, s.root), sound)
}

func TestRepairOfCopiesDamagedInDifferentFiles(t *testing.T) {
	a, b := twoCopies(t)
	lost := newSite(t)
	sound := onDisk(t, a.root)
	for _, name := range []string{container, inventoryFile, "v1/" + inventoryFile, "v2/" + inventoryFile} {
		flip(t, a.path(name))
	}
	for _, name := range []string{"v2/content/amd/a.cdx", sidecarFile, "v2/" + sidecarFile} {
		flip(t, b.path(name))
	}
	equal(t, "not repaired", repairAll(t, lost, a, b), nil)
	for _, s := range []site{a, b, lost} {
		equal(t, "store", onDisk(t, s.root), sound)
	}
}

func TestRepairFromAReplicaThatIsBehind(t *testing.T) {
	a, b := newSite(t), newSite(t)
	a.put(testID, first())
	b.put(testID, first())
	a.put(testID, second())
	flip(t, a.path(container))
	flip(t, b.path(inventoryFile))
	equal(t, "not repaired", repairAll(t, a, b), nil)
	equal(t, "problems", append(a.problems(), b.problems()...), nil)

	// Version 2 cannot be checked now, and must not be taken for foreign or cut off.
	flip(t, a.path(inventoryFile))
	flip(t, a.path("v2/"+inventoryFile))
	before := onDisk(t, a.root)
	equal(t, "not repaired", repairAll(t, a, b), []string{inventoryFile, "v2/" + inventoryFile})
	equal(t, "store", onDisk(t, a.root), before)
}

func TestNoGoodCopyChangesNothing(t *testing.T) {
	for name, spoil := range map[string]func(a, b site){
		"same file":     func(a, b site) { flip(t, a.path(container)); remove(t, b.path(container)) },
		"with a stray":  func(a, b site) { remove(t, a.path(container)); write(t, a.path("x"), "x"); flip(t, b.path(container)) },
		"whole package": func(a, b site) { remove(t, a.path(".")); flip(t, b.path(container)) },
		"whole version": func(a, b site) { remove(t, a.path("v1")); flip(t, b.path(container)) },
		"both packages": func(a, b site) { remove(t, a.path(".")); remove(t, b.path(".")) },
		"all inventories": func(a, b site) {
			remove(t, b.path("."))
			for _, dir := range []string{"./", "v1/", "v2/"} {
				flip(t, a.path(dir+inventoryFile))
			}
		},
	} {
		a, b := twoCopies(t)
		spoil(a, b)
		before := []files{onDisk(t, a.root), onDisk(t, b.root), {}, {}}
		equal(t, name+": not repaired", len(repairAll(t, a, b)), len(a.problems())+len(b.problems()))
		equal(t, name, []files{onDisk(t, a.root), onDisk(t, b.root), onDisk(t, a.aside), onDisk(t, b.aside)}, before)
	}
}

func TestReplicate(t *testing.T) {
	a, b := newSite(t), newSite(t)
	if _, err := a.replicateTo(b); !errors.Is(err, ErrNotFound) {
		t.Errorf("unknown package: %v", err)
	}
	var size int64
	for _, step := range []struct {
		add  []files
		head int
	}{{[]files{first(), second()}, 2}, {nil, 2}, {[]files{first(), {"new": "file"}}, 4}} {
		object := a.put(testID, step.add...)
		sound := onDisk(t, a.root)
		a.lag(inventoryFile)
		done, err := a.replicateTo(b)
		check(t, err)
		equal(t, "result", done, Replicated{step.head, len(step.add), object.Size() - size})
		equal(t, "replica", onDisk(t, b.root), sound)
		check(t, a.RollForward(context.Background(), testID, a.temp))
		size = object.Size()
	}
	storetest.Valid(t, b.root)
}

func TestRacingReplicators(t *testing.T) {
	a, b := newSite(t), newSite(t)
	for range 2 {
		a.put(testID, first(), second(), first())
		var racers errgroup.Group
		var versions atomic.Int64
		for range 4 {
			racers.Go(func() error {
				done, err := a.replicateTo(b)
				versions.Add(int64(done.Versions))
				return err
			})
		}
		check(t, racers.Wait())
		equal(t, "versions copied", versions.Load(), 3)
		equal(t, "replica", onDisk(t, b.root), onDisk(t, a.root))
	}
}

func TestDamageIsNotReplicated(t *testing.T) {
	a, b := twoCopies(t)
	empty := newSite(t)
	a.put(testID, files{"third": "3"})
	flip(t, a.path(container))
	flip(t, a.path("v3/content/third"))
	for replica, damaged := range map[site]string{empty: container, b: "v3/content/third"} {
		before := onDisk(t, replica.root)
		_, err := a.replicateTo(replica)
		wantDamage(t, err, a.path(damaged))
		equal(t, "replica", onDisk(t, replica.root), before)
		equal(t, "left in staging", onDisk(t, replica.temp), files{})
	}
}

func TestDivergedCopies(t *testing.T) {
	a, b := twoCopies(t)
	b.put(testID, files{"only": "here"})
	if _, err := a.replicateTo(b); !errors.Is(err, ErrDiverged) {
		t.Errorf("replica ahead: %v", err)
	}
	a.put(testID, files{"only": "there"}, first())
	flip(t, a.path(container))
	before := []files{onDisk(t, a.root), onDisk(t, b.root)}
	_, replicateErr := a.replicateTo(b)
	_, repairErr := Repair(t.Context(), testID, []Site{a.asSite(), b.asSite()})
	if !errors.Is(replicateErr, ErrDiverged) || !errors.Is(repairErr, ErrDiverged) {
		t.Errorf("Replicate: %v; Repair: %v", replicateErr, repairErr)
	}
	equal(t, "stores", []files{onDisk(t, a.root), onDisk(t, b.root)}, before)
}

func TestStorageRootCustody(t *testing.T) {
	s := newSite(t)
	s.put(testID, first())
	sound := onDisk(t, s.root)
	for _, d := range []damage{
		{"6e/notes", Foreign, nil}, {"6e/8b/6e8b-file", Foreign, nil}, {"extensions/notes", Foreign, nil},
		{rootDeclaration, Missing, remove}, {layoutFile, Cut, nil}, {layoutConfigFile, Missing, remove},
	} {
		if name := filepath.Join(s.root, d.file); d.cause == nil {
			write(t, name, "x")
		} else {
			d.cause(t, name)
		}
		check(t, Init(s.fs, s.root, s.temp))
		_, err := Open(s.fs, s.root)
		check(t, err)
		outcomes, err := RepairRoot(t.Context(), s.asSite())
		check(t, err)
		if len(outcomes) != 1 || outcomes[0].Problem.File != d.file || outcomes[0].Problem.Kind != d.kind || !outcomes[0].Repaired {
			t.Errorf("%s %s: %+v", d.file, d.kind, outcomes)
		}
		equal(t, "store", onDisk(t, s.root), sound)
	}
	check(t, os.Rename(s.path("."), filepath.Join(s.root, "6e", testID)))
	outcomes, err := RepairRoot(t.Context(), s.asSite())
	if err != nil || len(outcomes) != 1 || outcomes[0].Repaired {
		t.Errorf("misplaced object: %+v, %v", outcomes, err)
	}
}
