package aip

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/storage/store"
)

// RevokeRivals takes away other runs' sealed drafts of a version that is on record now. They would meet
// a conflict, unless that version were lost meanwhile: then a frozen job could store a second of that number.
func (s Store) RevokeRivals(ctx context.Context, id string, version int) {
	drafts, _ := staging.Labelled(s.Staging.Root(), id) // this is a second guard, and must not fail the first
	for _, dir := range drafts {
		if _, sealed, _, err := s.Objects.Sealed(ctx, dir); err == nil && sealed <= version {
			_ = staging.Revoke(s.FS, dir)
		}
	}
}

// orConflict explains the failure of a draft that was taken away.
func orConflict(err error, draft string) error {
	if _, gone := os.Stat(draft); err != nil && errors.Is(gone, fs.ErrNotExist) {
		return errors.Join(store.ErrConflict, err)
	}
	return err
}
