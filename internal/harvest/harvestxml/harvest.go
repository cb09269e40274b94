// Package harvestxml reads and writes harvest.xml: a harvest's identifier, description and list of containers.
package harvestxml

import (
	"regexp"
	"strings"
	"time"
)

// Harvest is the content of a harvest.xml. What the file does not say is zero.
type Harvest struct {
	ID      string
	Title   string
	Creator string // code of the institution, such as ABA001

	Description  string
	Notes        []string
	Type         string // by the naming convention, such as Serials
	Frequency    string // such as "1M 6M"
	Organisation string
	Operator     string
	Audience     string
	Crawler      string
	Status       string
	Start, End   time.Time
	Duration     string // as Heritrix writes it, such as 13d23h39m10s578ms
	Totals       Totals

	Seeds []Seed
	Files []File
}

// Totals are the crawler's own counts.
type Totals struct {
	Seeds, Hosts, Documents, Bytes int64
}

// Seed is a start address, with what the curators know of its site.
type Seed struct {
	URL          string
	Title        string
	Subjects     []string
	Curator      string
	SystemNumber string
	ISSN         string
	Note         string
}

// File is a listed container.
type File struct {
	Name string // a bare name or a slash path, not URI-encoded
	// Spellings are other readings of the entry: "a%20b" may be encoded or meant as it stands.
	Spellings []string
	MD5       string // lower case; empty if the entry has no MD5
	// OtherChecksum is one that is no MD5, in lower case, and OtherType its CHECKSUMTYPE.
	OtherChecksum, OtherType string
	Size                     int64 // negative if the entry has no size
	Created                  time.Time
}

var idPattern = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z._-]{3,127}$`)

// ValidID reports whether id may name a harvest. It becomes part of file names.
func ValidID(id string) bool { return idPattern.MatchString(id) && !strings.Contains(id, "..") }

const (
	crawlSectionID = "DCMD_CRAWL_0001"
	seedsSectionID = "DCMD_SEEDS_0001"
)

// Dublin Core has no elements for these facts, so their values begin with a label.
const (
	labelDuration     = "Duration: "
	labelEnd          = "End: "
	labelSystemNumber = "Alephsysno: "
	labelISSN         = "ISSN: "
	labelNote         = "Note: "
)

type labelled[T string | int64] struct {
	label string
	value *T
}

func (h *Harvest) facts() []labelled[string] {
	return []labelled[string]{
		{"Harvest Type: ", &h.Type},
		{"Frequency: ", &h.Frequency},
		{"Audience: ", &h.Audience},
		{"Crawler: ", &h.Crawler},
		{"Crawl Status: ", &h.Status},
	}
}

func (t *Totals) counts() []labelled[int64] {
	return []labelled[int64]{{"Seeds: ", &t.Seeds}, {"Hosts: ", &t.Hosts}, {"Documents: ", &t.Documents}, {"Bytes: ", &t.Bytes}}
}
