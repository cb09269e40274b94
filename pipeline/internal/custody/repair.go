package custody

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/query"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/ledger"
	"example.org/ltp/pipeline/internal/parallel"
	"example.org/ltp/pipeline/report"
)

// RepairOptions is pipeline.RepairOptions.
type RepairOptions struct {
	Packages   []string
	All        bool
	From       []string
	AcceptLoss bool
}

// Repair restores damaged and missing files from any copy that has them right, and keeps the bad
// ones in each copy's folder "damaged". Every package that it examines counts as audited. What has
// no good copy stays as it is, which is no error. The report holds also beside an error.
func (j Job) Repair(ctx context.Context, options RepairOptions) (report.RepairReport, error) {
	total := report.RepairReport{Repaired: []report.Damage{}, Failed: []report.Damage{}}
	c, err := j.openCopies(ctx)
	if err := cmp.Or(j.Ledger.CheckWritable(), err); err != nil {
		return total, err
	}
	if options.AcceptLoss && c.away != nil {
		return total, cause.Usagef("no loss can be accepted while a replica is away, since it may have what is lost: %w", c.away)
	}
	spares, err := store.FindSpares(ctx, j.FS, options.From...)
	if errors.Is(err, fs.ErrNotExist) {
		return total, cause.Usagef("--from: %w; name a folder or file that holds the originals", err)
	} else if err != nil {
		return total, err
	}
	var chosen []catalog.Package
	for _, name := range options.Packages {
		p, err := j.Catalog.ResolvePackage(ctx, name)
		if err != nil {
			return total, err
		}
		chosen = append(chosen, p)
	}
	run := &repairRun{Job: j, copies: c, places: map[*site]store.Site{}, audits: j.Ledger.NewBatch(), spares: spares, hasSpares: len(options.From) > 0, acceptLoss: options.AcceptLoss}
	defer run.close()
	if err := run.prepare(); err != nil {
		return total, err
	}
	if len(chosen) == 0 {
		// The journal comes first, since what it brings back may name packages.
		rest, err := run.repairOutside(ctx)
		rest.addTo(&total)
		if err == nil {
			chosen, err = j.chooseForRepair(ctx, c, options.All)
		}
		if err != nil {
			return total, err
		}
	}
	chosen = distinctPackages(chosen)
	j.startReading("repair", chosen, c)
	results, err := parallel.Map(ctx, j.Workers, chosen, run.repairPackage)
	if err == nil {
		err = run.checkLinksAgain(ctx, chosen, results)
	}
	failures := []error{err, run.audits.Flush(ctx), c.away, run.restErr}
	for _, result := range results {
		total.Examined++
		result.addTo(&total)
		failures = append(failures, result.err)
	}
	sortDamage(total.Repaired)
	sortDamage(total.Failed)
	return total, firstFew(failures)
}

// checkLinksAgain is for a link to a package that was restored later in the same run.
func (r *repairRun) checkLinksAgain(ctx context.Context, chosen []catalog.Package, results []repairResult) error {
	if !slices.ContainsFunc(results, func(result repairResult) bool { return len(result.repaired) > 0 }) {
		return nil
	}
	isLink := func(d report.Damage) bool { return d.Problem == string(brokenLink) }
	for i, result := range results {
		if !slices.ContainsFunc(result.failed, isLink) {
			continue
		}
		e, err := r.auditInto(ctx, r.audits, r.copies, chosen[i].ID)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(e.Problems, func(p journal.Problem) bool { return p.Kind == string(brokenLink) }) {
			results[i].failed = slices.DeleteFunc(result.failed, isLink)
		}
	}
	return nil
}

// firstFew keeps a disk that fails every package from filling the screen.
func firstFew(failures []error) error {
	const most = 5
	failures = slices.DeleteFunc(failures, func(err error) bool { return err == nil })
	return errors.Join(failures[:min(len(failures), most)]...)
}

func (p repairResult) addTo(r *report.RepairReport) {
	r.Repaired = append(r.Repaired, p.repaired...)
	r.Failed = append(r.Failed, p.failed...)
}

