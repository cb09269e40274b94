package catalog

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"time"

	"example.org/ltp/internal/storage/journal"
)

// Commit is a version of a package, as the journal names it.
type Commit struct {
	Version int
	// Inventory is the SHA-256 of the version's inventory. It is empty in a commit of release 1.0.0.
	Inventory string
	Restarts  bool
	Time      time.Time
}

// History is the commits of one package that count, oldest first.
type History []Commit

// Newest returns the highest version, or 0.
func (h History) Newest() (version int) {
	for _, commit := range h {
		version = max(version, commit.Version)
	}
	return version
}

// Anchor returns the first digest on record for a version's inventory, or "".
func (h History) Anchor(version int) string {
	for _, commit := range h {
		if commit.Version == version && commit.Inventory != "" {
			return commit.Inventory
		}
	}
	return ""
}

// Restarted reports whether earlier commits no longer count.
func (h History) Restarted() bool { return len(h) > 0 && h[0].Restarts }

// Contradiction names the first version up to head whose inventory is not on record although another is, or is empty.
// A version has two digests after a restored repository has made it a second time. Both were really stored.
func (h History) Contradiction(head int, digestOf func(version int) string) string {
	for version := 1; version <= head; version++ {
		if h.Anchor(version) == "" {
			continue
		}
		found := digestOf(version)
		if !slices.ContainsFunc(h, func(commit Commit) bool { return commit.Version == version && commit.Inventory == found }) {
			return fmt.Sprintf("the inventory of version %d is not the one that the journal names", version)
		}
	}
	return ""
}

// Latest returns the time of the last commit.
func (h History) Latest() time.Time {
	if len(h) == 0 {
		return time.Time{}
	}
	return h[len(h)-1].Time
}

// History returns what the journal says of a package's versions.
func (c *Catalog) History(ctx context.Context, id string) (History, error) {
	return historyOf(ctx, c.db, id)
}

// historyOf leaves out what came before a restart. Release 1.0.0 marked none, so its commits count
// from the date of the first version that is in the store.
func historyOf(ctx context.Context, db querier, id string) (History, error) {
	commits, err := collect(ctx, db, func(c *Commit) []any { return []any{&c.Version, &c.Inventory, &c.Restarts, instant{&c.Time}} },
		`SELECT version, inventory, restarts, committed_at FROM commits WHERE package_id = $1
		AND (inventory <> '' OR committed_at >= COALESCE((SELECT stored_at FROM packages WHERE id = $1), 0))
		ORDER BY committed_at, version`, id)
	for i, commit := range slices.Backward(commits) {
		if commit.Restarts {
			return commits[i:], err
		}
	}
	return commits, err
}

func putCommit(ctx context.Context, tx *sql.Tx, commit journal.Commit, committed int64) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO commits (package_id, committed_at, version, inventory, restarts) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (package_id, committed_at, version) DO UPDATE SET inventory = excluded.inventory, restarts = excluded.restarts
		WHERE excluded.inventory > commits.inventory`, commit.ID, committed, commit.Version, commit.Inventory, flag(commit.Restarts))
	if err == nil && commit.Sweep != nil {
		err = putSweep(ctx, tx, commit, committed)
	}
	return err
}

// refreshVersion keeps a version on record that the store has lost, also through a rebuild.
func refreshVersion(ctx context.Context, tx *sql.Tx, id string) error {
	history, err := historyOf(ctx, tx, id)
	if err != nil || len(history) == 0 {
		return err
	}
	newest := history.Newest()
	entered := history[slices.IndexFunc(history, func(c Commit) bool { return c.Version == newest })].Time
	_, err = tx.ExecContext(ctx, `UPDATE packages SET version = CASE WHEN indexed_version > $2 THEN indexed_version ELSE $2 END,
		changed_at = CASE WHEN updated_at > $3 THEN updated_at ELSE $3 END WHERE id = $1`, id, newest, nanos(entered))
	return err
}

// NotIndexed returns up to limit packages whose newest version could not be read when it was to be indexed.
func (c *Catalog) NotIndexed(ctx context.Context, limit int) ([]Package, error) {
	// Every command asks this. CROSS JOIN makes SQLite start from the small index of such packages.
	return collect(ctx, c.db, packageColumns, `SELECT `+packageFields+` FROM (SELECT id FROM packages WHERE indexed_version < version ORDER BY id) n
		CROSS JOIN packages p CROSS JOIN harvests h WHERE p.id = n.id AND h.id = p.harvest_id ORDER BY p.damaged, p.id`+Page{Limit: limit}.clause())
}

// flag gives the value of a column that says yes or no.
func flag(set bool) int {
	if set {
		return 1
	}
	return 0
}
