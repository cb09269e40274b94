package store

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"time"

	"example.org/ltp/internal/storage/fsys"
)

// newAsideDir names the folder of one repair, so that none overwrites what another kept.
func newAsideDir(asideDir, subject string) string {
	return fsys.TempName(filepath.Join(asideDir, subject), time.Now().UTC().Format("20060102T150405Z"))
}

// syncEarlierAsides syncs the folders of all repairs of the same package.
func (c Site) syncEarlierAsides() error {
	return filepath.WalkDir(filepath.Dir(c.AsideDir), func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			err = c.Store.fs.SyncDir(name)
		}
		if isAbsent(err) || errors.Is(err, fs.ErrPermission) {
			return fs.SkipDir // what was kept for being unreadable still is
		}
		return err
	})
}

// swap moves aside what is at rel in the store, and puts the tree's file or folder there.
func (c Site) swap(ctx context.Context, o *Outcome, t *tree, rel, asideAs string) error {
	// A missing folder that was put in place for an earlier file brought this one along.
	if exists(t.abs(rel)) {
		if err := c.moveAside(o, rel, asideAs); err != nil {
			return err
		}
		if err := c.Store.copy.Put(ctx, t.dir, rel); err != nil {
			return err
		}
	}
	err := c.Store.syncDown(path.Dir(rel))
	o.Repaired = err == nil
	return err
}

func (c Site) removeForeign(o *Outcome, rel, asideAs string) error {
	err := c.moveAside(o, rel, asideAs)
	if err == nil {
		err = c.Store.syncDown(path.Dir(rel))
	}
	o.Repaired = err == nil
	return err
}

func (c Site) moveAside(o *Outcome, rel, asideAs string) error {
	from := filepath.Join(c.Store.root, rel)
	to := filepath.Join(c.AsideDir, asideAs)
	if !exists(from) {
		return nil
	}
	if err := fsys.MkdirAll(c.Store.fs, filepath.Dir(to)); err != nil {
		return err
	}
	if err := c.Store.fs.Rename(from, to); err != nil {
		return err
	}
	o.Aside = to
	return c.Store.fs.SyncDir(filepath.Dir(to))
}

// SetAside moves a whole object out of the store, so that Repair can restore it from another copy.
// It returns where the object is kept.
func (c Site) SetAside(id string) (string, error) {
	if !validID(id) {
		return "", notFound(id)
	}
	c.AsideDir = newAsideDir(c.AsideDir, id)
	var o Outcome
	err := c.removeForeign(&o, objectPath(id), "object")
	return o.Aside, err
}
