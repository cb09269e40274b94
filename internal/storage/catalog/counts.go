package catalog

import (
	"context"
	"database/sql"
)

// CountKind says what a count is of.
type CountKind string

// The kinds of counts.
const (
	Formats     CountKind = "format"   // payloads by PUID
	Payloads    CountKind = "payload"  // all payloads under the key "all", each once, and those without bytes under "empty"
	FileFormats CountKind = "file"     // the layers of container files by PUID
	Unknowns    CountKind = "unknown"  // unidentified payloads by declared type
	Mismatches  CountKind = "mismatch" // payloads whose declared type contradicts their format, by "type PUIDs"
	TLDs        CountKind = "tld"      // captures by top-level domain
	Years       CountKind = "year"     // containers and their size by the year of their first capture
)

// UnknownPUID stands for the unidentified in counts.
const UnknownPUID = "UNKNOWN"

// Count is how much there is of one thing. Name is set for formats.
type Count struct {
	Kind         CountKind
	Key, Name    string
	Count, Bytes int64
	// Packages is set in totals: the number of packages that have any.
	Packages int64
}

func putCounts(ctx context.Context, tx *sql.Tx, s Summary, isNew bool) error {
	if !isNew {
		if err := addToTotals(ctx, tx, s, -1); err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, `DELETE FROM counts WHERE package_id = $1`, s.ID); err != nil {
			return err
		}
	}
	// The date in an inventory has whole seconds, which may not tell two versions apart.
	named, err := first(collect(ctx, tx, single[int64], `SELECT COALESCE(MIN(committed_at), $3) FROM commits
		WHERE package_id = $1 AND version = $2 AND committed_at >= $3`, s.ID, s.Version, nanos(s.Updated)))
	if err != nil {
		return err
	}
	for _, count := range s.Counts {
		if _, err := tx.ExecContext(ctx, `INSERT INTO counts (package_id, kind, key, count, bytes) VALUES ($1, $2, $3, $4, $5)`,
			s.ID, string(count.Kind), count.Key, count.Count, count.Bytes); err != nil {
			return err
		}
		if count.Name == "" {
			continue
		}
		// Signature releases may name a format differently. The name in the package's latest version
		// is kept, since a rebuild sees no earlier one.
		if _, err := tx.ExecContext(ctx, `INSERT INTO format_names (puid, name, named_at) VALUES ($1, $2, $3)
			ON CONFLICT (puid) DO UPDATE SET name = excluded.name, named_at = excluded.named_at
			WHERE (excluded.named_at, excluded.name) > (format_names.named_at, format_names.name)`,
			count.Key, count.Name, named); err != nil {
			return err
		}
	}
	return addToTotals(ctx, tx, s, 1)
}

func addToTotals(ctx context.Context, tx *sql.Tx, s Summary, sign int64) error {
	for _, harvest := range []string{"", s.Harvest} {
		if _, err := tx.ExecContext(ctx, `INSERT INTO totals (harvest_id, kind, key, packages, count, bytes)
			SELECT CAST($1 AS TEXT), kind, key, CAST($2 AS BIGINT), count * $2, bytes * $2 FROM counts WHERE package_id = $3
			ON CONFLICT (harvest_id, kind, key) DO UPDATE SET packages = totals.packages + excluded.packages,
				count = totals.count + excluded.count, bytes = totals.bytes + excluded.bytes`, harvest, sign, s.ID); err != nil {
			return err
		}
	}
	return nil
}

func countColumns(c *Count) []any {
	return []any{&c.Kind, &c.Key, &c.Name, &c.Count, &c.Bytes, &c.Packages}
}

// Totals returns the counts of a harvest, or with "" of the archive, by kind and greatest first.
func (c *Catalog) Totals(ctx context.Context, harvest string) ([]Count, error) {
	return collect(ctx, c.db, countColumns, `SELECT t.kind, t.key, COALESCE(n.name, ''), t.count, t.bytes, t.packages
		FROM totals t LEFT JOIN format_names n ON n.puid = t.key AND t.kind IN ('format', 'file')
		WHERE t.harvest_id = $1 AND t.packages > 0 ORDER BY t.kind, t.count DESC, t.key`, harvest)
}

// Counts returns the counts of one package, by kind and greatest first.
func (c *Catalog) Counts(ctx context.Context, id string) ([]Count, error) {
	return collect(ctx, c.db, countColumns, `SELECT t.kind, t.key, COALESCE(n.name, ''), t.count, t.bytes, 1
		FROM counts t LEFT JOIN format_names n ON n.puid = t.key AND t.kind IN ('format', 'file')
		WHERE t.package_id = $1 ORDER BY t.kind, t.count DESC, t.key`, id)
}
