// Package revise has the jobs that add a version to stored packages.
package revise

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/internal/ledger"
	"example.org/ltp/pipeline/internal/meter"
	"example.org/ltp/pipeline/internal/parallel"
	"example.org/ltp/premis"
)

// Job revises the packages of one repository.
type Job struct {
	Catalog  *catalog.Catalog
	Ledger   *ledger.Ledger
	Packages aip.Store
	Engines  identify.Engines
	Meter    meter.Meter
	Workers  int
}

// Revision is what became of one package.
type Revision struct {
	Updated bool
	// Findings names the damage that kept the package as it is.
	Findings []finding.Finding

	changes []journal.Change
	entries []journal.Entry
	// unread is the failure of the system that kept the package as it is.
	unread error
}

type reviser func(context.Context, *aip.Package) (Revision, error)

// reviseAll runs a reviser over stored packages in parallel.
func (j Job) reviseAll(ctx context.Context, task string, listed []catalog.Package, do reviser) ([]Revision, error) {
	if _, err := j.Packages.Staging.Area(); err != nil || len(listed) == 0 { // clears what dead runs left, also if there is no work
		return nil, err
	}
	var size int64
	for _, p := range listed {
		size += p.Size
	}
	j.Meter.Start(task, len(listed), size)
	results, err := parallel.Map(ctx, j.Workers, listed, func(ctx context.Context, p catalog.Package) (Revision, error) {
		result, err := j.revise(ctx, p, do)
		if cause.Is[*store.ReadError](err) && !errors.Is(err, fsys.ErrStalled) { // one bad file stops no other package
			j.Meter.Finish(p.Name, "failed")
			return Revision{unread: fmt.Errorf("%s: %w", p.Name, err)}, nil
		} else if err == nil {
			j.Meter.Finish(p.Name, result.outcome())
		}
		return result, err
	})
	unread := slices.DeleteFunc(slices.Clone(results), func(r Revision) bool { return r.unread == nil })
	if len(unread) > 0 {
		err = errors.Join(err, fmt.Errorf("%s could not be read; check the disk and run the command again. The first: %w",
			units.Count(len(unread), "package"), unread[0].unread))
	}
	return results, err
}

func (r Revision) outcome() string {
	switch {
	case r.Updated:
		return "updated"
	case len(r.Findings) > 0:
		return "damaged"
	}
	return "unchanged"
}

// revise runs a reviser on one package and records what it committed. If another run commits first,
// the reviser looks at that version. Damage is a finding, so that it stops no other package.
func (j Job) revise(ctx context.Context, listed catalog.Package, do reviser) (result Revision, err error) {
	err = aip.RetryOnConflict(func() error {
		p, err := j.Packages.Open(ctx, listed.ID)
		if err == nil {
			result, err = do(ctx, p)
		}
		if err == nil && !result.Updated {
			result.entries, err = j.Packages.Adopt(ctx, p)
		}
		return err
	})
	if cause.Of(err) == cause.Content {
		damage := finding.Errorf(jobcode.StoredDamaged, "%v; run `ltp audit --all` and `ltp repair`", err).In(listed.Name)
		return Revision{Findings: finding.Escaped([]finding.Finding{damage})}, j.Ledger.RecordDamage(ctx, listed.ID, err)
	} else if err != nil {
		return Revision{}, err
	}
	return result, j.Ledger.Record(ctx, result.entries...)
}

// begin starts the next version of a stored container.
func (j Job) begin(ctx context.Context, p *aip.Package) (*aip.Draft, error) {
	harvest, err := j.Catalog.Harvest(ctx, p.Main.Description().Harvest)
	if err != nil {
		return nil, err
	}
	return j.Packages.Begin(ctx, p.ID(), harvest.Harvest, p)
}

// addFixityCheck records that the files were read whole, and were as stored.
func addFixityCheck(draft *aip.Draft, files []aip.DataFile) {
	check := premis.Event{Type: premis.FixityCheck, Detail: "SHA-256 against the inventory"}
	for _, file := range files {
		check.Objects = append(check.Objects, file.Object.ID)
	}
	draft.AddEvent(check, aip.ThisProgram())
}
