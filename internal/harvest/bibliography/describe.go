package bibliography

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/curators"
	"example.org/ltp/internal/harvest/marc"
)

// Description is what the catalogue and the curators say about the sites of a harvest.
// It does not depend on the order of the captures.
type Description struct {
	Files    []File // for dmdsec, ordered by name
	Sites    []Site // for the list of seeds, ordered by URL
	Findings []finding.Finding
}

// File is a MODS 3.6 record and its name.
type File struct {
	Name string
	Data []byte
}

// Site is a captured site. The curators' values go before the catalogue's.
type Site struct {
	URL          string
	Title        string
	SystemNumber string
	ISSN         string
	Subjects     []string
	Note         string
}

// subject is what one file describes: a record, the curators' entries for it, or both.
type subject struct {
	record *knownRecord
	sites  []*knownSite
	home   *target // the first captured address, which names the file
}

// Describe returns the descriptions of the sites that the captures so far belong to.
func (m *Matcher) Describe() (Description, error) {
	var report findings
	for _, f := range m.damaged {
		report.add(f)
	}
	subjects := m.subjects(&report)
	// The record of a whole site gets the plain name.
	slices.SortStableFunc(subjects, func(a, b *subject) int {
		return cmp.Or(cmp.Compare(a.home.host, b.home.host), cmp.Compare(a.home.path, b.home.path), cmp.Compare(a.home.query, b.home.query))
	})
	d := Description{Findings: report.list}
	taken := map[string]int{}
	for _, s := range subjects {
		var record *marc.Record
		if s.record != nil {
			entry, err := m.copy.read(s.record.file)
			if err != nil {
				return Description{}, err
			}
			record = entry.Record
		}
		d.Files = append(d.Files, File{Name: fileName(s.home.host, taken), Data: document(s.mods(record))})
		d.Sites = append(d.Sites, s.seeds(record)...)
	}
	slices.SortFunc(d.Files, func(a, b File) int { return cmp.Compare(a.Name, b.Name) })
	slices.SortStableFunc(d.Sites, func(a, b Site) int { return cmp.Compare(a.URL, b.URL) })
	return d, nil
}

// subjects joins the curators' entries to the records, and keeps what was captured.
func (m *Matcher) subjects(report *findings) []*subject {
	var all []*subject
	byNumber := map[string][]*subject{}
	byAddress := map[address][]*subject{}
	curatedOnly := map[address]*subject{}
	for _, record := range m.records {
		s := &subject{record: record}
		all = append(all, s)
		byNumber[record.number] = append(byNumber[record.number], s)
		for _, t := range record.targets {
			byAddress[t.address] = append(byAddress[t.address], s)
		}
	}
	for _, site := range m.sites {
		var owners []*subject
		if site.SystemNumber != "" {
			owners = site.linked(byNumber[site.SystemNumber], report)
		} else if site.target != nil {
			owners = slices.Compact(slices.Clone(byAddress[site.target.address]))
		}
		if len(owners) == 0 && site.target.isCaptured() {
			if curatedOnly[site.target.address] == nil {
				curatedOnly[site.target.address] = &subject{}
				all = append(all, curatedOnly[site.target.address])
			}
			owners = append(owners, curatedOnly[site.target.address])
		}
		for _, owner := range owners {
			owner.sites = append(owner.sites, site)
		}
	}
	for _, s := range all {
		s.home = s.firstCaptured()
	}
	return slices.DeleteFunc(all, func(s *subject) bool { return s.home == nil })
}

func (t *target) isCaptured() bool { return t != nil && t.captured.Load() }

// linked picks the site's record among those with its number. Between bases the host decides.
func (site *knownSite) linked(candidates []*subject, report *findings) []*subject {
	problem := "is not in the local copy of the catalogue; run catalogue sync or correct the number"
	if len(candidates) > 1 {
		problem = "belongs to several records in the local copy of the catalogue, and none has this host; correct the number or the record"
		candidates = slices.DeleteFunc(slices.Clone(candidates), func(s *subject) bool {
			return site.target == nil || !slices.ContainsFunc(s.record.targets, func(t *target) bool { return t.host == site.target.host })
		})
	}
	if len(candidates) == 0 && site.target.isCaptured() {
		report.add(finding.Warnf(CodeRecordMissing, "the system number %s of %.200s %s", site.SystemNumber, site.URL, problem))
	}
	return candidates
}

func (s *subject) firstCaptured() *target {
	if s.record != nil {
		if i := slices.IndexFunc(s.record.targets, (*target).isCaptured); i >= 0 {
			return s.record.targets[i]
		}
	}
	for _, site := range s.sites {
		if site.target.isCaptured() {
			return site.target
		}
	}
	return nil
}

