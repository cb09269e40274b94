package ingest

import (
	"context"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
)

// AfterRepair lifts the holds that a repair has ended, and closes the harvests that waited only for that.
// Of the packages that were repaired, it holds the containers whose bytes are no longer among them.
func (j Job) AfterRepair(ctx context.Context, repaired []string) error {
	held, err := j.Catalog.Containers(ctx, catalog.ContainerFilter{States: []journal.State{journal.Held}})
	if err != nil {
		return err
	}
	if err := j.LiftRepairedHolds(ctx); err != nil {
		return err
	}
	for _, id := range repaired {
		if err := j.holdIfLost(ctx, id); err != nil {
			return err
		}
	}
	open, err := j.Catalog.OpenHarvests(ctx, "")
	for _, harvest := range open {
		waited := func(c catalog.Container) bool {
			return c.Harvest == harvest.ID && finding.Has(c.Findings, jobcode.StoredDamaged)
		}
		if !slices.ContainsFunc(held, waited) {
			continue
		}
		if _, err := j.CloseHarvest(ctx, harvest.ID); err != nil {
			j.Log.Warn(err.Error()) // the harvest shows as interrupted
		}
	}
	return err
}
