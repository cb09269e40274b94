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

// A witness is one name and those who give it.
type witness struct {
	source, name, key string
	firstFile         string
	files             int
}

const (
	fromFolder   = "the folder"
	fromFiles    = "file names"
	fromWarcinfo = "warcinfo"
	maxNamed     = 6
)

var (
	// Crawlers give these names to folders of their own accord.
	genericFolder = regexp.MustCompile(`(?i)^(w?arcs?|archive|latest|\d{14})$`)
	// Operators number the runs of one harvest in the file prefix.
	runNumber = regexp.MustCompile(`-0\d$`)
)

// Compare returns a warning if the name of a harvest's folder, the prefixes of its containers
// and their warcinfo differ in more than letter case, accents and punctuation.
func Compare(folder string, containers []Container) []finding.Finding {
	var witnesses []*witness
	seen := map[[2]string]*witness{}
	hear := func(source, name, file string) {
		id := [2]string{source, essence(name)}
		if id[1] == "" {
			return
		}
		if seen[id] == nil {
			seen[id] = &witness{source: source, name: name, key: id[1], firstFile: file}
			witnesses = append(witnesses, seen[id])
		}
		seen[id].files++
	}
	if !genericFolder.MatchString(folder) {
		hear(fromFolder, folder, "")
	}
	for _, c := range containers {
		hear(fromWarcinfo, c.IsPartOf, c.File)
	}
	for _, c := range containers {
		prefix := Prefix(c.File)
		if short := essence(runNumber.ReplaceAllString(prefix, "")); short == essence(folder) || short == essence(c.IsPartOf) {
			prefix = runNumber.ReplaceAllString(prefix, "")
		}
		hear(fromFiles, prefix, c.File)
	}
	if !slices.ContainsFunc(witnesses, func(w *witness) bool { return w.key != witnesses[0].key }) {
		return nil
	}
	return []finding.Finding{finding.Warnf(CodeNamesDisagree, "the harvest goes by several names: %s; check that all containers belong to it", list(witnesses))}
}

func list(witnesses []*witness) string {
	var parts []string
	for _, w := range witnesses[:min(len(witnesses), maxNamed)] {
		part := fmt.Sprintf(`"%.200s" in %s`, safe.Name(w.name), w.source)
		switch {
		case w.files > 1:
			part += fmt.Sprintf(" (%s and %d more)", safe.Name(w.firstFile), w.files-1)
		case w.source != fromFolder:
			part += fmt.Sprintf(" (%s)", safe.Name(w.firstFile))
		}
		parts = append(parts, part)
	}
	if more := len(witnesses) - maxNamed; more > 0 {
		parts = append(parts, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(parts, ", ")
}

// essence keeps a name's letters and digits, in lower case and without accents.
func essence(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFD.String(name))
}
