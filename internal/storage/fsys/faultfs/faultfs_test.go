package faultfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/fsys"
)

// play runs steps such as "write a x" and "rename a b" in dir.
func play(t *testing.T, files *FS, dir, script string) {
	t.Helper()
	open := map[string]fsys.File{}
	for step := range strings.SplitSeq(script, ";") {
		word := strings.Fields(step)
		path := filepath.Join(dir, word[1])
		var err error
		switch word[0] {
		case "write":
			if open[path] == nil {
				if open[path], err = files.Create(path); err != nil {
					t.Fatal(err)
				}
				defer open[path].Close()
			}
			_, err = open[path].Write([]byte(word[2]))
		case "sync":
			err = open[path].Sync()
		case "syncfile":
			err = files.SyncFile(path)
		case "syncdir":
			err = files.SyncDir(path)
		case "mkdir":
			err = files.Mkdir(path)
		case "remove":
			err = files.RemoveAll(path)
		case "rename":
			err = files.Rename(path, filepath.Join(dir, word[2]))
		}
		if err != nil {
			t.Fatalf("%s: %v", step, err)
		}
	}
}

func listing(t *testing.T, dir string) string {
	t.Helper()
	var items []string
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			items = append(items, name+"/")
		} else if err == nil {
			var data []byte
			data, err = os.ReadFile(filepath.Join(dir, name))
			items = append(items, name+"="+string(data))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(items[1:], " ")
}

func TestPowerLoss(t *testing.T) {
	for _, c := range []struct{ script, plain, keepingNames string }{
		{"write a x; sync a", "old=o", "a=x old=o"},
		{"write a x; syncdir .", "a= old=o", "a= old=o"},
		{"write a x; sync a; write a y; syncdir .", "a=x old=o", "a=x old=o"},
		{"write a x; syncfile a; syncdir .", "a=x old=o", "a=x old=o"},
		{"mkdir d; write d/a x; sync d/a; syncdir d", "old=o", "d/ d/a=x old=o"},
		{"mkdir d; write d/a x; sync d/a; syncdir .", "d/ old=o", "d/ d/a=x old=o"},
		{"write a x; sync a; rename a old", "old=o", "old=x"},
		{"write a x; rename a old; syncdir .", "old=", "old="},
		{"write a x; sync a; syncdir .; rename a old", "a=x old=o", "old=x"},
		{"rename old new", "old=o", "new=o"},
		{"remove old", "old=o", ""},
		{"remove old; syncdir .", "", ""},
		{"remove old; write old x; sync old", "old=o", "old=x"},
		{"mkdir s; mkdir s/d; write s/d/a x; sync s/d/a; syncdir s/d; rename s/d d; syncdir .; remove s", "d/ d/a=x old=o s/", "d/ d/a=x old=o"},
		{"mkdir d; syncdir .; rename old d/a; write old x; sync old; syncdir .", "d/ d/a=o old=x", "d/ d/a=o old=x"},
		{"mkdir d; syncdir .; rename old d/a; remove d", "d/ old=o", ""},
	} {
		for keepNames, want := range map[bool]string{false: c.plain, true: c.keepingNames} {
			dir, files := t.TempDir(), New(t)
			if err := os.WriteFile(filepath.Join(dir, "old"), []byte("o"), 0o666); err != nil {
				t.Fatal(err)
			}
			play(t, files, dir, c.script)
			files.losePower(keepNames)
			if got := listing(t, dir); got != want {
				t.Errorf("%s (keeping names: %v): left %q, want %q", c.script, keepNames, got, want)
			}
			if err := files.Mkdir(filepath.Join(dir, "late")); !errors.Is(err, ErrPowerLoss) {
				t.Errorf("with the power off: %v", err)
			}
		}
	}
}

func TestFailures(t *testing.T) {
	dir, files := t.TempDir(), New(t)
	files.FailOnce(2, syscall.ENOSPC)
	if err := fsys.WriteFile(files, filepath.Join(dir, "a"), []byte("1234")); !fsys.IsDiskFull(err) {
		t.Errorf("the failed write returned %v", err)
	}
	play(t, files, dir, "mkdir b")
	if files.Ops() != 4 {
		t.Errorf("counted %d operations, want create, write, close and mkdir", files.Ops())
	}
	files.FailFrom(5, syscall.EIO)
	for range 2 {
		if err := files.RemoveAll(filepath.Join(dir, "a")); !errors.Is(err, syscall.EIO) {
			t.Errorf("failing for good: %v", err)
		}
	}
	files.Heal()
	play(t, files, dir, "mkdir c")
	if got := listing(t, dir); got != "a=12 b/ c/" {
		t.Errorf("left %q", got)
	}
}

func TestPointsAreAllOrASample(t *testing.T) {
	const ops = 100
	tried := map[int]bool{}
	for _, fault := range Faults() {
		points := fault.Points(ops)
		if len(points) != testenv.Size(quickPoints, ops) || points[0] < 1 || points[len(points)-1] > ops {
			t.Errorf("%s: %v", fault.Name, points)
		}
		for _, n := range points {
			tried[n] = true
		}
	}
	if want := testenv.Size(quickPoints*len(Faults()), ops); len(tried) != want {
		t.Errorf("%d different points, want %d", len(tried), want)
	}
}
