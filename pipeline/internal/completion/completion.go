// Package completion is the pre-ingest stage: it describes a harvest, checks the index that came
// with it, and supplies what its SIP lacks. `preingest` runs it on a folder, and `ingest` on the package.
package completion

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"slices"
	"strings"

	"example.org/ltp/internal/content/cdx"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/harvest/curators"
	"example.org/ltp/internal/harvest/harvestxml"
	"example.org/ltp/internal/harvest/heritrix"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/usertext"
	"example.org/ltp/pipeline/internal/cause"
)

// Completion is the work on one harvest.
type Completion struct {
	Harvest     journal.Harvest
	Institution string
	// Kept holds the files that came with the harvest, and Open reads one of them.
	Kept    sip.SIP
	Open    func(sip.File) (fs.File, error)
	Members []Member
	// Indexes are our own, of the members that were read; Unread names the others.
	Indexes      []cdx.Source
	Unread       []string
	Bibliography *bibliography.Copy
	Scratch      string
	// Create makes the file that belongs at logs/<rel> in a SIP and at data/<rel> in a package.
	Create func(rel string, write func(io.Writer) error) error

	// Supplied and Findings are the result.
	Supplied []string
	Findings []finding.Finding
}

// Run does the whole stage and returns the description. The same input gives the same bytes.
func (c *Completion) Run(ctx context.Context) (*harvestxml.Harvest, error) {
	description, err := c.Describe(ctx)
	if err != nil {
		return nil, err
	}
	if err := c.checkSupplied(ctx); err != nil {
		return nil, err
	}
	name := fileNameFor(c.Harvest.Name)
	if !c.Kept.Has(sip.Index) && len(c.Indexes) > 0 {
		c.warnOfSharedNames()
		err = c.supply("index/"+name, ".cdx", func(w io.Writer) error {
			_, err := cdx.Merge(ctx, w, c.Scratch, c.Indexes)
			return err
		})
	}
	if loose := c.Kept.WithRole(sip.CrawlLog); err == nil && !c.Kept.Has(sip.CrawlArchive) && len(loose) > 0 {
		err = c.supply("crawl/"+name, "-logs.tar.gz", func(w io.Writer) error { return heritrix.WriteArchive(ctx, w, c.crawlerFiles(loose)) })
	}
	if err != nil {
		return nil, err
	}
	sites, err := c.supplySites(ctx)
	if err != nil {
		return nil, err
	}
	description.Seeds = withSites(description.Seeds, sites)
	// It comes last: in a folder, it tells other tools that the SIP is ready.
	if !c.Kept.Has(sip.HarvestXML) {
		err = c.supply(name, "harvest.xml", writeBytes(description.Bytes()))
	}
	if len(c.Supplied) > 0 {
		c.Findings = append(c.Findings, finding.Infof(jobcode.Supplied, "supplied what the SIP lacked: %s", abridged(c.Supplied)))
	}
	return description, err
}

// warnOfSharedNames reports containers that the harvest's index cannot tell apart, as it names only the file.
func (c *Completion) warnOfSharedNames() {
	owners := map[string]string{}
	for _, m := range c.Members {
		if other, shared := owners[m.IndexedAs]; shared && m.IndexedAs != "" {
			c.Findings = append(c.Findings, finding.Warnf(jobcode.SharedName,
				"the harvest's index calls both it and %s %q; use the indexes in their own packages", other, m.IndexedAs).In(m.Rel))
		}
		owners[m.IndexedAs] = m.Rel
	}
}

func (c *Completion) taken(rel string) bool {
	return slices.ContainsFunc(c.Kept.Files, func(f sip.File) bool { return strings.EqualFold(f.PackagePath, "data/"+rel) })
}

// supply creates a file, beside any useless one that has its name.
func (c *Completion) supply(stem, ending string, write func(io.Writer) error) error {
	for c.taken(stem + ending) {
		stem += "-ltp"
	}
	c.Supplied = append(c.Supplied, stem+ending)
	return c.Create(stem+ending, write)
}

func writeBytes(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

// fileNameFor makes a harvest's name, which may be any text, fit to begin a file name.
func fileNameFor(name string) string {
	const maxLength = 150
	name = strings.TrimLeft(strings.NewReplacer("/", "_", `\`, "_").Replace(name), ".")
	return cmp.Or(strings.ToValidUTF8(name[:min(len(name), maxLength)], ""), "harvest")
}

func abridged(names []string) string {
	const shown = 6
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return strings.Join(names[:shown-1], ", ") + ", … and " + names[len(names)-1]
}

func (c *Completion) checkSupplied(ctx context.Context) error {
	for _, file := range c.Kept.WithRole(sip.Description) {
		source, err := c.Open(file)
		if err != nil {
			return err
		}
		_, faults, err := bibliography.CheckSupplied(source, file.Rel)
		source.Close()
		if err != nil {
			return err
		}
		c.Findings = append(c.Findings, faults...)
	}

	comparison := cdx.Comparison{Own: c.Indexes, Unread: c.Unread, TempDir: c.Scratch}
	for _, file := range c.Kept.WithRole(sip.Index) {
		if file.Size > 0 {
			comparison.Supplied = append(comparison.Supplied, cdx.Source{Name: file.Rel, Open: func() (io.ReadCloser, error) { return c.Open(file) }})
		}
	}
	if len(comparison.Supplied) == 0 {
		return nil
	}
	faults, err := cdx.Compare(ctx, comparison)
	c.Findings = append(c.Findings, faults...)
	return err
}

// supplySites writes a MODS record for each catalogued or curated site that was captured.
func (c *Completion) supplySites(ctx context.Context) ([]bibliography.Site, error) {
	var curated []curators.Site
	if path := string(c.Harvest.Curators); path != "" {
		sites, faults, err := curators.Read(path, usertext.Encoding(c.Harvest.Encoding))
		if err != nil {
			return nil, cause.Usagef("the curators' file of this harvest: %w; put it back, or name another with --curators", err)
		}
		if fault, found := finding.FirstError(faults); found {
			return nil, cause.Contentf("%s", fault)
		}
		curated = sites
	}
	matcher, err := c.Bibliography.NewMatcher(curated)
	if err != nil {
		return nil, err
	}
	for i := 0; i < len(c.Indexes) && !matcher.Empty(); i++ {
		if err := cdx.WalkURLs(ctx, c.Indexes[i], func(url string) error {
			matcher.Add(url)
			return nil
		}); err != nil {
			return nil, err
		}
	}
	described, err := matcher.Describe()
	if err != nil {
		return nil, err
	}
	c.Findings = append(c.Findings, described.Findings...)
	for _, file := range described.Files {
		if rel := "dmdsec/" + file.Name; !c.taken(rel) {
			if err := c.supply(rel, "", writeBytes(file.Data)); err != nil {
				return nil, err
			}
		}
	}
	return described.Sites, nil
}
