package custody

import (
	"context"
	"fmt"

	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
)

const lossAccepted = "the loss is accepted"

// acceptLostVersions gives up the last versions of a package if no copy has them and its other files are intact.
// It returns the problems that this ends.
func (r *repairRun) acceptLostVersions(ctx context.Context, e *examination) ([]journal.Fix, error) {
	fixes, first := lostVersionsOf(e)
	if first < 2 {
		return nil, nil
	}
	last := first - 1
	var holders []*site
	for _, h := range r.copies.all() {
		for version := last; version <= max(e.Version, e.listed.Version); version++ {
			present, err := h.store.HasVersion(ctx, e.ID, version)
			if err != nil || present && version > last {
				return nil, err
			} else if present {
				holders = append(holders, h)
			}
		}
	}
	for _, h := range holders {
		if err := r.places[h].EndAt(ctx, e.ID, last); err != nil {
			return nil, err
		}
	}
	return fixes, r.recordLoss(ctx, e, fixes)
}

// lostVersionsOf returns the first version that the repository has lost, or 0 if any problem is of another kind.
func lostVersionsOf(e *examination) (fixes []journal.Fix, first int) {
	for _, problem := range e.Problems {
		if store.Kind(problem.Kind) == brokenLink { // it may follow from the loss
			continue
		}
		var version int
		_, err := fmt.Sscanf(string(problem.File), "v%d", &version)
		if err != nil || string(problem.File) != lostVersion(version).File || store.Kind(problem.Kind) != store.Missing {
			return nil, 0
		}
		if problem.Replica == "" && (first == 0 || version < first) {
			first = version
		}
		fixes = append(fixes, journal.Fix{Problem: withReason(problem, lossAccepted)})
	}
	return fixes, first
}

func (r *repairRun) recordLoss(ctx context.Context, e *examination, fixes []journal.Fix) error {
	p, err := r.Packages.Open(ctx, e.ID)
	if err != nil {
		return err
	}
	entries := []journal.Entry{
		r.Packages.Anchor(p, e.history, true),
		{Time: r.Ledger.AuditTime(e.seen, e.listed.Checked()), Repair: &journal.Repair{ID: e.ID, Fixes: fixes}},
	}
	for _, replica := range r.copies.replicas { // so that it is given the next version of that number
		given, err := r.Catalog.ReplicatedVersion(ctx, replica.known.ID, e.ID)
		if err != nil {
			return err
		}
		if given > p.Stored.Head {
			kept := journal.Replicated{Replica: replica.known.ID, ID: e.ID, Version: p.Stored.Head}
			entries = append(entries, journal.Entry{Time: r.Ledger.Now(), Replicated: &kept})
		}
	}
	return r.Ledger.Record(ctx, entries...)
}
