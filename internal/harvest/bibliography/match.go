package bibliography

import (
	"errors"
	"path/filepath"
	"strings"
	"sync/atomic"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/curators"
	"example.org/ltp/internal/xmlio"
)

// Matcher finds the catalogued and curated sites of one harvest. It holds their
// addresses and nothing of the captures.
type Matcher struct {
	copy    *Copy
	hosts   map[string]*host
	records []*knownRecord
	sites   []*knownSite
	damaged []finding.Finding
}

// host holds the addresses on one host, by path.
type host struct {
	paths   map[string][]*target
	longest int          // of the paths
	waiting atomic.Int32 // targets without a capture
}

// target is an address that waits for a capture.
type target struct {
	siteLink
	captured atomic.Bool
}

// knownRecord is read again from its file if it turns out to be needed.
type knownRecord struct {
	file    string
	number  string
	targets []*target
}

type knownSite struct {
	curators.Site
	target *target // nil without a URL
}

// NewMatcher reads the addresses of the local copy and adds those of the curators' sites.
func (c *Copy) NewMatcher(sites []curators.Site) (*Matcher, error) {
	m := &Matcher{copy: c, hosts: map[string]*host{}}
	linked := map[string]bool{}
	for _, site := range sites {
		known := &knownSite{Site: site}
		if a, ok := parseAddress(site.URL); ok {
			known.target = m.watch(siteLink{a, site.URL})
		}
		m.sites = append(m.sites, known)
		linked[site.SystemNumber] = true
	}
	names, err := c.names()
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		entry, err := c.read(name)
		if fault, ok := errors.AsType[*xmlio.Error](err); ok {
			m.damaged = append(m.damaged, finding.Warnf(CodeCopyDamaged,
				"%v; delete the folder %s and sync the catalogue again", fault, c.sourcesDir()).In(filepath.Join(c.recordsDir(), name)))
			continue
		} else if err != nil {
			return nil, err
		}
		if entry.Deleted {
			continue
		}
		record := &knownRecord{file: name}
		_, record.number = entry.SystemNumber()
		for _, link := range siteLinks(entry.Record) {
			record.targets = append(record.targets, m.watch(link))
		}
		if len(record.targets) > 0 || linked[record.number] {
			m.records = append(m.records, record)
		}
	}
	return m, nil
}

func (m *Matcher) watch(link siteLink) *target {
	h := m.hosts[link.host]
	if h == nil {
		h = &host{paths: map[string][]*target{}}
		m.hosts[link.host] = h
	}
	t := &target{siteLink: link}
	h.paths[link.path] = append(h.paths[link.path], t)
	h.longest = max(h.longest, len(link.path))
	h.waiting.Add(1)
	return t
}

// Empty reports that no capture could match, so that the pass over them can be skipped.
func (m *Matcher) Empty() bool { return len(m.hosts) == 0 }

// Add notes the URL of a capture. It keeps nothing of the string, and several goroutines may call it.
func (m *Matcher) Add(url string) {
	name, rest := splitURL(url)
	h := m.hosts[name]
	if h == nil || h.waiting.Load() == 0 {
		return
	}
	path, query := splitPath(rest)
	for end := 0; end <= h.longest; {
		for _, t := range h.paths[path[:end]] {
			// An address with a query, such as index.php?id=5, names a page and not a folder.
			if !t.captured.Load() && (t.query == "" || end == len(path) && hasParameters(query, t.query)) && !t.captured.Swap(true) {
				h.waiting.Add(-1)
			}
		}
		if end == len(path) {
			return
		}
		segment, _, _ := strings.Cut(path[end+1:], "/")
		end += 1 + len(segment)
	}
}
