package revise

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/report"
)

// SweepOptions is pipeline.SweepOptions.
type SweepOptions struct {
	Changed bool
	PUIDs   []string
	Unknown bool
	Harvest string
	Before  time.Time
	DryRun  bool
}

// Sweep gives a new version to each container that the release in use has not identified yet.
func (j Job) Sweep(ctx context.Context, options SweepOptions) (report.SweepReport, error) {
	result := report.SweepReport{Changes: []report.Change{}, Findings: []report.Finding{}}
	engine, due, err := j.DueForSweep(ctx, options)
	if err != nil {
		return result, err
	}
	result.Signatures = engine.Signatures().Name
	revisions, err := j.reviseAll(ctx, "reidentify", due, j.reidentifier(engine, options))
	moves := moves{}
	for _, revision := range revisions {
		result.Examined++
		result.Findings = append(result.Findings, revision.Findings...)
		if revision.Updated {
			result.Updated++
		}
		for _, change := range revision.changes {
			moves[[2]string{change.From, change.To}] += change.Count
		}
	}
	for _, change := range moves.changes() {
		result.Changes = append(result.Changes, report.Change(change))
	}
	return result, err
}

// SweepOne is Sweep for one package.
func (j Job) SweepOne(ctx context.Context, listed catalog.Package, engine identify.Engine, options SweepOptions) (Revision, error) {
	return j.revise(ctx, listed, j.reidentifier(engine, options))
}

func (j Job) reidentifier(engine identify.Engine, options SweepOptions) reviser {
	return func(ctx context.Context, p *aip.Package) (Revision, error) {
		return j.reidentify(ctx, p, engine, options)
	}
}

// DueForSweep returns the engine in use, and the packages that a sweep would examine.
func (j Job) DueForSweep(ctx context.Context, options SweepOptions) (identify.Engine, []catalog.Package, error) {
	e, err := j.Engines.InUse(ctx)
	if err != nil {
		return e, nil, err
	}
	filter := catalog.PackageFilter{Behind: e.Signatures().Digest, PUIDs: slices.Clone(options.PUIDs), UpdatedBefore: options.Before}
	if options.Unknown {
		filter.PUIDs = append(filter.PUIDs, catalog.UnknownPUID)
	}
	filter.Harvest, err = j.Catalog.HarvestID(ctx, options.Harvest)
	if err != nil {
		return e, nil, err
	}
	due, err := j.Catalog.Packages(ctx, filter)
	return e, slices.DeleteFunc(due, func(p catalog.Package) bool { return options.Changed && p.SignaturesDigest == filter.Behind }), err
}

// moves counts changes of identification by their from and to.
type moves map[[2]string]int64

func (m moves) add(from, to string) {
	if from != to {
		m[[2]string{from, to}]++
	}
}

func (m moves) changes() []journal.Change {
	var changes []journal.Change
	for move, count := range m {
		changes = append(changes, journal.Change{From: move[0], To: move[1], Count: count})
	}
	slices.SortFunc(changes, func(a, b journal.Change) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), strings.Compare(a.From, b.From), strings.Compare(a.To, b.To))
	})
	return changes
}
