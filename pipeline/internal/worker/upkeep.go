package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/queue"
	"example.org/ltp/pipeline/internal/custody"
	"example.org/ltp/pipeline/internal/ingest"
	"example.org/ltp/pipeline/internal/revise"
	"example.org/ltp/pipeline/report"
)

// upkeepJob works on one package. Only the ID is set if the catalog does not list it.
type upkeepJob func(context.Context, queue.Kind, catalog.Package) error

// asUpkeep runs a job in a slot, and gives it up after three failures.
func (w *worker) asUpkeep(job upkeepJob) handler {
	return func(ctx context.Context, run queue.Run) error {
		var listed catalog.Package
		err := w.inSlot(ctx, run.Orphaned, func() (err error) {
			listed, err = w.Catalog.Package(ctx, run.Subject)
			if err != nil && !errors.Is(err, catalog.ErrNotFound) {
				return err
			}
			listed.ID = run.Subject
			err = job(ctx, run.Kind, listed)
			if ctx.Err() != nil { // or the ingest would wait for the read limit on behalf of this job
				w.Limit.Reset()
			}
			return err
		})
		if err == nil || errors.Is(err, queue.ErrLater) {
			return err
		}
		failure := fmt.Sprintf("%s %s: %v", run.Kind, cmp.Or(listed.Name, run.Subject), err)
		if run.Failures+1 < ingest.MaxFailures {
			w.Log.Warn(failure + "; it is tried again")
			return err
		}
		w.Log.Warn(fmt.Sprintf("%s (failed %d times); the package stays due: fix the cause and queue it again", failure, ingest.MaxFailures))
		w.counts.dropped.Add(1)
		given := journal.Failure{ID: run.Subject, Job: journal.SweepJob, Message: safe.Name(err.Error())}
		if run.Kind == queue.Audit || run.Kind == queue.AuditRoots {
			given.Job = journal.AuditJob
		}
		return w.Ledger.Record(ctx, journal.Entry{Time: w.Ledger.Now(), Failure: &given})
	}
}

func (w *worker) runSweep(ctx context.Context, kind queue.Kind, listed catalog.Package) error {
	if listed.Kind == "" {
		return nil
	}
	job := w.Jobs().Revise
	engine, err := job.Engines.InUse(ctx)
	if err != nil {
		w.pauseFor(err)
		return queue.ErrLater
	}
	result, err := job.SweepOne(ctx, listed, engine, revise.SweepOptions{Changed: kind == queue.PartialSweep})
	for _, damage := range result.Findings {
		w.counts.damaged.Add(1)
		w.Log.Warn(damage.String())
	}
	if err == nil && result.Updated {
		w.Log.Info("identified " + listed.Name + " with " + engine.Signatures().Name)
	}
	return err
}

func (w *worker) runAudit(ctx context.Context, kind queue.Kind, listed catalog.Package) (err error) {
	var damage []report.Damage
	if kind == queue.Audit {
		damage, err = w.Jobs().Custody.AuditPackage(ctx, listed.ID)
	} else {
		damage, err = w.Jobs().Custody.AuditRoots(ctx)
	}
	if away, is := errors.AsType[*custody.AwayError](err); is { // the other copies are on record, as in the foreground
		if w.counts.away.Swap(away) == nil {
			w.Log.Warn(away.Error())
		}
		err = nil
	}
	if len(damage) > 0 {
		w.counts.damaged.Add(1)
	}
	for _, d := range damage {
		w.Log.Warn(fmt.Sprintf("audit: %s in %s: %s; run `ltp repair`", strings.TrimSpace(d.Name+" "+d.File), d.Copy, d.Problem))
	}
	return err
}
