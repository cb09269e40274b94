package catalog

import (
	"context"
	"database/sql"
	"slices"
	"time"

	"example.org/ltp/internal/storage/journal"
)

// Damage is what audits have found and no later reading of the same copy has cleared.
type Damage struct {
	Problems []journal.Problem
	// Audits holds the times of the audits that found it, and of those that are dated in the
	// future. A new audit lists them as seen.
	Audits []time.Time
}

// futureMargin is how far a clock may be ahead before its times count as wrong.
const futureMargin = time.Hour

// DamageOf returns the damage on record for a package, or with "" outside packages.
func (c *Catalog) DamageOf(ctx context.Context, id string, now time.Time) (Damage, error) {
	audits, err := auditsThatMatter(ctx, c.db, id)
	if err != nil {
		return Damage{}, err
	}
	damage := openDamage(audits)
	future, err := collect(ctx, c.db, func(t *time.Time) []any { return []any{instant{t}} },
		`SELECT audited_at FROM audits WHERE package_id = $1 AND audited_at > $2`, id, nanos(now.Add(futureMargin)))
	damage.Audits = append(damage.Audits, future...)
	return damage, err
}

// auditsStart is the time from which a package's audits count. Earlier ones were of a package that was lost
// and has been ingested again. Release 1.0.0 did not mark that, so the date of the first version must do.
const auditsStart = `COALESCE((SELECT MAX(committed_at) FROM commits WHERE package_id = $1 AND restarts = 1 AND version = 1),
	(SELECT stored_at FROM packages WHERE id = $1 AND EXISTS (SELECT 1 FROM commits WHERE package_id = $1 AND inventory = '')), 0)`

// auditsThatMatter returns nothing for a package that has only had plain audits, as most have.
func auditsThatMatter(ctx context.Context, db querier, id string) ([]Audit, error) {
	return collect(ctx, db, auditColumns, `SELECT doc, audited_at FROM audits WHERE package_id = $1
		AND EXISTS (SELECT 1 FROM audits WHERE package_id = $1 AND plain = 0)
		AND audited_at >= `+auditsStart+`
		ORDER BY audited_at`, id)
}

// openDamage does not depend on clocks: a reading clears only what it had seen on record when it began.
func openDamage(audits []Audit) (damage Damage) {
	for _, found := range slices.Backward(audits) {
		isOpen := false
		for _, problem := range found.Problems {
			if slices.ContainsFunc(audits, func(later Audit) bool { return later.clears(found, problem) }) {
				continue
			}
			isOpen = true
			sameFile := func(p journal.Problem) bool { return p.Replica == problem.Replica && p.File == problem.File }
			if !slices.ContainsFunc(damage.Problems, sameFile) {
				damage.Problems = append(damage.Problems, problem)
			}
		}
		if isOpen {
			damage.Audits = append(damage.Audits, found.Time)
		}
	}
	return damage
}

func (a Audit) clears(earlier Audit, problem journal.Problem) bool {
	if a.isOfRelease1() { // it claims to have read every copy
		return earlier.isOfRelease1() && a.Time.After(earlier.Time)
	}
	return a.saw(earlier) && slices.ContainsFunc(a.Read, func(read journal.Copy) bool { return read.Holds(problem) })
}

func (a Audit) isOfRelease1() bool { return len(a.Read) == 0 && !a.Partial }

func (a Audit) saw(earlier Audit) bool { return slices.ContainsFunc(a.Seen, earlier.Time.Equal) }

// lastAudit returns the time of the last audit of all copies, or of the last finding if there is damage.
func lastAudit(audits []Audit, damage Damage) time.Time {
	for _, audit := range slices.Backward(audits) {
		counts := !audit.Partial || slices.ContainsFunc(damage.Audits, audit.Time.Equal)
		if counts && !slices.ContainsFunc(audits, func(later Audit) bool { return !later.Partial && later.saw(audit) }) {
			return audit.Time
		}
	}
	return time.Time{}
}

// refreshFixity works out a package's damage and the date of its audit.
func refreshFixity(ctx context.Context, tx *sql.Tx, id string) error {
	audits, err := auditsThatMatter(ctx, tx, id)
	if err != nil {
		return err
	}
	damage := openDamage(audits)
	if _, err := tx.ExecContext(ctx, `DELETE FROM damage WHERE package_id = $1`, id); err != nil {
		return err
	}
	if len(audits) == 0 {
		_, err = tx.ExecContext(ctx, `UPDATE packages SET damaged = 0, audited_at = COALESCE((SELECT MAX(audited_at) FROM audits
			WHERE package_id = $1 AND partial = 0 AND audited_at >= `+auditsStart+`), 0) WHERE id = $1`, id)
		return err
	}
	if len(damage.Problems) > 0 {
		if _, err := tx.ExecContext(ctx, `INSERT INTO damage (package_id, doc) VALUES ($1, $2)`, id, encode(damage.Problems)); err != nil {
			return err
		}
	}
	_, err = tx.ExecContext(ctx, `UPDATE packages SET audited_at = $2, damaged = $3 WHERE id = $1`,
		id, nanos(lastAudit(audits, damage)), flag(len(damage.Problems) > 0))
	return err
}

// Damaged is a package with damage on record. An empty ID stands for what is outside packages,
// and an empty Name for a folder that the catalog does not list.
type Damaged struct {
	ID, Name, Harvest string
	Problems          []journal.Problem
}

// AllDamage returns the damage on record in a harvest, or with "" everywhere.
func (c *Catalog) AllDamage(ctx context.Context, harvest string) ([]Damaged, error) {
	var where conditions
	if harvest != "" {
		where.add("p.harvest_id = ?", harvest)
	}
	return c.damaged(ctx, where)
}

// DamageOutside returns the damage on record that is in no listed package.
func (c *Catalog) DamageOutside(ctx context.Context) ([]Damaged, error) {
	var where conditions
	where.add("p.id IS NULL")
	return c.damaged(ctx, where)
}

func (c *Catalog) damaged(ctx context.Context, where conditions) ([]Damaged, error) {
	return collect(ctx, c.db, func(d *Damaged) []any { return []any{&d.ID, &d.Name, &d.Harvest, document{&d.Problems}} },
		`SELECT d.package_id, COALESCE(p.name, ''), COALESCE(p.harvest_id, ''), d.doc FROM damage d
		LEFT JOIN packages p ON p.id = d.package_id`+where.clause()+` ORDER BY 2, 1`, where.values...)
}
