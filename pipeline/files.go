package pipeline

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/storage/fsys"
)

// openInput opens a container outside the repository.
func openInput(path string) (*os.File, error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, usageErrorf("%s does not exist; check the path", path)
	} else if err == nil && info.IsDir() {
		return nil, usageErrorf("%s is a folder; name a file", path)
	}
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrPermission) {
		err = contentErrorf("%w; grant read access, or run ltp as a user who has it", err)
	}
	return file, err
}

func checkFolder(harvest string) error {
	info, err := os.Stat(harvest)
	if err != nil {
		return usageErrorf("%w; name the folder that the crawler wrote", err)
	}
	if !info.IsDir() {
		return usageErrorf("%s is not a folder; name the folder that holds the containers", harvest)
	}
	return nil
}

func isSameFile(a, b string) bool {
	if b == "" {
		return false
	}
	first, err := os.Stat(a)
	second, failure := os.Stat(b)
	return err == nil && failure == nil && os.SameFile(first, second)
}

// isInside reports whether a path, which need not exist, is the folder or lies below it.
func isInside(path, folder string) bool {
	rel, err := filepath.Rel(resolved(string(absolute(folder))), resolved(string(absolute(path))))
	return err == nil && filepath.IsLocal(rel)
}

// resolved follows the links in as much of an absolute path as exists.
func resolved(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	} else if path == filepath.Dir(path) {
		return path
	}
	return filepath.Join(resolved(filepath.Dir(path)), filepath.Base(path))
}

func scanOptions(path, scratch string) container.Options {
	return container.Options{Name: path, TempDir: scratch, Open: strings.HasSuffix(strings.ToLower(path), ".open")}
}

// output is a file outside the repository. It appears whole or not at all, and never in place of another.
type output struct {
	fsys.File
	unfinished, path string
}

func createOutput(path string) (*output, error) {
	if err := checkFree(path); err != nil {
		return nil, err
	}
	if err := fsys.MkdirAll(fsys.OS{}, filepath.Dir(path)); err != nil {
		return nil, err
	}
	// Ingest takes a name that begins with "._" for litter, should a crash leave one in a harvest.
	unfinished := fsys.TempName(filepath.Dir(path), "._ltp-unfinished")
	file, err := fsys.OS{}.Create(unfinished)
	if err != nil {
		return nil, fmt.Errorf("write %s: %w", path, err)
	}
	return &output{File: file, unfinished: unfinished, path: path}, nil
}

func checkFree(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return usageErrorf("%s exists, and ltp replaces no file; move it away or choose another --out", path)
	}
	return nil
}

func (o *output) finish() error {
	if err := errors.Join(o.Sync(), o.Close(), checkFree(o.path)); err != nil {
		return err
	}
	if err := os.Rename(o.unfinished, o.path); err != nil {
		return err
	}
	return fsys.OS{}.SyncDir(filepath.Dir(o.path))
}

// discard removes the file unless it was finished.
func (o *output) discard() {
	_ = o.Close()
	_ = os.Remove(o.unfinished)
}
