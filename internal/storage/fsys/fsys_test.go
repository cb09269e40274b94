package fsys_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/fsys/faultfs"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestOSIsExclusive(t *testing.T) {
	var disk fsys.OS
	dir := t.TempDir()
	data := bytes.Repeat([]byte("past one round of write-back "), 400_000)
	for _, name := range []string{"a", "b"} {
		check(t, fsys.MkdirAll(disk, filepath.Join(dir, name)))
		check(t, fsys.WriteFile(disk, filepath.Join(dir, name, "file"), data))
	}
	file := filepath.Join(dir, "a", "file")
	if err := fsys.WriteFile(disk, file, nil); !errors.Is(err, fs.ErrExist) {
		t.Errorf("creating a file twice: %v", err)
	}
	if err := disk.Rename(filepath.Join(dir, "b"), filepath.Join(dir, "a")); !errors.Is(err, fs.ErrExist) {
		t.Errorf("renaming onto a folder: %v", err)
	}
	if err := fsys.MkdirAll(disk, file); !errors.Is(err, syscall.ENOTDIR) {
		t.Errorf("making a folder of a file: %v", err)
	}
	if got, err := os.ReadFile(file); err != nil || !bytes.Equal(got, data) {
		t.Errorf("the file changed (%v)", err)
	}
}

func TestReplaceIsWholeAndDurable(t *testing.T) {
	for _, fault := range faultfs.Faults() {
		for n, failed := 1, true; failed; n++ {
			dir, temp, disk := t.TempDir(), t.TempDir(), faultfs.New(t)
			old, fresh := filepath.Join(dir, "file"), filepath.Join(dir, "a", "b", "file")
			check(t, os.WriteFile(old, []byte("old"), 0o666))
			job := func() error {
				if err := fsys.MkdirAll(disk, filepath.Dir(fresh)); err != nil {
					return err
				}
				return errors.Join(fsys.Replace(disk, temp, fresh, []byte("new")), fsys.Replace(disk, temp, old, []byte("new")))
			}
			fault.Arm(disk, n)
			failed = job() != nil
			fault.Recover(disk)
			if got, _ := os.ReadFile(old); string(got) != "old" && string(got) != "new" {
				t.Errorf("%s at %d left %q", fault.Name, n, got)
			}
			if failed {
				check(t, job())
			}
			disk.PowerLoss()
			for _, name := range []string{old, fresh} {
				if got, err := os.ReadFile(name); string(got) != "new" {
					t.Errorf("%s at %d: after success, %q (%v)", fault.Name, n, got, err)
				}
			}
		}
	}
}

func TestSpace(t *testing.T) {
	free, total, err := fsys.FreeSpace(filepath.Join(t.TempDir(), "not", "yet"))
	if err != nil || free == 0 || free > total {
		t.Errorf("%d of %d bytes free, %v", free, total, err)
	}
	if fsys.IsNetwork("/dev") {
		t.Error("/dev is taken for a network file system")
	}
	for errno, want := range map[syscall.Errno]bool{syscall.ENOSPC: true, syscall.EDQUOT: true, syscall.EIO: false} {
		if fsys.IsDiskFull(fmt.Errorf("writing: %w", errno)) != want {
			t.Errorf("%v: want %v", errno, want)
		}
	}
}
