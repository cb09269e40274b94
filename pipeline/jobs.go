package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/queue"
	"example.org/ltp/internal/units"
)

// codeHarvestFailed: a worker failed three times to store the harvest's own package, so the harvest left the queue. Mend the cause and submit it again.
const codeHarvestFailed finding.Code = "harvest-package-failed"

// Unfinished reports whether the workers gave up on the harvest's own package. The findings say why.
func (h HarvestStatus) Unfinished() bool { return isUnfinished(h.Findings) }

func isUnfinished(findings []finding.Finding) bool {
	return slices.ContainsFunc(findings, func(f finding.Finding) bool { return f.Code == codeHarvestFailed })
}

// tally counts a worker's jobs.
type tally struct {
	// ingesting counts the ingest jobs in hand.
	ingesting atomic.Int64
	done      atomic.Int64
	// dropped counts sweeps and audits that kept failing, and damaged those that met damage.
	dropped, damaged atomic.Int64
}

// inSlot runs a job within the worker's load, or with no other beside it. The error is
// queue.ErrLater if the job must not start now, or was abandoned.
func (w *worker) inSlot(ctx context.Context, alone bool, job func() error) (err error) {
	weight := int64(1)
	if alone {
		weight = int64(w.repo.Settings.Workers)
	}
	if w.slots.Acquire(w.stopping, weight) != nil {
		return queue.ErrLater
	}
	defer w.slots.Release(weight)
	if ctx.Err() != nil || w.pause().reason != "" || w.checkFooting() != nil {
		w.nudge()
		return queue.ErrLater
	}
	if err = guarded(job); err == nil {
		w.tally.done.Add(1)
		w.health.jobDone()
	} else if ctx.Err() != nil {
		return queue.ErrLater
	} else if !errors.Is(err, queue.ErrLater) && (isA[*catalog.DatabaseError](err) || w.diskIsFull(err)) {
		w.stumble(err, 0)
		return queue.ErrLater
	}
	return err
}

// guarded turns a panic into a failure of the job, which would otherwise be tried for ever.
func guarded(job func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("a fault in ltp: %v", value)
		}
	}()
	return job()
}

func (w *worker) handleIngest(run queue.Run) error {
	w.tally.ingesting.Add(1)
	defer w.tally.ingesting.Add(-1)
	var err error
	if run.Kind == kindIngest {
		err = w.runContainer(w.jobs, run.Subject)
	} else {
		err = w.inSlot(w.jobs, false, func() error { return w.runHarvestJob(w.jobs, run) })
	}
	if errors.Is(err, queue.ErrLater) {
		return nil // the catalog still asks for the job, so it returns in its proper place
	}
	return err
}

func (w *worker) runContainer(ctx context.Context, id string) error {
	suspects, err := w.repo.Catalog.Suspects(ctx)
	if err != nil {
		w.stumble(err, 0)
		return queue.ErrLater
	}
	return w.inSlot(ctx, isSuspect(suspects, id), func() error {
		if _, twice := w.reading.LoadOrStore(id, true); twice {
			return queue.ErrLater
		}
		defer w.reading.Delete(id)
		c, err := w.repo.Catalog.Container(ctx, id)
		if errors.Is(err, catalog.ErrNotFound) || err == nil && !w.isDue(c) {
			return queue.ErrLater
		}
		if err == nil {
			err = w.readContainer(ctx, c)
		}
		if err != nil && ctx.Err() == nil { // what is the container's own fault is in its state
			w.stumble(err, c.Source.Size)
			return queue.ErrLater
		}
		return err
	})
}

func (w *worker) readContainer(ctx context.Context, c catalog.Container) error {
	next, err := w.process(ctx, c.ID)
	if err != nil {
		return err
	}
	if cause, found := finding.FirstError(next.Findings); found && (next.State == journal.Held || next.State == journal.Failed) {
		w.log.Warn(fmt.Sprintf("%s: %s", next.State, cause))
	} else {
		w.log.Info(fmt.Sprintf("%s %s", next.State, next.File()))
	}
	// The closing is queued before this slot is free, so that it is the next job.
	pending, err := w.repo.Catalog.HasContainers(ctx, c.Harvest, pendingStates()...)
	if err == nil && !pending {
		_, _, err = w.arrange(ctx)
	}
	return err
}

// runHarvestJob stores a harvest's own package, ahead of its containers or after them.
func (w *worker) runHarvestJob(ctx context.Context, run queue.Run) error {
	if err := w.catchUp(ctx); err != nil { // a submission may be in the catalog only in part
		return err
	}
	harvest, err := w.repo.Catalog.Harvest(ctx, run.Subject)
	if errors.Is(err, catalog.ErrNotFound) || err == nil && !harvest.Queued {
		return queue.ErrLater
	} else if err != nil {
		return err
	}
	closed := false
	err = guarded(func() (err error) {
		if run.Kind == kindOpen {
			return w.openHarvest(ctx, harvest.ID)
		}
		closed, err = w.finishHarvest(ctx, harvest.ID)
		return err
	})
	var entries []journal.Entry
	switch {
	case err == nil && closed:
		w.log.Info(fmt.Sprintf("harvest %s has nothing more in line", harvest.Name))
	case err == nil:
		w.arrangeSoon(ctx)
		return nil
	case ctx.Err() != nil || isA[*catalog.DatabaseError](err) || w.diskIsFull(err):
		return err
	case run.Failures+1 < maxFailures && CauseOf(err) == System:
		w.log.Warn(fmt.Sprintf("%v; it is tried again", err))
		return err
	default:
		fault := finding.Errorf(codeHarvestFailed, "%v; mend the cause and submit the harvest again", err)
		w.log.Warn(fault.String())
		closing := journal.Closing{Harvest: harvest.ID, Findings: asText([]finding.Finding{fault})}
		entries = append(entries, journal.Entry{Time: w.after(harvest.Closed), Closing: &closing})
	}
	harvest.Queued = false
	defer w.nudge()
	return w.record(ctx, append(entries, harvestEntry(harvest, clearedAt(harvest)))...)
}

