package worker

import (
	"context"
	"errors"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/queue"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/custody"
	"example.org/ltp/pipeline/internal/revise"
)

// QueueSweep leaves a re-identification to the workers, who use the release that is in use by then.
// It returns the number of packages that were not in the queue yet.
func (s Site) QueueSweep(ctx context.Context, options revise.SweepOptions) (queued int, err error) {
	if options.DryRun {
		return 0, cause.Usagef("a dry run cannot be queued, since nobody would see its report; leave out --queue or --dry-run")
	}
	_, due, err := s.Jobs().Revise.DueForSweep(ctx, options)
	if err != nil {
		return 0, err
	}
	if options.Changed {
		return s.queueUpkeep(ctx, queue.PartialSweep, due)
	}
	return s.queueUpkeep(ctx, queue.Sweep, due)
}

// QueueAudit leaves an audit to the workers. It returns the number of packages that were not in the queue yet.
func (s Site) QueueAudit(ctx context.Context, options custody.AuditOptions) (queued int, err error) {
	if options.For > 0 {
		return 0, cause.Usagef("--for does not go with --queue; limit the hours with `ltp worker --window`")
	}
	due, err := s.Jobs().Custody.DueForAudit(ctx, options)
	if err != nil {
		return 0, err
	}
	if options.Harvest == "" {
		if _, err := s.queueUpkeep(ctx, queue.AuditRoots, make([]catalog.Package, 1)); err != nil {
			return 0, err
		}
	}
	return s.queueUpkeep(ctx, queue.Audit, due)
}

func (s Site) queueUpkeep(ctx context.Context, kind queue.Kind, due []catalog.Package) (queued int, err error) {
	if len(due) == 0 {
		return 0, nil
	}
	jobs := make([]queue.Job, len(due))
	for i, p := range due {
		jobs[i] = queue.Job{Kind: kind, Subject: p.ID}
	}
	q, err := s.openQueue(ctx)
	if err != nil {
		return 0, err
	}
	queued, err = q.Add(ctx, queue.UpkeepLane, jobs)
	return queued, errors.Join(err, q.Close())
}
