package pipeline

import (
	"context"
	"slices"
	"time"

	"example.org/ltp/internal/storage/catalog"
)

// Package is a stored package.
type Package struct {
	ID string `json:"id"`
	// Kind is "harvest" or "container".
	Kind string `json:"kind"`
	Name string `json:"name"`
	// Harvest is the harvest's ID; for a harvest, its own.
	Harvest     string `json:"harvest"`
	HarvestName string `json:"harvest_name"`
	Version     int    `json:"version"`
	// Path is the folder of the OCFL object, and Size counts the content of all its versions.
	Path    string    `json:"path"`
	Size    int64     `json:"size"`
	Stored  time.Time `json:"stored,omitzero"`
	Updated time.Time `json:"updated,omitzero"`
	// FirstCapture and LastCapture are zero where they are not known.
	FirstCapture time.Time `json:"first_capture,omitzero"`
	LastCapture  time.Time `json:"last_capture,omitzero"`
	// Signatures names the release that identified a container; Partial is set after a sweep of changes only.
	Signatures string `json:"signatures,omitempty"`
	Partial    bool   `json:"partial,omitempty"`
}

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
	harvest, err := a.harvestID(ctx, options.Harvest)
	if err != nil {
		return nil, err
	}
	listed, err := a.repo.Catalog.Packages(ctx, catalog.PackageFilter{
		Harvest: harvest, PUIDs: options.PUIDs, Search: options.Search, Page: catalog.Page{Offset: options.Offset, Limit: options.Limit},
	})
	list := make([]Package, len(listed))
	for i, p := range listed {
		list[i] = a.packageOf(p)
	}
	return list, err
}

func (a *Archive) packageOf(p catalog.Package) Package {
	return Package{
		ID: p.ID, Kind: string(p.Kind), Name: p.Name, Harvest: p.Harvest, HarvestName: p.HarvestName, Version: p.Version,
		Path: a.repo.Store.Dir(p.ID), Size: p.Size, Stored: p.Stored, Updated: p.Updated,
		FirstCapture: p.FirstCapture, LastCapture: p.LastCapture, Signatures: p.Signatures, Partial: p.Partial,
	}
}

// Payload is a captured file in a container's WARC.
type Payload struct {
	Package string `json:"package"`
	// Offset is null where records share a gzip member.
	Offset    *int64   `json:"offset"`
	URL       string   `json:"url"`
	Timestamp string   `json:"timestamp"`
	Size      int64    `json:"size"`
	PUIDs     []string `json:"puids"`
}

// Payloads visits those payloads of a container's package that are of any of the formats.
func (a *Archive) Payloads(ctx context.Context, id string, puids []string, visit func(Payload) error) error {
	p, err := a.openPackage(id)
	if err != nil {
		return err
	}
	list, _ := findFile(p.files, p.aip.Layout().Formats)
	for line, err := range readFormatList(list) {
		if err == nil && slices.ContainsFunc(orUnknown(line.PUIDs), func(puid string) bool { return slices.Contains(puids, puid) }) {
			err = visit(Payload{Package: id, Offset: line.Offset, URL: line.URL, Timestamp: line.Timestamp, Size: line.Size, PUIDs: line.PUIDs})
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}
