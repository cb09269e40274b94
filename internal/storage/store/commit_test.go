package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"example.org/ltp/internal/storage/store/storetest"
)

// renameHook lets a test stand in for each rename.
type renameHook struct {
	unsynced
	rename func(from, to string) error
}

func (h renameHook) Rename(from, to string) error { return h.rename(from, to) }

func TestRacingCommits(t *testing.T) {
	s := newSite(t)
	// These share one or both levels of the layout.
	ids := []string{"aabb-1", "aabb-2", "aacc-1", "aacc-2"}
	for version := 1; version <= 3; version++ {
		var dirs []string
		for _, id := range ids {
			base, _ := s.Object(context.Background(), id)
			for racer := range 4 {
				dir, err := s.seal(id, base, files{"f": fmt.Sprint(version, racer/2)})
				check(t, err)
				dirs = append(dirs, dir)
			}
		}
		var racers sync.WaitGroup
		var winners atomic.Int64
		for _, dir := range dirs {
			racers.Go(func() {
				if _, got, err := s.Commit(context.Background(), dir, s.temp); err == nil && got == version {
					winners.Add(1)
				} else if !errors.Is(err, ErrConflict) {
					t.Errorf("version %d: %v", got, err)
				}
			})
		}
		racers.Wait()
		equal(t, "winners", int(winners.Load()), len(ids))
	}
	storetest.Valid(t, s.root)
}

func TestRacerTakesTheLevelFirst(t *testing.T) {
	for rival, want := range map[string]error{"6e99": nil, "6e8b": nil, testID: ErrConflict} {
		s := newSite(t)
		dir, err := s.seal(testID, nil, first())
		check(t, err)
		var once sync.Once
		_, _, err = s.through(renameHook{rename: func(from, to string) error {
			once.Do(func() { s.put(rival, second()) })
			return syscall.Rename(from, to)
		}}).Commit(context.Background(), dir, s.temp)
		if !errors.Is(err, want) {
			t.Errorf("against %s: got %v, want %v", rival, err, want)
		}
		equal(t, "problems", s.problems(), nil)
	}
}

func TestSlowRacerDoesNotLeaveTheRootBehind(t *testing.T) {
	s := newSite(t)
	s.put(testID, first())
	var once sync.Once
	s.through(renameHook{rename: func(from, to string) error {
		if filepath.Base(to) == inventoryFile {
			once.Do(func() { s.put(testID, files{"third": "3"}) })
		}
		return os.Rename(from, to)
	}}).put(testID, second())
	for _, name := range []string{inventoryFile, sidecarFile} {
		equal(t, name, read(t, s.path(name)), read(t, s.path("v3/"+name)))
	}
}

func TestRenameThatFailsAfterSuccess(t *testing.T) {
	for _, errno := range []error{syscall.ENOENT, syscall.ENOTEMPTY} {
		s := newSite(t)
		object := s.through(renameHook{rename: func(from, to string) error {
			err := os.Rename(from, to)
			if info, _ := os.Stat(to); err == nil && info.IsDir() {
				return errno
			}
			return err
		}}).put(testID, first(), second())
		equal(t, "head", readTree(t, object.Files(2).FS(context.Background())), second())
	}
}

func TestCommitOfAKeptFolder(t *testing.T) {
	s := newSite(t)
	dir, err := s.seal(testID, nil, first())
	check(t, err)
	kept := filepath.Join(s.temp, "kept")
	check(t, os.Rename(dir, kept))
	mark, err := readSeal(t.Context(), local(s.fs, kept))
	id, version := mark.ID, mark.Version
	equal(t, "seal", fmt.Sprint(id, version, err), fmt.Sprint(testID, 1, nil))

	for _, rel := range []string{"v1/content/data/a.warc", objectDeclaration, inventoryFile} {
		name := filepath.Join(kept, objectPath(testID), rel)
		text := read(t, name)
		write(t, name, text[1:])
		_, _, err = s.Commit(context.Background(), kept, s.temp)
		wantDamage(t, err, name)
		write(t, name, text)
	}
	for range 2 {
		id, version, err = s.Commit(context.Background(), kept, s.temp)
		equal(t, "commit", fmt.Sprint(id, version, err), fmt.Sprint(testID, 1, nil))
	}
	equal(t, "problems", s.problems(), nil)
}

func TestVersionNeedsItsOwnBase(t *testing.T) {
	s, other := newSite(t), newSite(t)
	dir, err := s.seal(testID, other.put(testID, first()), second())
	check(t, err)
	for range 2 {
		before := onDisk(t, s.root)
		if _, _, err := s.Commit(context.Background(), dir, s.temp); err == nil {
			t.Error("committed a version on top of another history, or of none")
		}
		equal(t, "store", onDisk(t, s.root), before)
		s.put(testID, files{"other": "history"})
	}
}
