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

func (r reader) packages(ctx context.Context, q params) (list packageList, err error) {
	search := catalog.PackageSearch{Words: q.Search, PUID: q.PUID, Page: q.inCatalog()}
	if q.Harvest != "" {
		harvest, err := r.catalog.ResolveHarvest(ctx, q.Harvest)
		if err != nil {
			return list, err
		}
		search.Harvest = harvest.ID
		list.HarvestName = harvest.Name
	}
	found, total, err := r.archive.Queries().SearchPackages(ctx, search)
	list.Packages = found
	list.Paging = q.of(total)
	return list, err
}

type storedPackage struct{ pipeline.PackageDetails }

// storedPackage shows of a damaged package what the catalog knows, with the audits that tell why.
func (r reader) storedPackage(ctx context.Context, q params) (storedPackage, error) {
	p, err := r.archive.Show(ctx, q.ID)
	if p.Unreadable != "" {
		err = nil
	}
	p.Description = orEmpty(p.Description)
	p.Versions = orEmpty(p.Versions)
	p.Files = orEmpty(p.Files)
	p.Events = orEmpty(p.Events)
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
	Package   pipeline.Package
	Version   int
	Documents []metsDocument
}

type metsDocument struct {
	Title, Path, Text string
	Size              int64
	Cut               bool
}

func (r reader) mets(ctx context.Context, q params) (view metsView, err error) {
	version, err := r.storedVersion(ctx, q)
	if err != nil {
		return view, err
	}
	view.Package, err = r.archive.Queries().Package(ctx, version.ID)
	if err != nil {
		return view, err
	}
	view.Version = version.Number
	documents := []metsDocument{{Title: "Description and structure", Path: packages.METSPath(version.ID)}}
	if view.Package.Kind == string(catalog.KindContainer) {
		documents = append(documents, metsDocument{Title: "Technical metadata, with PREMIS", Path: packages.LayoutOf(view.Package.Name).Technical})
	}
	for _, document := range documents {
		file, err := fileIn(version, document.Path)
		if err != nil {
			return view, err
		}
		text := &headWriter{room: 200 << 10}
		if err := file.CopyTo(ctx, text); err != nil {
			return view, asDamage(err)
		}
		document.Text = strings.ToValidUTF8(text.head.String(), "")
		document.Size = file.Size
		document.Cut = text.room == 0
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