// arrangeSoon spares the next job the wait for the loop, which reports any failure.
func (w *worker) arrangeSoon(ctx context.Context) { _, _, _ = w.arrange(ctx) }

func harvestEntry(harvest catalog.Harvest, at time.Time) journal.Entry {
	return journal.Entry{Time: at, Harvest: &harvest.Harvest}
}

func (w *worker) handleUpkeep(ctx context.Context, run queue.Run) error {
	name := run.Subject
	err := w.inSlot(ctx, run.Orphaned, func() error {
		defer func() {
			if ctx.Err() != nil { // or the ingest would wait for the read limit on behalf of this job
				w.pace.forgive()
			}
		}()
		listed, err := w.repo.Catalog.Package(ctx, run.Subject)
		if err != nil && !errors.Is(err, catalog.ErrNotFound) {
			return err
		}
		switch name = cmp.Or(listed.Name, name); {
		case run.Kind == kindAudit || run.Kind == kindAuditRoots: // it may be for a package that only the store has
			return w.runAudit(ctx, run.Job)
		case listed.ID == "":
			return nil
		}
		return w.runSweep(ctx, listed, SweepOptions{Changed: run.Kind == kindPartialSweep})
	})
	if err == nil || errors.Is(err, queue.ErrLater) {
		return err
	}
	if run.Failures+1 < maxFailures {
		w.log.Warn(fmt.Sprintf("%s %s: %v; it is tried again", run.Kind, name, err))
		return err
	}
	w.log.Warn(fmt.Sprintf("%s %s: %v (failed %d times); the package stays due: mend the cause and queue it again", run.Kind, name, err, maxFailures))
	w.tally.dropped.Add(1)
	return nil
}

// forgive drops the wait for what has been read so far.
func (p *pace) forgive() {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.free = time.Time{}
}

func (w *worker) runSweep(ctx context.Context, listed catalog.Package, options SweepOptions) error {
	e, err := w.engine(ctx)
	if err != nil {
		w.stumble(err, 0)
		return queue.ErrLater
	}
	result, err := w.revise(ctx, listed, func(ctx context.Context, p *storedPackage) (revision, error) {
		return w.reidentify(ctx, p, e, options)
	})
	for _, damage := range result.findings {
		w.tally.damaged.Add(1)
		w.log.Warn(damage.String())
	}
	if err == nil && result.updated {
		w.log.Info("identified " + listed.Name + " with " + e.signatures().Name)
	}
	return err
}

func (w *worker) runAudit(ctx context.Context, job queue.Job) (err error) {
	var damage []Damage
	if job.Kind == kindAudit {
		damage, err = w.auditPackage(ctx, job.Subject)
	} else {
		var c copies
		if c, err = w.openCopies(ctx); err == nil {
			damage, err = w.auditRoots(ctx, c)
		}
	}
	if len(damage) > 0 {
		w.tally.damaged.Add(1)
	}
	for _, d := range damage {
		w.log.Warn(fmt.Sprintf("audit: %s in %s: %s; run `ltp repair`", strings.TrimSpace(d.Name+" "+d.File), d.Copy, d.Problem))
	}
	return err
}

// verdict sums up, for a worker that has run out of jobs, what is left to people.
func (w *worker) verdict(ctx context.Context) error {
	if dropped := w.tally.dropped.Load(); dropped > 0 {
		return fmt.Errorf("the system kept failing on %s, as the warnings say; mend the cause and queue them again", units.Count(dropped, "package"))
	}
	counts, err := w.repo.Catalog.StateCounts(ctx)
	if err != nil {
		return err
	}
	harvests, err := w.repo.Catalog.Harvests(ctx)
	if err != nil {
		return err
	}
	held := 0
	for _, count := range counts {
		if count.State == journal.Held {
			held += count.Count
		}
	}
	var troubles []string
	if held > 0 {
		troubles = append(troubles, units.Count(held, "container")+" held")
	}
	for _, harvest := range harvests {
		if isUnfinished(harvest.Closing.Findings) {
			troubles = append(troubles, "harvest "+harvest.Name+" unfinished")
		}
	}
	if damaged := w.tally.damaged.Load(); damaged > 0 {
		troubles = append(troubles, "damage found by "+units.Count(damaged, "job")+" (see the warnings)")
	}
	if len(troubles) == 0 {
		return nil
	}
	return contentErrorf("no job is left, with %s; `ltp status` says what to do", strings.Join(troubles, ", "))
}
