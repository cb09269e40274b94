package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"example.org/ltp/internal/storage/fsys"
)

// Object is a package's history as it was when it was opened. It is safe for concurrent use.
type Object struct {
	ID   string
	Dir  string
	Head int

	fs     fsys.FS
	at     location
	inv    *inventory
	digest string // of the head's inventory
}

// Version describes one version of an object.
type Version struct {
	Number  int
	Created time.Time
	Message string
	User    string
}

// Object opens an object at its highest version, even if the root inventory lags behind. It
// never writes. The error is ErrNotFound, a *ReadError, or a *DamageError if that version cannot be trusted.
func (s *Store) Object(ctx context.Context, id string) (*Object, error) {
	if !validID(id) {
		return nil, notFound(id)
	}
	dir := s.objectAt(id)
	// The root follows the versions, so if it is read first it cannot be ahead of the listing.
	rootSidecar, _ := dir.join(sidecarFile).read(ctx)
	versions, err := listVersions(ctx, dir)
	switch {
	case isAbsent(err):
		return nil, notFound(id)
	case err != nil:
		return nil, readFailure(dir, err)
	case len(versions) == 0:
		return nil, &DamageError{dir.String(), errors.New("it holds no version")}
	}
	head := slices.Max(versions)
	inv, digest, err := readInventory(ctx, dir, id, head)
	if err != nil {
		return nil, err
	}
	if sidecarDigest(rootSidecar) != digest {
		if err := checkNoVersionLost(ctx, dir, id, head); err != nil {
			return nil, err
		}
	}
	return &Object{ID: id, Dir: dir.String(), Head: head, fs: s.fs, at: dir, inv: inv, digest: digest}, nil
}

// checkNoVersionLost keeps an object that lost its last version from passing for an older
// one, on which a second version of that number could be built.
func checkNoVersionLost(ctx context.Context, dir location, id string, head int) error {
	data, _ := dir.join(inventoryFile).read(ctx)
	if root, err := parseInventory(data, id); err == nil && root.head() > head {
		last := dir.join(versionDir(root.head()))
		if _, err := last.list(ctx); isAbsent(err) {
			return &DamageError{last.String(), fmt.Errorf("the inventory lists this version, but its folder is gone (%w)", fs.ErrNotExist)}
		}
	}
	return nil
}

// listVersions returns the numbers of an object's version folders.
func listVersions(ctx context.Context, dir location) ([]int, error) {
	entries, err := dir.list(ctx)
	var versions []int
	for _, entry := range entries {
		if n := versionOf(entry.Name); n > 0 && entry.IsDir {
			versions = append(versions, n)
		}
	}
	return versions, err
}

// readInventory returns a version's inventory and its digest, checked against the sidecar.
func readInventory(ctx context.Context, dir location, id string, version int) (*inventory, string, error) {
	name := dir.join(versionDir(version), inventoryFile)
	data, err := name.read(ctx)
	if err != nil {
		return nil, "", readFailure(name, err)
	}
	sidecarName := dir.join(versionDir(version), sidecarFile)
	claim, err := sidecarName.read(ctx)
	if err != nil {
		return nil, "", readFailure(sidecarName, err)
	}
	digest := sha256Hex(data)
	if sidecarDigest(claim) != digest {
		return nil, "", &DamageError{name.String(), errors.New("it does not match " + sidecarFile)}
	}
	inv, err := parseInventory(data, id)
	if err == nil && inv.head() != version {
		err = fmt.Errorf("it is that of version %d", inv.head())
	}
	if err != nil {
		return nil, "", &DamageError{name.String(), err}
	}
	return inv, digest, nil
}

// Versions returns every version, oldest first.
func (o *Object) Versions() []Version {
	versions := make([]Version, o.inv.head())
	for i, v := range o.inv.versions {
		versions[i] = Version{Number: i + 1, Created: v.Created, Message: v.Message, User: v.User.Name}
	}
	return versions
}

func (o *Object) hasVersion(version int) bool { return version >= 1 && version <= o.inv.head() }

// Files returns the files of a version, sorted by path, or nil if there is no such version.
func (o *Object) Files(version int) Files {
	if !o.hasVersion(version) {
		return nil
	}
	var files Files
	for logical, content := range o.inv.state(version) {
		files = append(files, newFile(logical, o.at, content, o.inv.content[content]))
	}
	return sortFiles(files)
}

// EverHeld reports whether any version has a matching file at a path.
func (o *Object) EverHeld(path string, matches func(File) bool) bool {
	for version := 1; version <= o.Head; version++ {
		if file, found := o.Files(version).Find(path); found && matches(file) {
			return true
		}
	}
	return false
}

// InventoryDigest returns the SHA-256 of the inventory of a version that the object has.
func (o *Object) InventoryDigest(version int) string {
	if version == o.Head {
		return o.digest
	}
	return sha256Hex(o.inv.upTo(version).encode())
}

// Size returns the bytes of all content in all versions.
func (o *Object) Size() int64 {
	var size int64
	for _, d := range o.inv.content {
		size += d.size
	}
	return size
}

// Export copies a version to the new folder dir, whole or not at all. The error is fs.ErrExist
// if dir exists, and a *DamageError if a file does not have its digests.
func (o *Object) Export(ctx context.Context, version int, dir string) error {
	if !o.hasVersion(version) {
		return fmt.Errorf("version %d of package %s, which has %d: %w", version, o.ID, o.Head, ErrNotFound)
	}
	dir = filepath.Clean(dir)
	if exists(dir) {
		return &fs.PathError{Op: "export to", Path: dir, Err: fs.ErrExist}
	}
	parent := filepath.Dir(dir)
	if err := fsys.MkdirAll(o.fs, parent); err != nil {
		return err
	}
	t, err := newTempTree(o.fs, parent, ".unfinished-export")
	if err != nil {
		return err
	}
	defer t.discard()
	for _, f := range o.Files(version) {
		if err := t.copy(ctx, f.Path, f.at, f.digests()); err != nil {
			return err
		}
	}
	if err := t.finish(ctx); err != nil {
		return err
	}
	if err := o.fs.Rename(t.dir, dir); err != nil {
		return err
	}
	return o.fs.SyncDir(parent)
}
