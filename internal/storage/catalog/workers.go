package catalog

import (
	"cmp"
	"context"
	"database/sql"
	"slices"
	"time"
)

// Worker is a process that takes jobs from the queue.
type Worker struct {
	Owner   string
	Slots   int
	Started time.Time
	// Paused says in a word why it takes no jobs, and Detail in a sentence.
	Paused, Detail string
	// Seen is its last heartbeat, and Silent the time since. Both go by the database's clock,
	// so that hosts need not agree on the time.
	Seen   time.Time
	Silent time.Duration
}

func (c *Catalog) clock(ctx context.Context) (time.Time, error) {
	if !c.postgres {
		return time.Now(), nil
	}
	return first(collect(ctx, c.db, single[time.Time], `SELECT clock_timestamp()`))
}

// Enlist puts a worker on the list.
func (c *Catalog) Enlist(ctx context.Context, w Worker) error {
	now, err := c.clock(ctx)
	if err != nil {
		return err
	}
	_, err = c.db.ExecContext(ctx, `INSERT INTO workers (owner, slots, started, seen, paused, detail)
		VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`, w.Owner, w.Slots, nanos(w.Started), nanos(now), w.Paused, w.Detail)
	return failure("update", err)
}

// Beat notes that a worker is alive, if it is on the list.
func (c *Catalog) Beat(ctx context.Context, w Worker) error {
	now, err := c.clock(ctx)
	if err != nil {
		return err
	}
	// Not through write: waiting for other writers must not make a worker look dead.
	_, err = c.db.ExecContext(ctx, `UPDATE workers SET seen = $2, paused = $3, detail = $4 WHERE owner = $1`,
		w.Owner, nanos(now), w.Paused, w.Detail)
	return failure("update", err)
}

// Workers returns the workers that have not been dismissed, oldest first.
func (c *Catalog) Workers(ctx context.Context) ([]Worker, error) {
	now, err := c.clock(ctx)
	if err != nil {
		return nil, err
	}
	workers, err := collect(ctx, c.db, func(w *Worker) []any {
		return []any{&w.Owner, &w.Slots, instant{&w.Started}, instant{&w.Seen}, &w.Paused, &w.Detail}
	}, `SELECT owner, slots, started, seen, paused, detail FROM workers ORDER BY started, owner`)
	for i := range workers {
		workers[i].Silent = now.Sub(workers[i].Seen)
	}
	return workers, err
}

// Dismiss takes a worker off the list.
func (c *Catalog) Dismiss(ctx context.Context, owner string) error {
	_, err := c.db.ExecContext(ctx, `DELETE FROM workers WHERE owner = $1`, owner)
	return failure("update", err)
}

// Reclaim queues a container again after its owner has died, and counts the crash.
// It reports false if the container is no longer that owner's.
func (c *Catalog) Reclaim(ctx context.Context, id, owner string) (reclaimed bool, err error) {
	err = c.write(ctx, func(tx *sql.Tx) error {
		updated, err := collect(ctx, tx, single[int64], `UPDATE containers SET state = 'queued', owner = '', since = 0
			WHERE id = $1 AND owner = $2 AND state = 'running' RETURNING updated`, id, owner)
		reclaimed = len(updated) > 0
		if !reclaimed {
			return err
		}
		if _, err := tx.ExecContext(ctx, `DELETE FROM deaths WHERE NOT EXISTS
			(SELECT 1 FROM containers c WHERE c.id = deaths.container_id AND c.updated = deaths.updated)`); err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `INSERT INTO deaths (container_id, updated, count) VALUES ($1, $2, 1)
			ON CONFLICT (container_id) DO UPDATE SET count = deaths.count + 1`, id, updated[0])
		return err
	})
	return reclaimed && err == nil, err
}

// Suspect is a container that was queued again after its process died, and may have been the cause.
type Suspect struct {
	ID, Harvest string
	Deaths      int
}

// Suspects returns the suspects. A container's next journal entry clears it.
func (c *Catalog) Suspects(ctx context.Context) ([]Suspect, error) {
	return collect(ctx, c.db, func(s *Suspect) []any { return []any{&s.ID, &s.Harvest, &s.Deaths} },
		`SELECT c.id, c.harvest_id, d.count FROM deaths d CROSS JOIN containers c
		WHERE c.id = d.container_id AND c.updated = d.updated AND c.state = 'queued' ORDER BY d.count, c.stored_name`)
}

// QueuedHarvests returns the harvests that wait for workers: by priority, then by submission.
func (c *Catalog) QueuedHarvests(ctx context.Context) ([]Harvest, error) {
	// Within a JSON string the quotes would be escaped, so only the field matches.
	harvests, err := c.harvests(ctx, ` WHERE h.doc LIKE '%"queued":true%'`)
	slices.SortStableFunc(harvests, func(a, b Harvest) int {
		return cmp.Or(cmp.Compare(b.Priority, a.Priority), a.Submitted.Compare(b.Submitted))
	})
	return harvests, err
}
