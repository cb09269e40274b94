package sip

import (
	"bytes"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/safe"
)

// waczDigest is the file of an unpacked WACZ that has the digest of its datapackage.json.
const waczDigest = "datapackage-digest.json"

// maxDoubtfulBytes bounds a file that is parsed although it looks like an index.
const maxDoubtfulBytes = 1 << 20

var crawlersLog = regexp.MustCompile(`(?i)crawl|heritrix|wget|cdx|index|^(?:alerts|progress-statistics|[a-z]+-errors)\.`)

// isOtherLog tells a log that may be the saved output of a program such as md5sum.
func isOtherLog(rel string) bool {
	name := path.Base(rel)
	return strings.EqualFold(path.Ext(name), ".log") && (checksums.IsLikelyList(name) || !crawlersLog.MatchString(name))
}

// mayBeList leaves out indexes and the crawler's logs: they have digests of records beside the names of containers.
func mayBeList(f File) bool {
	return checksums.IsList(f.Rel) || (f.Role == Other || isOtherLog(f.Rel)) && (f.Size <= checksums.MaxBytes || checksums.IsLikelyList(f.Rel))
}

// readUnnamed takes a file for a list if it gives the digest of a container that is there.
func (l *lookup) readUnnamed(list File, source io.Reader) error {
	text, err := checksums.Sniff(source, list.Rel)
	if err != nil {
		return err
	}
	mentioned := checksums.Mentions(text, list.Rel, l.mayBeContainer)
	isWACZDigest := path.Base(list.Rel) == waczDigest && !l.Single
	if mentioned == "" && !isWACZDigest {
		return l.reportDoubtful(list, text)
	}
	l.watchFile(list)
	entries, faults, err := checksums.Read(bytes.NewReader(text), safe.Name(list.Rel))
	if err != nil {
		return err
	}
	entries = l.withPlainNames(list, entries)
	namesContainer := slices.ContainsFunc(entries, func(e checksums.Entry) bool { return l.namesContainer(list, e) })
	if list.Size > checksums.MaxBytes || len(text) >= checksums.MaxBytes || !namesContainer && !isWACZDigest || !isOneForEach(entries) {
		l.reportUnread(list, mentioned)
		return nil
	}
	l.Findings = append(l.Findings, faults...)
	l.takeEntries(list, entries)
	return nil
}

// reportDoubtful warns of JSON or XML that gives a container one digest beside the URL of something else.
// The digest may be of either.
func (l *lookup) reportDoubtful(list File, text []byte) error {
	if len(text) > maxDoubtfulBytes || !checksums.IsDocument(text) {
		return nil
	}
	entries, _, err := checksums.Read(bytes.NewReader(text), safe.Name(list.Rel))
	i := slices.IndexFunc(entries, func(e checksums.Entry) bool { return containerName.MatchString(e.Name) && l.namesContainer(list, e) })
	if i >= 0 && isOneForEach(entries) {
		l.reportUnread(list, entries[i].Name)
	}
	return err
}

func (l *lookup) reportUnread(list File, container string) {
	l.report(finding.Warnf(checksums.CodeUnchecked, "it seems to have a checksum of %.200s, in a form that ltp cannot read, so nothing was checked against it; "+
		"if it is a list of checksums, save it as md5sum or sha256sum writes one", safe.Name(container)), list.Rel)
}

// mayBeContainer allows for a name in a code page, which only the entries can settle.
func (l *lookup) mayBeContainer(word string) bool {
	return l.lastWords[finished(norm.NFC.String(strings.ToLower(word)))] || !utf8.ValidString(word) && containerName.MatchString(word)
}

func (l *lookup) namesContainer(list File, entry checksums.Entry) bool {
	rel, found := l.first(placesOf(list.Rel, entry.Name))
	if !found {
		rel, found = l.similar(list.Rel, entry.Name, nil)
	}
	_, isContainer := l.containers[rel]
	return found && isContainer
}

// isOneForEach reports whether no file has two digests of one algorithm, as it has in a list of its records.
func isOneForEach(entries []checksums.Entry) bool {
	seen := map[checksums.Entry]string{}
	for _, entry := range entries {
		key := checksums.Entry{Name: entry.Name, Algorithm: entry.Algorithm}
		if earlier, found := seen[key]; found && earlier != entry.Digest {
			return false
		}
		seen[key] = entry.Digest
	}
	return true
}

// Some lists have a size before or after the name.
var withSize = []*regexp.Regexp{
	regexp.MustCompile(`^\d+[ \t,;]+\*?(.+)$`),
	regexp.MustCompile(`^(.*[^ \t,;])[ \t,;]+\d+$`),
}

// withPlainNames takes off the quotes of names, and the sizes if every line has one. A file that has such a name goes first.
func (l *lookup) withPlainNames(list File, entries []checksums.Entry) []checksums.Entry {
	isThere := func(e checksums.Entry) bool { return slices.ContainsFunc(placesOf(list.Rel, e.Name), l.exists) }
	for _, form := range withSize {
		if slices.ContainsFunc(entries, func(e checksums.Entry) bool { return !form.MatchString(e.Name) || isThere(e) }) {
			continue
		}
		for i := range entries {
			entries[i].Name = form.FindStringSubmatch(entries[i].Name)[1]
		}
	}
	for i, e := range entries {
		if last := len(e.Name) - 1; last > 1 && (e.Name[0] == '"' || e.Name[0] == '\'') && e.Name[last] == e.Name[0] && !isThere(e) {
			entries[i].Name = e.Name[1:last]
		}
	}
	return entries
}

// isShortened tells a path that PowerShell cut to the width of its window.
func isShortened(name string) bool {
	return strings.HasSuffix(name, "...") || strings.HasSuffix(name, "…") || strings.HasPrefix(name, "…")
}

// reportUncovered names the containers that a list with shortened paths may mean, and that nothing else checks.
func (l *lookup) reportUncovered() {
	for i := range l.Containers {
		if c := &l.Containers[i]; l.shortened != "" && !c.Missing && len(c.Claims()) == 0 {
			c.report(finding.Warnf(checksums.CodeUnchecked, "it was not checked against %s, whose paths are shortened; "+
				"make the list again with Get-FileHash | Export-Csv", safe.Name(l.shortened)))
		}
	}
}
