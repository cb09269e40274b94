package pipeline

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/queue"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
)

const (
	heartbeat = 5 * time.Second
	// longestSilence is how long a worker on another host may miss its heartbeats before it counts as dead.
	longestSilence = 2 * time.Minute
)

// WorkerStatus tells how a worker is doing.
type WorkerStatus struct {
	Host string `json:"host"`
	// Slots is how many jobs it takes at once.
	Slots    int       `json:"slots"`
	Since    time.Time `json:"since"`
	LastSeen time.Time `json:"last_seen"`
	// Stalled says that it has died, or is on another host and has been silent for two minutes.
	Stalled bool `json:"stalled"`
	// Paused is empty while it takes jobs; Why explains it in a sentence.
	Paused PauseReason `json:"paused,omitempty"`
	Why    string      `json:"why,omitempty"`
}

// Workers lists the workers, also those that ended without signing off.
func (a *Archive) Workers(ctx context.Context) ([]WorkerStatus, error) {
	workers, err := a.repo.Catalog.Workers(ctx)
	statuses := make([]WorkerStatus, len(workers))
	full := a.diskIsFull(nil)
	for i, w := range workers {
		if full { // then the worker cannot write that into SQLite
			p := a.fullDiskPause()
			w.Paused, w.Detail = string(p.reason), safe.Name(p.detail)
		}
		statuses[i] = WorkerStatus{
			Host: staging.Host(w.Owner), Slots: w.Slots, Since: w.Started, LastSeen: w.Seen,
			Stalled: staging.Liveness(w.Owner) == staging.Dead || isSilent(w), Paused: PauseReason(w.Paused), Why: w.Detail,
		}
	}
	return statuses, err
}

func isSilent(w catalog.Worker) bool {
	return w.Silent > longestSilence && staging.Liveness(w.Owner) == staging.OtherHost
}

// Backlog counts the work that waits for workers or is in their hands.
type Backlog struct {
	// Harvests counts those that are not closed yet, and Containers what is left of them.
	Harvests   int `json:"harvests"`
	Containers int `json:"containers"`
	// Reidentify and Audit count packages.
	Reidentify int `json:"reidentify"`
	Audit      int `json:"audit"`
}

// Backlog counts the queued work of each kind.
func (a *Archive) Backlog(ctx context.Context) (Backlog, error) {
	db, postgres := a.repo.Catalog.Database()
	jobs, err := queue.Count(ctx, db, postgres)
	if err != nil {
		return Backlog{}, err
	}
	harvests, err := a.repo.Catalog.QueuedHarvests(ctx)
	backlog := Backlog{Harvests: len(harvests), Reidentify: jobs[kindSweep] + jobs[kindPartialSweep], Audit: jobs[kindAudit]}
	if len(harvests) == 0 {
		return backlog, err
	}
	counts, err := a.repo.Catalog.StateCounts(ctx)
	for _, count := range counts {
		if isPending(count.State) && hasHarvest(harvests, count.Harvest) {
			backlog.Containers += count.Count
		}
	}
	return backlog, err
}

func hasHarvest(harvests []catalog.Harvest, id string) bool {
	return slices.ContainsFunc(harvests, func(h catalog.Harvest) bool { return h.ID == id })
}

// Released tells what Release did.
type Released struct {
	// Processes counts those whose traces were cleared, and Containers those that are back in line.
	Processes  int `json:"processes"`
	Containers int `json:"containers"`
}

// ReleaseHost takes a person's word that ltp's processes on a host are dead. It puts their containers
// back in line and clears their staging folders. A worker that is alive after all stores nothing
// in part, and stops. Processes that can be seen to run on this host are left alone.
func (a *Archive) ReleaseHost(ctx context.Context, host string) (released Released, err error) {
	running, err := a.runningContainers(ctx)
	if err != nil {
		return released, err
	}
	owners, err := a.ownersOn(ctx, host, running)
	if err != nil {
		return released, err
	}
	for _, owner := range owners {
		if err := a.bury(ctx, owner); err != nil {
			return released, err
		}
		released.Processes++
	}
	if err := a.catchUp(ctx); err != nil { // they may have finished more than the catalog knows
		return released, err
	}
	for _, c := range running {
		if !slices.Contains(owners, c.Owner) {
			continue
		}
		if reclaimed, err := a.repo.Catalog.Reclaim(ctx, c.ID, c.Owner); err != nil {
			return released, err
		} else if reclaimed {
			released.Containers++
		}
	}
	return released, nil
}

func (a *Archive) runningContainers(ctx context.Context) ([]catalog.Container, error) {
	return a.repo.Catalog.Containers(ctx, catalog.ContainerFilter{States: []journal.State{journal.Running}})
}

