package store

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
)

// sealFile is the last thing written to a draft's folder, and stays there after Commit.
const sealFile = "sealed.json"

type seal struct {
	ID        string `json:"id"`
	Version   int    `json:"version"`
	Inventory string `json:"inventory"`      // SHA-256 of this version's inventory
	Base      string `json:"base,omitempty"` // and of the one before
}

func readSeal(ctx context.Context, dir location) (seal, error) {
	var mark seal
	data, err := dir.join(sealFile).read(ctx)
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
	mark, err := readSeal(ctx, local(s.fs, dir))
	if err != nil {
		return err
	}
	err = checkStagedContent(ctx, local(s.fs, dir).join(objectPath(mark.ID)), mark)
	if s.claimedDigest(ctx, mark.ID, mark.Version) == mark.Inventory {
		return nil
	}
	return err
}

// SealedFiles returns the files of the version in a sealed folder.
func (s *Store) SealedFiles(ctx context.Context, dir string) (Files, error) {
	mark, err := readSeal(ctx, local(s.fs, dir))
	if err != nil {
		return nil, err
	}
	staged := local(s.fs, dir).join(objectPath(mark.ID))
	inv, _, err := readInventory(ctx, staged, mark.ID, mark.Version)
	if err != nil {
		return nil, err
	}
	var files Files
	for logical, entry := range inv.state(mark.Version) {
		object := staged
		if versionOf(entry) < mark.Version {
			object = s.objectAt(mark.ID)
		}
		files = append(files, newFile(logical, object, entry, inv.content[entry]))
	}
	return sortFiles(files), nil
}

func checkStagedContent(ctx context.Context, dir location, mark seal) error {
	inv, digest, err := readInventory(ctx, dir, mark.ID, mark.Version)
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
		if err := readBack(ctx, dir.join(p), sha256); err != nil {
			return err
		}
	}
	return checkStaged(ctx, dir, mark)
}

// Sealed tells which version a sealed folder holds, and the SHA-256 of its inventory.
func (s *Store) Sealed(ctx context.Context, dir string) (id string, version int, inventory string, err error) {
	mark, err := readSeal(ctx, local(s.fs, dir))
	return mark.ID, mark.Version, mark.Inventory, err
}

// Commit moves the version in a sealed folder into the store and makes it durable. The folder
// may have been sealed by another process, and moved since. The caller removes what is left of it.
//
// The error is ErrConflict if somebody else stored that version first; theirs is then durable.
// After any other error the version is in the store whole or not at all, and either Commit of
// the same folder or RollForward finishes the work.
func (s *Store) Commit(ctx context.Context, dir, tempDir string) (id string, version int, err error) {
	ctx = context.WithoutCancel(ctx) // a commit is short, and is not left half done
	mark, err := readSeal(ctx, local(s.fs, dir))
	if err != nil {
		return "", 0, err
	}
	err = s.moveIn(ctx, dir, mark)
	if err == nil || errors.Is(err, ErrConflict) {
		err = cmp.Or(s.RollForward(ctx, mark.ID, tempDir), err)
	}
	if err != nil {
		err = fmt.Errorf("committing version %d of package %s: %w", mark.Version, mark.ID, err)
	}
	return mark.ID, mark.Version, err
}

func (s *Store) moveIn(ctx context.Context, dir string, mark seal) error {
	object := objectPath(mark.ID)
	rel := object
	if mark.Version > 1 {
		rel = path.Join(object, versionDir(mark.Version))
		if s.claimedDigest(ctx, mark.ID, mark.Version-1) != mark.Base {
			return fmt.Errorf("version %d in the store is missing or not the one that it was built on", mark.Version-1)
		}
	}
	if !exists(filepath.Join(dir, rel)) && s.claimedDigest(ctx, mark.ID, mark.Version) == mark.Inventory {
		return nil // an earlier Commit got this far
	}
	if err := checkStaged(ctx, local(s.fs, dir).join(object), mark); err != nil {
		return err
	}
	return s.copy.Put(ctx, dir, rel)
}

// claimedDigest returns the digest in a version's sidecar, or "".
func (s *Store) claimedDigest(ctx context.Context, id string, version int) string {
	data, _ := s.objectAt(id).join(versionDir(version), sidecarFile).read(ctx)
	return sidecarDigest(data)
}

// checkStaged notices a folder that lost files while it waited.
func checkStaged(ctx context.Context, dir location, mark seal) error {
	inv, _, err := readInventory(ctx, dir, mark.ID, mark.Version)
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
			twin, err := os.Stat(dir.join(versionDir(1), name).String())
			if err != nil {
				return err
			}
			sizes[name] = twin.Size()
		}
	}
	for p, want := range sizes {
		name := dir.join(p).String()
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
func (s *Store) RollForward(ctx context.Context, id, tempDir string) error {
	if !validID(id) {
		return notFound(id)
	}
	ctx = context.WithoutCancel(ctx)
	for {
		versions, err := listVersions(ctx, s.objectAt(id))
		if isAbsent(err) {
			return notFound(id)
		} else if err != nil {
			return readFailure(s.objectAt(id), err)
		}
		// A version must be durable before the root may name it.
		if err := s.syncDown(objectPath(id)); err != nil || len(versions) < 2 {
			return err
		}
		// After a write, look again: it may have undone that of a faster process.
		if wrote, err := s.catchUp(ctx, id, tempDir, slices.Max(versions)); err != nil || !wrote {
			return err
		}
	}
}

func (s *Store) catchUp(ctx context.Context, id, tempDir string, head int) (wrote bool, err error) {
	dir := s.objectAt(id)
	for _, name := range []string{inventoryFile, sidecarFile} {
		if behind, err := lags(ctx, dir, name, head); err != nil {
			return false, err
		} else if !behind {
			continue
		}
		if _, _, err := readInventory(ctx, dir, id, head); err != nil {
			return false, err
		}
		data, err := dir.join(versionDir(head), name).read(ctx)
		if err != nil {
			return false, err
		}
		if err := s.copy.Replace(ctx, tempDir, dir.join(name).name, data); err != nil {
			return false, err
		}
		wrote = true
	}
	return wrote, nil
}

// lags reports whether a file in the object's root is that of a version before head.
func lags(ctx context.Context, dir location, name string, head int) (bool, error) {
	root, err := dir.join(name).read(ctx)
	if err != nil {
		return false, onlyReadError(dir.join(name), err)
	}
	for v := head; v > 0; v-- {
		twin, err := dir.join(versionDir(v), name).read(ctx)
		if err == nil && bytes.Equal(root, twin) {
			return v < head, nil
		} else if err := onlyReadError(dir.join(versionDir(v), name), err); err != nil {
			return false, err
		}
	}
	return false, nil
}
