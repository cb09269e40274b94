package console

import (
	"context"
	"encoding/json"

	"example.org/ltp/internal/grainery"
)

// The lists of Grainery's API hold records that are cut down to a few fields, in the same nesting.
type (
	graineryHarvest struct {
		Harvest struct {
			Name string        `json:"harvestName"`
			Date grainery.Text `json:"date"`
		} `json:"harvest"`
		Paths graineryPaths `json:"paths"`
	}
	graineryContainer struct {
		Container struct {
			File string `json:"filename"`
		} `json:"container"`
	}
	graineryPaths struct {
		HarvestID string `json:"harvestID"`
	}
)

func (r reader) graineryHarvests(ctx context.Context, _ params) ([]graineryHarvest, error) {
	listed, err := r.archive.Grainery().Harvests(ctx)
	return convert(listed, func(l grainery.Listed) (h graineryHarvest) {
		h.Harvest.Name = l.Name
		h.Harvest.Date = l.Date
		h.Paths.HarvestID = l.ID
		return h
	}), err
}

func (r reader) graineryContainers(ctx context.Context, q params) ([]graineryContainer, error) {
	listed, err := r.archive.Grainery().Containers(ctx, q.ID)
	return convert(listed, func(l grainery.Listed) (c graineryContainer) {
		c.Container.File = l.Name
		return c
	}), err
}

func (r reader) graineryHarvest(ctx context.Context, q params) (json.Marshaler, error) {
	record, err := r.archive.Grainery().Harvest(ctx, q.ID)
	return record.In(grainery.App), err
}

func (r reader) graineryContainer(ctx context.Context, q params) (json.Marshaler, error) {
	record, err := r.archive.Grainery().Container(ctx, q.ID)
	return record.In(grainery.App), err
}
