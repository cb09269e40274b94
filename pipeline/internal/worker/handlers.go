package worker

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/queue"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/custody"
)

// handler runs one queued job. After queue.ErrLater the job returns with no failure counted.
type handler func(context.Context, queue.Run) error

// handlers returns the handler of each kind of job in a lane.
func (w *worker) handlers(lane queue.Lane) map[queue.Kind]handler {
	if lane == queue.IngestLane {
		return map[queue.Kind]handler{
			queue.OpenHarvest:     w.asIngest(w.runHarvestJob),
			queue.IngestContainer: w.asIngest(w.runContainer),
			queue.CloseHarvest:    w.asIngest(w.runHarvestJob),
		}
	}
	return map[queue.Kind]handler{
		queue.Sweep:        w.asUpkeep(w.runSweep),
		queue.PartialSweep: w.asUpkeep(w.runSweep),
		queue.Audit:        w.asUpkeep(w.runAudit),
		queue.AuditRoots:   w.asUpkeep(w.runAudit),
	}
}

// counts counts a worker's jobs.
type counts struct {
	// ingesting counts the ingest jobs in hand.
	ingesting atomic.Int64
	done      atomic.Int64
	// dropped counts sweeps and audits that kept failing, and damaged those that met damage.
	dropped, damaged atomic.Int64
	// away is the last reason why an audit could not read every copy.
	away atomic.Pointer[custody.AwayError]
}

// inSlot runs a job within the worker's load, or with no other beside it. The error is
// queue.ErrLater if the job must not start now, or was abandoned.
func (w *worker) inSlot(ctx context.Context, alone bool, job func() error) (err error) {
	weight := int64(1)
	if alone {
		weight = int64(w.Slots)
	}
	if w.slots.Acquire(w.stopping, weight) != nil {
		return queue.ErrLater
	}
	defer w.slots.Release(weight)
	if ctx.Err() != nil || w.pause().reason != "" || w.checkStillOpen() != nil {
		w.wakeLoop()
		return queue.ErrLater
	}
	err = cause.CatchPanic(job)
	switch {
	case err == nil:
		w.counts.done.Add(1)
		w.health.jobDone()
	case ctx.Err() != nil:
		return queue.ErrLater
	case !errors.Is(err, queue.ErrLater) && (cause.Is[*catalog.DatabaseError](err) || w.Disk.IsFull(err)):
		w.pauseFor(err)
		return queue.ErrLater
	}
	return err
}

// summarize sums up, for a worker that has run out of jobs, what is left to people.
func (w *worker) summarize(ctx context.Context) error {
	if dropped := w.counts.dropped.Load(); dropped > 0 {
		return fmt.Errorf("the system kept failing on %s, as the warnings say; fix the cause and queue them again", units.Count(dropped, "package"))
	}
	if away := w.counts.away.Load(); away != nil {
		return away
	}
	states, err := w.Catalog.StateCounts(ctx)
	if err != nil {
		return err
	}
	harvests, err := w.Catalog.Harvests(ctx)
	if err != nil {
		return err
	}
	held := 0
	for _, count := range states {
		if count.State == journal.Held {
			held += count.Count
		}
	}
	var troubles []string
	if held > 0 {
		troubles = append(troubles, units.Count(held, "container")+" held")
	}
	for _, harvest := range harvests {
		if finding.Has(harvest.Closing.Findings, jobcode.HarvestFailed) {
			troubles = append(troubles, "harvest "+harvest.Name+" unfinished")
		}
	}
	if damaged := w.counts.damaged.Load(); damaged > 0 {
		troubles = append(troubles, "damage found by "+units.Count(damaged, "job")+" (see the warnings)")
	}
	if len(troubles) == 0 {
		return nil
	}
	return cause.Contentf("no job is left, with %s; `ltp status` says what to do", strings.Join(troubles, ", "))
}
