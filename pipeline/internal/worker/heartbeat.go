package worker

import (
	"context"
	"fmt"
	"slices"
	"time"

	"example.org/ltp/internal/query"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/staging"
)

const heartbeat = 5 * time.Second

func (w *worker) listing() catalog.Worker {
	p := w.pause()
	return catalog.Worker{Owner: w.area.Owner(), Slots: w.Slots, Started: w.started, Paused: string(p.reason), Detail: p.detail}
}

func (w *worker) beat(ctx context.Context) error { return w.Catalog.Beat(ctx, w.listing()) }

// register enlists the worker if the catalog does not know it. Such a catalog may be in the middle
// of a rebuild, and the worker must not act on a part of the journal. It also reads the journal
// now and then for commands that died before they had told the catalog.
func (w *worker) register(ctx context.Context, workers []catalog.Worker) error {
	listed := slices.ContainsFunc(workers, func(other catalog.Worker) bool { return other.Owner == w.area.Owner() })
	if listed && time.Since(w.caughtUp) < time.Minute {
		return nil
	}
	if err := w.Ledger.CatchUp(ctx); err != nil {
		return err
	}
	w.caughtUp = time.Now()
	return w.Catalog.Enlist(ctx, w.listing())
}

func (w *worker) sendHeartbeats(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(heartbeat):
			_ = w.beat(ctx) // the loop reports an outage
		}
	}
}

// recoverWork takes back the containers and jobs that nobody is working on.
func (w *worker) recoverWork(ctx context.Context) error {
	return w.queue.Tend(ctx, w.area.Owner(), func() (living []string, err error) {
		running, err := w.runningContainers(ctx)
		if err != nil {
			return nil, err
		}
		workers, err := w.Catalog.Workers(ctx)
		if err != nil {
			return nil, err
		}
		if err := w.register(ctx, workers); err != nil {
			return nil, err
		}
		// After an outage all workers have been silent, so each gets the time to be heard again.
		patient := w.health.healthyFor() < 3*heartbeat
		alive := map[string]bool{}
		for _, other := range workers {
			dead := staging.Liveness(other.Owner) == staging.Dead
			alive[other.Owner] = !dead && (patient || !query.IsSilent(other))
			if alive[other.Owner] {
				living = append(living, other.Owner)
			}
			if dead {
				// Its folder may be another user's; it then stays listed, for that user's next worker.
				_ = w.clearProcess(ctx, other.Owner)
			}
		}
		return living, w.reclaim(ctx, slices.DeleteFunc(running, func(c catalog.Container) bool { return w.isBeingRead(c, alive) }))
	})
}

// isBeingRead reports whether a container that is marked as running is being worked on.
func (w *worker) isBeingRead(c catalog.Container, aliveWorkers map[string]bool) bool {
	if c.Owner == w.area.Owner() {
		_, reading := w.reading.Load(c.ID)
		return reading
	}
	if alive, isWorker := aliveWorkers[c.Owner]; isWorker {
		return alive
	}
	if staging.IsSilent(w.Staging.Root(), c.Owner) {
		return false
	}
	if liveness := staging.Liveness(c.Owner); liveness != staging.OtherHost {
		return liveness == staging.Alive
	}
	// Nothing tells whether it lives, so it gets an hour, and a second for each megabyte.
	return w.Now().Sub(c.Since) < time.Hour+time.Duration(c.Source.Size/1e6)*time.Second
}

func (w *worker) reclaim(ctx context.Context, abandoned []catalog.Container) error {
	if len(abandoned) == 0 {
		return nil
	}
	harvests, err := w.Catalog.QueuedHarvests(ctx)
	abandoned = slices.DeleteFunc(abandoned, func(c catalog.Container) bool { return !hasHarvest(harvests, c.Harvest) })
	if len(abandoned) == 0 {
		return err
	}
	if err := w.Ledger.CatchUp(ctx); err != nil { // the journal may hold their results
		return err
	}
	for _, c := range abandoned {
		if c.Owner == w.area.Owner() { // the database was away when the job ended
			if err := w.Jobs().Ingest.GiveBack(ctx, c); err != nil {
				return err
			}
		} else if reclaimed, err := w.Jobs().Ingest.Reclaim(ctx, c); err != nil {
			return err
		} else if reclaimed {
			w.Log.Warn(fmt.Sprintf("a process on %s died while it read %s, which will be tried on its own", staging.Host(c.Owner), c.File()))
		}
	}
	return nil
}

func hasHarvest(harvests []catalog.Harvest, id string) bool {
	return slices.ContainsFunc(harvests, func(h catalog.Harvest) bool { return h.ID == id })
}
