package catalog

import (
	"cmp"
	"context"
	"slices"
	"time"
)

// FixityState is where a package stands in the round of audits, in Grainery's words.
type FixityState string

// The fixity states.
const (
	First         FixityState = "FIRST"
	FirstFailed   FixityState = "FIRST-FAILED"
	Validated     FixityState = "VALIDATED"
	ToBeValidated FixityState = "TOBEVALIDATED"
	Failed        FixityState = "FAILED"
)

const day = 24 * time.Hour

// Schedule tells, at one moment, what is due for an audit.
type Schedule struct {
	now time.Time
	// period runs from one audit to the deadline of the next. A package falls due notice before
	// that, and notice is also the time allowed after a failure.
	period, notice time.Duration
}

// NewSchedule returns the schedule for audits every so many days.
func NewSchedule(now time.Time, days int) Schedule {
	const century = 36500 // more would overflow a time column
	period := time.Duration(min(days, century)) * day
	return Schedule{now: now, period: period, notice: min(30*day, period/2)}
}

// validSince is the moment after which a clean audit still holds.
func (s Schedule) validSince() time.Time { return s.now.Add(s.notice - s.period) }

// future is the moment after which the date of an audit is wrong, and does not count.
func (s Schedule) future() time.Time { return s.now.Add(futureMargin) }

// State returns a package's state. One without a date of storing could not be read when it was indexed.
func (s Schedule) State(p Package) FixityState {
	switch {
	case p.Stored.IsZero() && p.Audited.IsZero():
		return FirstFailed
	case p.Damaged || p.Stored.IsZero():
		return Failed
	case p.Audited.IsZero():
		return First
	case p.Audited.After(s.validSince()) && !p.Audited.After(s.future()):
		return Validated
	}
	return ToBeValidated
}

// Checked returns when a package was last hashed, or that was tried.
func (p Package) Checked() time.Time {
	switch {
	case !p.Audited.IsZero():
		return p.Audited
	case !p.Stored.IsZero():
		return p.Stored
	}
	return p.Updated
}

// Deadline returns the date by which a package should be audited next.
func (s Schedule) Deadline(p Package) time.Time {
	if p.Damaged || p.Stored.IsZero() {
		return p.Checked().Add(s.notice)
	}
	if p.Audited.After(s.future()) {
		return s.now
	}
	return p.Checked().Add(s.period)
}

// The conditions that State and Deadline put in Go, in SQL.
const (
	isFailed    = `(p.damaged = 1 OR p.stored_at = 0)`
	isUndamaged = `p.damaged = 0 AND p.stored_at <> 0`
)

// DueForAudit returns the packages that are not Validated, or all, the earliest deadline first.
// Only ID, Name, Size and what State needs are set. An empty harvest selects all.
func (c *Catalog) DueForAudit(ctx context.Context, s Schedule, harvest string, all bool) ([]Package, error) {
	where := PackageFilter{Harvest: harvest}.conditions()
	if !all {
		where.add(`(`+isFailed+` OR p.audited_at = 0 OR p.audited_at <= ? OR p.audited_at > ?)`, s.validSince().UnixNano(), s.future().UnixNano())
	}
	due, err := collect(ctx, c.db, func(p *Package) []any {
		return []any{&p.ID, &p.Name, &p.Size, instant{&p.Stored}, instant{&p.Audited}, &p.Damaged}
	}, `SELECT id, name, size, stored_at, audited_at, damaged FROM packages p`+where.clause(), where.values...)
	return s.sorted(due), err
}

func (s Schedule) sorted(packages []Package) []Package {
	type place struct {
		deadline time.Time
		of       *Package
	}
	places := make([]place, len(packages))
	for i := range packages {
		places[i] = place{s.Deadline(packages[i]), &packages[i]}
	}
	slices.SortFunc(places, func(a, b place) int {
		return cmp.Or(a.deadline.Compare(b.deadline), cmp.Compare(a.of.ID, b.of.ID))
	})
	sorted := make([]Package, len(places))
	for i, place := range places {
		sorted[i] = *place.of
	}
	return sorted
}

// FailedPackages returns the packages that are Failed or FirstFailed, the latest audit first.
func (c *Catalog) FailedPackages(ctx context.Context, page Page) ([]Package, error) {
	return collect(ctx, c.db, packageColumns, `SELECT `+packageFields+packageTables+
		` WHERE p.id IN (SELECT id FROM packages p WHERE `+isFailed+`) ORDER BY p.audited_at DESC, p.id`+page.clause())
}

// FixityCounts is the number of packages in each state, and of those past their deadline.
type FixityCounts struct {
	First, FirstFailed, Validated, ToBeValidated, Failed, Overdue int
}

// FixityCounts counts all packages.
func (c *Catalog) FixityCounts(ctx context.Context, s Schedule) (FixityCounts, error) {
	const count = `(SELECT COUNT(*) FROM packages p WHERE `
	return first(collect(ctx, c.db, func(n *FixityCounts) []any {
		return []any{&n.First, &n.FirstFailed, &n.Validated, &n.ToBeValidated, &n.Failed, &n.Overdue}
	}, `SELECT `+
		count+isUndamaged+` AND audited_at = 0), `+
		count+`damaged = 0 AND audited_at = 0 AND stored_at = 0), `+
		count+isUndamaged+` AND audited_at > 0 AND audited_at > $1 AND audited_at <= $4), `+
		count+isUndamaged+` AND audited_at > 0 AND (audited_at <= $1 OR audited_at > $4)), `+
		count+isFailed+` AND audited_at > 0), `+
		count+isUndamaged+` AND audited_at < $2 AND stored_at < $2) + `+
		count+isFailed+` AND audited_at > 0 AND audited_at < $3) + `+
		count+`damaged = 0 AND audited_at = 0 AND stored_at = 0 AND updated_at < $3)`,
		s.validSince().UnixNano(), s.now.Add(-s.period).UnixNano(), s.now.Add(-s.notice).UnixNano(), s.future().UnixNano()))
}
