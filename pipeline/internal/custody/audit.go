package custody

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.org/ltp/internal/query"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/pipeline/internal/ledger"
	"example.org/ltp/pipeline/internal/parallel"
	"example.org/ltp/pipeline/report"
)

// AuditOptions is pipeline.AuditOptions.
type AuditOptions struct {
	All     bool
	Harvest string
	For     time.Duration
}

// Audit reads packages in every copy, the earliest deadline first, and records the results.
func (j Job) Audit(ctx context.Context, options AuditOptions) (report.AuditReport, error) {
	result := report.AuditReport{Copies: []string{}, Failed: []report.Damage{}}
	deadline := j.Ledger.Now().Add(options.For)
	c, err := j.openCopies(ctx)
	if err != nil {
		return result, err
	}
	due, err := j.chooseForAudit(ctx, c, options)
	if err != nil {
		return result, err
	}
	if j.ReadOnly {
		j.Log.Warn(j.Dir + " is read-only, so the results of this audit do not go on record")
	}
	for _, h := range c.all() {
		result.Copies = append(result.Copies, safe.Name(h.dir))
	}
	if options.Harvest == "" {
		problems, err := j.auditOutside(ctx, c)
		result.Failed = j.Queries.DamageOf("", "", problems)
		if err != nil {
			return result, err
		}
	}

	j.startReading("audit", due, c)
	batch := j.Ledger.NewBatch()
	var begun atomic.Bool
	var lock sync.Mutex
	_, err = parallel.Map(ctx, j.Workers, due, func(ctx context.Context, p catalog.Package) (none struct{}, err error) {
		// The first is begun in any case, so that every run gets on.
		if begun.Swap(true) && options.For > 0 && !j.Ledger.Now().Before(deadline) {
			return none, nil
		}
		e, err := j.auditInto(j.Meter.Store(ctx), batch, c, p.ID)
		if err != nil {
			return none, err
		}
		j.Meter.Finish(e.name(), query.AuditOutcome(e.Problems))
		lock.Lock()
		defer lock.Unlock()
		result.Checked++
		result.Failed = append(result.Failed, j.Queries.DamageOf(e.ID, e.listed.Name, e.Problems)...)
		if e.behind || c.unstarted {
			result.Behind++
		}
		return none, nil
	})
	result.Remaining = len(due) - result.Checked
	sortDamage(result.Failed)
	return result, errors.Join(err, batch.Flush(ctx), c.away)
}

func sortDamage(damage []report.Damage) {
	slices.SortStableFunc(damage, func(x, y report.Damage) int { return cmp.Or(cmp.Compare(x.Name, y.Name), cmp.Compare(x.ID, y.ID)) })
}

func (j Job) startReading(task string, packages []catalog.Package, c copies) {
	var size int64
	for _, p := range packages {
		size += p.Size
	}
	if len(packages) > 0 {
		j.Meter.Start(task, len(packages), size*int64(len(c.all())))
	}
}

// DueForAudit returns the packages that Audit would read, in its order. Only ID, Name and Size can be relied on.
func (j Job) DueForAudit(ctx context.Context, options AuditOptions) ([]catalog.Package, error) {
	c, err := j.openCopies(ctx)
	if err != nil {
		return nil, err
	}
	return j.chooseForAudit(ctx, c, options)
}

func (j Job) chooseForAudit(ctx context.Context, c copies, options AuditOptions) ([]catalog.Package, error) {
	harvest, err := j.Catalog.HarvestID(ctx, options.Harvest)
	if err != nil {
		return nil, err
	}
	due, err := j.Catalog.DueForAudit(ctx, j.Queries.Schedule(), harvest, options.All)
	if err != nil {
		return nil, err
	}
	suspects, err := j.suspects(ctx, c)
	if err != nil {
		return nil, err
	}
	// A loss that is on record has its place in the line, and so cannot hold up the rest night after night.
	var urgent []catalog.Package
	for _, suspect := range suspects {
		p, err := j.described(ctx, suspect.ID)
		if err != nil {
			return nil, err
		}
		if !p.Damaged && (harvest == "" || p.Harvest == harvest) {
			urgent = append(urgent, suspect)
		}
	}
	if len(urgent) == 0 {
		return due, nil
	}
	return distinctPackages(append(urgent, due...)), nil
}

// AuditPackage is Audit for one package, due or not. Beside an *AwayError, the other copies were read and are on record.
func (j Job) AuditPackage(ctx context.Context, id string) ([]report.Damage, error) {
	c, err := j.openCopies(ctx)
	if err != nil {
		return nil, err
	}
	batch := j.Ledger.NewBatch()
	e, err := j.auditInto(j.Meter.Store(ctx), batch, c, id)
	if err != nil {
		return nil, err
	}
	return j.Queries.DamageOf(id, e.listed.Name, e.Problems), cmp.Or(batch.Flush(ctx), c.away)
}

func (j Job) auditInto(ctx context.Context, batch *ledger.Batch, c copies, id string) (*examination, error) {
	e, err := j.examine(ctx, c, id)
	if err != nil {
		return nil, err
	}
	if e.adopted {
		j.Log.Warn(fmt.Sprintf("%s (%s) was in the store and not in the catalog; it is listed now", e.name(), id))
	}
	return e, j.record(ctx, batch, e)
}
