package catalog

import (
	"context"
	"time"
)

// Extent is how much the archive or a harvest holds.
type Extent struct {
	Containers int
	// Size counts the content of all versions of all packages.
	Size          int64
	OldestCapture time.Time
	// HarvestStarts has the first capture of each harvest, which is zero where it is not known.
	HarvestStarts []time.Time
}

// Extent measures a harvest, or with "" the archive.
func (c *Catalog) Extent(ctx context.Context, harvest string) (Extent, error) {
	containers := `p.kind = 'container'`
	harvests := `p.kind = 'harvest'`
	var values []any
	if harvest != "" {
		containers = `p.harvest_id = $1 AND p.id <> $1`
		harvests = `p.id = $1`
		values = []any{harvest}
	}
	extent, err := first(collect(ctx, c.db, func(e *Extent) []any { return []any{&e.Containers, &e.Size, instant{&e.OldestCapture}} },
		`SELECT COUNT(*), CAST(COALESCE(SUM(size), 0) AS BIGINT), MIN(first_capture) FROM packages p WHERE `+containers, values...))
	if err != nil {
		return extent, err
	}
	packages, err := collect(ctx, c.db, func(p *Package) []any { return []any{&p.Size, instant{&p.FirstCapture}} },
		`SELECT size, first_capture FROM packages p WHERE `+harvests, values...)
	for _, p := range packages {
		extent.Size += p.Size
		extent.HarvestStarts = append(extent.HarvestStarts, p.FirstCapture)
	}
	return extent, err
}
