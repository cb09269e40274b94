package pipeline

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"golang.org/x/sync/errgroup"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
)

// IngestOptions adjust the ingest of harvests.
type IngestOptions struct {
	// Name replaces the title in harvest.xml or the folder's name.
	Name string
	// Add lets a folder join a stored harvest with which it shares no container.
	Add bool
	// Strict refuses a SIP that is not complete.
	Strict bool
	// Atomic commits no package until every failure has a decision.
	Atomic bool
	// Text extracts plain text.
	Text bool
	// Curators is the curators' list of sites, and Logs a folder that Preingest wrote.
	Curators, Logs string
	// Priority orders harvests in the queue; higher goes first.
	Priority int

	queued bool
}

// Check reports what is wrong with a request to ingest the folders into that repository.
// Ingest does the same, but by then the repository has been created.
func (o IngestOptions) Check(repository string, dirs []string) error {
	if len(dirs) > 1 && (o.Logs != "" || o.Name != "" && !o.Add) {
		return usageErrorf("--name and --logs are for one harvest, and %d folders were given; ingest them one by one", len(dirs))
	}
	for _, dir := range dirs {
		if err := checkFolder(dir); err != nil {
			return err
		}
		if isInside(repository, dir) {
			return usageErrorf("the repository %s lies inside the harvest %s, which must not change; name another with --repo", repository, dir)
		}
	}
	return nil
}

// Ingest stores the harvests in the folders. Refusals and held containers are in the report, which
// is as complete as it can be also beside an error. Running it again finishes what is left.
func (a *Archive) Ingest(ctx context.Context, options IngestOptions, dirs ...string) (Report, error) {
	if _, err := a.engine(ctx); err != nil { // before anything goes on record
		return Report{Harvests: []HarvestStatus{}}, err
	}
	return a.eachPlan(ctx, options, dirs, a.runHarvest)
}

// eachPlan plans and records each harvest, and hands those that are not refused to work,
// which returns the IDs of the containers that it processed.
func (a *Archive) eachPlan(ctx context.Context, options IngestOptions, dirs []string,
	work func(ctx context.Context, harvest string) (map[string]bool, error),
) (Report, error) {
	report := Report{Harvests: []HarvestStatus{}}
	if err := options.Check(a.repo.Dir, dirs); err != nil {
		return report, err
	}
	var failures error
	for _, dir := range dirs {
		status, err := a.planAndWork(ctx, dir, options, work)
		if status.ID != "" {
			report.put(status)
		}
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", dir, err))
		}
		if ctx.Err() != nil || fsys.IsDiskFull(err) {
			break
		}
	}
	return report, failures
}

func (a *Archive) planAndWork(ctx context.Context, dir string, options IngestOptions,
	work func(context.Context, string) (map[string]bool, error),
) (HarvestStatus, error) {
	p, err := a.plan(ctx, dir, options)
	if err != nil {
		return HarvestStatus{}, err
	}
	if p.refused() {
		return p.status(), nil
	}
	if err := a.record(ctx, p.entries...); err != nil {
		return HarvestStatus{}, a.explain(err)
	}
	processed, workErr := work(ctx, p.harvest.ID)
	status, err := a.harvestStatus(context.WithoutCancel(ctx), p.harvest.ID, processed)
	return status, errors.Join(workErr, err)
}

// DryRun reports what Ingest would do, and writes nothing. The repository need not exist.
func DryRun(ctx context.Context, open Options, options IngestOptions, dirs ...string) (report Report, err error) {
	report.Harvests = []HarvestStatus{}
	if err := options.Check(open.Dir, dirs); err != nil {
		return report, err
	}
	target := open.Dir
	if open.Create = errors.Is(repository.Check(target), repository.ErrNone); open.Create {
		if open.Dir, err = os.MkdirTemp("", "ltp-dry-run-"); err != nil {
			return report, err
		}
		defer os.RemoveAll(open.Dir)
		open.Log, open.Database, open.ownCatalog = nil, "", true
		open.freeSpace = func() (uint64, uint64, error) { return fsys.FreeSpace(target) }
	}
	a, err := Open(ctx, open)
	if err != nil {
		return report, err
	}
	defer func() { err = errors.Join(err, a.Close()) }()
	for _, dir := range dirs {
		p, err := a.plan(ctx, dir, options)
		if err != nil {
			return report, fmt.Errorf("%s: %w", dir, err)
		}
		report.put(p.status())
	}
	return report, nil
}

// runHarvest does all that a harvest waits for, in this process. Each container gets one attempt.
func (a *Archive) runHarvest(ctx context.Context, id string) (processed map[string]bool, err error) {
	if _, err := a.staging(); err != nil { // clears what dead runs left, also if there is no work
		return nil, a.explain(err)
	}
	if err := a.openHarvest(ctx, id); err != nil {
		return nil, a.explain(err)
	}
	processed = map[string]bool{}
	failed := map[string]bool{}
	// Another run of the same harvest may put containers back in line.
	for {
		pending, err := a.repo.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: id, States: pendingStates()})
		if err != nil {
			return processed, err
		}
		pending = slices.DeleteFunc(pending, func(c catalog.Container) bool { return failed[c.ID] })
		results, err := a.processAll(ctx, pending)
		for _, c := range results {
			processed[c.ID] = true
			if c.Failures > 0 && c.State != journal.Stored {
				failed[c.ID] = true
			}
		}
		if err != nil {
			return processed, err
		}
		if len(failed) > 0 {
			return processed, fmt.Errorf("the system failed on %d of its containers; mend the cause and run the command again", len(failed))
		}
		if done, err := a.finishHarvest(ctx, id); err != nil || done {
			return processed, a.explain(err)
		}
	}
}

// diedWith reports whether a container was in progress when its process died with no record.
func diedWith(c catalog.Container) bool {
	return c.State == journal.Running && staging.Liveness(c.Owner) == staging.Dead
}

// processAll works through containers in parallel. Those that may have killed an earlier run go
// last and one at a time, so that they cannot take others with them.
func (a *Archive) processAll(ctx context.Context, pending []catalog.Container) ([]catalog.Container, error) {
	if len(pending) == 0 {
		return nil, nil
	}
	var size int64
	var ordinary, suspects []catalog.Container
	for _, c := range pending {
		size += c.Source.Size
		if diedWith(c) {
			suspects = append(suspects, c)
		} else {
			ordinary = append(ordinary, c)
		}
	}
	a.progress.Start("ingest", len(pending), size)
	one := func(ctx context.Context, c catalog.Container) (catalog.Container, error) {
		next, err := a.process(ctx, c.ID)
		if err == nil {
			a.progress.Finish(c.File(), string(next.State))
		}
		return next, err
	}
	results, err := inParallel(ctx, a.repo.Settings.Workers, ordinary, one)
	if err != nil {
		return results, err
	}
	more, err := inParallel(ctx, 1, suspects, one)
	return append(results, more...), err
}

// inParallel maps items through work until the first error, and returns the results that succeeded, in order.
func inParallel[In, Out any](ctx context.Context, workers int, items []In, work func(context.Context, In) (Out, error)) ([]Out, error) {
	results := make([]*Out, len(items))
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for i, item := range items {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error {
			result, err := work(groupCtx, item)
			if err == nil {
				results[i] = &result
			}
			return err
		})
	}
	err := group.Wait()
	if err == nil {
		err = ctx.Err()
	}
	var done []Out
	for _, result := range results {
		if result != nil {
			done = append(done, *result)
		}
	}
	return done, err
}
