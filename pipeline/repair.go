package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/storage/store"
)

// RepairOptions select what to examine. By default it is the packages that failed their last
// audit, and those that a copy lacks.
type RepairOptions struct {
	// Packages are named by ID, the beginning of that, or name.
	Packages []string
	// All reads the whole archive.
	All bool
}

// RepairReport tells what a repair did.
type RepairReport struct {
	// Examined counts packages.
	Examined int      `json:"examined"`
	Repaired []Damage `json:"repaired"`
	// Failed has what is still damaged. Each Detail ends with the reason.
	Failed []Damage `json:"failed"`
}

// Repair restores damaged and missing files from any copy that has them right, and keeps the bad
// ones in each copy's folder "damaged". Every package that it examines counts as audited. What has
// no good copy stays as it is, which is no error. The report holds also beside an error.
func (a *Archive) Repair(ctx context.Context, options RepairOptions) (RepairReport, error) {
	report := RepairReport{Repaired: []Damage{}, Failed: []Damage{}}
	c, err := a.openCopies(ctx)
	if err != nil {
		return report, err
	}
	var chosen []catalog.Package
	for _, name := range options.Packages {
		p, err := a.repo.Catalog.ResolvePackage(ctx, name)
		if err != nil {
			return report, err
		}
		chosen = append(chosen, p)
	}
	job := &repairJob{archive: a, copies: c, places: map[*holder]store.Copy{}, audits: &journalBatch{archive: a}}
	defer job.close()
	if err := job.prepare(); err != nil {
		return report, a.explain(err)
	}
	if len(chosen) == 0 {
		// The journal comes first, since what it brings back may name packages.
		rest, err := job.repairRest(ctx)
		report.add(rest)
		if err == nil {
			chosen, err = a.chooseForRepair(ctx, c, options.All)
		}
		if err != nil {
			return report, a.explain(err)
		}
	}
	chosen = distinctPackages(chosen)
	a.startReading("repair", chosen, c)
	results, err := inParallel(ctx, a.repo.Settings.Workers, chosen, job.repairPackage)
	failures := []error{err, job.audits.flush(ctx), c.away, job.restErr}
	for _, result := range results {
		report.Examined++
		report.add(result)
		failures = append(failures, result.err)
	}
	failures = append(failures, a.liftRepairedHolds(context.WithoutCancel(ctx)))
	sortDamage(report.Repaired)
	sortDamage(report.Failed)
	return report, firstFew(failures)
}

// firstFew keeps a disk that fails every package from filling the screen.
func firstFew(failures []error) error {
	const most = 5
	failures = slices.DeleteFunc(failures, func(err error) bool { return err == nil })
	return errors.Join(failures[:min(len(failures), most)]...)
}

func (r *RepairReport) add(result repairResult) {
	r.Repaired, r.Failed = append(r.Repaired, result.repaired...), append(r.Failed, result.failed...)
}

func (a *Archive) chooseForRepair(ctx context.Context, c copies, all bool) ([]catalog.Package, error) {
	chosen, err := a.repo.Catalog.FailedPackages(ctx, catalog.Page{})
	if err != nil {
		return nil, err
	}
	more, err := a.outOfPlace(ctx, c)
	if chosen = append(chosen, more...); err != nil || !all {
		return chosen, err
	}
	more, err = a.repo.Catalog.DueForAudit(ctx, a.schedule(), "", true)
	return append(chosen, more...), err
}

type repairJob struct {
	archive *Archive
	copies  copies
	places  map[*holder]store.Copy
	areas   []*staging.Area
	audits  *journalBatch
	// restErr is what failed outside the packages, which does not stop their repair.
	restErr error
}

type repairResult struct {
	repaired, failed []Damage
	// err is a failure to write, which need not stop the repair of other packages.
	err error
}

func (j *repairJob) prepare() error {
	for _, h := range j.copies.all() {
		place := store.Copy{Store: h.store, AsideDir: filepath.Join(h.dir, repository.DamagedDir)}
		root := filepath.Join(h.dir, repository.StagingDir)
		if !h.isReplica() {
			area, err := j.archive.staging()
			if err != nil {
				return err
			}
			place.TempDir = area.Dir()
		} else if area, err := staging.Open(j.archive.repo.FS, root); err == nil {
			j.areas, place.TempDir = append(j.areas, area), area.Dir()
		} else {
			// A replica that is mounted read-only is a good source. Only a repair in it will fail.
			j.archive.log.Warn(fmt.Sprintf("nothing can be repaired in the replica %s: %v", h.dir, err))
			place.TempDir = filepath.Join(root, "unwritable")
		}
		j.places[h] = place
	}
	return nil
}

