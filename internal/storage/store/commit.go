package store

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/storage/fsys"
)

// sealFile is the last thing written to a draft's folder, and stays there after Commit.
const sealFile = "sealed.json"

type seal struct {
	ID        string `json:"id"`
	Version   int    `json:"version"`
	Inventory string `json:"inventory"`      // SHA-256 of this version's inventory
	Base      string `json:"base,omitempty"` // and of the one before
}

func readSeal(dir string) (seal, error) {
	var mark seal
	data, err := readRegular(filepath.Join(dir, sealFile))
	if err == nil {
		err = json.Unmarshal(data, &mark)
	}
	if err == nil && (!validID(mark.ID) || mark.Version < 1) {
		err = errors.New(sealFile + " names no package and version")
	}
	if err != nil {
		return seal{}, fmt.Errorf("%s holds no sealed package: %w", dir, err)
	}
	return mark, nil
}

// CheckSealed reads a sealed folder again, for one that has waited long. Commit looks only at sizes.
// A folder that has been committed passes.
func (s *Store) CheckSealed(ctx context.Context, dir string) error {
	mark, err := readSeal(dir)
	if err != nil {
		return err
	}
	err = checkStagedContent(ctx, filepath.Join(dir, objectPath(mark.ID)), mark)
	if s.claimedDigest(mark.ID, mark.Version) == mark.Inventory {
		return nil
	}
	return err
}

func checkStagedContent(ctx context.Context, dir string, mark seal) error {
	inv, digest, err := readInventory(dir, mark.ID, mark.Version)
	if err != nil {
		return err
	}
	want := map[string]string{}
	if mark.Version == 1 {
		want[inventoryFile] = digest
	}
	for p, d := range inv.content {
		if versionOf(p) == mark.Version {
			want[p] = d.sha256
		}
	}
	for p, sha256 := range want {
		if err := readBack(ctx, filepath.Join(dir, p), sha256); err != nil {
			return err
		}
	}
	return checkStaged(dir, mark)
}

// Commit moves the version in a sealed folder into the store and makes it durable. The folder
// may have been sealed by another process, and moved since. The caller removes what is left of it.
//
// The error is ErrConflict if somebody else stored that version first; theirs is then durable.
// After any other error the version is in the store whole or not at all, and either Commit of
// the same folder or RollForward finishes the work.
func (s *Store) Commit(dir, tempDir string) (id string, version int, err error) {
	mark, err := readSeal(dir)
	if err != nil {
		return "", 0, err
	}
	err = s.moveIn(dir, mark)
	if err == nil || errors.Is(err, ErrConflict) {
		err = cmp.Or(s.RollForward(mark.ID, tempDir), err)
	}
	if err != nil {
		err = fmt.Errorf("committing version %d of package %s: %w", mark.Version, mark.ID, err)
	}
	return mark.ID, mark.Version, err
}

func (s *Store) moveIn(dir string, mark seal) error {
	object := objectPath(mark.ID)
	rel := object
	if mark.Version > 1 {
		rel = path.Join(object, versionDir(mark.Version))
		if s.claimedDigest(mark.ID, mark.Version-1) != mark.Base {
			return fmt.Errorf("version %d in the store is missing or not the one that it was built on", mark.Version-1)
		}
	}
	if !exists(filepath.Join(dir, rel)) && s.claimedDigest(mark.ID, mark.Version) == mark.Inventory {
		return nil // an earlier Commit got this far
	}
	if err := checkStaged(filepath.Join(dir, object), mark); err != nil {
		return err
	}
	return s.place(dir, rel)
}

// claimedDigest returns the digest in a version's sidecar, or "".
func (s *Store) claimedDigest(id string, version int) string {
	data, _ := readRegular(filepath.Join(s.Dir(id), versionDir(version), sidecarFile))
	return sidecarDigest(data)
}

