package store

import (
	"context"
	"crypto/md5"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/internal/storage/fsys"
)

const (
	testID   = "6e8bc430-9c3a-51d9-9669-0800200c9a66"
	testList = "MD5_" + testID + ".md5"
)

// files maps paths to bytes.
type files map[string]string

// unsynced keeps quick the tests that are not about durability.
type unsynced struct{ fsys.OS }

func (unsynced) SyncDir(string) error  { return nil }
func (unsynced) SyncFile(string) error { return nil }

// site is a store with the folders beside it.
type site struct {
	*Store
	tb          testing.TB
	temp, aside string
}

func newSite(tb testing.TB) site {
	tb.Helper()
	dir := tb.TempDir()
	s := site{tb: tb, temp: filepath.Join(dir, "staging"), aside: filepath.Join(dir, "aside")}
	check(tb, os.Mkdir(s.temp, 0o777))
	check(tb, Init(unsynced{}, filepath.Join(dir, "store"), s.temp))
	var err error
	s.Store, err = Open(unsynced{}, filepath.Join(dir, "store"))
	check(tb, err)
	return s
}

// through returns the same site on another file system.
func (s site) through(files fsys.FS) site {
	s.Store = newStore(files, s.root)
	return s
}

func (s site) asSite() Site { return Site{Store: s.Store, TempDir: s.temp, AsideDir: s.aside} }

func (s site) path(rel string) string { return filepath.Join(s.Dir(testID), rel) }

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func equal[T any](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		tb.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// seal drafts a version that holds exactly these files.
func (s site) seal(id string, base *Object, state files) (string, error) {
	dir := fsys.TempName(s.temp, "draft")
	if err := s.fs.Mkdir(dir); err != nil {
		return "", err
	}
	d, err := s.NewDraft(dir, id, base)
	if err != nil {
		return "", err
	}
	for _, f := range d.Files() {
		if err := d.Remove(f.Path); err != nil {
			return "", err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(state)) {
		if _, err := d.WriteFile(name, []byte(state[name])); err != nil {
			return "", err
		}
	}
	return dir, d.Seal(s.tb.Context(), Version{Created: time.Unix(1e9, 0), Message: "test", User: "Jiří"})
}

// put commits each state as the next version.
func (s site) put(id string, states ...files) *Object {
	s.tb.Helper()
	object, _ := s.Object(context.Background(), id)
	for _, state := range states {
		dir, err := s.seal(id, object, state)
		check(s.tb, err)
		_, _, err = s.Commit(context.Background(), dir, s.temp)
		check(s.tb, err)
		check(s.tb, os.RemoveAll(dir))
		object, err = s.Object(context.Background(), id)
		check(s.tb, err)
	}
	return object
}

func (s site) problems() []string {
	s.tb.Helper()
	report, err := s.Verify(s.tb.Context(), testID)
	check(s.tb, err)
	var found []string
	for _, p := range report.Problems {
		found = append(found, p.File+" "+string(p.Kind))
	}
	return found
}

// withList adds the package's MD5 list.
func withList(state files) files {
	var list strings.Builder
	for _, name := range slices.Sorted(maps.Keys(state)) {
		fmt.Fprintf(&list, "%x /%s\n", md5.Sum([]byte(state[name])), name)
	}
	state[testList] = list.String()
	return state
}

func first() files {
	return withList(files{"data/a.warc": "the container", "amd/a.cdx": "first index"})
}

func second() files {
	return withList(files{"data/a.warc": "the container", "amd/a.cdx": "second index"})
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(data)
	return data
}

// readTree returns all files, and empty folders with a closing slash.
func readTree(tb testing.TB, tree fs.FS) files {
	tb.Helper()
	found := files{}
	check(tb, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir():
			if entries, _ := fs.ReadDir(tree, name); len(entries) == 0 && name != "." {
				found[name+"/"] = ""
			}
		case entry.Type().IsRegular():
			data, err := fs.ReadFile(tree, name)
			found[name] = string(data)
			return err
		default:
			found[name] = entry.Type().String()
		}
		return nil
	}))
	return found
}

func onDisk(tb testing.TB, dir string) files {
	tb.Helper()
	if !exists(dir) {
		return files{}
	}
	return readTree(tb, os.DirFS(dir))
}

func write(tb testing.TB, name, text string) {
	tb.Helper()
	check(tb, os.MkdirAll(filepath.Dir(name), 0o777))
	check(tb, os.WriteFile(name, []byte(text), 0o666))
}

func read(tb testing.TB, name string) string {
	tb.Helper()
	data, err := os.ReadFile(name)
	check(tb, err)
	return string(data)
}

// flip changes one bit, and keeps size and time.
func flip(tb testing.TB, name string) {
	tb.Helper()
	info, err := os.Stat(name)
	check(tb, err)
	data := []byte(read(tb, name))
	data[len(data)/2] ^= 1
	write(tb, name, string(data))
	check(tb, os.Chtimes(name, info.ModTime(), info.ModTime()))
}

// lag puts files of the root back to version 1.
func (s site) lag(names ...string) {
	for _, name := range names {
		write(s.tb, s.path(name), read(s.tb, s.path("v1/"+name)))
	}
}
