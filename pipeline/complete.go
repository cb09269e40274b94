package pipeline

import (
	"context"
	"io"
	"os"
	"slices"
	"strings"

	"example.org/ltp/internal/content/cdx"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/harvest/curators"
	"example.org/ltp/internal/harvest/harvestxml"
	"example.org/ltp/internal/harvest/heritrix"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/storage/journal"
)

// completion is the pre-ingest stage: it describes a harvest, checks the index that came with it,
// and supplies what its SIP lacks. `preingest` runs it on a folder, and `ingest` on the package.
type completion struct {
	harvest             journal.Harvest
	folder, institution string
	// kept holds the files that came with the harvest.
	kept    sip.SIP
	members []member
	// indexes are our own, of the members that were read; unread names the others.
	indexes   []cdx.Source
	unread    []string
	catalogue *bibliography.Copy
	scratch   string
	// create makes the file that belongs at logs/<rel> in a SIP and at data/<rel> in a package.
	create func(rel string, write func(io.Writer) error) error

	supplied []string
	findings []finding.Finding
}

// run does the whole stage and returns the description. The same input gives the same bytes.
func (c *completion) run(ctx context.Context) (*harvestxml.Harvest, error) {
	description, err := c.describe(ctx)
	if err != nil {
		return nil, err
	}
	if err := c.checkSupplied(ctx); err != nil {
		return nil, err
	}
	name := fileNameFor(c.harvest.Name)
	if !c.kept.Has(sip.Index) && len(c.indexes) > 0 {
		c.warnOfSharedNames()
		err = c.supply("index/"+name, ".cdx", func(w io.Writer) error {
			_, err := cdx.Merge(ctx, w, c.scratch, c.indexes)
			return err
		})
	}
	if loose := c.kept.WithRole(sip.CrawlLog); err == nil && !c.kept.Has(sip.CrawlArchive) && len(loose) > 0 {
		err = c.supply("crawl/"+name, "-logs.tar.gz", func(w io.Writer) error { return heritrix.WriteArchive(ctx, w, crawlerFiles(loose)) })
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
	if !c.kept.Has(sip.HarvestXML) {
		err = c.supply(name, "harvest.xml", writeBytes(description.Bytes()))
	}
	if len(c.supplied) > 0 {
		c.findings = append(c.findings, finding.Infof(codeSupplied, "supplied what the SIP lacked: %s", abridged(c.supplied)))
	}
	return description, err
}

// warnOfSharedNames reports containers that the harvest's index cannot tell apart, as it names only the file.
func (c *completion) warnOfSharedNames() {
	owners := map[string]string{}
	for _, m := range c.members {
		if other, shared := owners[m.indexedAs]; shared && m.indexedAs != "" {
			c.findings = append(c.findings, finding.Warnf(codeSharedName,
				"the harvest's index calls both it and %s %q; use the indexes in their own packages", other, m.indexedAs).In(m.rel))
		}
		owners[m.indexedAs] = m.rel
	}
}

func (c *completion) taken(rel string) bool {
	return slices.ContainsFunc(c.kept.Files, func(f sip.File) bool { return strings.EqualFold(f.PackagePath, "data/"+rel) })
}

// supply creates a file, beside any useless one that has its name.
func (c *completion) supply(stem, ending string, write func(io.Writer) error) error {
	for c.taken(stem + ending) {
		stem += "-ltp"
	}
	c.supplied = append(c.supplied, stem+ending)
	return c.create(stem+ending, write)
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
	if name = strings.ToValidUTF8(name[:min(len(name), maxLength)], ""); name == "" {
		return "harvest"
	}
	return name
}

func abridged(names []string) string {
	const shown = 6
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return strings.Join(names[:shown-1], ", ") + ", … and " + names[len(names)-1]
}

func (c *completion) checkSupplied(ctx context.Context) error {
	for _, file := range c.kept.WithRole(sip.Description) {
		source, err := os.Open(file.Path)
		if err != nil {
			return err
		}
		_, faults, err := bibliography.CheckSupplied(source, file.Rel)
		source.Close()
		if err != nil {
			return err
		}
		c.findings = append(c.findings, faults...)
	}

	comparison := cdx.Comparison{Own: c.indexes, Unread: c.unread, TempDir: c.scratch}
	for _, file := range c.kept.WithRole(sip.Index) {
		if file.Size > 0 {
			comparison.Supplied = append(comparison.Supplied, cdx.Source{Name: file.Rel, Open: cdx.File(file.Path).Open})
		}
	}
	if len(comparison.Supplied) == 0 {
		return nil
	}
	faults, err := cdx.Compare(ctx, comparison)
	c.findings = append(c.findings, faults...)
	return err
}

// supplySites writes a MODS record for each catalogued or curated site that was captured.
func (c *completion) supplySites(ctx context.Context) ([]bibliography.Site, error) {
	var curated []curators.Site
	if path := string(c.harvest.Curators); path != "" {
		sites, faults, err := curators.Read(path)
		if err != nil {
			return nil, usageErrorf("the curators' file of this harvest: %w; put it back, or name another with --curators", err)
		}
		if fault, found := finding.FirstError(faults); found {
			return nil, contentErrorf("%s", fault)
		}
		curated = sites
	}
	matcher, err := c.catalogue.NewMatcher(curated)
	if err != nil {
		return nil, err
	}
	for i := 0; i < len(c.indexes) && !matcher.Empty(); i++ {
		if err := cdx.WalkURLs(ctx, c.indexes[i], func(url string) error {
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
	c.findings = append(c.findings, described.Findings...)
	for _, file := range described.Files {
		if rel := "dmdsec/" + file.Name; !c.taken(rel) {
			if err := c.supply(rel, "", writeBytes(file.Data)); err != nil {
				return nil, err
			}
		}
	}
	return described.Sites, nil
}
