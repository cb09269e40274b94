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
	damaged := len(audit.Problems) > 0
	if _, err := tx.ExecContext(ctx, `INSERT INTO audits (package_id, audited_at, damaged, partial, plain, doc) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (package_id, audited_at) DO UPDATE SET damaged = excluded.damaged, partial = excluded.partial, plain = excluded.plain, doc = excluded.doc
		WHERE excluded.damaged > audits.damaged`,
		audit.ID, audited, flag(damaged), flag(audit.Partial), flag(!damaged && len(audit.Seen) == 0), encode(audit)); err != nil {
		return err
	}
	return refreshFixity(ctx, tx, audit.ID)
}

func auditColumns(a *Audit) []any { return []any{document{&a.Audit}, instant{&a.Time}} }

func putRepair(ctx context.Context, tx *sql.Tx, repair journal.Repair, repaired int64) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO repairs (package_id, repaired_at, doc) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
		repair.ID, repaired, encode(repair))
	return err
}

// Audits returns a package's audits, oldest first.
func (c *Catalog) Audits(ctx context.Context, id string) ([]Audit, error) {
	return collect(ctx, c.db, auditColumns,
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
	// Problems are those on record, in all copies.
	Problems []journal.Problem
}

// Describe is Packages with more about each.
func (c *Catalog) Describe(ctx context.Context, filter PackageFilter) ([]Described, error) {
	where := filter.conditions()
	return collect(ctx, c.db, func(d *Described) []any {
		return append(packageColumns(&d.Package), document{&d.Details}, document{&d.LastAudit}, document{&d.Problems})
	}, `SELECT `+packageFields+`, d.doc, a.doc, x.doc`+packageTables+` JOIN package_details d ON d.id = p.id
		LEFT JOIN audits a ON a.package_id = p.id AND a.audited_at = p.audited_at
		LEFT JOIN damage x ON x.package_id = p.id`+
		where.clause()+packageOrder+filter.Page.clause(), where.values...)
}
