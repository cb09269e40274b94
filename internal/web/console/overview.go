package console

import (
	"context"
	"fmt"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline"
	"example.org/ltp/pipeline/report"
)

// shortList is how many harvests each part of the overview names.
const shortList = 8

// vitals are the figures that the overview and the metrics both go by.
type vitals struct {
	attention   report.Attention
	holdings    catalog.Holdings
	fixity      pipeline.FixitySummary
	signatures  signatures
	workers     []pipeline.WorkerStatus
	backlog     pipeline.Backlog
	free, space uint64
}

func (r reader) vitals(ctx context.Context) (v vitals, err error) {
	err = together(
		func() (err error) { v.attention, err = r.archive.Attention(ctx); return err },
		func() (err error) { v.holdings, err = r.catalog.Holdings(ctx); return err },
		func() (err error) { v.fixity, err = r.archive.Fixity(ctx); return err },
		func() (err error) { v.signatures, err = r.releases(ctx); return err },
		func() (err error) { v.workers, err = r.archive.Workers(ctx); return err },
		func() (err error) { v.backlog, err = r.archive.Backlog(ctx); return err },
		func() (err error) {
			v.free, v.space, err = fsys.FreeSpace(r.archive.Repository().Dir)
			if err != nil {
				return fmt.Errorf("measure the repository's free space: %w", err)
			}
			return nil
		},
	)
	return v, err
}

type overview struct {
	NeedsPerson bool                   `json:"needs_person"`
	Attention   []concern              `json:"attention"`
	Replicas    []report.ReplicaStatus `json:"replicas"`
	Harvests    int                    `json:"harvests"`
	Packages    int                    `json:"packages"`
	Size        int64                  `json:"size"`
	FreeSpace   int64                  `json:"free_space"`
	// Active lists some of the harvests that have containers to come, and Running those being read.
	Active  []harvest               `json:"active"`
	Running []container             `json:"running"`
	Backlog pipeline.Backlog        `json:"backlog"`
	Workers []pipeline.WorkerStatus `json:"workers"`
	Recent  []harvest               `json:"recent"`
}

func (o overview) Busy() bool { return len(o.Active) > 0 || o.Backlog != pipeline.Backlog{} }

func (s *Server) overview(ctx context.Context, _ params) (view overview, err error) {
	var v vitals
	var active, recent []catalog.HarvestTally
	var running []catalog.Container
	var failed []concern
	page := catalog.Page{Limit: shortList}
	err = together(
		func() (err error) { v, err = s.vitals(ctx); return err },
		func() (err error) { failed, err = s.failedAdvice(ctx); return err },
		func() (err error) {
			recent, _, err = s.catalog.SearchHarvests(ctx, catalog.HarvestSearch{Page: page})
			return err
		},
		func() (err error) { active, err = s.active(ctx); return err },
		func() (err error) {
			running, err = s.catalog.Containers(ctx, catalog.ContainerFilter{States: []journal.State{journal.Running}, Page: catalog.Page{Limit: defaultPerPage}})
			return err
		},
	)
	view = overview{
		NeedsPerson: v.attention.NeedsPerson(), Replicas: v.attention.Replicas,
		Harvests: v.holdings.Harvests, Packages: v.holdings.Packages, Size: v.holdings.Size, FreeSpace: int64(v.free),
		Active: convert(active, harvestOf), Running: convert(running, containerOf), Backlog: v.backlog, Workers: v.workers, Recent: convert(recent, harvestOf),
	}
	view.Attention = orEmpty(slices.Concat(
		convert(v.attention.Concerns, concernOf), failed, v.workerAdvice(), stalledAdvice(view.Running), s.requests.failures(), v.spaceAdvice(), v.sweepAdvice(),
	))
	gravity := []report.Severity{finding.Error, finding.Warning, finding.Info}
	slices.SortStableFunc(view.Attention, func(a, b concern) int { return slices.Index(gravity, a.Severity) - slices.Index(gravity, b.Severity) })
	return view, err
}

// active puts the harvests that are being read ahead of those that only wait, however many these are.
func (r reader) active(ctx context.Context) (active []catalog.HarvestTally, err error) {
	for _, state := range []journal.State{journal.Running, journal.Queued} {
		found, _, err := r.catalog.SearchHarvests(ctx, catalog.HarvestSearch{States: []journal.State{state}, Page: catalog.Page{Limit: shortList}})
		if err != nil {
			return nil, err
		}
		for _, h := range found {
			if !slices.ContainsFunc(active, func(other catalog.HarvestTally) bool { return other.ID == h.ID }) {
				active = append(active, h)
			}
		}
	}
	return active[:min(len(active), shortList)], nil
}

func workerState(w pipeline.WorkerStatus) string {
	switch {
	case w.Stalled:
		return "stalled"
	case w.Paused != "":
		return "paused"
	}
	return "ready"
}
