package catalog

import (
	"context"
	"database/sql"
	"path"
	"time"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/journal"
)

// Container is the state of a container.
type Container struct {
	journal.Container
	Updated time.Time
	// Owner and Since tell which process is running it, and since when.
	Owner string
	Since time.Time
}

// File is the container's name as found, escaped where it is not text.
func (c Container) File() string { return fileName(c.Source) }

func fileName(source journal.Source) string { return safe.Name(path.Base(string(source.Rel))) }

func putContainer(ctx context.Context, tx *sql.Tx, container journal.Container, updated int64) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO containers (id, harvest_id, stored_name, file, state, owner, since, updated, doc, revision)
		VALUES ($1, $2, $3, $4, $5, '', 0, $6, $7, $8)
		ON CONFLICT (id) DO UPDATE SET file = excluded.file, state = excluded.state, owner = '', since = 0,
			updated = excluded.updated, doc = excluded.doc, revision = excluded.revision
		WHERE (excluded.revision, excluded.updated) > (containers.revision, containers.updated)`,
		container.ID, container.Harvest, container.StoredName, fileName(container.Source), string(container.State), updated, encode(container), container.Revision)
	return err
}

// ContainerFilter selects containers. Empty fields select all.
type ContainerFilter struct {
	ID, Harvest string
	// File is the name as found.
	File   string
	States []journal.State
	Page   Page
}

// Containers returns containers by harvest ID and stored name.
func (c *Catalog) Containers(ctx context.Context, filter ContainerFilter) ([]Container, error) {
	var where conditions
	if filter.ID != "" {
		where.add("id = ?", filter.ID)
	}
	if filter.Harvest != "" {
		where.add("harvest_id = ?", filter.Harvest)
	}
	if filter.File != "" {
		where.add("file = ?", filter.File)
	}
	in(&where, "state IN (?)", filter.States)
	// The state column comes after doc, and so overrides it: only the column can say "running".
	return collect(ctx, c.db, func(c *Container) []any {
		return []any{document{&c.Container}, &c.State, &c.Owner, instant{&c.Since}, instant{&c.Updated}}
	}, `SELECT doc, state, owner, since, updated FROM containers`+where.clause()+
		` ORDER BY harvest_id, stored_name`+filter.Page.clause(), where.values...)
}

// Container returns one container, or ErrNotFound.
func (c *Catalog) Container(ctx context.Context, id string) (Container, error) {
	return first(c.Containers(ctx, ContainerFilter{ID: id}))
}

// HasContainers reports whether a harvest has a container in one of the states.
func (c *Catalog) HasContainers(ctx context.Context, harvest string, states ...journal.State) (bool, error) {
	var where conditions
	where.add("harvest_id = ?", harvest)
	in(&where, "state IN (?)", states)
	found, err := collect(ctx, c.db, single[int], `SELECT 1 FROM containers`+where.clause()+` LIMIT 1`, where.values...)
	return len(found) > 0, err
}

// StateCount is the number of a harvest's containers in one state.
type StateCount struct {
	Harvest string
	State   journal.State
	Count   int
}

// StateCounts counts the containers of every harvest by state.
func (c *Catalog) StateCounts(ctx context.Context) ([]StateCount, error) {
	return collect(ctx, c.db, func(s *StateCount) []any { return []any{&s.Harvest, &s.State, &s.Count} },
		`SELECT harvest_id, state, COUNT(*) FROM containers GROUP BY state, harvest_id`)
}

// MarkRunning notes that a process works on a container. The container's next journal entry clears
// the note. If a note's owner is gone, that process died before it recorded a result.
func (c *Catalog) MarkRunning(ctx context.Context, id, owner string, since time.Time) error {
	return c.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `UPDATE containers SET state = 'running', owner = $2, since = $3
			WHERE id = $1 AND state IN ('queued', 'running', 'failed')`, id, owner, nanos(since))
		return err
	})
}

// Abandon returns a container that the owner was running to the queue.
func (c *Catalog) Abandon(ctx context.Context, id, owner string) error {
	return c.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `UPDATE containers SET state = 'queued', owner = '', since = 0
			WHERE id = $1 AND owner = $2 AND state = 'running'`, id, owner)
		return err
	})
}