// ownersOn returns the processes of a host that have left any trace, apart from those seen to be alive.
func (a *Archive) ownersOn(ctx context.Context, host string, running []catalog.Container) ([]string, error) {
	all, err := staging.Owners(a.repo.Path(repository.StagingDir))
	if err != nil {
		return nil, err
	}
	workers, err := a.repo.Catalog.Workers(ctx)
	if err != nil {
		return nil, err
	}
	for _, w := range workers {
		all = append(all, w.Owner)
	}
	for _, c := range running {
		all = append(all, c.Owner)
	}
	slices.Sort(all)
	var owners []string
	others := map[string]bool{}
	alive := false
	for _, owner := range slices.Compact(all) {
		switch {
		case !strings.EqualFold(staging.Host(owner), host):
			others[staging.Host(owner)] = true
		case staging.Liveness(owner) == staging.Alive:
			alive = true
		default:
			owners = append(owners, owner)
		}
	}
	switch {
	case len(owners) > 0:
		return owners, nil
	case alive:
		return nil, usageErrorf("ltp is still running on %s, which is this host; stop it instead", host)
	case len(others) > 0:
		return nil, usageErrorf("no process of host %q has left anything; the hosts that have are %s",
			host, strings.Join(slices.Sorted(maps.Keys(others)), ", "))
	}
	return nil, nil
}

func (a *Archive) bury(ctx context.Context, owner string) error {
	if err := staging.Evict(a.repo.FS, a.repo.Path(repository.StagingDir), owner); err != nil {
		return err
	}
	return a.repo.Catalog.Dismiss(ctx, owner)
}

func (w *worker) listing() catalog.Worker {
	p := w.pause()
	return catalog.Worker{Owner: w.area.Owner(), Slots: w.repo.Settings.Workers, Started: w.started, Paused: string(p.reason), Detail: p.detail}
}

func (w *worker) beat(ctx context.Context) error { return w.repo.Catalog.Beat(ctx, w.listing()) }

// stayListed enlists the worker if the catalog does not know it. Such a catalog may be in the middle
// of a rebuild, and the worker must not act on a part of the journal. It also reads the journal
// now and then for commands that died before they had told the catalog.
func (w *worker) stayListed(ctx context.Context, workers []catalog.Worker) error {
	listed := slices.ContainsFunc(workers, func(other catalog.Worker) bool { return other.Owner == w.area.Owner() })
	if listed && time.Since(w.caughtUp) < time.Minute {
		return nil
	}
	if err := w.catchUp(ctx); err != nil {
		return err
	}
	w.caughtUp = time.Now()
	return w.repo.Catalog.Enlist(ctx, w.listing())
}

func (w *worker) keepBeating(ctx context.Context) {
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
		workers, err := w.repo.Catalog.Workers(ctx)
		if err != nil {
			return nil, err
		}
		if err := w.stayListed(ctx, workers); err != nil {
			return nil, err
		}
		// After an outage all workers have been silent, so each gets the time to be heard again.
		patient := w.health.soundFor() < 3*heartbeat
		alive := map[string]bool{}
		for _, other := range workers {
			dead := staging.Liveness(other.Owner) == staging.Dead
			if alive[other.Owner] = !dead && (patient || !isSilent(other)); alive[other.Owner] {
				living = append(living, other.Owner)
			}
			if dead {
				// Its folder may be another user's; it then stays listed, for that user's next worker.
				_ = w.bury(ctx, other.Owner)
			}
		}
		return living, w.reclaim(ctx, slices.DeleteFunc(running, func(c catalog.Container) bool { return w.isInHand(c, alive) }))
	})
}

// isInHand reports whether a container that is marked as running is being worked on.
func (w *worker) isInHand(c catalog.Container, aliveWorkers map[string]bool) bool {
	if c.Owner == w.area.Owner() {
		_, reading := w.reading.Load(c.ID)
		return reading
	}
	if alive, isWorker := aliveWorkers[c.Owner]; isWorker {
		return alive
	}
	if liveness := staging.Liveness(c.Owner); liveness != staging.OtherHost {
		return liveness == staging.Alive
	}
	// A foreground command on another host has no heartbeat. It gets an hour, and a second for each megabyte.
	return w.now().Sub(c.Since) < time.Hour+time.Duration(c.Source.Size/1e6)*time.Second
}

func (w *worker) reclaim(ctx context.Context, adrift []catalog.Container) error {
	if len(adrift) == 0 {
		return nil
	}
	harvests, err := w.repo.Catalog.QueuedHarvests(ctx)
	adrift = slices.DeleteFunc(adrift, func(c catalog.Container) bool { return !hasHarvest(harvests, c.Harvest) })
	if len(adrift) == 0 {
		return err
	}
	if err := w.catchUp(ctx); err != nil { // the journal may hold their results
		return err
	}
	for _, c := range adrift {
		if c.Owner == w.area.Owner() { // the database was away when the job ended
			if err := w.repo.Catalog.Abandon(ctx, c.ID, c.Owner); err != nil {
				return err
			}
		} else if reclaimed, err := w.repo.Catalog.Reclaim(ctx, c.ID, c.Owner); err != nil {
			return err
		} else if reclaimed {
			w.log.Warn(fmt.Sprintf("a process on %s died while it read %s, which will be tried on its own", staging.Host(c.Owner), c.File()))
		}
	}
	return nil
}
