package worker

import (
	"context"
	"errors"
	"fmt"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/queue"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/ingest"
)

// asIngest counts the job as running, so that the worker stays with the ingest lane.
func (w *worker) asIngest(job handler) handler {
	return func(ctx context.Context, run queue.Run) error {
		w.counts.ingesting.Add(1)
		defer w.counts.ingesting.Add(-1)
		if err := job(ctx, run); !errors.Is(err, queue.ErrLater) {
			return err
		}
		return nil // the catalog still asks for the job, so it returns in its proper place
	}
}

func (w *worker) runContainer(ctx context.Context, run queue.Run) error {
	id := run.Subject
	suspects, err := w.Catalog.Suspects(ctx)
	if err != nil {
		w.pauseFor(err)
		return queue.ErrLater
	}
	return w.inSlot(ctx, wasRunningAtCrash(suspects, id), func() error {
		if _, twice := w.reading.LoadOrStore(id, true); twice {
			return queue.ErrLater
		}
		defer w.reading.Delete(id)
		c, err := w.Catalog.Container(ctx, id)
		if errors.Is(err, catalog.ErrNotFound) || err == nil && (!w.isDue(c) || !w.hasRoomFor(c)) {
			return queue.ErrLater
		}
		if err == nil {
			err = w.readContainer(ctx, c)
		}
		if err != nil && ctx.Err() == nil { // what is the container's own fault is in its state
			if w.Disk.IsFull(err) {
				w.oversized.add(c)
			}
			w.pauseFor(err)
			return queue.ErrLater
		}
		return err
	})
}

func (w *worker) readContainer(ctx context.Context, c catalog.Container) error {
	next, err := w.Jobs().Ingest.Process(ctx, c.ID)
	if err != nil {
		return err
	}
	if fault, found := finding.FirstError(next.Findings); found && (next.State == journal.Held || next.State == journal.Failed) {
		w.Log.Warn(fmt.Sprintf("%s: %s", next.State, fault))
	} else {
		w.Log.Info(fmt.Sprintf("%s %s", next.State, next.File()))
	}
	// The closing is queued before this slot is free, so that it is the next job.
	pending, err := w.Catalog.HasContainers(ctx, c.Harvest, journal.PendingStates()...)
	if err == nil && !pending {
		_, _, err = w.arrange(ctx)
	}
	return err
}

// runHarvestJob stores a harvest's own package, ahead of its containers or after them.
func (w *worker) runHarvestJob(ctx context.Context, run queue.Run) error {
	return w.inSlot(ctx, false, func() error {
		if err := w.Ledger.CatchUp(ctx); err != nil { // a submission may be in the catalog only in part
			return err
		}
		harvest, err := w.Catalog.Harvest(ctx, run.Subject)
		if errors.Is(err, catalog.ErrNotFound) || err == nil && !harvest.Queued {
			return queue.ErrLater
		} else if err != nil {
			return err
		}
		return w.writeHarvest(ctx, run, harvest)
	})
}

func (w *worker) writeHarvest(ctx context.Context, run queue.Run, harvest catalog.Harvest) error {
	job := w.Jobs().Ingest
	closed := false
	err := cause.CatchPanic(func() (err error) {
		if run.Kind == queue.OpenHarvest {
			return job.OpenHarvest(ctx, harvest.ID)
		}
		closed, err = job.CloseHarvest(ctx, harvest.ID)
		return err
	})
	var faults []finding.Finding
	switch {
	case err == nil && closed:
		w.Log.Info(fmt.Sprintf("harvest %s has nothing more in the queue", harvest.Name))
	case err == nil:
		_, _, _ = w.arrange(ctx) // spares the next job the wait for the loop, which reports any failure
		return nil
	case ctx.Err() != nil || cause.Is[*catalog.DatabaseError](err) || w.Disk.IsFull(err):
		return err
	case run.Failures+1 < ingest.MaxFailures && cause.Of(err) == cause.System:
		w.Log.Warn(fmt.Sprintf("%v; it is tried again", err))
		return err
	default:
		faults = append(faults, finding.Errorf(jobcode.HarvestFailed, "%v; fix the cause and submit the harvest again", err))
		w.Log.Warn(faults[0].String())
	}
	defer w.wakeLoop()
	return job.Dequeue(ctx, harvest, faults...)
}
