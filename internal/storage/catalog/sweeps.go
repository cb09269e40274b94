package catalog

import (
	"context"
	"database/sql"
	"time"

	"example.org/ltp/internal/storage/journal"
)

// Release is the choice of a signature release.
type Release struct {
	Name   string
	Chosen time.Time
}

func putRelease(ctx context.Context, tx *sql.Tx, release journal.Release, chosen int64) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO releases (chosen_at, name) VALUES ($1, $2) ON CONFLICT DO NOTHING`, chosen, release.Name)
	return err
}

// ReleaseInUse returns the release chosen last. Its name is empty if none ever was.
func (c *Catalog) ReleaseInUse(ctx context.Context) (Release, error) {
	releases, err := collect(ctx, c.db, func(r *Release) []any { return []any{&r.Name, instant{&r.Chosen}} },
		`SELECT name, chosen_at FROM releases ORDER BY chosen_at DESC LIMIT 1`)
	if len(releases) == 0 {
		return Release{}, err
	}
	return releases[0], nil
}

func putSweep(ctx context.Context, tx *sql.Tx, commit journal.Commit, sweptAt int64) error {
	result, err := tx.ExecContext(ctx, `INSERT INTO swept_versions (package_id, version, signatures, swept_at)
		VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`, commit.ID, commit.Version, commit.Sweep.Signatures, sweptAt)
	if err != nil {
		return err
	}
	if added, err := result.RowsAffected(); err != nil || added == 0 {
		return err
	}
	for _, change := range commit.Sweep.Changes {
		if _, err := tx.ExecContext(ctx, `INSERT INTO sweep_changes (signatures, from_puid, to_puid, count) VALUES ($1, $2, $3, $4)
			ON CONFLICT (signatures, from_puid, to_puid) DO UPDATE SET count = sweep_changes.count + excluded.count`,
			commit.Sweep.Signatures, change.From, change.To, change.Count); err != nil {
			return err
		}
	}
	return nil
}

// Sweep sums up the re-identifications with one release.
type Sweep struct {
	Signatures  string
	Versions    int
	First, Last time.Time
}

// Sweeps returns a sum for each release that was swept with, the latest first.
func (c *Catalog) Sweeps(ctx context.Context) ([]Sweep, error) {
	return collect(ctx, c.db, func(s *Sweep) []any { return []any{&s.Signatures, &s.Versions, instant{&s.First}, instant{&s.Last}} },
		`SELECT signatures, COUNT(*), MIN(swept_at), MAX(swept_at) FROM swept_versions GROUP BY signatures ORDER BY 4 DESC`)
}

// SweepChanges returns what the sweeps with one release changed, greatest first.
func (c *Catalog) SweepChanges(ctx context.Context, signatures string) ([]journal.Change, error) {
	return collect(ctx, c.db, func(c *journal.Change) []any { return []any{&c.From, &c.To, &c.Count} },
		`SELECT from_puid, to_puid, count FROM sweep_changes WHERE signatures = $1 ORDER BY count DESC, from_puid, to_puid`, signatures)
}
