package store

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"golang.org/x/sync/errgroup"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/store/storetest"
)

func TestInit(t *testing.T) {
	want := onDisk(t, newSite(t).root)
	for name, prepare := range map[string]func(root string){
		"no folder":    func(string) {},
		"empty folder": func(root string) { check(t, os.MkdirAll(root, 0o777)) },
	} {
		root, temp := filepath.Join(t.TempDir(), "repo", "store"), t.TempDir()
		prepare(root)
		if _, err := Open(fsys.OS{}, root); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: Open before Init: %v", name, err)
		}
		var racers errgroup.Group
		for range 6 {
			racers.Go(func() error { return Init(fsys.OS{}, root, temp) })
		}
		check(t, racers.Wait())
		equal(t, name, onDisk(t, root), want)
		equal(t, "left in staging", onDisk(t, temp), files{})
	}
}

func TestOtherFoldersAreRefused(t *testing.T) {
	root := t.TempDir()
	write(t, filepath.Join(root, "thesis.txt"), "mine")
	if err := Init(fsys.OS{}, root, t.TempDir()); err == nil || !strings.Contains(err.Error(), "thesis.txt") {
		t.Errorf("Init of a folder in use: %v", err)
	}
	equal(t, "the folder", onDisk(t, root), files{"thesis.txt": "mine"})
	write(t, filepath.Join(root, layoutFile), `{"extension": "0002-flat-direct-storage-layout"}`)
	if _, err := Open(fsys.OS{}, root); err == nil || !strings.Contains(err.Error(), "0002-flat") {
		t.Errorf("Open of another layout: %v", err)
	}
}

func TestIdentifiers(t *testing.T) {
	s := newSite(t)
	ids := []string{"x", testID, "6e8b-same-tuples", "6e99", "V6M_2017.10"}
	for _, id := range ids {
		s.put(id, first())
	}
	write(t, filepath.Join(s.root, "notes.txt"), "")
	var walked []string
	check(t, s.Walk(context.Background(), func(id string) error { walked = append(walked, id); return nil }))
	equal(t, "walk", walked, []string{"x", "6e8b-same-tuples", testID, "6e99", "V6M_2017.10"})
	for dir, id := range map[string]string{"6e/8b/" + testID: "urn:uuid:" + testID, "V6/M_/V6M_2017.10": "urn:ltp:V6M_2017.10"} {
		if !strings.Contains(read(t, filepath.Join(s.root, dir, inventoryFile)), `"`+id+`"`) {
			t.Errorf("%s is not %s", dir, id)
		}
	}
	for _, id := range []string{"", "..", "ab..cd", "../../etc", "a/b", "urn:x", "č", strings.Repeat("a", 129)} {
		has, hasErr := s.Has(id)
		_, err := s.Object(context.Background(), id)
		_, draftErr := s.NewDraft(t.TempDir(), id, nil)
		if has || hasErr != nil || !errors.Is(err, ErrNotFound) || draftErr == nil {
			t.Errorf("%q: Has %v %v, Object %v, NewDraft %v", id, has, hasErr, err, draftErr)
		}
	}
	storetest.Valid(t, s.root)
}

func TestVersions(t *testing.T) {
	const composed, decomposed = "data/\u010d %41&~<\\\".txt", "data/sub dir/c\u030c.txt"
	states := []files{
		{composed: "twin", decomposed: "twin", "data.x": "", "mets": "one"},
		{composed: "twin", "moved/here": "twin", "data.x": "", "mets": "two", "new/a": "pair", "new/b": "pair"},
		{"mets": "one"},
	}
	s := newSite(t).through(fsys.OS{})
	object := s.put(testID, states...)
	stored := onDisk(t, object.Dir)
	maps.DeleteFunc(stored, func(name, _ string) bool { return !strings.Contains(name, "/content/") })
	equal(t, "content", stored, files{
		"v1/content/" + composed: "twin", "v1/content/" + decomposed: "twin", "v1/content/data.x": "", "v1/content/mets": "one",
		"v2/content/mets": "two", "v2/content/new/a": "pair", "v2/content/new/b": "pair",
	})
	equal(t, "size", object.Size(), 22)
	equal(t, "last version", object.Versions()[2], Version{3, time.Unix(1e9, 0), "test", "Jiří"})
	for i, state := range states {
		equal(t, "FS", readTree(t, object.Files(i+1).FS(context.Background())), state)
		dir := filepath.Join(t.TempDir(), "new", "dip")
		check(t, object.Export(t.Context(), i+1, dir))
		equal(t, "export", onDisk(t, dir), state)
	}
	for _, f := range object.Files(1) {
		equal(t, "content path", f.at.String(), s.path("v1/content/"+f.Path))
	}
	names := slices.DeleteFunc(slices.Collect(maps.Keys(states[1])), func(name string) bool { return name == composed })
	portable := slices.DeleteFunc(object.Files(2), func(f File) bool { return f.Path == composed }) // TestFS refuses backslashes
	check(t, fstest.TestFS(portable.FS(context.Background()), names...))
	storetest.Valid(t, s.root)
}

