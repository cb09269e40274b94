package pipeline

import (
	"context"
	"errors"
	"slices"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/queue"
	"example.org/ltp/internal/storage/repository"
)

// The queue has two lanes, so that no number of sweeps and audits stands before an ingest.
const (
	// ingestLane holds the next few jobs of the submitted harvests; see worker.nextJobs.
	ingestLane queue.Lane = "ingest"
	// upkeepLane holds a job for each package that is to be swept or audited.
	upkeepLane queue.Lane = "upkeep"
)

// The kinds of job. The subject of each but the last is the ID of a package.
const (
	kindOpen         queue.Kind = "open_harvest"
	kindIngest       queue.Kind = "ingest_container"
	kindClose        queue.Kind = "close_harvest"
	kindSweep        queue.Kind = "reidentify"
	kindPartialSweep queue.Kind = "reidentify_changed"
	kindAudit        queue.Kind = "audit"
	kindAuditRoots   queue.Kind = "audit_roots"
)

// Submit plans the harvests in the folders and leaves them to the workers. It reads no container.
// Submitting a harvest again adds what is new in its folder, and sets its priority and options anew.
func (a *Archive) Submit(ctx context.Context, options IngestOptions, dirs ...string) (Report, error) {
	options.queued = true
	return a.eachPlan(ctx, options, dirs, a.handOver)
}

// QueueDecision records a decision and leaves acting on it to the workers.
func (a *Archive) QueueDecision(ctx context.Context, decision Decision) (Report, error) {
	return a.decide(ctx, decision, a.handOver)
}

// handOver marks a harvest as waiting for workers, who clear the mark when they have closed it.
// It does so also if the mark is set, or a worker that is closing now would clear it and miss the news.
func (a *Archive) handOver(ctx context.Context, id string) (map[string]bool, error) {
	harvest, err := a.repo.Catalog.Harvest(ctx, id)
	if err != nil {
		return nil, err
	}
	harvest.Queued = true
	entries := []journal.Entry{harvestEntry(harvest, a.after(clearedAt(harvest)))}
	if isUnfinished(harvest.Closing.Findings) {
		entries = append(entries, journal.Entry{Time: a.after(harvest.Closed), Closing: &journal.Closing{Harvest: id}})
	}
	return nil, a.explain(a.record(ctx, entries...))
}

// clearedAt is the time of the entry that clears a harvest's mark: any later entry wins over it.
func clearedAt(harvest catalog.Harvest) time.Time { return harvest.Updated.Add(time.Nanosecond) }

// runDecided acts on decisions in this process. Of a harvest that is with the workers it reads only
// the containers that were decided on, since the others are meant for the night.
func (a *Archive) runDecided(ctx context.Context, id string) (map[string]bool, error) {
	harvest, err := a.repo.Catalog.Harvest(ctx, id)
	if err != nil {
		return nil, err
	}
	pending, err := a.repo.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: id, States: pendingStates()})
	if err != nil {
		return nil, err
	}
	decided := slices.DeleteFunc(slices.Clone(pending), func(c catalog.Container) bool { return c.Decision == nil })
	if !harvest.Queued || len(decided) == len(pending) {
		return a.runHarvest(ctx, id)
	}
	if len(decided) == 0 {
		return nil, nil
	}
	if err := a.openHarvest(ctx, id); err != nil {
		return nil, a.explain(err)
	}
	_, err = a.processAll(ctx, decided)
	return nil, err
}

// QueueSweep leaves a re-identification to the workers, who use the release that is in use by then.
// It returns the number of packages that were not in the queue yet.
func (a *Archive) QueueSweep(ctx context.Context, options SweepOptions) (queued int, err error) {
	if options.DryRun {
		return 0, usageErrorf("a dry run cannot be queued, since nobody would see its report; leave out --queue or --dry-run")
	}
	_, due, err := a.dueForSweep(ctx, options)
	if err != nil {
		return 0, err
	}
	if options.Changed {
		return a.queueUpkeep(ctx, kindPartialSweep, due)
	}
	return a.queueUpkeep(ctx, kindSweep, due)
}

// QueueAudit leaves an audit to the workers. It returns the number of packages that were not in the queue yet.
func (a *Archive) QueueAudit(ctx context.Context, options AuditOptions) (queued int, err error) {
	if options.For > 0 {
		return 0, usageErrorf("--for does not go with --queue; limit the hours with `ltp worker --window`")
	}
	due, err := a.dueForAudit(ctx, options)
	if err != nil {
		return 0, err
	}
	if options.Harvest == "" {
		if _, err := a.queueUpkeep(ctx, kindAuditRoots, make([]catalog.Package, 1)); err != nil {
			return 0, err
		}
	}
	return a.queueUpkeep(ctx, kindAudit, due)
}

func (a *Archive) queueUpkeep(ctx context.Context, kind queue.Kind, due []catalog.Package) (queued int, err error) {
	if len(due) == 0 {
		return 0, nil
	}
	jobs := make([]queue.Job, len(due))
	for i, p := range due {
		jobs[i] = queue.Job{Kind: kind, Subject: p.ID}
	}
	q, err := a.openQueue(ctx)
	if err != nil {
		return 0, err
	}
	queued, err = q.Add(ctx, upkeepLane, jobs)
	return queued, errors.Join(err, q.Close())
}

func (a *Archive) openQueue(ctx context.Context) (*queue.Queue, error) {
	if address := a.repo.Settings.Database; address != "" {
		return queue.OpenPostgres(ctx, address)
	}
	return queue.OpenSQLite(ctx, catalog.SQLiteSource(a.repo.Path(repository.CatalogFile)))
}