var illegalInHost = regexp.MustCompile(`[^a-z0-9.-]+|\.{2,}`)

// fileName numbers the further records of a host after "_", which it keeps out of the host's own name.
func fileName(host string, taken map[string]int) string {
	stem := fmt.Sprintf("Mets_%.200s", strings.Trim(illegalInHost.ReplaceAllString(host, "-"), "."))
	taken[stem]++
	if taken[stem] > 1 {
		return fmt.Sprintf("%s_%d.xml", stem, taken[stem])
	}
	return stem + ".xml"
}

// seeds gives a site for each captured address that the curators list, or else for the record's.
func (s *subject) seeds(record *marc.Record) []Site {
	var catalogued Site
	if record != nil {
		catalogued = Site{Title: record.Title(), SystemNumber: s.record.number, ISSN: record.ISSN(), Subjects: record.Categories()}
	}
	seed := func(url string, curated curators.Site) Site {
		if len(curated.Subjects) == 0 {
			curated.Subjects = catalogued.Subjects
		}
		return Site{
			URL: url, Title: cmp.Or(curated.Title, catalogued.Title), SystemNumber: cmp.Or(curated.SystemNumber, catalogued.SystemNumber),
			ISSN: cmp.Or(curated.ISSN, catalogued.ISSN), Subjects: curated.Subjects, Note: curated.Note,
		}
	}
	var seeds []Site
	listed := map[string]bool{}
	for _, site := range s.sites {
		if site.target.isCaptured() && !listed[site.URL] {
			listed[site.URL] = true
			seeds = append(seeds, seed(site.URL, site.Site))
		}
	}
	switch {
	case len(seeds) > 0:
		return seeds
	case len(s.sites) > 0:
		return []Site{seed(s.home.url, s.sites[0].Site)}
	}
	return []Site{seed(s.home.url, curators.Site{})}
}

// mods gives the record's MODS, or a short one of the curators' values, with their terms of access.
func (s *subject) mods(record *marc.Record) *etree.Element {
	w := modsWriter{written: map[string]bool{}}
	if record != nil {
		w.root = record.MODS()
		w.add("identifier", s.record.number, "type", "sysno")
	} else {
		w.root = marc.NewMODS()
		w.root.CreateElement("recordInfo").CreateElement("recordOrigin").SetText("Made from the curators' list of sites by ltp")
		w.addCurated(s.sites)
	}
	for _, site := range s.sites {
		// The address that links the record to the harvest must be in it.
		if site.target.isCaptured() && (s.record == nil || !s.record.has(site.target.address)) {
			w.add("location/url", marc.URI(site.URL))
		}
	}
	for _, site := range s.sites {
		w.add("accessCondition", site.Licence, "type", "use and reproduction", "displayLabel", "Licence")
		w.add("accessCondition", site.Contract, "type", "use and reproduction", "displayLabel", "Contract")
		w.add("accessCondition", string(site.Access), "type", "restriction on access")
	}
	return w.root
}

func (r *knownRecord) has(a address) bool {
	return slices.ContainsFunc(r.targets, func(t *target) bool { return t.address == a })
}

// modsWriter adds elements before the closing recordInfo, each value once.
type modsWriter struct {
	root    *etree.Element
	written map[string]bool
}

func (w modsWriter) add(path, text string, attributes ...string) {
	key := fmt.Sprintln(path, attributes, text)
	if text == "" || w.written[key] {
		return
	}
	w.written[key] = true
	outer, inner, nested := strings.Cut(path, "/")
	el := etree.NewElement(outer)
	w.root.InsertChildAt(len(w.root.Child)-1, el)
	if nested {
		el = el.CreateElement(inner)
	}
	for pair := range slices.Chunk(attributes, 2) {
		el.CreateAttr(pair[0], pair[1])
	}
	el.SetText(text)
}

func (w modsWriter) addCurated(sites []*knownSite) {
	for _, site := range sites {
		w.add("titleInfo/title", site.Title)
	}
	if len(w.written) == 0 {
		w.add("titleInfo/title", sites[0].URL)
	}
	w.add("genre", "web site", "authority", "marcgt")
	for _, site := range sites {
		for _, topic := range site.Subjects {
			w.add("subject/topic", topic)
		}
		w.add("note", site.Note)
		w.add("identifier", site.ISSN, "type", "issn")
		w.add("identifier", site.SystemNumber, "type", "sysno")
	}
}
