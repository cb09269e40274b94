package catalog

import (
	"context"
	"database/sql"
	"time"

	"example.org/ltp/internal/storage/journal"
)

// Harvest is a submitted harvest.
type Harvest struct {
	journal.Harvest
	Updated time.Time
	// Closing is zero until the harvest's package was first closed.
	Closing journal.Closing
	Closed  time.Time
}

// Rows that are made from packages alone, because the journal is missing, are replaced by any entry.
const (
	knownFromMember  = -1
	knownFromPackage = 0
)

func putHarvest(ctx context.Context, tx *sql.Tx, harvest journal.Harvest, updated int64) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO harvests (id, name, updated, doc) VALUES ($1, $2, $3, $4)
		ON CONFLICT (id) DO UPDATE SET name = excluded.name, updated = excluded.updated, doc = excluded.doc
		WHERE excluded.updated > harvests.updated`, harvest.ID, harvest.Name, updated, encode(harvest))
	return err
}

func putClosing(ctx context.Context, tx *sql.Tx, closing journal.Closing, updated int64) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO closings (id, updated, doc) VALUES ($1, $2, $3)
		ON CONFLICT (id) DO UPDATE SET updated = excluded.updated, doc = excluded.doc
		WHERE excluded.updated > closings.updated`, closing.Harvest, updated, encode(closing))
	return err
}

func (c *Catalog) harvests(ctx context.Context, where string, values ...any) ([]Harvest, error) {
	return collect(ctx, c.db, func(h *Harvest) []any {
		return []any{document{&h.Harvest}, instant{&h.Updated}, document{&h.Closing}, instant{&h.Closed}}
	}, `SELECT h.doc, h.updated, c.doc, c.updated FROM harvests h LEFT JOIN closings c ON c.id = h.id`+
		where+` ORDER BY h.name, h.id`, values...)
}

// Harvests returns all harvests, by name.
func (c *Catalog) Harvests(ctx context.Context) ([]Harvest, error) { return c.harvests(ctx, "") }

// Harvest returns one harvest, or ErrNotFound.
func (c *Catalog) Harvest(ctx context.Context, id string) (Harvest, error) {
	return first(c.harvests(ctx, ` WHERE h.id = $1`, id))
}
