package worker

import (
	"context"
	"errors"
	"slices"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/queue"
)

// lookAhead is about how many ingest jobs the queue holds. The rest of the line is in the catalog,
// so a new priority, a lost job and a rebuilt catalog all need no special care.
const lookAhead = 200

// arrange fills the ingest lane. It reports whether a harvest is with the workers, and whether
// one of its jobs can be taken now.
func (w *worker) arrange(ctx context.Context) (submitted, ready bool, err error) {
	w.arrangeLock.Lock()
	defer w.arrangeLock.Unlock()
	w.oversized.passedOver.Store(false)
	ready, err = w.queue.Arrange(ctx, queue.IngestLane, func(present []queue.Entry) ([]queue.Job, error) {
		harvests, err := w.Catalog.QueuedHarvests(ctx)
		submitted = len(harvests) > 0
		if !submitted {
			return nil, err
		}
		return w.nextJobs(ctx, harvests, present)
	})
	return submitted, ready, err
}

// nextJobs returns the head of the line. A container that a process died over follows the rest of
// its harvest, and after a second death all harvests, so that it can keep nothing else from the store.
func (w *worker) nextJobs(ctx context.Context, harvests []catalog.Harvest, present []queue.Entry) ([]queue.Job, error) {
	suspects, err := w.Catalog.Suspects(ctx)
	if err != nil {
		return nil, err
	}
	var jobs, last []queue.Job
	for place, harvest := range harvests {
		kind, err := w.nextKind(ctx, harvest)
		if err != nil {
			return nil, err
		}
		rank := 2 * place
		if kind != queue.IngestContainer {
			job := queue.Job{Kind: kind, Subject: harvest.ID, Rank: rank}
			jobs = append(jobs, job)
			failing := slices.ContainsFunc(present, func(e queue.Entry) bool { return e.Job == job && e.Failures > 0 })
			if kind == queue.OpenHarvest && !failing || len(jobs) >= lookAhead {
				return jobs, nil // later harvests would overtake it
			}
			continue
		}
		waiting, err := w.waitingContainers(ctx, harvest.ID, lookAhead+len(suspects))
		if err != nil {
			return nil, err
		}
		for _, c := range waiting {
			if !wasRunningAtCrash(suspects, c.ID) {
				jobs = append(jobs, queue.Job{Kind: queue.IngestContainer, Subject: c.ID, Rank: rank})
			}
		}
		if len(jobs) >= lookAhead {
			return jobs, nil
		}
		for _, suspect := range suspects {
			if suspect.Harvest == harvest.ID && suspect.Deaths == 1 {
				jobs = append(jobs, queue.Job{Kind: queue.IngestContainer, Subject: suspect.ID, Rank: rank + 1})
			} else if suspect.Harvest == harvest.ID {
				last = append(last, queue.Job{Kind: queue.IngestContainer, Subject: suspect.ID, Rank: 2*len(harvests) + suspect.Deaths})
			}
		}
	}
	return append(jobs, last...), nil
}

func wasRunningAtCrash(suspects []catalog.Suspect, id string) bool {
	return slices.ContainsFunc(suspects, func(s catalog.Suspect) bool { return s.ID == id })
}

// nextKind tells what a harvest waits for.
func (w *worker) nextKind(ctx context.Context, harvest catalog.Harvest) (queue.Kind, error) {
	pending, err := w.Catalog.HasContainers(ctx, harvest.ID, journal.PendingStates()...)
	switch {
	case err != nil || !pending:
		return queue.CloseHarvest, err
	case harvest.Atomic:
		return queue.IngestContainer, nil
	}
	if _, err = w.Catalog.Package(ctx, harvest.ID); errors.Is(err, catalog.ErrNotFound) {
		return queue.OpenHarvest, nil
	}
	return queue.IngestContainer, err
}

func (w *worker) waitingContainers(ctx context.Context, harvest string, limit int) (waiting []catalog.Container, err error) {
	for _, state := range []journal.State{journal.Failed, journal.Queued} {
		found, err := w.Catalog.Containers(ctx, catalog.ContainerFilter{
			Harvest: harvest, States: []journal.State{state}, Page: catalog.Page{Limit: limit},
		})
		if err != nil {
			return nil, err
		}
		waiting = append(waiting, found...)
	}
	return slices.DeleteFunc(waiting, func(c catalog.Container) bool { return !w.isDue(c) || !w.hasRoomFor(c) }), nil
}

// isDue reports whether a container is queued, and has waited out its last failure.
// One that is dated far in the future does not wait for that day.
func (w *worker) isDue(c catalog.Container) bool {
	return c.State == journal.Queued || c.State == journal.Failed && w.Now().Sub(c.Updated).Abs() >= w.backOff(c.Failures)
}
