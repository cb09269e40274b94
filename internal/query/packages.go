package query

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/report"
)

// PackageOf maps a row of the catalog.
func (q Queries) PackageOf(p catalog.Package) report.Package {
	return report.Package{
		ID: p.ID, Kind: string(p.Kind), Name: p.Name, Harvest: p.Harvest, HarvestName: p.HarvestName, Version: p.Version,
		Path: q.Store.Dir(p.ID), Size: p.Size, Stored: p.Stored, Updated: p.Updated, Changed: p.Changed, Damaged: p.Damaged || p.Indexed < p.Version,
		FirstCapture: p.FirstCapture, LastCapture: p.LastCapture, Signatures: p.Signatures, Partial: p.Partial,
	}
}

// Package returns the package with an ID, or catalog.ErrNotFound.
func (q Queries) Package(ctx context.Context, id string) (report.Package, error) {
	listed, err := q.Catalog.Package(ctx, id)
	return q.PackageOf(listed), err
}

// Packages returns packages by harvest name, each harvest ahead of its containers.
// The filter may name its harvest in any way.
func (q Queries) Packages(ctx context.Context, filter catalog.PackageFilter) (_ []report.Package, err error) {
	filter.Harvest, err = q.Catalog.HarvestID(ctx, filter.Harvest)
	if err != nil {
		return nil, err
	}
	listed, err := q.Catalog.Packages(ctx, filter)
	return each(listed, q.PackageOf), err
}

// SearchPackages returns one page in the same order, and how many packages there are in all.
func (q Queries) SearchPackages(ctx context.Context, search catalog.PackageSearch) ([]report.Package, int, error) {
	listed, total, err := q.Catalog.SearchPackages(ctx, search)
	return each(listed, q.PackageOf), total, err
}

// Changes returns packages in the order of their last change.
func (q Queries) Changes(ctx context.Context, filter catalog.ChangeFilter) ([]report.Package, error) {
	listed, err := q.Catalog.Changes(ctx, filter)
	return each(listed, q.PackageOf), err
}

// Details returns what the catalog knows of a package.
func (q Queries) Details(ctx context.Context, listed catalog.Package) (details report.PackageDetails, err error) {
	schedule := q.Schedule()
	details = report.PackageDetails{Package: q.PackageOf(listed), Fixity: report.FixityState(schedule.State(listed)), AuditBy: schedule.Deadline(listed)}
	details.Audits, err = q.AuditHistory(ctx, listed.ID)
	if err != nil {
		return details, err
	}
	damage, err := q.Catalog.DamageOf(ctx, listed.ID, q.Now())
	if err != nil {
		return details, err
	}
	details.Damage = q.DamageOf(listed.ID, listed.Name, damage.Problems)
	count := q.Catalog.Counts
	if listed.Kind == catalog.KindHarvest {
		count = q.Catalog.Totals
	}
	counts, err := count(ctx, listed.ID)
	details.Formats = formatCounts(counts, catalog.Formats)
	return details, err
}

func formatCounts(counts []catalog.Count, kind catalog.CountKind) []report.FormatCount {
	formats := []report.FormatCount{}
	for _, c := range counts {
		if c.Kind == kind {
			formats = append(formats, report.FormatCount{PUID: c.Key, Name: c.Name, Count: c.Count, Bytes: c.Bytes})
		}
	}
	return formats
}

// Version is one version of a package in the store.
type Version struct {
	ID string
	store.Version
	Files store.Files
}

// NoVersionError says that a package has no version of the number asked for.
type NoVersionError struct {
	ID            string
	Asked, Newest int
}

func (e *NoVersionError) Error() string {
	return fmt.Sprintf("package %s has no version %d; its newest is %d", e.ID, e.Asked, e.Newest)
}

// Is makes it a catalog.ErrNotFound.
func (e *NoVersionError) Is(target error) bool { return target == catalog.ErrNotFound }

// Version opens a version of a package, or with 0 the newest.
func (q Queries) Version(ctx context.Context, id string, number int) (Version, error) {
	object, err := q.Store.Object(ctx, id)
	if err != nil {
		return Version{}, err
	}
	history, err := q.Catalog.History(ctx, id)
	if err != nil {
		return Version{}, err
	}
	if fault := history.Contradiction(object.Head, object.InventoryDigest); fault != "" {
		return Version{}, &store.DamageError{Path: object.Dir, Err: errors.New(fault)}
	}
	if number < 0 || number > object.Head {
		return Version{}, &NoVersionError{ID: id, Asked: number, Newest: object.Head}
	}
	number = cmp.Or(number, object.Head)
	return Version{ID: id, Version: object.Versions()[number-1], Files: object.Files(number)}, nil
}
