package pipeline

import (
	"context"
	"errors"

	"example.org/ltp/internal/content/text"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/validate"
)

// TextReport tells what AddText did. Examined and Updated count packages.
type TextReport struct {
	Examined int `json:"examined"`
	Updated  int `json:"updated"`
	// Findings names the packages that are damaged, and so were left as they are.
	Findings []validate.Finding `json:"findings"`
}

// AddText gives a new version with the extracted text to each container that has none. The names
// are of containers or harvests; without any, it is the whole archive.
func (a *Archive) AddText(ctx context.Context, names ...string) (TextReport, error) {
	report := TextReport{Findings: []validate.Finding{}}
	lacking, err := a.lackingText(ctx, names)
	if err != nil {
		return report, err
	}
	e, err := a.engine(ctx)
	if err != nil {
		return report, err
	}
	e.tool = nil // the built-in matcher chooses the documents
	results, err := a.revisePackages(ctx, "text", lacking, func(ctx context.Context, p *storedPackage) (revision, error) {
		return a.addText(ctx, p, e)
	})
	for _, result := range results {
		report.Examined++
		report.Findings = append(report.Findings, result.findings...)
		if result.updated {
			report.Updated++
		}
	}
	return report, err
}

func (a *Archive) lackingText(ctx context.Context, names []string) ([]catalog.Package, error) {
	filters := []catalog.PackageFilter{{}}
	if len(names) > 0 {
		filters = nil
	}
	for _, name := range names {
		p, err := a.repo.Catalog.ResolvePackage(ctx, name)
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
		containers, err := a.repo.Catalog.Packages(ctx, filter)
		if err != nil {
			return nil, err
		}
		for _, p := range containers {
			details, err := a.repo.Catalog.Details(ctx, p.ID)
			if err != nil {
				return nil, err
			}
			if !details.HasText && !seen[p.ID] {
				lacking, seen[p.ID] = append(lacking, p), true
			}
		}
	}
	return lacking, nil
}

func (a *Archive) addText(ctx context.Context, p *storedPackage, e engine) (revision, error) {
	path := p.aip.Layout().Text
	if _, has := findFile(p.files, path); has {
		return revision{}, nil
	}
	v, err := a.beginRevision(ctx, p)
	if err != nil {
		return revision{}, err
	}
	defer v.discard()
	file, err := v.Create(path)
	if err != nil {
		return revision{}, err
	}
	pass := e.newPayloadPass(v.scratch, "", func(payloadFormat) error { return nil })
	defer pass.close()
	pass.text = text.NewExtractor(file, v.scratch)
	if err := errors.Join(a.rescan(ctx, p, pass, v.scratch), pass.text.Close(), file.Close()); err != nil {
		return revision{}, err
	}
	objects := v.aip.FileObjects()
	if len(objects) == 0 {
		return revision{}, contentErrorf("package %s describes no container file", p.ID)
	}
	v.addFixityCheck(objects)
	v.addTextEvent(pass.text, inFile(originalObject(v.aip).OriginalName, pass.text.Findings()), objects[len(objects)-1].ID)
	entry, err := v.commit(ctx, "Extract text")
	return revision{updated: true, entries: []journal.Entry{entry}}, err
}
