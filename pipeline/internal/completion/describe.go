package completion

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/harvest/harvestxml"
	"example.org/ltp/internal/harvest/heritrix"
	"example.org/ltp/internal/harvest/naming"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/usertext"
	"example.org/ltp/mets"
)

// Member is what is known of one container of a harvest. MD5 is empty until it has been read.
type Member struct {
	Rel string
	// IndexedAs is the file name in its index lines.
	IndexedAs   string
	Size        int64
	MD5         string
	Open        bool
	Header      catalog.Header
	First, Last time.Time
}

// Describe draws the harvest's description from harvest.xml, the crawler's files, the containers
// and the name, trusted in that order.
func (c *Completion) Describe(ctx context.Context) (*harvestxml.Harvest, error) {
	h := &harvestxml.Harvest{}
	for _, file := range c.Kept.WithRole(sip.HarvestXML) {
		supplied, err := c.readHarvestXML(file)
		if err != nil {
			return nil, err
		}
		h = supplied
	}
	crawl, err := heritrix.Describe(ctx, c.crawlerFiles(c.Kept.WithRole(sip.CrawlArchive, sip.CrawlLog)))
	if err != nil {
		return nil, err
	}
	c.Findings = append(c.Findings, crawl.Findings...)
	header := func(field func(catalog.Header) string) string {
		for _, m := range c.Members {
			if value := field(m.Header); value != "" {
				return value
			}
		}
		return ""
	}
	name := naming.Parse(c.Harvest.Name)

	h.ID = c.Harvest.ID
	h.Title = c.Harvest.Name
	h.Creator = c.Institution
	h.Type = cmp.Or(h.Type, name.Type)
	h.Frequency = cmp.Or(h.Frequency, strings.Join(name.Frequencies, " "))
	h.Status = cmp.Or(h.Status, crawl.Status)
	h.Duration = cmp.Or(h.Duration, crawl.Duration)
	h.Totals = cmp.Or(h.Totals, harvestxml.Totals(crawl.Totals))
	h.Crawler = cmp.Or(h.Crawler, header(func(h catalog.Header) string { return h.Software }), crawl.Crawler)
	h.Operator = cmp.Or(h.Operator, crawl.Operator, header(func(h catalog.Header) string { return h.Operator }))
	h.Organisation = cmp.Or(h.Organisation, crawl.Organisation, header(func(h catalog.Header) string { return h.Publisher }))
	h.Audience = cmp.Or(h.Audience, crawl.Audience, header(func(h catalog.Header) string { return h.Audience }))
	h.Description = cmp.Or(h.Description, crawl.Description, header(func(h catalog.Header) string { return h.Description }))
	first, last := c.captureSpan()
	h.Start = cmp.Or(h.Start, crawl.Start, first)
	h.End = cmp.Or(h.End, crawl.End, last)
	h.Seeds = nil
	h.Files = c.listedFiles()
	for _, url := range crawl.Seeds {
		h.Seeds = append(h.Seeds, harvestxml.Seed{URL: url})
	}
	c.Findings = append(c.Findings, c.compareNames()...)
	return h, nil
}

func (c *Completion) readHarvestXML(file sip.File) (*harvestxml.Harvest, error) {
	source, err := c.Open(file)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	supplied, err := harvestxml.Parse(source, usertext.Encoding(c.Harvest.Encoding))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Rel, err)
	}
	return supplied, nil
}

func (c *Completion) crawlerFiles(files []sip.File) []heritrix.Source {
	sources := make([]heritrix.Source, len(files))
	for i, file := range files {
		sources[i] = heritrix.Source{Rel: file.Rel, Encoding: usertext.Encoding(c.Harvest.Encoding), Open: func() (fs.File, error) { return c.Open(file) }}
	}
	return sources
}

// captureSpan bounds the captures that are known. Ahead of the scan, the last is not.
func (c *Completion) captureSpan() (first, last time.Time) {
	for _, m := range c.Members {
		if !m.First.IsZero() && (first.IsZero() || m.First.Before(first)) {
			first = m.First
		}
		if m.Last.After(last) {
			last = m.Last
		}
	}
	return first, last
}

// listedFiles leaves out open containers, as the library's generator does: they may yet grow.
func (c *Completion) listedFiles() []harvestxml.File {
	var files []harvestxml.File
	for _, m := range c.Members {
		if m.MD5 != "" && !m.Open {
			files = append(files, harvestxml.File{Name: m.Rel, MD5: m.MD5, Size: m.Size, Created: cmp.Or(m.Header.Date, m.First)})
		}
	}
	return files
}

func (c *Completion) compareNames() []finding.Finding {
	containers := make([]naming.Container, len(c.Members))
	for i, m := range c.Members {
		containers[i] = naming.Container{File: m.Rel[strings.LastIndexByte(m.Rel, '/')+1:], IsPartOf: m.Header.IsPartOf}
	}
	return naming.Compare(containers)
}

// withSites puts what the catalogue and the curators know ahead of the crawler's bare seeds.
func withSites(seeds []harvestxml.Seed, sites []bibliography.Site) []harvestxml.Seed {
	described := make([]harvestxml.Seed, len(sites))
	known := map[string]bool{}
	for i, site := range sites {
		described[i] = harvestxml.Seed{
			URL: site.URL, Title: site.Title, Subjects: site.Subjects, SystemNumber: site.SystemNumber, ISSN: site.ISSN, Note: site.Note,
		}
		known[strings.TrimSuffix(site.URL, "/")] = true
	}
	return append(described, slices.DeleteFunc(seeds, func(s harvestxml.Seed) bool { return known[strings.TrimSuffix(s.URL, "/")] })...)
}

// MODS words the description for the harvest's package. The dates of capture go by the records where they can.
func (c *Completion) MODS(h *harvestxml.Harvest) mets.Description {
	first, last := c.captureSpan()
	description := mets.Description{Title: h.Title, Start: cmp.Or(first, h.Start), End: last, Genre: h.Type, Frequency: h.Frequency, Abstract: h.Description}
	if last.IsZero() && h.End.After(description.Start) {
		description.End = h.End
	}
	total := func(n int64) string { return strings.TrimPrefix(strconv.FormatInt(n, 10), "0") }
	moment := func(t time.Time) string {
		if t.IsZero() {
			return ""
		}
		return t.UTC().Format(time.RFC3339)
	}
	description.Notes = []mets.Note{
		{Type: "crawler", Text: h.Crawler}, {Type: "operator", Text: h.Operator}, {Type: "organisation", Text: h.Organisation},
		{Type: "audience", Text: h.Audience}, {Type: "status", Text: h.Status},
		{Type: "crawl start", Text: moment(h.Start)}, {Type: "crawl end", Text: moment(h.End)}, {Type: "duration", Text: h.Duration},
		{Type: "seeds", Text: total(h.Totals.Seeds)}, {Type: "hosts", Text: total(h.Totals.Hosts)},
		{Type: "documents", Text: total(h.Totals.Documents)}, {Type: "bytes", Text: total(h.Totals.Bytes)},
	}
	for _, note := range h.Notes {
		description.Notes = append(description.Notes, mets.Note{Text: note})
	}
	return description
}
