package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
)

// Replicated says what Replicate did.
type Replicated struct {
	Head     int   // the replica's highest version
	Versions int   // how many versions were copied
	Bytes    int64 // how much content was copied
}

// Replicate copies the versions of an object that the store "to" lacks, each whole or not at
// all. It verifies what it reads, and reads back what it wrote. It never changes or reads
// content that the replica has already; that is for Verify and Repair. tempDir belongs to "to".
//
// The error is ErrNotFound if "from" has no such object, a *DamageError if either copy needs
// repair first, and ErrDiverged if the replica holds a version that "from" does not.
func Replicate(ctx context.Context, from, to *Store, id, tempDir string) (Replicated, error) {
	var done Replicated
	for {
		current, err := replicateNext(ctx, from, to, id, tempDir, &done)
		if err != nil {
			err = cmp.Or(ctx.Err(), err) // a read that was stopped is no damage
			return done, fmt.Errorf("replicating package %s to %s: %w", id, to.root, err)
		}
		if current {
			return done, nil
		}
	}
}

// replicateNext copies the whole object or its next version, or finds the replica current.
func replicateNext(ctx context.Context, from, to *Store, id, tempDir string, done *Replicated) (current bool, err error) {
	// Read first, the replica cannot be ahead just because another process copies too.
	replica, err := to.Object(ctx, id)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return false, err
	}
	h, err := trustedHistory(ctx, from, id)
	if err != nil {
		return false, err
	}
	part := "."
	if replica != nil {
		done.Head = replica.Head
		if h.versionWith(replica.digest) != replica.Head {
			return false, fmt.Errorf("%w: %s has no version %d like the replica's", ErrDiverged, from.Dir(id), replica.Head)
		}
		// This also makes the last version durable before the next one is put beside it.
		if err := to.RollForward(ctx, id, tempDir); err != nil || replica.Head == h.head() {
			return true, err
		}
		part = versionDir(replica.Head + 1)
	}
	size, err := copyPart(ctx, h, from, to, part, tempDir)
	switch {
	case errors.Is(err, ErrConflict) && to.hasFolder(ctx, id, part):
		return false, nil // another process was faster
	case err != nil:
		return false, err
	case part == ".":
		done.Versions += h.head()
	default:
		done.Versions++
	}
	done.Bytes += size
	return false, nil
}

func (s *Store) hasFolder(ctx context.Context, id, rel string) bool {
	_, err := s.objectAt(id).join(rel).list(ctx)
	return err == nil
}

// trustedHistory returns the history of an object if it accounts for all its versions.
func trustedHistory(ctx context.Context, s *Store, id string) (*history, error) {
	sv := s.survey(ctx, id)
	if isAbsent(sv.listErr) {
		return nil, ErrNotFound
	} else if sv.listErr != nil {
		return nil, readFailure(sv.dir, sv.listErr)
	}
	h, err := newHistory(sv)
	if err == nil && (h.head() == 0 || len(h.unknownVersions(sv)) > 0) {
		return nil, cmp.Or[error](sv.readError(), &DamageError{sv.dir.String(), errors.New("its last version has no undamaged inventory")})
	}
	return h, err
}

// copyPart copies a version folder, or for "." the object, and returns the bytes of content.
func copyPart(ctx context.Context, h *history, from, to *Store, part, tempDir string) (size int64, err error) {
	t, err := newTempTree(to.fs, tempDir, "replica")
	if err != nil {
		return 0, err
	}
	defer t.discard()
	for _, rel := range h.paths(h.head()) {
		if !within(rel, part) {
			continue
		}
		staged := path.Join(objectPath(h.id), rel)
		if want, ok := h.content[rel]; ok {
			size += want.size
			err = t.copy(ctx, staged, from.objectAt(h.id).join(rel), want)
		} else {
			err = t.write(staged, h.bookkeeping(rel, h.head()))
		}
		if err != nil {
			return 0, err
		}
	}
	if err := t.finish(ctx); err != nil {
		return 0, err
	}
	return size, to.copy.Put(ctx, t.dir, path.Join(objectPath(h.id), part))
}
