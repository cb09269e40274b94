package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/ltp/internal/storage/fsys"
)

// Object is a package's history as it was when it was opened. It is safe for concurrent use.
type Object struct {
	ID   string
	Dir  string
	Head int

	fs     fsys.FS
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

// File is one file of a version.
type File struct {
	Path    string // in the package, with slashes
	Content string // absolute path of the bytes
	SHA256  string
	MD5     string
	Size    int64
}

func newFile(logical, content string, d digests) File {
	return File{Path: logical, Content: content, SHA256: d.sha256, MD5: d.md5, Size: d.size}
}

func (f File) digests() digests { return digests{f.SHA256, f.MD5, f.Size} }

func sortFiles(files []File) []File {
	slices.SortFunc(files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
	return files
}

// Object opens an object at its highest version, even if the root inventory lags behind. It
// never writes. The error is ErrNotFound, or a *DamageError if that version cannot be trusted.
func (s *Store) Object(id string) (*Object, error) {
	dir := s.Dir(id)
	// The root follows the versions, so if it is read first it cannot be ahead of the listing.
	rootSidecar, _ := readRegular(filepath.Join(dir, sidecarFile))
	versions, err := listVersions(dir)
	switch {
	case isAbsent(err):
		return nil, fmt.Errorf("package %q: %w", id, ErrNotFound)
	case err != nil:
		return nil, err
	case len(versions) == 0:
		return nil, &DamageError{dir, errors.New("it holds no version")}
	}
	head := slices.Max(versions)
	inv, digest, err := readInventory(dir, id, head)
	if err != nil {
		return nil, err
	}
	if sidecarDigest(rootSidecar) != digest {
		if err := checkNoVersionLost(dir, id, head); err != nil {
			return nil, err
		}
	}
	return &Object{ID: id, Dir: dir, Head: head, fs: s.fs, inv: inv, digest: digest}, nil
}

// checkNoVersionLost keeps an object that lost its last version from passing for an older
// one, on which a second version of that number could be built.
func checkNoVersionLost(dir, id string, head int) error {
	data, _ := readRegular(filepath.Join(dir, inventoryFile))
	if root, err := parseInventory(data, id); err == nil && root.head() > head {
		if last := filepath.Join(dir, versionDir(root.head())); !exists(last) {
			return &DamageError{last, errors.New("the inventory lists this version, but its folder is gone")}
		}
	}
	return nil
}

// listVersions returns the numbers of an object's version folders.
func listVersions(dir string) ([]int, error) {
	entries, err := os.ReadDir(dir)
	var versions []int
	for _, entry := range entries {
		if n := versionOf(entry.Name()); n > 0 && isDirOrLinkToOne(filepath.Join(dir, entry.Name()), entry) {
			versions = append(versions, n)
		}
	}
	return versions, err
}

// readInventory returns a version's inventory and its digest, checked against the sidecar.
func readInventory(dir, id string, version int) (*inventory, string, error) {
	name := filepath.Join(dir, versionDir(version), inventoryFile)
	data, err := readRegular(name)
	if err != nil {
		return nil, "", &DamageError{name, err}
	}
	sidecarName := filepath.Join(dir, versionDir(version), sidecarFile)
	claim, err := readRegular(sidecarName)
	if err != nil {
		return nil, "", &DamageError{sidecarName, err}
	}
	digest := sha256Hex(data)
	if sidecarDigest(claim) != digest {
		return nil, "", &DamageError{name, errors.New("it does not match " + sidecarFile)}
	}
	inv, err := parseInventory(data, id)
	if err == nil && inv.head() != version {
		err = fmt.Errorf("it is that of version %d", inv.head())
	}
	if err != nil {
		return nil, "", &DamageError{name, err}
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
func (o *Object) Files(version int) []File {
	if !o.hasVersion(version) {
		return nil
	}
	var files []File
	for logical, content := range o.inv.state(version) {
		files = append(files, newFile(logical, filepath.Join(o.Dir, content), o.inv.content[content]))
	}
	return sortFiles(files)
}

// FS returns a version as a folder tree. What is read from it is not verified.
func (o *Object) FS(version int) fs.FS { return stateFS(o.Files(version)) }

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
		if err := t.copy(ctx, f.Path, f.Content, f.digests()); err != nil {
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
