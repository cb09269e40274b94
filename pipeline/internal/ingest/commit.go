package ingest

import (
	"context"

	"example.org/ltp/internal/storage/journal"
)

// commit moves the package into the store. That of an atomic harvest waits for the others; see atomic.go.
func (a *attempt) commit(ctx context.Context) (err error) {
	if err := a.job.checkCurrent(ctx, a.Container); err != nil {
		return err
	}
	if a.harvest.Atomic {
		a.Kept, err = a.job.keep(a.draft)
		if err != nil {
			return err
		}
		return change(&a.Container, staged)
	}
	entry, err := a.draft.Commit(ctx)
	if err != nil {
		return err
	}
	a.entries = []journal.Entry{entry}
	return change(&a.Container, stored)
}
