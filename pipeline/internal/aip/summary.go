package aip

import (
	"context"
	"strconv"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/mets"
	"example.org/ltp/premis"
)

// Summarize returns what the catalog keeps of a stored package.
func (s Store) Summarize(ctx context.Context, id string) (catalog.Summary, error) {
	p, err := s.Open(ctx, id)
	if err != nil {
		return catalog.Summary{}, err
	}
	summary := p.Summary()
	versions := p.Stored.Versions()
	summary.Version = p.Stored.Head
	summary.Size = p.Stored.Size()
	summary.Stored = versions[0].Created
	summary.Updated = versions[len(versions)-1].Created
	return summary, nil
}

// harvest returns the ID of the harvest, which for a harvest is its own.
func (c Contents) harvest() string {
	if header := c.Main.Header(); header.Type != mets.Container {
		return header.ID
	}
	return c.Main.Description().Harvest
}

// Summary is what the catalog keeps of a version, apart from its history.
func (c Contents) Summary() catalog.Summary {
	header := c.Main.Header()
	description := c.Main.Description()
	summary := catalog.Summary{
		Package: catalog.Package{
			ID: header.ID, Kind: catalog.KindHarvest, Name: description.Title, Harvest: c.harvest(),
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
		summary.Kind = catalog.KindContainer
		c.summarizeContainer(&summary)
	}
	return summary
}

func (c Contents) summarizeContainer(summary *catalog.Summary) {
	original, _ := c.Object(Original)
	facts := FactsOf(original.Properties)
	details := &summary.Details
	details.OriginalName = original.OriginalName
	details.Header = facts.Header
	details.Records = facts.Records
	details.Captures = facts.Captures
	details.Original = c.fileDetails(Original)
	details.Index = c.fileDetails(Index)
	_, details.HasText = c.File(Text)

	events := c.Technical.Events()
	for _, event := range events[LastEvent(events, premis.Digest):] {
		details.Findings = append(details.Findings, event.Notes.Findings...)
	}
	identified := LastNotes(events, premis.Identification)
	for _, signatures := range identified.Signatures {
		summary.Signatures = signatures.Name
		summary.SignaturesDigest = signatures.Digest
		summary.Partial = signatures.Partial
	}

	add := func(kind catalog.CountKind, counts ...premis.Count) {
		for _, c := range counts {
			summary.Counts = append(summary.Counts, catalog.Count{Kind: kind, Key: c.Key, Name: c.Name, Count: c.Count, Bytes: c.Bytes})
		}
	}
	add(catalog.FileFormats, identified.Files...)
	add(catalog.Formats, identified.Payloads...)
	add(catalog.Unknowns, identified.Unknown...)
	add(catalog.Mismatches, identified.Mismatches...)
	// A sweep may decode more than the ingest did, so the totals of the last identification come first.
	add(catalog.Payloads, identified.Totals...)
	if len(identified.Totals) == 0 {
		add(catalog.Payloads, premis.Count{Key: premis.AllPayloads, Count: facts.Payloads, Bytes: facts.PayloadBytes})
	}
	for domain, count := range facts.Domains {
		add(catalog.TLDs, premis.Count{Key: domain, Count: count})
	}
	if !summary.FirstCapture.IsZero() {
		add(catalog.Years, premis.Count{Key: strconv.Itoa(summary.FirstCapture.Year()), Count: 1, Bytes: details.Original.Size})
	}
}

func (c Contents) fileDetails(role Role) catalog.FileDetails {
	file, _ := c.File(role)
	return catalog.FileDetails{Path: file.Path, Size: file.Size, MD5: file.MD5}
}
