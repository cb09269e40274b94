package catalog

import (
	"context"
	"database/sql"
	"time"

	"example.org/ltp/internal/storage/journal"
)

// Audit is one audit of a package.
type Audit struct {
	journal.Audit
	Time time.Time
}

// Repair is one repair of a package.
type Repair struct {
	journal.Repair
	Time time.Time
}

func putAudit(ctx context.Context, tx *sql.Tx, audit journal.Audit, audited int64) error {
	if _, err := tx.ExecContext(ctx, `INSERT INTO audits (package_id, audited_at, damaged, doc) VALUES ($1, $2, $3, $4)
		ON CONFLICT (package_id, audited_at) DO UPDATE SET damaged = excluded.damaged, doc = excluded.doc
		WHERE excluded.damaged > audits.damaged`, audit.ID, audited, min(len(audit.Problems), 1), encode(audit)); err != nil {
		return err
	}
	return refreshFixity(ctx, tx, audit.ID)
}

// refreshFixity ignores audits from before the first version, which were of a package that
// was lost and has been ingested again.
func refreshFixity(ctx context.Context, tx *sql.Tx, id string) error {
	const last = ` FROM audits WHERE package_id = $1 AND audited_at >= packages.stored_at ORDER BY audited_at DESC LIMIT 1), 0)`
	_, err := tx.ExecContext(ctx, `UPDATE packages SET audited_at = COALESCE((SELECT audited_at`+last+
		`, damaged = COALESCE((SELECT damaged`+last+` WHERE id = $1`, id)
	return err
}

func putRepair(ctx context.Context, tx *sql.Tx, repair journal.Repair, repaired int64) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO repairs (package_id, repaired_at, doc) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
		repair.ID, repaired, encode(repair))
	return err
}

// Audits returns a package's audits, oldest first.
func (c *Catalog) Audits(ctx context.Context, id string) ([]Audit, error) {
	return collect(ctx, c.db, func(a *Audit) []any { return []any{document{&a.Audit}, instant{&a.Time}} },
		`SELECT doc, audited_at FROM audits WHERE package_id = $1 ORDER BY audited_at`, id)
}

// Repairs returns a package's repairs, oldest first.
func (c *Catalog) Repairs(ctx context.Context, id string) ([]Repair, error) {
	return collect(ctx, c.db, func(r *Repair) []any { return []any{document{&r.Repair}, instant{&r.Time}} },
		`SELECT doc, repaired_at FROM repairs WHERE package_id = $1 ORDER BY repaired_at`, id)
}

// Described is a package with its details and its last audit, which is zero if there was none.
type Described struct {
	Package
	Details   Details
	LastAudit journal.Audit
}

// Describe is Packages with more about each.
func (c *Catalog) Describe(ctx context.Context, filter PackageFilter) ([]Described, error) {
	where := filter.conditions()
	return collect(ctx, c.db, func(d *Described) []any {
		return append(packageColumns(&d.Package), document{&d.Details}, document{&d.LastAudit})
	}, `SELECT `+packageFields+`, d.doc, a.doc`+packageTables+` JOIN package_details d ON d.id = p.id
		LEFT JOIN audits a ON a.package_id = p.id AND a.audited_at = p.audited_at`+
		where.clause()+packageOrder+filter.Page.clause(), where.values...)
}
