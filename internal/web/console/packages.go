package console

import (
	"context"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline"
)

type packageList struct {
	HarvestName string             `json:"harvest_name,omitempty"`
	Packages    []pipeline.Package `json:"packages"`
	Paging      paging             `json:"paging"`
}

func (r reader) packages(ctx context.Context, q query) (list packageList, err error) {
	search := catalog.PackageSearch{Words: q.Search, PUID: q.PUID, Page: q.inCatalog()}
	if q.Harvest != "" {
		harvest, err := r.catalog.ResolveHarvest(ctx, q.Harvest)
		if err != nil {
			return list, err
		}
		search.Harvest, list.HarvestName = harvest.ID, harvest.Name
	}
	found, total, err := r.catalog.SearchPackages(ctx, search)
	list.Paging = q.of(total)
	list.Packages = convert(found, func(p catalog.Package) pipeline.Package {
		return pipeline.Package{
			ID: p.ID, Kind: string(p.Kind), Name: p.Name, Harvest: p.Harvest, HarvestName: p.HarvestName, Version: p.Version,
			Path: r.archive.Repository().Store.Dir(p.ID), Size: p.Size, Stored: p.Stored, Updated: p.Updated,
			FirstCapture: p.FirstCapture, LastCapture: p.LastCapture, Signatures: p.Signatures, Partial: p.Partial,
		}
	})
	return list, err
}

type storedPackage struct{ pipeline.PackageDetails }

// storedPackage shows of a damaged package what the catalog knows, with the audits that tell why.
func (r reader) storedPackage(ctx context.Context, q query) (storedPackage, error) {
	p, err := r.archive.Show(ctx, q.ID)
	if p.Unreadable != "" {
		err = nil
	}
	p.Description, p.Versions, p.Files, p.Events = orEmpty(p.Description), orEmpty(p.Versions), orEmpty(p.Files), orEmpty(p.Events)
	return storedPackage{p}, err
}

// FormatTable has the most frequent formats, and FurtherFormats the rest.
func (p storedPackage) FormatTable() formatTable {
	table := formatTable{Formats: leading(p.Formats), Harvest: p.Harvest}
	for _, format := range p.Formats {
		table.Total += format.Count
	}
	return table
}

func (p storedPackage) FurtherFormats() formatTable {
	table := p.FormatTable()
	table.Formats = p.Formats[len(table.Formats):]
	return table
}

// metsView holds a package's METS documents as text.
type metsView struct {
	Package   catalog.Package
	Version   int
	Documents []metsDocument
}

type metsDocument struct {
	Title, Path, Text string
	Size              int64
	Cut               bool
}

func (r reader) mets(ctx context.Context, q query) (view metsView, err error) {
	version, err := r.storedVersion(ctx, q)
	if err != nil {
		return view, err
	}
	if view.Package, err = r.catalog.Package(ctx, version.id); err != nil {
		return view, err
	}
	view.Version = version.Number
	documents := []metsDocument{{Title: "Description and structure", Path: packages.METSPath(version.id)}}
	if view.Package.Kind == catalog.KindContainer {
		documents = append(documents, metsDocument{Title: "Technical metadata, with PREMIS", Path: packages.LayoutOf(view.Package.Name).Technical})
	}
	for _, document := range documents {
		file, err := version.file(document.Path)
		if err != nil {
			return view, err
		}
		text := &headWriter{room: 200 << 10}
		if err := copyVerified(text, file); err != nil {
			return view, asDamage(err)
		}
		document.Text, document.Size, document.Cut = strings.ToValidUTF8(text.head.String(), ""), file.Size, text.room == 0
		view.Documents = append(view.Documents, document)
	}
	return view, nil
}

// headWriter keeps the beginning of what is written to it.
type headWriter struct {
	head strings.Builder
	room int
}

func (w *headWriter) Write(p []byte) (int, error) {
	n, _ := w.head.Write(p[:min(len(p), w.room)])
	w.room -= n
	return len(p), nil
}
