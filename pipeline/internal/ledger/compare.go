package ledger

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"iter"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/cause"
)

// Comparison walks a copy of the store and the catalog side by side. It reads no package.
type Comparison struct {
	Store *store.Store
	// IsReplica says that the copy must have only what the replica with the ID Replica was given.
	IsReplica bool
	Replica   string
	// Lacks is told of each package that the copy should have and does not.
	Lacks func(catalog.ReplicaShare)
	// Stray is told of each package that the catalog does not know.
	Stray func(id string) error
}

// Compare runs the comparison, in the order of IDs.
func (l *Ledger) Compare(ctx context.Context, c Comparison) error {
	var walkErr error
	next, stop := iter.Pull(func(yield func(string) bool) {
		walkErr = c.Store.Walk(ctx, func(id string) error {
			if !yield(id) {
				return fs.SkipAll
			}
			return nil
		})
	})
	defer stop()
	stored, more := next()
	// Other jobs may commit meanwhile, so each difference gets a second look.
	straysBefore := func(id string) error {
		for ; more && stored < id; stored, more = next() {
			_, err := l.repo.Catalog.Package(ctx, stored)
			if errors.Is(err, catalog.ErrNotFound) {
				err = c.Stray(stored)
			}
			if err != nil {
				return err
			}
		}
		return walkErr
	}
	err := l.repo.Catalog.ReplicaShares(ctx, c.Replica, func(page []catalog.ReplicaShare) error {
		for _, p := range page {
			if err := straysBefore(p.ID); err != nil {
				return err
			}
			if more && stored == p.ID {
				stored, more = next()
			} else if present, _ := c.Store.Has(p.ID); !present && (!c.IsReplica || p.Replicated > 0) {
				c.Lacks(p) // also if something hinders the look, which the audit reports
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	const afterAnyID = "~"
	return straysBefore(afterAnyID)
}

// AdoptStrays indexes the packages that the store has and the catalog lacks. It returns how many
// they were, and the IDs of those that cannot be read.
func (l *Ledger) AdoptStrays(ctx context.Context) (adopted int, unreadable []string, err error) {
	commits := l.NewBatch()
	adopt := func(id string) error {
		entries, err := l.packages.AdoptID(ctx, id)
		if cause.Of(err) == cause.Content || cause.Is[*store.ReadError](err) {
			unreadable = append(unreadable, id)
			return nil
		}
		adopted += len(entries)
		return cmp.Or(err, commits.Add(ctx, entries...))
	}
	err = l.Compare(ctx, Comparison{Store: l.repo.Store, Lacks: func(catalog.ReplicaShare) {}, Stray: adopt})
	return adopted, unreadable, errors.Join(err, commits.Flush(ctx))
}