func (j *repairJob) close() {
	for _, area := range j.areas {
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

// repairRest repairs what lies outside the packages.
func (j *repairJob) repairRest(ctx context.Context) (repairResult, error) {
	a := j.archive
	var fixes []journal.Fix
	var left []journal.Problem
	var failures []error
	for _, h := range j.copies.all() {
		outcomes, err := store.RepairRoot(ctx, j.places[h])
		for _, o := range outcomes {
			if o.Repaired {
				fixes = append(fixes, fixOf(h.rootProblem(o.Problem), o))
			} else {
				left = append(left, withReason(h.rootProblem(o.Problem), o.Reason))
			}
		}
		failures = append(failures, err)
	}
	mirror := func(from, to *holder, reach repository.Reach) []store.Problem {
		done, err := repository.Mirror{FS: a.repo.FS, From: from.dir, To: to.dir, TempDir: j.places[to].TempDir, Reach: reach}.Run(ctx)
		for _, written := range done.Written {
			fixes = append(fixes, fixOf(to.problem(written.Problem), store.Outcome{Source: filepath.Join(from.dir, written.File), Aside: written.Aside}))
		}
		failures = append(failures, err)
		return done.Refused
	}
	for _, replica := range j.copies.replicas {
		mirror(replica, j.copies.primary, repository.Fill)
	}
	for _, replica := range j.copies.replicas {
		for _, p := range mirror(j.copies.primary, replica, repository.Mend) {
			left = append(left, j.copies.primary.problem(p))
		}
	}
	err := j.replayRestored(ctx, fixes)
	if err == nil && len(fixes) > 0 {
		err = a.record(ctx, journal.Entry{Time: a.now().UTC(), Repair: &journal.Repair{Fixes: fixes}})
	}
	losses, failure := a.journalLosses(ctx)
	j.restErr = errors.Join(failures...)
	return repairResult{repaired: a.repairedOf("", "", fixes), failed: a.damageOf("", "", append(left, losses...))}, cmp.Or(err, failure)
}

// replayRestored reads restored journal files from their start, for the lines that were passed over as damaged.
func (j *repairJob) replayRestored(ctx context.Context, fixes []journal.Fix) error {
	for _, fix := range fixes {
		if dir, name := filepath.Split(string(fix.File)); fix.Replica == "" && dir == repository.JournalDir+"/" {
			if err := j.archive.repo.Catalog.Forget(ctx, name); err != nil {
				return err
			}
		}
	}
	return j.archive.catchUp(ctx)
}

func (j *repairJob) repairPackage(ctx context.Context, p catalog.Package) (result repairResult, err error) {
	a := j.archive
	ctx = a.meteredStore(ctx)
	var e *examination
	if !p.Damaged { // what is on record needs no confirming
		if e, err = a.examine(ctx, j.copies, p.ID); err != nil {
			return result, err
		}
		// Once it is on record, the next repair takes it up should this one be cut short.
		if len(e.Problems) > 0 {
			if err := a.record(ctx, a.auditEntry(e)); err != nil {
				return result, err
			}
		}
	}
	var m mending
	if e == nil || len(e.Problems) > 0 {
		if m, err = j.mend(ctx, p.ID); err != nil {
			return result, err
		}
		if e, err = a.examine(ctx, j.copies, p.ID); err != nil {
			return result, err
		}
	}
	left := slices.Clone(e.Problems)
	for i, problem := range left {
		left[i] = withReason(problem, m.reason(problem))
	}
	result = repairResult{repaired: a.repairedOf(p.ID, e.listed.Name, m.fixes), failed: a.damageOf(p.ID, e.listed.Name, left), err: m.err}
	outcome := auditOutcome(left)
	if len(left) == 0 && len(m.fixes) > 0 {
		outcome = "repaired"
	}
	a.progress.Finish(e.name(), outcome)
	if len(left) == 0 && (j.copies.away != nil || m.err != nil) { // a copy was not read or not synced, so the package stays due
		return result, nil //nolint:nilerr // the result carries it
	}
	entry := a.auditEntry(e)
	if !entry.Time.After(m.time) {
		entry.Time = a.after(m.time)
	}
	return result, j.audits.add(ctx, entry)
}
