package query

import (
	"context"
	"errors"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/pipeline/report"
)

// Status reports on the harvests named by ID, its beginning or name; on all if none is named.
func (q Queries) Status(ctx context.Context, names ...string) (report.Report, error) {
	result := report.Report{Harvests: []report.HarvestStatus{}}
	harvests, err := q.harvestsNamed(ctx, names)
	for i := 0; err == nil && i < len(harvests); i++ {
		var status report.HarvestStatus
		status, err = q.statusOf(ctx, harvests[i])
		result.Harvests = append(result.Harvests, status)
	}
	return result, err
}

func (q Queries) harvestsNamed(ctx context.Context, names []string) (harvests []catalog.Harvest, err error) {
	if len(names) == 0 {
		return q.Catalog.Harvests(ctx)
	}
	for _, name := range names {
		harvest, failure := q.Catalog.ResolveHarvest(ctx, name)
		harvests = append(harvests, harvest)
		err = errors.Join(err, failure)
	}
	return harvests, err
}

// HarvestStatus reports on the harvest with an ID.
func (q Queries) HarvestStatus(ctx context.Context, id string) (report.HarvestStatus, error) {
	harvest, err := q.Catalog.Harvest(ctx, id)
	if err != nil {
		return report.HarvestStatus{}, err
	}
	return q.statusOf(ctx, harvest)
}

func (q Queries) statusOf(ctx context.Context, harvest catalog.Harvest) (report.HarvestStatus, error) {
	containers, err := q.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: harvest.ID})
	if err != nil {
		return report.HarvestStatus{}, err
	}
	status := StatusOf(harvest, containers)
	status.Interrupted = !harvest.Queued && hasWorkLeft(harvest, containers) && !q.anyProcessAtWork(ctx)
	stored, err := q.Catalog.Package(ctx, harvest.ID)
	if err != nil && !errors.Is(err, catalog.ErrNotFound) {
		return status, err
	}
	status.Version = stored.Version

	// "Stored" alone could make a person delete the only undamaged copy.
	failed, err := q.Catalog.FailedPackages(ctx, catalog.Page{})
	damaged := make(map[string]bool, len(failed))
	for _, p := range failed {
		damaged[p.ID] = true
	}
	for _, c := range status.Containers {
		if damaged[c.ID] && c.State == report.Stored {
			status.Findings = append(status.Findings,
				finding.Warnf(jobcode.StoredDamaged, "its package failed the last audit; keep the source, and run `ltp repair`").In(c.Path))
		}
	}
	return status, err
}

func hasWorkLeft(harvest catalog.Harvest, containers []catalog.Container) bool {
	has := func(states ...journal.State) bool {
		return slices.ContainsFunc(containers, func(c catalog.Container) bool { return slices.Contains(states, c.State) })
	}
	return has(journal.PendingStates()...) || has(journal.Staged) && (!harvest.Atomic || !has(journal.Held))
}

// anyProcessAtWork reports whether a process other than a worker may be in the middle of a job.
func (q Queries) anyProcessAtWork(ctx context.Context) bool {
	owners, err := staging.Owners(filepath.Join(q.Disk.Dir, repository.StagingDir))
	alive := slices.DeleteFunc(owners, func(owner string) bool { return staging.Liveness(owner) == staging.Dead })
	workers, failure := q.Workers(ctx)
	workers = slices.DeleteFunc(workers, func(w report.WorkerStatus) bool { return w.Stalled })
	return err != nil || failure != nil || len(alive) > len(workers)
}

// StatusOf maps a harvest and its containers.
func StatusOf(harvest catalog.Harvest, containers []catalog.Container) report.HarvestStatus {
	return report.HarvestStatus{
		ID: harvest.ID, Name: harvest.Name, Atomic: harvest.Atomic,
		Findings:   finding.Escaped(slices.Concat(harvest.Findings, harvest.Closing.Findings)),
		Containers: each(containers, ContainerStatus),
	}
}