// checkStaged notices a folder that lost files while it waited.
func checkStaged(dir string, mark seal) error {
	inv, _, err := readInventory(dir, mark.ID, mark.Version)
	if err != nil {
		return err
	}
	sizes := map[string]int64{}
	for p, want := range inv.content {
		if versionOf(p) == mark.Version {
			sizes[p] = want.size
		}
	}
	if mark.Version == 1 {
		sizes[objectDeclaration] = int64(len(objectDeclarationText))
		for _, name := range []string{inventoryFile, sidecarFile} {
			twin, err := os.Stat(filepath.Join(dir, versionDir(1), name))
			if err != nil {
				return err
			}
			sizes[name] = twin.Size()
		}
	}
	for p, want := range sizes {
		name := filepath.Join(dir, p)
		info, err := os.Lstat(name)
		if err == nil && info.Size() != want {
			err = fmt.Errorf("it was sealed with %d bytes and has %d", want, info.Size())
		}
		if err != nil {
			return &DamageError{name, err}
		}
	}
	return nil
}

// place moves rel from a folder that mirrors the storage root into the store, by renaming the
// topmost level that the store lacks. It is exclusive for folders, since a rename never
// replaces a folder that holds anything. The caller syncs.
func (s *Store) place(mirror, rel string) error {
	for _, level := range levels(rel) {
		from, to := filepath.Join(mirror, level), filepath.Join(s.root, level)
		if exists(to) {
			continue
		}
		switch err := s.fs.Rename(from, to); {
		case err == nil:
			return nil
		case !exists(to) && !errors.Is(err, fs.ErrExist): // NFS may remember that it was absent
			return err
		case !exists(from) && exists(mirror) && exists(filepath.Join(s.root, rel)):
			return nil // NFS lost the answer, and the repeated request failed
		}
	}
	return ErrConflict
}

// levels returns a, a/b and a/b/c for a/b/c.
func levels(rel string) []string {
	parts := strings.Split(rel, "/")
	for i := 1; i < len(parts); i++ {
		parts[i] = parts[i-1] + "/" + parts[i]
	}
	return parts
}

// syncDown syncs the storage root and every folder on the way to dir. Any of them may have been
// renamed in by a process that has not synced yet, or never will.
func (s *Store) syncDown(dir string) error {
	if dir != "." {
		if err := s.syncDown(path.Dir(dir)); err != nil {
			return err
		}
	}
	return s.fs.SyncDir(filepath.Join(s.root, dir))
}

// RollForward finishes whatever commit of the object was cut short: it syncs the folders that
// lead to it, and brings a root inventory and sidecar that lag up to the highest version. Call
// it before reporting as stored an object that was merely found in the store.
//
// It writes nothing if they are current. It leaves damaged ones for Verify to find.
func (s *Store) RollForward(id, tempDir string) error {
	for {
		versions, err := listVersions(s.Dir(id))
		if isAbsent(err) {
			return fmt.Errorf("package %q: %w", id, ErrNotFound)
		} else if err != nil {
			return err
		}
		// A version must be durable before the root may name it.
		if err := s.syncDown(objectPath(id)); err != nil || len(versions) < 2 {
			return err
		}
		// After a write, look again: it may have undone that of a faster process.
		if wrote, err := s.catchUp(id, tempDir, slices.Max(versions)); err != nil || !wrote {
			return err
		}
	}
}

func (s *Store) catchUp(id, tempDir string, head int) (wrote bool, err error) {
	dir := s.Dir(id)
	for _, name := range []string{inventoryFile, sidecarFile} {
		if !lags(dir, name, head) {
			continue
		}
		if _, _, err := readInventory(dir, id, head); err != nil {
			return false, err
		}
		data, err := readRegular(filepath.Join(dir, versionDir(head), name))
		if err != nil {
			return false, err
		}
		if err := fsys.Replace(s.fs, tempDir, filepath.Join(dir, name), data); err != nil {
			return false, err
		}
		wrote = true
	}
	return wrote, nil
}

// lags reports whether a file in the object's root is that of a version before head.
func lags(dir, name string, head int) bool {
	root, err := readRegular(filepath.Join(dir, name))
	for v := head; err == nil && v > 0; v-- {
		if twin, err := readRegular(filepath.Join(dir, versionDir(v), name)); err == nil && bytes.Equal(root, twin) {
			return v < head
		}
	}
	return false
}
