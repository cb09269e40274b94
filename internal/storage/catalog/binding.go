package catalog

import (
	"context"
	"database/sql"

	"example.org/ltp/internal/storage/journal"
)

// Binding says which repository folder a catalog belongs to.
type Binding struct {
	// ID is new with each catalog. The folder holds it too.
	ID string `json:"id"`
	// Dir and Inode tell the folder from a copy of it.
	Dir   journal.Path `json:"dir"`
	Inode uint64       `json:"inode"`
}

// Binding returns the catalog's folder, or ErrNotFound.
func (c *Catalog) Binding(ctx context.Context) (Binding, error) {
	return first(collect(ctx, c.db, func(b *Binding) []any { return []any{document{b}} }, `SELECT doc FROM binding`))
}

// Bind gives the catalog to a folder, unless it has one. It returns the binding that holds.
func (c *Catalog) Bind(ctx context.Context, binding Binding) (Binding, error) {
	err := c.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `INSERT INTO binding (one, doc) VALUES (1, $1) ON CONFLICT DO NOTHING`, encode(binding))
		return err
	})
	if err != nil {
		return Binding{}, err
	}
	return c.Binding(ctx)
}
