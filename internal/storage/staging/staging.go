// Package staging keeps work in progress in one folder per run, named after its owner, so
// that what a dead run left behind can be told from live work without any lock.
package staging

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"

	"example.org/ltp/internal/storage/fsys"
)

// Kept names the folder under the root that belongs to no run and is never cleared.
const Kept = "kept"

// evictedSuffix marks a folder that was taken from its owner and is being removed.
const evictedSuffix = ".released"

// Area is one run's folder. It is safe for concurrent use.
type Area struct {
	fs         fsys.FS
	dir, owner string
	dirs       atomic.Int64
}

// Open makes a folder for this run under root, and clears those of this host's dead runs.
func Open(files fsys.FS, root string) (*Area, error) {
	me, err := self()
	if err != nil {
		return nil, fmt.Errorf("staging: identifying this process: %w", err)
	}
	if err := fsys.MkdirAll(files, root); err != nil {
		return nil, fmt.Errorf("staging: %w", err)
	}
	if err := clearDead(files, root); err != nil {
		return nil, fmt.Errorf("staging: clearing what an earlier run left: %w", err)
	}
	owner := me.newOwner()
	a := &Area{fs: files, dir: filepath.Join(root, owner), owner: owner}
	openHere.Store(owner, true)
	if err := files.Mkdir(a.dir); err != nil {
		openHere.Delete(owner)
		return nil, fmt.Errorf("staging: %w", err)
	}
	return a, nil
}

func clearDead(files fsys.FS, root string) error {
	entries, err := os.ReadDir(root)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		owner, evicted := strings.CutSuffix(entry.Name(), evictedSuffix)
		if _, ok := parseOwner(owner); !ok || !evicted && Liveness(owner) != Dead {
			continue
		}
		// Another user's leftovers wait for that user's next run.
		err := files.RemoveAll(filepath.Join(root, entry.Name()))
		if err != nil && !errors.Is(err, fs.ErrPermission) {
			return err
		}
	}
	return nil
}

// Dir returns the run's folder.
func (a *Area) Dir() string { return a.dir }

// Owner returns the name of the run, which is also that of its folder.
func (a *Area) Owner() string { return a.owner }

// NewDir makes an empty folder in the run's folder. The label says what it is for.
func (a *Area) NewDir(label string) (string, error) {
	dir := filepath.Join(a.dir, strconv.FormatInt(a.dirs.Add(1), 10)+"-"+folderLabel(label))
	if err := a.fs.Mkdir(dir); err != nil {
		return "", fmt.Errorf("staging: %w", err)
	}
	return dir, nil
}

func folderLabel(label string) string {
	label = url.PathEscape(label)
	return label[:min(len(label), 64)]
}

// Close removes the run's folder. The owner is Dead afterwards, even if that fails.
func (a *Area) Close() error {
	defer openHere.Delete(a.owner)
	if err := a.fs.RemoveAll(a.dir); err != nil {
		return fmt.Errorf("staging: %w", err)
	}
	return nil
}

// Owners lists the runs, dead or alive, that have a folder under root.
func Owners(root string) ([]string, error) {
	entries, err := os.ReadDir(root)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("staging: %w", err)
	}
	var owners []string
	for _, entry := range entries {
		if _, ok := parseOwner(entry.Name()); ok {
			owners = append(owners, entry.Name())
		}
	}
	return owners, nil
}

// Evict clears the folder of a run on another host that a person knows to be dead.
func Evict(files fsys.FS, root, owner string) error {
	if _, ok := parseOwner(owner); !ok {
		return fmt.Errorf("staging: %q is not the name of a run", owner)
	}
	if Liveness(owner) == Alive {
		return fmt.Errorf("staging: run %s is still working on this host; stop it first", owner)
	}
	return Revoke(files, filepath.Join(root, owner))
}
