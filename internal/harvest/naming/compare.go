package naming

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
)

// Container is what one container says about its harvest's name.
type Container struct {
	File     string
	IsPartOf string // from warcinfo or the ARC's metadata; empty if there is none
}

// A nameUse is one name and the containers that give it.
type nameUse struct {
	name, key string
	firstFile string
	files     int
}

const maxNamed = 6

// Operators number the crawlers and the runs of one harvest, and Archive-It the seeds of one job.
var partNumber = regexp.MustCompile(`(?i)([-_ ]*(crawler|seed|node|part)[-_]?\d+_?|-0\d)$`)

// Compare returns a warning if the containers seem to be of different harvests. It compares only like
// with like, because a crawl's job, its files and its folder often have different names.
func Compare(containers []Container) []finding.Finding {
	var jobs, prefixes []*nameUse
	prefixDecides := false
	for _, c := range containers {
		prefix := Prefix(c.File)
		jobs = withName(jobs, c.IsPartOf, c.File)
		prefixes = withName(prefixes, prefix, c.File)
		prefixDecides = prefixDecides || prefix != "" && normalise(c.IsPartOf) == ""
	}
	const message = "the containers name several harvests in %s: %s; check that they all belong to this one"
	switch {
	case len(jobs) > 1:
		return []finding.Finding{finding.Warnf(CodeNamesDisagree, message, "their warcinfo", list(jobs))}
	case len(prefixes) > 1 && prefixDecides:
		return []finding.Finding{finding.Warnf(CodeNamesDisagree, message, "their file names", list(prefixes))}
	}
	return nil
}

// withName counts a name. One that only adds words to another, as that of a patch crawl does, counts as the same.
func withName(uses []*nameUse, name, file string) []*nameUse {
	key := normalise(withoutPartNumber(name))
	if key == "" {
		return uses
	}
	i := slices.IndexFunc(uses, func(use *nameUse) bool { return extends(key, use.key) || extends(use.key, key) })
	if i < 0 {
		return append(uses, &nameUse{name: name, key: key, firstFile: file, files: 1})
	}
	uses[i].files++
	if len(key) < len(uses[i].key) {
		uses[i].key = key
	}
	return uses
}

var endsInMonth = regexp.MustCompile(`(19|20)\d\d-0[1-9]$`)

func withoutPartNumber(name string) string {
	if endsInMonth.MatchString(name) {
		return name
	}
	return partNumber.ReplaceAllString(name, "")
}

// extends reports whether a key is another, or that and more which does not continue its last number.
func extends(key, shorter string) bool {
	rest, found := strings.CutPrefix(key, shorter)
	return found && (rest == "" || !unicode.IsDigit(rune(rest[0])))
}

func list(uses []*nameUse) string {
	var parts []string
	for _, use := range uses[:min(len(uses), maxNamed)] {
		files := safe.Name(use.firstFile)
		if use.files > 1 {
			files += fmt.Sprintf(" and %d more", use.files-1)
		}
		parts = append(parts, fmt.Sprintf(`"%.200s" (%s)`, safe.Name(use.name), files))
	}
	if more := len(uses) - maxNamed; more > 0 {
		parts = append(parts, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(parts, ", ")
}

// normalise keeps a name's letters and digits, in lower case and without accents.
func normalise(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFD.String(name))
}