func (j Job) chooseForRepair(ctx context.Context, c copies, all bool) ([]catalog.Package, error) {
	chosen, err := j.Catalog.FailedPackages(ctx, catalog.Page{})
	if err != nil {
		return nil, err
	}
	more, err := j.suspects(ctx, c)
	chosen = append(chosen, more...)
	if err != nil || !all {
		return chosen, err
	}
	more, err = j.Catalog.DueForAudit(ctx, j.Queries.Schedule(), "", true)
	return append(chosen, more...), err
}

type repairRun struct {
	Job
	copies     copies
	places     map[*site]store.Site
	areas      []*staging.Area
	audits     *ledger.Batch
	spares     store.Spares
	hasSpares  bool
	acceptLoss bool
	// restErr is what failed outside the packages, which does not stop their repair.
	restErr error
}

type repairResult struct {
	repaired, failed []report.Damage
	// err is a failure to write, which need not stop the repair of other packages.
	err error
}

func (r *repairRun) prepare() error {
	for _, h := range r.copies.all() {
		place := store.Site{Store: h.store, AsideDir: filepath.Join(h.dir, repository.DamagedDir), Spares: r.spares}
		root := filepath.Join(h.dir, repository.StagingDir)
		if !h.isReplica() {
			area, err := r.Packages.Staging.Area()
			if err != nil {
				return err
			}
			place.TempDir = area.Dir()
		} else if area, err := staging.Open(r.FS, root); err == nil {
			r.areas = append(r.areas, area)
			place.TempDir = area.Dir()
		} else {
			// A replica that is mounted read-only is a good source. Only a repair in it will fail.
			r.Log.Warn(fmt.Sprintf("nothing can be repaired in the replica %s: %v", h.dir, err))
			place.TempDir = filepath.Join(root, "unwritable")
		}
		r.places[h] = place
	}
	return nil
}

func (r *repairRun) close() {
	for _, area := range r.areas {
		_ = area.Close() // the next run clears what is left
	}
}

func fixOf(problem journal.Problem, o store.Outcome) journal.Fix {
	return journal.Fix{Problem: problem, Source: journal.Path(o.Source), Aside: journal.Path(o.Aside)}
}

func withReason(p journal.Problem, reason string) journal.Problem {
	if p.Detail != "" && reason != "" {
		p.Detail += "; "
	}
	p.Detail += safe.Name(reason)
	return p
}

func (r *repairRun) repairPackage(ctx context.Context, p catalog.Package) (result repairResult, err error) {
	ctx = r.Meter.Store(ctx)
	var e *examination
	if !p.Damaged { // what is on record needs no confirming
		e, err = r.examine(ctx, r.copies, p.ID)
		if err != nil {
			return result, err
		}
		// Once it is on record, the next repair takes it up should this one be cut short.
		if len(e.Problems) > 0 {
			if err := r.record(ctx, r.audits, e); err != nil {
				return result, err
			}
		}
	}
	var m restoration
	if e == nil || len(e.Problems) > 0 {
		m, e, err = r.restoreAndExamine(ctx, p.ID)
		if err != nil {
			return result, err
		}
	}
	left := slices.Clone(e.Problems)
	for i, problem := range left {
		left[i] = withReason(problem, m.reason(problem, r.hasSpares))
	}
	result = repairResult{repaired: r.Queries.RepairedOf(p.ID, e.listed.Name, m.fixes), failed: r.Queries.DamageOf(p.ID, e.listed.Name, left), err: m.err}
	outcome := query.AuditOutcome(left)
	if len(left) == 0 && len(m.fixes) > 0 {
		outcome = "repaired"
	}
	r.Meter.Finish(e.name(), outcome)
	if len(left) == 0 && m.err != nil { // what was restored may not be on the disk yet, so the damage stays on record
		return result, nil //nolint:nilerr // the result carries it
	}
	return result, r.record(ctx, r.audits, e)
}

func (r *repairRun) restoreAndExamine(ctx context.Context, id string) (restoration, *examination, error) {
	m, err := r.restore(ctx, id)
	if err != nil {
		return m, nil, err
	}
	e, err := r.examine(ctx, r.copies, id)
	if err != nil || !r.acceptLoss || m.err != nil || len(e.Problems) == 0 {
		return m, e, err
	}
	accepted, err := r.acceptLostVersions(ctx, e)
	if err != nil || len(accepted) == 0 {
		return m, e, err
	}
	m.fixes = append(m.fixes, accepted...)
	e, err = r.examine(ctx, r.copies, id)
	return m, e, err
}
