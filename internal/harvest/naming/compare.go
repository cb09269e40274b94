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

// A nameUse is one name and the source that gives it.
type nameUse struct {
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
	var uses []*nameUse
	seen := map[[2]string]*nameUse{}
	addName := func(source, name, file string) {
		id := [2]string{source, normalise(name)}
		if id[1] == "" {
			return
		}
		if seen[id] == nil {
			seen[id] = &nameUse{source: source, name: name, key: id[1], firstFile: file}
			uses = append(uses, seen[id])
		}
		seen[id].files++
	}
	if !genericFolder.MatchString(folder) {
		addName(fromFolder, folder, "")
	}
	for _, c := range containers {
		addName(fromWarcinfo, c.IsPartOf, c.File)
	}
	for _, c := range containers {
		prefix := Prefix(c.File)
		if short := normalise(runNumber.ReplaceAllString(prefix, "")); short == normalise(folder) || short == normalise(c.IsPartOf) {
			prefix = runNumber.ReplaceAllString(prefix, "")
		}
		addName(fromFiles, prefix, c.File)
	}
	if !slices.ContainsFunc(uses, func(w *nameUse) bool { return w.key != uses[0].key }) {
		return nil
	}
	return []finding.Finding{finding.Warnf(CodeNamesDisagree, "the harvest goes by several names: %s; check that all containers belong to it", list(uses))}
}

func list(uses []*nameUse) string {
	var parts []string
	for _, w := range uses[:min(len(uses), maxNamed)] {
		part := fmt.Sprintf(`"%.200s" in %s`, safe.Name(w.name), w.source)
		switch {
		case w.files > 1:
			part += fmt.Sprintf(" (%s and %d more)", safe.Name(w.firstFile), w.files-1)
		case w.source != fromFolder:
			part += fmt.Sprintf(" (%s)", safe.Name(w.firstFile))
		}
		parts = append(parts, part)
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
