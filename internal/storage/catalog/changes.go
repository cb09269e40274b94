package catalog

import (
	"context"
	"math"
	"time"
)

// ChangeFilter selects packages by the time of their newest version. Empty fields select all.
type ChangeFilter struct {
	Harvest string
	// From is the first time selected, and AfterID skips that time's packages up to this ID.
	From    time.Time
	AfterID string
	// Before is the first time that is too late.
	Before time.Time
	Limit  int
}

// Changes returns packages by Changed, then by ID. A package that is added
// or updated goes to the end, so a reader that continues from the last one it saw misses none.
func (c *Catalog) Changes(ctx context.Context, filter ChangeFilter) ([]Package, error) {
	var where conditions
	where.add("(p.changed_at, p.id) > (?, ?)", bound(filter.From), filter.AfterID)
	if !filter.Before.IsZero() {
		where.add("p.changed_at < ?", bound(filter.Before))
	}
	if filter.Harvest != "" {
		where.add("p.harvest_id = ?", filter.Harvest)
	}
	// CROSS JOIN makes SQLite start from the packages, whose index gives the order.
	where.add("h.id = p.harvest_id")
	return collect(ctx, c.db, packageColumns, `SELECT `+packageFields+` FROM packages p CROSS JOIN harvests h`+
		where.clause()+` ORDER BY p.changed_at, p.id`+Page{Limit: filter.Limit}.clause(), where.values...)
}

// bound is nanos for the limit of a search, where a far future is not an unknown date.
func bound(t time.Time) int64 {
	if nanos(t) == 0 && t.After(time.Unix(0, 0)) {
		return math.MaxInt64
	}
	return nanos(t)
}

// HarvestName names a harvest.
type HarvestName struct{ ID, Name string }

// StoredHarvests returns up to limit harvests that have a package, by ID, starting after one.
func (c *Catalog) StoredHarvests(ctx context.Context, afterID string, limit int) ([]HarvestName, error) {
	return collect(ctx, c.db, func(h *HarvestName) []any { return []any{&h.ID, &h.Name} },
		`SELECT id, name FROM harvests h WHERE id > $1 AND EXISTS (SELECT 1 FROM packages WHERE harvest_id = h.id)
		ORDER BY id`+Page{Limit: limit}.clause(), afterID)
}
