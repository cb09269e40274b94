package catalog

import (
	"cmp"
	"context"
	"database/sql"
	"errors"

	"example.org/ltp/internal/storage/journal"
)

// Applied returns how many bytes of each journal file the catalog has taken in.
func (c *Catalog) Applied(ctx context.Context) ([]journal.File, error) {
	return collect(ctx, c.db, func(f *journal.File) []any { return []any{&f.Name, &f.Size} },
		`SELECT name, applied FROM journal_files`)
}

// AppliedOf is Applied for one file.
func (c *Catalog) AppliedOf(ctx context.Context, file string) (int64, error) {
	applied, err := first(collect(ctx, c.db, single[int64], `SELECT applied FROM journal_files WHERE name = $1`, file))
	if errors.Is(err, ErrNotFound) {
		return 0, nil
	}
	return applied, err
}

// Forget makes the catalog read a journal file again from its start, as it must once the file is replaced.
func (c *Catalog) Forget(ctx context.Context, file string) error {
	return c.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `DELETE FROM journal_files WHERE name = $1`, file)
		return err
	})
}

// Apply takes in a batch from a journal file together with the packages that it commits.
// Applying a batch again changes nothing. In a temporary catalog, entries may come from no file.
func (c *Catalog) Apply(ctx context.Context, file string, batch journal.Batch, packages []Summary) error {
	return c.write(ctx, func(tx *sql.Tx) error {
		var latest int64
		for _, entry := range batch.Entries {
			if err := apply(ctx, tx, entry); err != nil {
				return err
			}
			latest = max(latest, bound(cmp.Or(entry.Clock, entry.Time)))
		}
		for _, summary := range packages {
			if err := putPackage(ctx, tx, summary); err != nil {
				return err
			}
		}
		if file == "" {
			return nil
		}
		_, err := tx.ExecContext(ctx, `INSERT INTO journal_files (name, applied, damaged, latest) VALUES ($1, $2, $3, $4)
			ON CONFLICT (name) DO UPDATE SET applied = excluded.applied, damaged = journal_files.damaged + excluded.damaged,
				latest = CASE WHEN excluded.latest > journal_files.latest THEN excluded.latest ELSE journal_files.latest END
			WHERE excluded.applied > journal_files.applied`, file, batch.End, len(batch.Damaged), latest)
		return err
	})
}

// apply skips entries of kinds that it does not know, which a later version of ltp may write.
func apply(ctx context.Context, tx *sql.Tx, entry journal.Entry) error {
	switch {
	case entry.Harvest != nil:
		return putHarvest(ctx, tx, *entry.Harvest, nanos(entry.Time))
	case entry.Closing != nil:
		return putClosing(ctx, tx, *entry.Closing, nanos(entry.Time))
	case entry.Container != nil:
		return putContainer(ctx, tx, *entry.Container, nanos(entry.Time))
	case entry.Commit != nil:
		return putCommit(ctx, tx, *entry.Commit, nanos(entry.Time))
	case entry.Release != nil:
		return putRelease(ctx, tx, *entry.Release, nanos(entry.Time))
	case entry.Audit != nil:
		return putAudit(ctx, tx, *entry.Audit, nanos(entry.Time))
	case entry.Repair != nil:
		return putRepair(ctx, tx, *entry.Repair, nanos(entry.Time))
	case entry.Failure != nil:
		return putFailure(ctx, tx, *entry.Failure, nanos(entry.Time))
	case entry.Accepted != nil:
		return putAccepted(ctx, tx, *entry.Accepted)
	case entry.Replica != nil:
		return putReplica(ctx, tx, *entry.Replica, nanos(entry.Time))
	case entry.Replicated != nil:
		return putReplicated(ctx, tx, *entry.Replicated, nanos(entry.Time))
	}
	return nil
}
