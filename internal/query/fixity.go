package query

import (
	"cmp"
	"context"
	"slices"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/report"
)

// Fixity tells where the audits stand. It reads only the catalog.
func (q Queries) Fixity(ctx context.Context) (report.FixitySummary, error) {
	schedule := q.Schedule()
	n, err := q.Catalog.FixityCounts(ctx, schedule)
	summary := report.FixitySummary{
		First: n.First, FirstFailed: n.FirstFailed, Validated: n.Validated, ToBeValidated: n.ToBeValidated, Failed: n.Failed,
		Overdue: n.Overdue, Failures: []report.FailedPackage{},
	}
	if err != nil || n.Failed+n.FirstFailed == 0 {
		return summary, err
	}
	failed, err := q.Catalog.FailedPackages(ctx, catalog.Page{Limit: 100})
	if err != nil {
		return summary, err
	}
	for _, p := range failed {
		damage, err := q.Catalog.DamageOf(ctx, p.ID, q.Now())
		if err != nil {
			return summary, err
		}
		summary.Failures = append(summary.Failures, report.FailedPackage{
			Package: q.PackageOf(p), State: report.FixityState(schedule.State(p)), Audited: p.Audited, Damage: q.DamageOf(p.ID, p.Name, damage.Problems),
		})
	}
	return summary, nil
}

// AuditHistory returns a package's audits and repairs in the order of time.
func (q Queries) AuditHistory(ctx context.Context, id string) ([]report.AuditEvent, error) {
	audits, err := q.Catalog.Audits(ctx, id)
	if err != nil {
		return nil, err
	}
	repairs, err := q.Catalog.Repairs(ctx, id)
	history := []report.AuditEvent{}
	for _, audit := range audits {
		if audit.Copies == 0 && len(audit.Problems) == 0 { // a replica was given up
			continue
		}
		history = append(history, report.AuditEvent{
			Time: audit.Time, Kind: "audit", Outcome: AuditOutcome(audit.Problems), Version: audit.Version, Copies: audit.Copies, Partial: audit.Partial,
			Damage: q.DamageOf(id, "", audit.Problems),
		})
	}
	for _, repair := range repairs {
		history = append(history, report.AuditEvent{Time: repair.Time, Kind: "repair", Outcome: "repaired", Damage: q.RepairedOf(id, "", repair.Fixes)})
	}
	slices.SortStableFunc(history, func(x, y report.AuditEvent) int { return x.Time.Compare(y.Time) })
	return history, err
}

// AuditOutcome words what an audit found.
func AuditOutcome(problems []journal.Problem) string {
	if len(problems) > 0 {
		return "damaged"
	}
	return "intact"
}

// DamageOf never returns nil.
func (q Queries) DamageOf(id, name string, problems []journal.Problem) []report.Damage {
	damage := make([]report.Damage, len(problems))
	for i, p := range problems {
		damage[i] = report.Damage{
			ID: id, Name: name, Copy: safe.Name(cmp.Or(string(p.Replica), q.Disk.Dir)), File: safe.Name(string(p.File)),
			Problem: p.Kind, Detail: p.Detail,
		}
	}
	return damage
}

// RepairedOf is DamageOf for what was repaired.
func (q Queries) RepairedOf(id, name string, fixes []journal.Fix) []report.Damage {
	damage := make([]report.Damage, len(fixes))
	for i, fix := range fixes {
		damage[i] = q.DamageOf(id, name, []journal.Problem{fix.Problem})[0]
		damage[i].Source = safe.Name(string(fix.Source))
		damage[i].Aside = safe.Name(string(fix.Aside))
	}
	return damage
}
