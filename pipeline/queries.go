package pipeline

import (
	"context"

	"example.org/ltp/pipeline/report"

	"example.org/ltp/internal/query"
	"example.org/ltp/internal/storage/catalog"
)

// ListOptions select packages. Empty fields select all.
type ListOptions struct {
	Harvest string
	// PUIDs selects the containers that are of, or hold, any of these formats. "UNKNOWN" is one.
	PUIDs []string
	// Search holds words that must all occur in the name, identifier or description, accents and case aside.
	Search string
	// Offset and Limit select a page; a zero Limit means all.
	Offset, Limit int
}

// List returns packages by harvest name, each harvest ahead of its containers.
func (a *Archive) List(ctx context.Context, options ListOptions) ([]Package, error) {
	return a.Queries().Packages(ctx, catalog.PackageFilter{
		Harvest: options.Harvest, PUIDs: options.PUIDs, Search: options.Search, Page: catalog.Page{Offset: options.Offset, Limit: options.Limit},
	})
}

// Status reports on the harvests named by ID, its beginning or name; on all if none is named.
func (a *Archive) Status(ctx context.Context, names ...string) (Report, error) {
	return a.Queries().Status(ctx, names...)
}

// Attention tells whether anything in the archive needs a person, and how far the replicas are behind.
// It reads no package.
func (a *Archive) Attention(ctx context.Context) (report.Attention, error) {
	return a.Queries().Attention(ctx)
}

// Causes groups a harvest's held and failed containers by their first error.
func Causes(harvest HarvestStatus) []HoldCause { return query.Causes(harvest.Containers...) }

// Profile sums up a harvest, named by its ID, the beginning of that, or its name; with "" the
// archive. It reads only the catalog.
func (a *Archive) Profile(ctx context.Context, harvest string) (Profile, error) {
	return a.Queries().Profile(ctx, harvest)
}

// Fixity tells where the audits stand. It reads only the catalog.
func (a *Archive) Fixity(ctx context.Context) (FixitySummary, error) { return a.Queries().Fixity(ctx) }

// Workers lists the workers, also those that ended without signing off.
func (a *Archive) Workers(ctx context.Context) ([]WorkerStatus, error) {
	return a.Queries().Workers(ctx)
}

// Backlog counts the queued work of each kind.
func (a *Archive) Backlog(ctx context.Context) (Backlog, error) { return a.Queries().Backlog(ctx) }
