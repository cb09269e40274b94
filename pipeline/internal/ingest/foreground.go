package ingest

import (
	"context"
	"fmt"
	"sync"

	"example.org/ltp/internal/query"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/parallel"
)

// claim keeps a harvest from showing as interrupted while this process works on it.
func (j Job) claim(harvest string) (release func(), err error) {
	if err := j.Ledger.CheckWritable(); err != nil {
		return nil, err
	}
	area, err := j.Packages.Staging.Area()
	if err != nil {
		return nil, err
	}
	release, err = area.Claim(harvest)
	return sync.OnceFunc(release), err
}

// processPending gives each queued container of a harvest one attempt, and notes it in processed.
func (j Job) processPending(ctx context.Context, harvest string, processed map[string]bool) error {
	pending, err := j.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: harvest, States: journal.PendingStates()})
	if err != nil {
		return err
	}
	results, err := j.processAll(ctx, pending)
	failures := 0
	for _, c := range results {
		processed[c.ID] = true
		if c.Failures > 0 && c.State != journal.Stored {
			failures++
		}
	}
	if err == nil && failures > 0 {
		return fmt.Errorf("the system failed on %d of its containers; fix the cause and run the command again", failures)
	}
	return err
}

// processAll works through containers in parallel. Those that may have killed an earlier run go
// last and one at a time, so that they cannot take others with them.
func (j Job) processAll(ctx context.Context, pending []catalog.Container) ([]catalog.Container, error) {
	if len(pending) == 0 {
		return nil, nil
	}
	var size int64
	var ordinary, suspects []catalog.Container
	for _, c := range pending {
		size += c.Source.Size
		if query.IsAbandoned(c) {
			suspects = append(suspects, c)
		} else {
			ordinary = append(ordinary, c)
		}
	}
	j.Meter.Start("ingest", len(pending), size)
	one := func(ctx context.Context, c catalog.Container) (catalog.Container, error) {
		next, err := j.Process(ctx, c.ID)
		if err == nil {
			j.Meter.Finish(c.File(), string(next.State))
		}
		return next, err
	}
	results, err := parallel.Map(ctx, j.Settings.Workers, ordinary, one)
	if err != nil {
		return results, err
	}
	more, err := parallel.Map(ctx, 1, suspects, one)
	return append(results, more...), err
}
