package store

import (
	"context"
	"crypto/md5"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sync/errgroup"

	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/fsys/faultfs"
	"example.org/ltp/internal/storage/store/storetest"
)

func (s site) draft(base *Object) *Draft {
	d, err := s.NewDraft(s.tb.TempDir(), testID, base)
	check(s.tb, err)
	return d
}

func TestStreamsOfEverySize(t *testing.T) {
	s := newSite(t)
	d := s.draft(nil)
	data := noise(9*chunkSize + 17)
	var writers errgroup.Group
	for _, size := range []int{0, 1, chunkSize - 1, chunkSize, chunkSize + 1, len(data)} {
		for _, piece := range []int{1000, 3 * chunkSize} {
			writers.Go(func() error {
				w, err := d.Create(fmt.Sprintf("data/%d/%d", size, piece))
				if err != nil {
					return err
				}
				buf := make([]byte, piece)
				for part := range slices.Chunk(data[:size], piece) {
					if _, err := w.Write(buf[:copy(buf, part)]); err != nil {
						return err
					}
				}
				return w.Close()
			})
		}
	}
	check(t, writers.Wait())
	equal(t, "files", len(d.Files()), 12)
	for _, f := range d.Files() {
		want := data[:f.Size]
		if !strings.HasPrefix(f.Path, fmt.Sprintf("data/%d/", f.Size)) || read(t, f.at.String()) != string(want) ||
			f.SHA256 != sha256Hex(want) || f.MD5 != fmt.Sprintf("%x", md5.Sum(want)) {
			t.Errorf("wrong bytes or digests: %+v", f)
		}
	}
}

func TestDraftEdits(t *testing.T) {
	s := newSite(t)
	d := s.draft(s.put(testID, first()))
	view := func() fs.FS { return d.Files().FS(context.Background()) }
	set := func(name, text string) {
		_, err := d.WriteFile(name, []byte(text))
		check(t, err)
	}
	set("amd/a.cdx", "other")
	equal(t, "changed after an edit", d.Changed(), true)
	set("amd/a.cdx", "first index")
	set("scratch/deep/file", "x")
	check(t, d.Remove("scratch/deep/file"))
	check(t, d.Remove("never there"))
	equal(t, "changed after undoing", d.Changed(), false)
	equal(t, "view", readTree(t, view()), first())
	set("new", "draft")
	set("new", "final")
	data, err := fs.ReadFile(view(), "new")
	check(t, err)
	equal(t, "new file", string(data), "final")
	for _, name := range []string{"", ".", "/a", "../a", "a/../b", "a//b", "a/", "\xff", "a\x00"} {
		if _, err := d.Create(name); err == nil {
			t.Errorf("created %q", name)
		}
	}
	check(t, d.Seal(t.Context(), Version{Message: "not UTF-8: \xff"}))
	if _, err := d.Create("late"); err == nil {
		t.Error("created a file after sealing")
	}
	_, _, err = s.Commit(context.Background(), d.Dir(), s.temp)
	check(t, err)
	equal(t, "stored", onDisk(t, s.path("v2/content")), files{"new": "final"})
	equal(t, "problems", s.problems(), nil)
	storetest.Valid(t, s.root)
}

func TestUnsoundDraftsAreNotSealed(t *testing.T) {
	for want, spoil := range map[string]func(*Draft, *faultfs.FS){
		"still being written": func(d *Draft, _ *faultfs.FS) {
			_, err := d.Create("open")
			check(t, err)
		},
		"no space left": func(d *Draft, disk *faultfs.FS) {
			w, err := d.Create("big")
			check(t, err)
			disk.FailOnce(disk.Ops()+2, syscall.ENOSPC)
			if _, err := w.Write(noise(20 * chunkSize)); !fsys.IsDiskFull(err) || !fsys.IsDiskFull(w.Close()) {
				t.Errorf("writing to a full disk: %v", err)
			}
		},
		"reads back differently": func(d *Draft, _ *faultfs.FS) {
			f, err := d.WriteFile("a", []byte("bytes"))
			check(t, err)
			flip(t, f.at.String())
		},
		"both a file and a folder": func(d *Draft, _ *faultfs.FS) {
			_, err := d.WriteFile("data", nil)
			check(t, err)
		},
	} {
		s, disk := newSite(t), faultfs.New(t)
		d := s.through(disk).draft(s.put(testID, first()))
		spoil(d, disk)
		if err := d.Seal(t.Context(), Version{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if _, _, err := s.Commit(context.Background(), d.Dir(), s.temp); err == nil || exists(s.path("v2")) {
			t.Errorf("%s: committed all the same (%v)", want, err)
		}
		check(t, d.Discard())
		equal(t, "folder left", exists(d.Dir()), false)
	}
}

func TestDraftNeedsEmptyFolder(t *testing.T) {
	s := newSite(t)
	check(t, os.Mkdir(filepath.Join(s.temp, "other work"), 0o777))
	if _, err := s.NewDraft(s.temp, testID, nil); err == nil {
		t.Error("a draft took over a folder in use")
	}
}
