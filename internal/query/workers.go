package query

import (
	"context"
	"path/filepath"
	"slices"
	"time"

	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/queue"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/pipeline/report"
)

// LongestSilence is how long a worker may miss its heartbeats before it counts as dead.
const LongestSilence = 2 * time.Minute

// Workers lists the workers, also those that ended without signing off.
func (q Queries) Workers(ctx context.Context) ([]report.WorkerStatus, error) {
	workers, err := q.Catalog.Workers(ctx)
	full := q.Disk.IsFull(nil)
	return each(workers, func(w catalog.Worker) report.WorkerStatus {
		status := report.WorkerStatus{
			Host: staging.Host(w.Owner), Slots: w.Slots, Since: w.Started, LastSeen: w.Seen,
			Stalled: staging.Liveness(w.Owner) == staging.Dead || IsSilent(w) && !full, Paused: report.PauseReason(w.Paused), Why: w.Detail,
		}
		if full { // then the worker cannot write that into SQLite
			status.Paused = report.DiskFull
			status.Why = safe.Name(q.Disk.FullNotice())
		}
		return status
	}), err
}

// Unattended returns the IDs of the running containers whose process is dead or silent.
func (q Queries) Unattended(ctx context.Context, containers []catalog.Container) (map[string]bool, error) {
	workers, err := q.Catalog.Workers(ctx)
	unattended := map[string]bool{}
	for _, c := range containers {
		if c.State != journal.Running {
			continue
		}
		silentWorker := slices.ContainsFunc(workers, func(w catalog.Worker) bool { return w.Owner == c.Owner && IsSilent(w) })
		unattended[c.ID] = IsAbandoned(c) || silentWorker || staging.IsSilent(filepath.Join(q.Disk.Dir, repository.StagingDir), c.Owner)
	}
	return unattended, err
}

// IsSilent reports whether a worker counts as dead for want of heartbeats. On this host it may be frozen.
func IsSilent(w catalog.Worker) bool {
	return w.Silent > LongestSilence
}

// Backlog counts the queued work of each kind.
func (q Queries) Backlog(ctx context.Context) (report.Backlog, error) {
	db, postgres := q.Catalog.Database()
	jobs, err := queue.Count(ctx, db, postgres)
	if err != nil {
		return report.Backlog{}, err
	}
	harvests, err := q.Catalog.QueuedHarvests(ctx)
	backlog := report.Backlog{Harvests: len(harvests), Reidentify: jobs[queue.Sweep] + jobs[queue.PartialSweep], Audit: jobs[queue.Audit]}
	if len(harvests) == 0 {
		return backlog, err
	}
	counts, err := q.Catalog.StateCounts(ctx)
	for _, count := range counts {
		if count.State.IsPending() && hasHarvest(harvests, count.Harvest) {
			backlog.Containers += count.Count
		}
	}
	return backlog, err
}

func hasHarvest(harvests []catalog.Harvest, id string) bool {
	return slices.ContainsFunc(harvests, func(h catalog.Harvest) bool { return h.ID == id })
}
