package pipeline

import (
	"cmp"
	"context"
	"slices"
	"time"

	"example.org/ltp/internal/grainery"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
)

// FixityState is where a package stands in the round of audits.
type FixityState string

// The fixity states, as Grainery names them.
const (
	// FixityFirst is a package that was hashed when it was stored, and not audited since.
	FixityFirst = FixityState(catalog.First)
	// FixityFirstFailed is a package that could not be read when it was indexed, and was never audited.
	FixityFirstFailed = FixityState(catalog.FirstFailed)
	// FixityValidated is a package whose last audit was clean and still holds.
	FixityValidated = FixityState(catalog.Validated)
	// FixityToBeValidated is a package in the last 30 days before its deadline, or past it.
	FixityToBeValidated = FixityState(catalog.ToBeValidated)
	// FixityFailed is a package whose last audit found damage in any copy.
	FixityFailed = FixityState(catalog.Failed)
)

// FixitySummary counts the packages in each state.
type FixitySummary struct {
	First         int `json:"first"`
	FirstFailed   int `json:"first_failed"`
	Validated     int `json:"validated"`
	ToBeValidated int `json:"to_be_validated"`
	Failed        int `json:"failed"`
	// Overdue counts the packages of any state that are past their deadline.
	Overdue int `json:"overdue"`
	// Failures lists up to 100 of the packages that have failed, the latest first.
	Failures []FailedPackage `json:"failures"`
}

// FailedPackage is a package with what its last audit found.
type FailedPackage struct {
	Package
	State   FixityState `json:"state"`
	Audited time.Time   `json:"audited,omitzero"`
	Damage  []Damage    `json:"damage"`
}

// Damage is one problem with one file in one copy.
type Damage struct {
	// ID and Name are the package's, and empty for a file outside packages.
	ID   string `json:"id"`
	Name string `json:"name,omitempty"`
	// Copy is the folder of the repository or of a replica.
	Copy string `json:"copy"`
	// File is relative to the package's folder, which itself is "."; without an ID, to Copy.
	File    string `json:"file"`
	Problem string `json:"problem"`
	Detail  string `json:"detail,omitempty"`
	// Source and Aside are set once it is repaired: where the good bytes came from, and where the
	// bad ones are kept. Either may be empty.
	Source string `json:"source,omitempty"`
	Aside  string `json:"aside,omitempty"`
}

// AuditEvent is an audit or a repair of a package.
type AuditEvent struct {
	Time time.Time `json:"time"`
	// Kind is "audit" or "repair", and Outcome is "intact", "damaged" or "repaired".
	Kind    string `json:"kind"`
	Outcome string `json:"outcome"`
	// Version and Copies tell how much an audit read.
	Version int `json:"version,omitempty"`
	Copies  int `json:"copies,omitempty"`
	// Damage is what was found or repaired.
	Damage []Damage `json:"damage"`
}

func (a *Archive) schedule() catalog.Schedule {
	return catalog.NewSchedule(a.now(), a.repo.Settings.AuditDays)
}

// Grainery gives ltp's own front ends the archive's Grainery records.
// Its type is internal, and so no part of the stable interface.
func (a *Archive) Grainery() grainery.Source {
	return grainery.Source{Catalog: a.repo.Catalog, Store: a.repo.Store, Schedule: a.schedule()}
}

// Fixity tells where the audits stand. It reads only the catalog.
func (a *Archive) Fixity(ctx context.Context) (FixitySummary, error) {
	schedule := a.schedule()
	n, err := a.repo.Catalog.FixityCounts(ctx, schedule)
	summary := FixitySummary{
		First: n.First, FirstFailed: n.FirstFailed, Validated: n.Validated, ToBeValidated: n.ToBeValidated, Failed: n.Failed,
		Overdue: n.Overdue, Failures: []FailedPackage{},
	}
	if err != nil || n.Failed+n.FirstFailed == 0 {
		return summary, err
	}
	failed, err := a.repo.Catalog.FailedPackages(ctx, catalog.Page{Limit: 100})
	if err != nil {
		return summary, err
	}
	for _, p := range failed {
		audits, err := a.repo.Catalog.Audits(ctx, p.ID)
		if err != nil {
			return summary, err
		}
		var last catalog.Audit
		if len(audits) > 0 {
			last = audits[len(audits)-1]
		}
		summary.Failures = append(summary.Failures, FailedPackage{
			Package: a.packageOf(p), State: FixityState(schedule.State(p)), Audited: p.Audited, Damage: a.damageOf(p.ID, p.Name, last.Problems),
		})
	}
	return summary, nil
}

func (a *Archive) auditHistory(ctx context.Context, id string) ([]AuditEvent, error) {
	audits, err := a.repo.Catalog.Audits(ctx, id)
	if err != nil {
		return nil, err
	}
	repairs, err := a.repo.Catalog.Repairs(ctx, id)
	history := []AuditEvent{}
	for _, audit := range audits {
		history = append(history, AuditEvent{
			Time: audit.Time, Kind: "audit", Outcome: auditOutcome(audit.Problems), Version: audit.Version, Copies: audit.Copies,
			Damage: a.damageOf(id, "", audit.Problems),
		})
	}
	for _, repair := range repairs {
		history = append(history, AuditEvent{Time: repair.Time, Kind: "repair", Outcome: "repaired", Damage: a.repairedOf(id, "", repair.Fixes)})
	}
	slices.SortStableFunc(history, func(x, y AuditEvent) int { return x.Time.Compare(y.Time) })
	return history, err
}

func auditOutcome(problems []journal.Problem) string {
	if len(problems) > 0 {
		return "damaged"
	}
	return "intact"
}

// damageOf never returns nil.
func (a *Archive) damageOf(id, name string, problems []journal.Problem) []Damage {
	damage := make([]Damage, len(problems))
	for i, p := range problems {
		damage[i] = Damage{
			ID: id, Name: name, Copy: safe.Name(cmp.Or(string(p.Replica), a.repo.Dir)), File: safe.Name(string(p.File)),
			Problem: p.Kind, Detail: p.Detail,
		}
	}
	return damage
}

func (a *Archive) repairedOf(id, name string, fixes []journal.Fix) []Damage {
	damage := make([]Damage, len(fixes))
	for i, fix := range fixes {
		damage[i] = a.damageOf(id, name, []journal.Problem{fix.Problem})[0]
		damage[i].Source, damage[i].Aside = safe.Name(string(fix.Source)), safe.Name(string(fix.Aside))
	}
	return damage
}
