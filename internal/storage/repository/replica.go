package repository

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
)

// ErrNoReplica says that a folder holds something else than a replica of this repository.
var ErrNoReplica = errors.New("it cannot be a replica")

// FindReplica returns the folder that a setting names, and what is on record of it, if anything.
func FindReplica(repository, setting string, onRecord []catalog.Replica) (dir string, known catalog.Replica) {
	setting = filepath.Clean(setting)
	dir = setting
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(repository, dir)
	}
	if i := slices.IndexFunc(onRecord, func(k catalog.Replica) bool { return string(k.Dir) == dir || string(k.Setting) == setting }); i >= 0 {
		known = onRecord[i]
	}
	return dir, known
}

// CheckReplica returns nil if dir is a replica of the repository, or a place for one. The names of
// journal files are random, so one in common proves that the two belong together. A replica that is on record may have lost them all.
func (r *Repository) CheckReplica(ctx context.Context, dir string, onRecord bool) error {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return fmt.Errorf("%s is a file, so %w; correct `replicas`", dir, ErrNoReplica)
	}
	theirs, err := journal.Files(filepath.Join(dir, JournalDir))
	if err != nil {
		return err
	}
	for _, file := range theirs {
		// The catalog remembers a file that the repository has lost.
		if applied, err := r.Catalog.AppliedOf(ctx, file.Name); err != nil || applied > 0 || exists(r.Path(JournalDir, file.Name)) {
			return err
		}
	}
	if len(theirs) > 0 || !onRecord && exists(filepath.Join(dir, MarkerFile)) {
		return fmt.Errorf("%s belongs to another repository (the journals have no file in common), so %w; correct `replicas`, "+
			"or if this repository has lost its journal, copy it back from there", dir, ErrNoReplica)
	}
	name, err := foreignEntry(dir)
	if name != "" {
		return fmt.Errorf("%s holds other files (%s), so %w; name a new or empty folder in `replicas`", dir, name, ErrNoReplica)
	}
	return err
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
