package worker

import (
	"context"
	"maps"
	"slices"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/report"
)

// ClearHost takes a person's word that ltp's processes on a host are dead. It puts their containers
// back in the queue and clears their staging folders. A worker that is alive after all stores nothing
// in part, and stops. Processes that can be seen to run on this host are left alone.
func (s Site) ClearHost(ctx context.Context, host string) (cleared report.Released, err error) {
	running, err := s.runningContainers(ctx)
	if err != nil {
		return cleared, err
	}
	owners, err := s.ownersOn(ctx, host, running)
	if err != nil {
		return cleared, err
	}
	for _, owner := range owners {
		if err := s.clearProcess(ctx, owner); err != nil {
			return cleared, err
		}
		cleared.Processes++
	}
	if err := s.Ledger.CatchUp(ctx); err != nil { // they may have finished more than the catalog knows
		return cleared, err
	}
	for _, c := range running {
		if !slices.Contains(owners, c.Owner) {
			continue
		}
		if reclaimed, err := s.Jobs().Ingest.Reclaim(ctx, c); err != nil {
			return cleared, err
		} else if reclaimed {
			cleared.Containers++
		}
	}
	return cleared, nil
}

func (s Site) runningContainers(ctx context.Context) ([]catalog.Container, error) {
	return s.Catalog.Containers(ctx, catalog.ContainerFilter{States: []journal.State{journal.Running}})
}

// ownersOn returns the processes of a host that have left any trace, apart from those seen to be alive.
func (s Site) ownersOn(ctx context.Context, host string, running []catalog.Container) ([]string, error) {
	all, err := staging.Owners(s.Staging.Root())
	if err != nil {
		return nil, err
	}
	workers, err := s.Catalog.Workers(ctx)
	if err != nil {
		return nil, err
	}
	for _, w := range workers {
		all = append(all, w.Owner)
	}
	for _, c := range running {
		all = append(all, c.Owner)
	}
	slices.Sort(all)
	var owners []string
	others := map[string]bool{}
	alive := false
	for _, owner := range slices.Compact(all) {
		switch {
		case !strings.EqualFold(staging.Host(owner), host):
			others[staging.Host(owner)] = true
		case staging.Liveness(owner) == staging.Alive:
			alive = true
		default:
			owners = append(owners, owner)
		}
	}
	switch {
	case len(owners) > 0:
		return owners, nil
	case alive:
		return nil, cause.Usagef("ltp is still running on %s, which is this host; stop it instead", host)
	case len(others) > 0:
		return nil, cause.Usagef("no process of host %q has left anything; the hosts that have are %s",
			host, strings.Join(slices.Sorted(maps.Keys(others)), ", "))
	}
	return nil, nil
}

func (s Site) clearProcess(ctx context.Context, owner string) error {
	if err := staging.Evict(s.FS, s.Staging.Root(), owner); err != nil {
		return err
	}
	return s.Catalog.Dismiss(ctx, owner)
}
