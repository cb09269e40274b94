package ingest

import (
	"context"
	"errors"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/pipeline/internal/cause"
)

// recordSkips makes sure that no job stores a skipped container, not even one that froze just before
// its commit. It takes away what such a job would commit, and then looks whether one was quicker.
func (j Job) recordSkips(ctx context.Context, before []catalog.Container, entries []journal.Entry) error {
	heads := map[string]int{}
	for _, c := range before {
		history, err := j.Catalog.History(ctx, c.ID)
		if err != nil {
			return err
		}
		heads[c.ID] = history.Newest()
		if err := j.checkCurrent(ctx, c); errors.Is(err, errLate) {
			return cause.Usagef("the state of %s has just changed; look at `ltp status` and decide again", c.File())
		} else if err != nil {
			return err
		}
	}
	if err := j.Ledger.Record(ctx, entries...); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	var failures []error
	for _, c := range before {
		failures = append(failures, j.revoke(c), j.checkNotStored(ctx, c, heads[c.ID]))
	}
	return errors.Join(failures...)
}

func (j Job) revoke(c catalog.Container) error {
	if c.Kept != "" {
		if err := staging.Revoke(j.FS, j.keptPath(c.Kept)); err != nil {
			return err
		}
	}
	return staging.RevokeAll(j.FS, j.Packages.Staging.Root(), c.ID)
}

// checkNotStored takes a skip back if it came too late, and tells the person so.
func (j Job) checkNotStored(ctx context.Context, c catalog.Container, head int) error {
	object, err := j.Packages.Objects.Object(ctx, c.ID)
	if err != nil || object.Head <= head || c.State == journal.Held {
		return nil //nolint:nilerr // no job has committed to what is absent or damaged
	}
	current, err := j.Catalog.Container(ctx, c.ID)
	if err != nil {
		return err
	}
	current.Decision = c.Decision
	current, err = requeued(current, current.Source)
	if err != nil {
		return err
	}
	if err := j.Ledger.Record(ctx, j.Ledger.DecisionEntry(current)); err != nil {
		return err
	}
	if _, err := j.Process(ctx, c.ID); err != nil {
		return err
	}
	return cause.Usagef("%s was stored before the decision, and nothing is ever taken out of the store", c.File())
}
