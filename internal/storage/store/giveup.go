package store

import (
	"bytes"
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/storage/fsys"
)

// HasVersion reports whether an object has the folder of a version, in whatever state.
func (s *Store) HasVersion(ctx context.Context, id string, version int) (bool, error) {
	if !validID(id) {
		return false, nil
	}
	versions, err := listVersions(ctx, s.objectAt(id))
	if isAbsent(err) {
		return false, nil
	}
	return slices.Contains(versions, version), err
}

// EndAt makes a version the newest in the root inventory, once the folders of the later ones are gone.
// The root inventory that names them is kept aside.
func (c Site) EndAt(ctx context.Context, id string, version int) error {
	dir := c.Store.objectAt(id)
	versions, err := listVersions(ctx, dir)
	if err != nil {
		return readFailure(dir, err)
	}
	if len(versions) == 0 || slices.Max(versions) != version {
		return fmt.Errorf("%s does not end with version %d", dir, version)
	}
	if _, _, err := readInventory(ctx, dir, id, version); err != nil {
		return err
	}
	aside := newAsideDir(c.AsideDir, id)
	for _, name := range []string{inventoryFile, sidecarFile} {
		wanted, err := dir.join(versionDir(version), name).read(ctx)
		if err != nil {
			return err
		}
		root, err := dir.join(name).read(ctx)
		if err != nil {
			return err
		} else if bytes.Equal(root, wanted) {
			continue
		}
		if err := fsys.MkdirAll(c.Store.fs, aside); err != nil {
			return err
		}
		if err := fsys.Replace(c.Store.fs, c.TempDir, filepath.Join(aside, name), root); err != nil {
			return err
		}
		if err := c.Store.copy.Replace(ctx, c.TempDir, dir.join(name).name, wanted); err != nil {
			return err
		}
	}
	return nil
}
