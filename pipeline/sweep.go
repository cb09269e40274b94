package pipeline

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/validate"
)

// SweepOptions select and adjust a re-identification. The filters choose packages, and all must hold.
type SweepOptions struct {
	// Changed reads only the payloads that the release's changes can affect.
	Changed bool
	// PUIDs chooses packages that hold any of these formats; Unknown adds the unidentified to them.
	PUIDs   []string
	Unknown bool
	Harvest string
	// Before chooses packages whose newest version is older.
	Before time.Time
	// DryRun identifies and reports, but stores nothing.
	DryRun bool
}

// SweepReport tells what a re-identification did.
type SweepReport struct {
	Signatures string `json:"signatures"`
	// Examined and Updated count packages.
	Examined int      `json:"examined"`
	Updated  int      `json:"updated"`
	Changes  []Change `json:"changes"`
	// Findings names the packages that are damaged, and so were left as they are.
	Findings []validate.Finding `json:"findings"`
}

// Change counts the payloads and containers that went from one identification to another.
// Several PUIDs are joined by commas, and none is "UNKNOWN".
type Change struct {
	From  string `json:"from"`
	To    string `json:"to"`
	Count int64  `json:"count"`
}

// Reidentify gives a new version to each container that the release in use has not identified yet.
// It can be stopped, and goes on from there when run again. The report holds also beside an error.
func (a *Archive) Reidentify(ctx context.Context, options SweepOptions) (SweepReport, error) {
	report := SweepReport{Changes: []Change{}, Findings: []validate.Finding{}}
	e, due, err := a.dueForSweep(ctx, options)
	if err != nil {
		return report, err
	}
	report.Signatures = e.signatures().Name
	results, err := a.revisePackages(ctx, "reidentify", due, func(ctx context.Context, p *storedPackage) (revision, error) {
		return a.reidentify(ctx, p, e, options)
	})
	moves := moves{}
	for _, result := range results {
		report.Examined++
		report.Findings = append(report.Findings, result.findings...)
		if result.updated {
			report.Updated++
		}
		for _, change := range result.changes {
			moves[[2]string{change.From, change.To}] += change.Count
		}
	}
	for _, change := range moves.changes() {
		report.Changes = append(report.Changes, Change(change))
	}
	return report, err
}

func (a *Archive) dueForSweep(ctx context.Context, options SweepOptions) (engine, []catalog.Package, error) {
	e, err := a.engine(ctx)
	if err != nil {
		return e, nil, err
	}
	filter := catalog.PackageFilter{Behind: e.signatures().Digest, PUIDs: slices.Clone(options.PUIDs), UpdatedBefore: options.Before}
	if options.Unknown {
		filter.PUIDs = append(filter.PUIDs, unknownPUID)
	}
	if filter.Harvest, err = a.harvestID(ctx, options.Harvest); err != nil {
		return e, nil, err
	}
	due, err := a.repo.Catalog.Packages(ctx, filter)
	return e, slices.DeleteFunc(due, func(p catalog.Package) bool { return options.Changed && p.SignaturesDigest == filter.Behind }), err
}

// harvestID resolves the name in a --harvest filter; none stays none.
func (a *Archive) harvestID(ctx context.Context, name string) (string, error) {
	if name == "" {
		return "", nil
	}
	harvest, err := a.repo.Catalog.ResolveHarvest(ctx, name)
	return harvest.ID, err
}

// revision is the result of a job that may add a version to a stored package.
type revision struct {
	updated  bool
	changes  []journal.Change
	findings []finding.Finding
	entries  []journal.Entry
}

type reviser func(context.Context, *storedPackage) (revision, error)

// revisePackages runs a job over stored packages in parallel.
func (a *Archive) revisePackages(ctx context.Context, task string, listed []catalog.Package, job reviser) ([]revision, error) {
	if _, err := a.staging(); err != nil || len(listed) == 0 { // clears what dead runs left, also if there is no work
		return nil, err
	}
	var size int64
	for _, p := range listed {
		size += p.Size
	}
	a.progress.Start(task, len(listed), size)
	results, err := inParallel(ctx, a.repo.Settings.Workers, listed, func(ctx context.Context, p catalog.Package) (revision, error) {
		result, err := a.revise(ctx, p, job)
		if err == nil {
			outcome := "unchanged"
			if result.updated {
				outcome = "updated"
			} else if len(result.findings) > 0 {
				outcome = "damaged"
			}
			a.progress.Finish(p.Name, outcome)
		}
		return result, err
	})
	return results, a.explain(err)
}

// revise runs a job on one package and records what it committed. If another run commits first,
// the job looks at that version. Damage is a finding, so that it stops no other package.
func (a *Archive) revise(ctx context.Context, listed catalog.Package, job reviser) (result revision, err error) {
	err = againOnConflict(func() error {
		p, err := a.openPackage(listed.ID)
		if err == nil {
			result, err = job(ctx, p)
		}
		if err == nil && !result.updated {
			result.entries, err = a.adopt(ctx, p, listed.Harvest)
		}
		return err
	})
	if CauseOf(err) == Content {
		damage := finding.Errorf(codeStoredDamaged, "%v; run `ltp audit --all` and `ltp repair`", err).In(listed.Name)
		return revision{findings: asText([]finding.Finding{damage})}, nil
	} else if err != nil {
		return revision{}, err
	}
	return result, a.record(ctx, result.entries...)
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
