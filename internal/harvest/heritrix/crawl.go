// Package heritrix describes a crawl from the reports, logs and settings of Heritrix 1 and 3,
// and packs such files into an archive.
package heritrix

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/usertext"
)

// Source is a loose file or a tar archive, gzipped or not.
type Source struct {
	Open func() (fs.File, error)
	Rel  string // slash path within the harvest; it tells what the file is and to which crawler it belongs
	// Encoding is the one that a person gave, if any. It counts where the bytes leave doubt.
	Encoding usertext.Encoding
}

// Crawl is the description of a crawl. What the files do not say is zero, and named in Missing.
type Crawl struct {
	Name         string
	Status       string // of several crawlers: the different ones, joined by "; "
	Start, End   time.Time
	Duration     string // without pauses, such as 13d23h39m10s578ms; of several crawlers: the longest
	Crawler      string // such as "Heritrix 3"; warcinfo knows the version better
	Operator     string
	Organisation string
	Audience     string
	Description  string
	Seeds        []string // sorted; only the first 10,000 found if Totals.Seeds is greater
	Totals       Totals

	Missing  []string
	Findings []finding.Finding
}

// Totals are the crawler's own counts, added up over all crawlers.
type Totals struct {
	Seeds, Hosts, Documents, Bytes int64
}

const (
	maxSeeds = 10_000
	maxRuns  = 10_000
)

// Describe reads the files that it knows by name and passes over the rest. It fails only when
// the system does; damaged files give warnings.
func Describe(ctx context.Context, sources []Source) (*Crawl, error) {
	d := describer{byFolder: map[string]*run{}, seeds: map[string]bool{}}
	for _, src := range slices.SortedStableFunc(slices.Values(sources), byRel) {
		if err := d.readSource(ctx, src); err != nil {
			return nil, err
		}
	}
	c := combine(d.runs)
	for seed := range d.seeds {
		c.Seeds = append(c.Seeds, seed)
	}
	slices.Sort(c.Seeds)
	c.Totals.Seeds = max(c.Totals.Seeds, int64(len(c.Seeds)), d.longestSeedList)
	c.Missing = slices.Concat(c.unknown(), c.Missing)
	c.Findings = d.findings
	if len(d.runs) > 0 && len(c.Missing) > 0 {
		c.Findings = append(c.Findings, finding.Infof(CodeIncomplete, "the crawler's files do not give its %s; "+
			"these come from crawl-report.txt, crawl.log, job.log, seeds.txt and order.xml or crawler-beans.cxml", strings.Join(c.Missing, ", ")))
	}
	return c, nil
}

func byRel(a, b Source) int { return cmp.Compare(a.Rel, b.Rel) }

type describer struct {
	runs            []*run
	byFolder        map[string]*run
	seeds           map[string]bool
	longestSeedList int64
	findings        []finding.Finding
	// decoder is that of the source being read.
	decoder usertext.Decoder
}

func (d *describer) readSource(ctx context.Context, src Source) error {
	isArchive := archiveName.MatchString(src.Rel)
	if !isArchive && parserFor(src.Rel) == nil {
		return nil
	}
	d.decoder = usertext.Decoder{Fallback: src.Encoding}
	f, err := src.Open()
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	var tally finding.Tally
	if isArchive {
		err = d.readArchive(ctx, f, info.Size(), src.Rel, &tally)
	} else if err = d.readFile(src.Rel, f, info.Size()); isContentFault(err) {
		tally.Add(finding.Warnf(CodeUnreadable, "not used for the description: %v", err))
		err = nil
	}
	for _, f := range tally.Findings() {
		d.findings = append(d.findings, f.In(safe.Name(src.Rel)))
	}
	return cmp.Or(ctx.Err(), err)
}

// runFor returns the run that a file belongs to: that of its folder, above logs and reports.
func (d *describer) runFor(rel string) *run {
	folder := path.Dir(rel)
	if name := strings.ToLower(path.Base(folder)); name == "logs" || name == "reports" {
		folder = path.Dir(folder)
	}
	if d.byFolder[folder] == nil {
		d.byFolder[folder] = &run{}
		d.runs = append(d.runs, d.byFolder[folder])
	}
	return d.byFolder[folder]
}

func combine(runs []*run) *Crawl {
	c := &Crawl{}
	// A Heritrix 3 job keeps settings and a log above its launches; the launches know better.
	slices.SortStableFunc(runs, func(a, b *run) int { return cmp.Compare(b.evidence(), a.evidence()) })
	var statuses []string
	counted := map[report]bool{}
	unreported := 0
	for _, r := range runs {
		c.describeFrom(r)
		if r.evidence() == onlySettings && runs[0].evidence() > onlySettings {
			continue
		}
		if status := r.status(); status != "" && !slices.Contains(statuses, status) {
			statuses = append(statuses, status)
		}
		c.Start = earlier(c.Start, r.start())
		c.End = later(c.End, r.end())
		switch {
		case r.report == report{}:
			unreported++
		case !counted[r.report]: // a loose report and its copy in an archive count once
			counted[r.report] = true
			c.add(r.report)
		}
	}
	if len(runs) > 0 && c.Start.IsZero() {
		c.Start = runs[len(runs)-1].start()
	}
	if unreported > 0 && len(counted) > 0 {
		c.Missing = append(c.Missing, fmt.Sprintf("totals of %d of its runs", unreported))
	}
	c.Status = strings.Join(statuses, "; ")
	return c
}

func (c *Crawl) describeFrom(r *run) {
	c.Name = cmp.Or(c.Name, r.report.name, r.settings.name, r.jobName)
	c.Operator = cmp.Or(c.Operator, r.settings.operator)
	c.Organisation = cmp.Or(c.Organisation, r.settings.organisation)
	c.Audience = cmp.Or(c.Audience, r.settings.audience)
	c.Description = cmp.Or(c.Description, r.settings.description)
	if crawler := strings.TrimSpace("Heritrix " + r.version); r.isHeritrix() && len(crawler) > len(c.Crawler) {
		c.Crawler = crawler
	}
}

func (c *Crawl) add(r report) {
	// Crawlers divide the hosts among them, but each is given all the seeds.
	c.Totals.Seeds = max(c.Totals.Seeds, r.seedsCrawled+r.seedsNotCrawled)
	c.Totals.Hosts += r.hosts
	c.Totals.Documents += r.documents
	c.Totals.Bytes += r.bytes
	if c.Duration == "" || parseDuration(r.duration) > parseDuration(c.Duration) {
		c.Duration = r.duration
	}
}

func (c *Crawl) unknown() (names []string) {
	for _, field := range []struct {
		name    string
		unknown bool
	}{
		{"name", c.Name == ""}, {"status", c.Status == ""}, {"start", c.Start.IsZero()}, {"end", c.End.IsZero()},
		{"duration", c.Duration == ""}, {"operator", c.Operator == ""}, {"seeds", len(c.Seeds) == 0},
		{"number of documents", c.Totals.Documents == 0}, {"number of bytes", c.Totals.Bytes == 0},
	} {
		if field.unknown {
			names = append(names, field.name)
		}
	}
	return names
}

func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