func TestExportIsWholeOrAbsent(t *testing.T) {
	s := newSite(t)
	object := s.put(testID, first())
	parent := t.TempDir()
	dir := filepath.Join(parent, "dip")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := object.Export(cancelled, 1, dir); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
	if err := object.Export(t.Context(), 2, dir); !errors.Is(err, ErrNotFound) {
		t.Errorf("unknown version: %v", err)
	}
	if err := object.Export(t.Context(), 1, parent); !errors.Is(err, fs.ErrExist) {
		t.Errorf("existing folder: %v", err)
	}
	flip(t, s.path("v1/content/data/a.warc"))
	wantDamage(t, object.Export(t.Context(), 1, dir), s.path("v1/content/data/a.warc"))
	equal(t, "left behind", onDisk(t, parent), files{})
}

func wantDamage(t *testing.T, err error, path string) {
	t.Helper()
	if damage, ok := errors.AsType[*DamageError](err); !ok || damage.Path != path || errors.Is(err, ErrNotFound) {
		t.Fatalf("got %v, want damage to %s", err, path)
	}
}

func TestLaggingRoot(t *testing.T) {
	for _, behind := range [][]string{{inventoryFile}, {sidecarFile}, {inventoryFile, sidecarFile}} {
		s := newSite(t)
		s.put(testID, first(), second())
		want := onDisk(t, s.root)
		s.lag(behind...)
		lagging := onDisk(t, s.root)
		object, err := s.Object(context.Background(), testID)
		check(t, err)
		equal(t, "head", object.Head, 2)
		equal(t, "problems", s.problems(), nil)
		equal(t, "store after reading", onDisk(t, s.root), lagging)
		check(t, s.RollForward(context.Background(), testID, s.temp))
		equal(t, "store", onDisk(t, s.root), want)
		check(t, s.RollForward(context.Background(), testID, "/no/folder/is/needed"))
	}
}

func TestDamagedObjectIsNotBuiltOn(t *testing.T) {
	s := newSite(t)
	s.put(testID, first(), second())
	flip(t, s.path(inventoryFile))
	check(t, s.RollForward(context.Background(), testID, s.temp))
	equal(t, "problems", s.problems(), []string{"inventory.json inventory-damaged"})
	flip(t, s.path(inventoryFile))

	flip(t, s.path("v2/"+inventoryFile))
	_, err := s.Object(context.Background(), testID)
	wantDamage(t, err, s.path("v2/"+inventoryFile))

	check(t, os.RemoveAll(s.path("v2")))
	check(t, s.RollForward(context.Background(), testID, s.temp))
	_, err = s.Object(context.Background(), testID)
	wantDamage(t, err, s.path("v2"))
}

func TestValidatorSeesDamage(t *testing.T) {
	for name, spoil := range map[string]func(site){
		"flipped bit":  func(s site) { flip(t, s.path(container)) },
		"lagging root": func(s site) { s.lag(inventoryFile, sidecarFile) },
		"empty folder": func(s site) { check(t, os.Mkdir(filepath.Join(s.root, "ab"), 0o777)) },
		"wrong place":  func(s site) { check(t, os.Rename(s.path("."), s.path(".")+"0")) },
	} {
		s := newSite(t)
		s.put(testID, first(), second())
		spoil(s)
		if exec.CommandContext(t.Context(), testenv.Tool(t, "ocflvalidate"), s.root).Run() == nil {
			t.Errorf("ocflvalidate accepts a store with a %s", name)
		}
	}
}
