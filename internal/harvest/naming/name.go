// Package naming reads the conventions in the names of harvests and their containers.
package naming

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"
)

// Name is what a harvest's name tells by Webarchiv's convention.
type Name struct {
	// Type is Serials, Topics, Continuous, Totals, Tests or Requests, or empty if the name does not say.
	Type string
	// Frequencies are intervals in months, such as 1M and 6M.
	Frequencies []string
	// Suffix holds the parts of the name other than the word for its type.
	Suffix []string
}

var (
	// A part is a date, V-1 or V-NC, or a word. Months may be chained: 2015-04_05_06.
	partPattern = regexp.MustCompile(`((?:19|20)\d\d-(?:0[1-9]|1[0-2])(?:-(?:0[1-9]|[12]\d|3[01])|(?:_\d\d)*)|V-(?:\d|NC)|[^\s_-]+)(?:[\s_-]|$)`)
	frequency   = regexp.MustCompile(`(?i)^V?(\d{1,2}M)$`)

	types = []struct {
		name       string
		word, code *regexp.Regexp
	}{
		{"Serials", regexp.MustCompile(`(?i)^serials?$`), regexp.MustCompile(`^V(-?\d|-NC|\d\d?M)?$`)},
		{"Topics", regexp.MustCompile(`(?i)^topics?$`), regexp.MustCompile(`^T(\d{4}.*)?$`)},
		{"Totals", regexp.MustCompile(`(?i)^totals?$`), regexp.MustCompile(`^CZ(\d\d)?$`)},
		{"Continuous", regexp.MustCompile(`(?i)^continuous$`), nil},
		{"Tests", regexp.MustCompile(`(?i)^test(s|crawl)?$`), nil},
		{"Requests", regexp.MustCompile(`(?i)^requests?$`), nil},
	}
)

// Parse splits a harvest's name. The type is told by its first part, a word or a code.
func Parse(name string) Name {
	var n Name
	for _, m := range partPattern.FindAllStringSubmatch(name, -1) {
		n.Suffix = append(n.Suffix, m[1])
		if f := frequency.FindStringSubmatch(m[1]); f != nil && !slices.Contains(n.Frequencies, strings.ToUpper(f[1])) {
			n.Frequencies = append(n.Frequencies, strings.ToUpper(f[1]))
		}
	}
	if len(n.Suffix) == 0 {
		return n
	}
	for _, t := range types {
		if t.word.MatchString(n.Suffix[0]) {
			n.Type = t.name
			n.Suffix = n.Suffix[1:]
			break
		}
		if t.code != nil && t.code.MatchString(n.Suffix[0]) {
			n.Type = t.name
		}
	}
	return n
}

// HarvestID returns the UUID of a name, version 5 in the DNS namespace, as Grainery makes it.
func HarvestID(name string) string { return uuid.NewSHA1(uuid.NameSpaceDNS, []byte(name)).String() }

var heritrixFile = regexp.MustCompile(`^(.+?)(?:[-_](?i:crawler)\d+_?)?-(?:\d{14}|\d{17})-\d{5}`)

// Prefix returns the harvest's name as the file name of a Heritrix container gives it, without
// the number of the crawler. It is empty for a name of another form.
func Prefix(file string) string {
	if m := heritrixFile.FindStringSubmatch(path.Base(file)); m != nil {
		return m[1]
	}
	return ""
}
