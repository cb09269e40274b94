package staging

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"example.org/ltp/internal/storage/fsys"
)

// Revoke removes a folder with work in progress. The rename comes first, so that its run commits all of it or nothing.
func Revoke(files fsys.FS, dir string) error {
	err := files.Rename(dir, dir+evictedSuffix)
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		err = files.RemoveAll(dir + evictedSuffix)
	}
	if err != nil {
		return fmt.Errorf("staging: %w", err)
	}
	return nil
}

// Labelled returns the folders with that label, in every run.
func Labelled(root, label string) (dirs []string, err error) {
	owners, err := Owners(root)
	for _, owner := range owners {
		entries, _ := os.ReadDir(filepath.Join(root, owner)) // the run may just have ended
		for _, entry := range entries {
			if _, rest, _ := strings.Cut(entry.Name(), "-"); rest == folderLabel(label) {
				dirs = append(dirs, filepath.Join(root, owner, entry.Name()))
			}
		}
	}
	return dirs, err
}

// RevokeAll is Revoke for the folders with that label, in every run that may be alive.
func RevokeAll(files fsys.FS, root, label string) error {
	dirs, err := Labelled(root, label)
	for _, dir := range dirs {
		if Liveness(filepath.Base(filepath.Dir(dir))) != Dead {
			err = errors.Join(err, Revoke(files, dir))
		}
	}
	return err
}
