package catalog

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"

	"example.org/ltp/internal/storage/journal"
)

// Replica is a folder that has served as a replica.
type Replica struct {
	journal.Replica
	Updated time.Time
}

func putReplica(ctx context.Context, tx *sql.Tx, replica journal.Replica, updated int64) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO replicas (dir, updated, doc) VALUES ($1, $2, $3)
		ON CONFLICT (dir) DO UPDATE SET updated = excluded.updated, doc = excluded.doc
		WHERE excluded.updated > replicas.updated`, encode(replica.Dir), updated, encode(replica))
	return err
}

// Replicas returns the replicas on record that were not given up, the latest entry first.
func (c *Catalog) Replicas(ctx context.Context) ([]Replica, error) {
	all, err := collect(ctx, c.db, func(r *Replica) []any { return []any{document{&r.Replica}, instant{&r.Updated}} },
		`SELECT doc, updated FROM replicas ORDER BY updated DESC, dir`)
	seen := map[string]bool{}
	return slices.DeleteFunc(all, func(r Replica) bool {
		moved := seen[r.ID] // a later entry has its new folder
		seen[r.ID] = true
		return moved || r.Forgotten
	}), err
}

func putReplicated(ctx context.Context, tx *sql.Tx, r journal.Replicated, updated int64) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO replicated (replica, package_id, version, updated) VALUES ($1, $2, $3, $4)
		ON CONFLICT (replica, package_id) DO UPDATE SET version = excluded.version, updated = excluded.updated
		WHERE (excluded.updated, excluded.version) > (replicated.updated, replicated.version)`, r.Replica, r.ID, r.Version, updated)
	return err
}

// ReplicatedVersion returns the highest version of a package that a replica was given, or 0.
func (c *Catalog) ReplicatedVersion(ctx context.Context, replica, id string) (int, error) {
	version, err := first(collect(ctx, c.db, single[int], `SELECT version FROM replicated WHERE replica = $1 AND package_id = $2`, replica, id))
	if errors.Is(err, ErrNotFound) {
		return 0, nil
	}
	return version, err
}

// ReplicaShare is a package as one replica should have it.
type ReplicaShare struct {
	ID, Name string
	Size     int64
	// Version is the package's newest, and Replicated the highest that the replica was given, or 0.
	Version, Replicated int
	// Recorded is the time of the entry that says so.
	Recorded time.Time
}

const sharesAtOnce = 2000

// ReplicaShares visits all packages by ID, some at a time. With an empty replica, Replicated is 0.
func (c *Catalog) ReplicaShares(ctx context.Context, replica string, visit func([]ReplicaShare) error) error {
	for after := ""; ; {
		page, err := collect(ctx, c.db, func(h *ReplicaShare) []any {
			return []any{&h.ID, &h.Name, &h.Size, &h.Version, &h.Replicated, instant{&h.Recorded}}
		},
			`SELECT p.id, p.name, p.size, p.version, COALESCE(r.version, 0), r.updated FROM packages p
			LEFT JOIN replicated r ON r.replica = $1 AND r.package_id = p.id
			WHERE p.id > $2 ORDER BY p.id`+Page{Limit: sharesAtOnce}.clause(), replica, after)
		if err != nil || len(page) == 0 {
			return err
		}
		if err := visit(page); err != nil {
			return err
		}
		after = page[len(page)-1].ID
	}
}
