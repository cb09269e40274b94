// Package access gives people what the store holds: descriptions, lists of payloads, and exports.
package access

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/query"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/mets"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/ledger"
	"example.org/ltp/pipeline/internal/meter"
	"example.org/ltp/pipeline/report"
)

// Job reads from one repository.
type Job struct {
	Catalog  *catalog.Catalog
	Ledger   *ledger.Ledger
	Packages aip.Store
	Queries  query.Queries
	Meter    meter.Meter
	Log      *slog.Logger
	// Dir is the repository's folder.
	Dir     string
	Workers int
}

// Show reads a package, named by its ID, the beginning of that, or its name. For one that is
// lost or damaged it returns, beside the error, what the catalog knows.
func (j Job) Show(ctx context.Context, name string) (report.PackageDetails, error) {
	listed, err := j.Catalog.ResolvePackage(ctx, name)
	if err != nil {
		return report.PackageDetails{}, err
	}
	details, err := j.Queries.Details(ctx, listed)
	if err != nil {
		return report.PackageDetails{}, err
	}
	p, err := j.Packages.Open(ctx, listed.ID)
	if cause.Of(err) == cause.Content {
		details.Unreadable = safe.Name(err.Error())
		return details, cause.Contentf("%w; run `ltp repair %s`", err, listed.ID)
	} else if err != nil {
		return report.PackageDetails{}, err
	}
	details.Description = statementsOf(p)
	details.Files = filesOf(p, details.Damage)
	details.Events = eventsOf(p.Technical)
	for _, version := range p.Stored.Versions() {
		details.Versions = append(details.Versions, report.PackageVersion{Version: version.Number, Created: version.Created, Message: version.Message})
	}
	for _, member := range p.Main.Members() {
		details.Containers = append(details.Containers, member.ID)
	}
	return details, nil
}

func statementsOf(p *aip.Package) (statements []report.Statement) {
	add := func(label, text string) {
		if text != "" {
			statements = append(statements, report.Statement{Label: label, Text: text})
		}
	}
	description := p.Main.Description()
	original, _ := p.Object(aip.Original)
	add("found as", original.OriginalName)
	add("type", description.Genre)
	add("frequency", description.Frequency)
	add("description", description.Abstract)
	for _, note := range description.Notes {
		add(cmp.Or(note.Type, "note"), note.Text)
	}
	for _, property := range original.Properties {
		add(property.Type, property.Value)
	}
	return append([]report.Statement{}, statements...)
}

func filesOf(p *aip.Package, damage []report.Damage) []report.PackageFile {
	objects := p.FileObjects()
	files := make([]report.PackageFile, len(p.Files))
	for i, file := range p.Files {
		files[i] = report.PackageFile{Path: file.Path, Size: file.Size, MD5: file.MD5, SHA256: file.SHA256}
		entry := safe.Name(file.Entry)
		for _, d := range damage {
			if d.File == entry || strings.HasPrefix(entry, d.File+"/") {
				files[i].Damage = append(files[i].Damage, d)
			}
		}
		for _, object := range objects {
			if object.SHA256 != file.SHA256 {
				continue
			}
			files[i].Level = object.Level
			for _, format := range slices.Concat(object.Layers...) {
				files[i].PUIDs = append(files[i].PUIDs, format.PUID)
			}
		}
	}
	return files
}

func eventsOf(document *mets.Document) []report.Event {
	names := map[string]string{}
	for _, agent := range document.Agents() {
		names[agent.ID] = agent.Name
	}
	var events []report.Event
	for _, e := range document.Events() {
		event := report.Event{
			Type: string(e.Type), Time: e.Time, Detail: e.Detail, Outcome: string(e.Outcome), Notes: e.Notes.Text, Findings: finding.Escaped(e.Notes.Findings),
		}
		for _, link := range e.Agents {
			event.Agents = append(event.Agents, names[link.ID])
		}
		events = append(events, event)
	}
	slices.SortStableFunc(events, func(a, b report.Event) int { return a.Time.Compare(b.Time) })
	return events
}
