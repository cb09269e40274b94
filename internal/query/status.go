package query

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/storage/store"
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
	status.Interrupted, err = q.IsInterrupted(ctx, harvest.ID)
	if err != nil {
		return status, err
	}
	stored, err := q.Catalog.Package(ctx, harvest.ID)
	if err != nil && !errors.Is(err, catalog.ErrNotFound) {
		return status, err
	}
	status.Version = stored.Version

	// "Stored" alone could make a person delete the only undamaged copy.
	status.Damage, err = q.HarvestDamage(ctx, harvest.ID)
	damaged := map[string]bool{}
	for _, d := range status.Damage {
		damaged[d.ID] = true
	}
	const advice = "its package failed the last audit; keep the source, and run `ltp repair`, with --from FOLDER if there is no replica"
	if damaged[harvest.ID] {
		status.Findings = append(status.Findings, finding.Warnf(jobcode.StoredDamaged, advice).In(harvest.Name))
	}
	for i, c := range status.Containers {
		status.Containers[i].Damaged = damaged[c.ID]
		if damaged[c.ID] && c.State == report.Stored {
			status.Findings = append(status.Findings, finding.Warnf(jobcode.StoredDamaged, advice).In(c.Path))
		}
	}
	return status, err
}

// IsInterrupted reports whether a harvest has work left which no process does or will do.
func (q Queries) IsInterrupted(ctx context.Context, id string) (bool, error) {
	found, err := q.interrupted(ctx, id)
	return len(found) > 0, err
}

// interrupted returns the harvests of which that is true, among all or the one with an ID.
func (q Queries) interrupted(ctx context.Context, id string) ([]catalog.Harvest, error) {
	before, err := q.Catalog.OpenHarvests(ctx, id)
	if err != nil || len(before) == 0 {
		return nil, err
	}
	claimed, err := staging.Claimed(filepath.Join(q.Disk.Dir, repository.StagingDir))
	if err != nil {
		return nil, err
	}
	// A run may have ended between the two looks, or begun after them.
	open, err := q.Catalog.OpenHarvests(ctx, id)
	return slices.DeleteFunc(open, func(h catalog.Harvest) bool { return claimed[h.ID] || !hasHarvest(before, h.ID) }), err
}

// HarvestDamage returns the damage on record in a harvest's packages, and those that could not be read.
func (q Queries) HarvestDamage(ctx context.Context, id string) (damage []report.Damage, err error) {
	onRecord, err := q.Catalog.AllDamage(ctx, id)
	if err != nil {
		return nil, err
	}
	for _, d := range onRecord {
		damage = append(damage, q.DamageOf(d.ID, d.Name, d.Problems)...)
	}
	unread, err := q.Catalog.NotIndexed(ctx, 0)
	for _, p := range unread {
		if p.Harvest == id && !p.Damaged {
			problem := journal.Problem{File: journal.Path(fmt.Sprintf("v%d", p.Version)), Kind: string(store.Unreadable)}
			damage = append(damage, q.DamageOf(p.ID, p.Name, []journal.Problem{problem})...)
		}
	}
	return damage, err
}

// StatusOf maps a harvest and its containers.
func StatusOf(harvest catalog.Harvest, containers []catalog.Container) report.HarvestStatus {
	return report.HarvestStatus{
		ID: harvest.ID, Name: harvest.Name, Atomic: harvest.Atomic,
		Findings:   finding.Escaped(slices.Concat(harvest.Findings, harvest.Closing.Findings)),
		Containers: each(containers, ContainerStatus),
	}
}
