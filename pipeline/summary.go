package pipeline

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/mets"
	"example.org/ltp/packages"
	"example.org/ltp/premis"
)

// summarizeStored returns what the catalog keeps of a stored package.
func (a *Archive) summarizeStored(id string) (catalog.Summary, error) {
	p, err := a.openPackage(id)
	if err != nil {
		return catalog.Summary{}, err
	}
	summary := summarize(p.aip, p.files)
	versions := p.Versions()
	summary.Version, summary.Size = p.Head, p.Size()
	summary.Stored, summary.Updated = versions[0].Created, versions[p.Head-1].Created
	return summary, nil
}

func unreadableSummary(commit journal.Commit, committed time.Time) catalog.Summary {
	kind := catalog.KindContainer
	if commit.ID == commit.Harvest {
		kind = catalog.KindHarvest
	}
	return catalog.Summary{
		Package: catalog.Package{
			ID: commit.ID, Kind: kind, Name: commit.Name, Harvest: commit.Harvest, Version: commit.Version, Updated: committed,
		},
		Details: catalog.Details{Unreadable: true, OriginalName: commit.Name},
	}
}

func summarize(aip *packages.AIP, files []store.File) catalog.Summary {
	header, description := aip.Main.Header(), aip.Main.Description()
	summary := catalog.Summary{
		Package: catalog.Package{
			ID: header.ID, Kind: catalog.KindHarvest, Name: description.Title, Harvest: header.ID,
			FirstCapture: description.Start, LastCapture: description.End,
		},
		Details: catalog.Details{Institution: header.Institution},
	}
	words := []string{description.Abstract, description.Genre}
	for _, note := range description.Notes {
		words = append(words, note.Text)
	}
	summary.Details.Description = strings.TrimSpace(strings.Join(words, " "))
	if header.Type == mets.Container {
		summary.Kind, summary.Harvest = catalog.KindContainer, description.Harvest
		summarizeContainer(&summary, aip, files)
	}
	return summary
}

func summarizeContainer(summary *catalog.Summary, aip *packages.AIP, files []store.File) {
	layout, original := aip.Layout(), originalObject(aip)
	facts := factsOf(original.Properties)
	details := &summary.Details
	details.OriginalName, details.Header = original.OriginalName, facts.header
	details.Records, details.Captures = facts.records, facts.captures
	details.Original, details.Index = fileDetails(files, layout.Original), fileDetails(files, layout.Index)
	_, details.HasText = findFile(files, layout.Text)

	events := aip.Technical.Events()
	for _, event := range events[lastIndex(events, premis.Digest):] {
		details.Findings = append(details.Findings, event.Notes.Findings...)
	}
	identified := lastIdentification(events)
	for _, signatures := range identified.Signatures {
		summary.Signatures, summary.SignaturesDigest, summary.Partial = signatures.Name, signatures.Digest, signatures.Partial
	}

	add := func(kind catalog.CountKind, counts ...premis.Count) {
		for _, c := range counts {
			summary.Counts = append(summary.Counts, catalog.Count{Kind: kind, Key: c.Key, Name: c.Name, Count: c.Count, Bytes: c.Bytes})
		}
	}
	add(catalog.FileFormats, identified.Files...)
	add(catalog.Formats, identified.Payloads...)
	add(catalog.Unknowns, identified.Unknown...)
	add(catalog.Payloads, premis.Count{Key: "all", Count: facts.payloads, Bytes: facts.payloadBytes})
	for domain, count := range facts.domains {
		add(catalog.TLDs, premis.Count{Key: domain, Count: count})
	}
	if !summary.FirstCapture.IsZero() {
		add(catalog.Years, premis.Count{Key: strconv.Itoa(summary.FirstCapture.Year()), Count: 1, Bytes: details.Original.Size})
	}
}

func fileDetails(files []store.File, path string) catalog.FileDetails {
	file, _ := findFile(files, path)
	return catalog.FileDetails{Path: file.Path, Size: file.Size, MD5: file.MD5}
}

// originalObject returns the PREMIS object of the container as it was found.
func originalObject(aip *packages.AIP) premis.Object {
	if objects := aip.FileObjects(); len(objects) > 0 {
		return objects[0]
	}
	return premis.Object{}
}

// lastIndex returns the position of the last event of a type, or 0 if there is none.
func lastIndex(events []premis.Event, eventType premis.EventType) int {
	for i, event := range slices.Backward(events) {
		if event.Type == eventType {
			return i
		}
	}
	return 0
}

func lastIdentification(events []premis.Event) premis.Notes {
	if len(events) == 0 {
		return premis.Notes{}
	}
	return events[lastIndex(events, premis.Identification)].Notes
}
