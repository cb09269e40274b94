package revise

import (
	"context"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/internal/scan"
	"example.org/ltp/pipeline/report"
)

// AddText gives a new version with the extracted text to each container that has none. The names
// are of containers or harvests; without any, it is the whole archive.
func (j Job) AddText(ctx context.Context, names []string) (report.TextReport, error) {
	result := report.TextReport{Findings: []report.Finding{}}
	lacking, err := j.lackingText(ctx, names)
	if err != nil {
		return result, err
	}
	engine, err := j.Engines.InUse(ctx)
	if err != nil {
		return result, err
	}
	revisions, err := j.reviseAll(ctx, "text", lacking, func(ctx context.Context, p *aip.Package) (Revision, error) {
		return j.addText(ctx, p, engine)
	})
	for _, revision := range revisions {
		result.Examined++
		result.Findings = append(result.Findings, revision.Findings...)
		if revision.Updated {
			result.Updated++
		}
	}
	return result, err
}

func (j Job) lackingText(ctx context.Context, names []string) ([]catalog.Package, error) {
	filters := []catalog.PackageFilter{{}}
	if len(names) > 0 {
		filters = nil
	}
	for _, name := range names {
		p, err := j.Catalog.ResolvePackage(ctx, name)
		if err != nil {
			return nil, err
		}
		filter := catalog.PackageFilter{ID: p.ID}
		if p.Kind == catalog.KindHarvest {
			filter = catalog.PackageFilter{Harvest: p.ID}
		}
		filters = append(filters, filter)
	}
	var lacking []catalog.Package
	seen := map[string]bool{}
	for _, filter := range filters {
		filter.Kind = catalog.KindContainer
		containers, err := j.Catalog.Packages(ctx, filter)
		if err != nil {
			return nil, err
		}
		for _, p := range containers {
			details, err := j.Catalog.Details(ctx, p.ID)
			if err != nil {
				return nil, err
			}
			if !details.HasText && !seen[p.ID] {
				lacking = append(lacking, p)
				seen[p.ID] = true
			}
		}
	}
	return lacking, nil
}

func (j Job) addText(ctx context.Context, p *aip.Package, engine identify.Engine) (Revision, error) {
	if _, has := p.File(aip.Text); has {
		return Revision{}, nil
	}
	files, readable, err := p.DataFiles()
	if err != nil {
		return Revision{}, err
	}
	draft, err := j.begin(ctx, p)
	if err != nil {
		return Revision{}, err
	}
	defer draft.Close()
	extracted, err := scan.NewText(draft, aip.Text.Path(p.Layout()), engine)
	if err != nil {
		return Revision{}, err
	}
	var findings []finding.Finding
	pass := scan.NewPass(draft.Scratch, readable.Path, readable.Path)
	defer pass.Close()
	pass.Feed(extracted, &findings)
	if err := pass.ReadStored(ctx, p.Contents, draft.Scratch, j.Meter); err != nil {
		return Revision{}, err
	}
	addFixityCheck(draft, files)
	draft.AddTextEvent(extracted.Documents(), finding.InFile(p.OriginalName(), findings), readable.Object.ID)
	entry, err := draft.Store(ctx, "Extract text")
	return Revision{Updated: true, entries: []journal.Entry{entry}}, err
}
