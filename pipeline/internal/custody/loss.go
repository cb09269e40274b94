package custody

import (
	"context"
	"fmt"

	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
)

const lossAccepted = "the loss is accepted"

// acceptLostVersions gives up the last versions of a package if no copy has them and nothing else is wrong with it.
// It returns the problems that this ends.
func (r *repairRun) acceptLostVersions(ctx context.Context, e *examination) ([]journal.Fix, error) {
	var fixes []journal.Fix
	for _, problem := range e.Problems {
		var version int
		_, err := fmt.Sscanf(string(problem.File), "v%d", &version)
		if err != nil || version <= e.Version || string(problem.File) != lostVersion(version).File || store.Kind(problem.Kind) != store.Missing {
			return nil, nil //nolint:nilerr // it is some other problem
		}
		fixes = append(fixes, journal.Fix{Problem: withReason(problem, lossAccepted)})
	}
	for _, replica := range r.copies.replicas {
		if object, err := replica.store.Object(ctx, e.ID); err == nil && object.Head > e.Version {
			return nil, nil
		}
	}
	p, err := r.Packages.Open(ctx, e.ID)
	if err != nil || p.Stored.Head != e.Version {
		return nil, err
	}
	entries := []journal.Entry{
		r.Packages.Anchor(p, e.history, true),
		{Time: r.Ledger.AuditTime(e.seen, e.listed.Checked()), Repair: &journal.Repair{ID: e.ID, Fixes: fixes}},
	}
	for _, replica := range r.copies.replicas { // so that it is given the next version of that number
		given, err := r.Catalog.ReplicatedVersion(ctx, replica.known.ID, e.ID)
		if err != nil {
			return nil, err
		}
		if given > e.Version {
			entries = append(entries, journal.Entry{Time: r.Ledger.Now(), Replicated: &journal.Replicated{Replica: replica.known.ID, ID: e.ID, Version: e.Version}})
		}
	}
	return fixes, r.Ledger.Record(ctx, entries...)
}
