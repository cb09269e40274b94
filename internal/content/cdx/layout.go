package cdx

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// layout says which column holds what; -1 is none.
type layout struct {
	legend                             string
	tabs                               bool
	columns                            int
	url, timestamp, mime, status, file int
}

func newLayout(legend string, tabs bool) layout {
	letters := strings.Fields(legend)
	find := func(choices ...string) int {
		for _, letter := range choices {
			if i := slices.Index(letters, letter); i >= 0 {
				return i
			}
		}
		return -1
	}
	return layout{
		legend: strings.Join(letters, " "), tabs: tabs, columns: len(letters),
		url: find("a", "A", "N"), timestamp: find("b"), mime: find("m"), status: find("s"), file: find("g"),
	}
}

// parseLegend recognises a line such as " CDX N b a m s k r M S V g".
func parseLegend(line string) (layout, bool) {
	if len(line) < 4 || !strings.EqualFold(line[:3], "CDX") || line[3] != ' ' && line[3] != '\t' {
		return layout{}, false
	}
	for letter := range strings.FieldsSeq(line[3:]) {
		if len(letter) > 1 {
			return layout{}, false
		}
	}
	return newLayout(line[3:], line[3] == '\t'), true
}

// defaultLegends are those of indexers that write none: Wayback through the years, and NetarchiveSuite.
var defaultLegends = []string{
	"N b a m s k r M S V g", "N b a m s k r M V g", "N b a m s k r V g", "N b a m s k V g", "N b a m s k S", "a e b m n g V c",
}

// recogniseLayout finds the default layout that matches a line exactly.
func recogniseLayout(line string) (layout, bool) {
	for _, legend := range defaultLegends {
		l := newLayout(legend, strings.Count(line, "\t") > 1)
		if columns := l.split(line); len(columns) == l.columns && isTimestamp(columns[l.timestamp]) && hasScheme(bare(columns[l.url])) {
			return l, true
		}
	}
	return layout{}, false
}

func (l layout) split(line string) []string {
	if l.tabs {
		return strings.Split(line, "\t")
	}
	return strings.FieldsFunc(line, func(r rune) bool { return r == ' ' })
}

func (l layout) parse(line string) (Entry, error) {
	columns := l.split(line)
	if len(columns) < l.columns {
		return Entry{}, fmt.Errorf("it has %d columns and the legend has %d", len(columns), l.columns)
	}
	columns = l.rejoin(columns)
	at := func(i int) string {
		if i < 0 {
			return ""
		}
		return columns[i]
	}
	return newEntry(at(l.url), at(l.timestamp), at(l.mime), at(l.file))
}

// rejoin fixes a line whose indexer left spaces in the key, the URL or the file name.
func (l layout) rejoin(columns []string) []string {
	// widen joins to a column as many of the following as it takes for the anchor column to match.
	widen := func(column, anchor int, matches func(string) bool) {
		for extra := 0; column < anchor && extra <= len(columns)-l.columns; extra++ {
			if matches(columns[anchor+extra]) {
				columns = slices.Replace(columns, column, column+extra+1, strings.Join(columns[column:column+extra+1], " "))
				return
			}
		}
	}
	if len(columns) == l.columns {
		return columns
	}
	widen(0, l.timestamp, func(s string) bool { return len(s) >= timestampDigits && isTimestamp(s) })
	widen(l.url, l.mime, isMediaType)
	if l.mime >= 0 {
		widen(l.mime, l.status, func(s string) bool { return s == absent || len(s) == 3 && isDigits(s) })
	}
	if l.file == l.columns-1 {
		columns = append(columns[:l.file], strings.Join(columns[l.file:], " "))
	}
	return columns
}

func isMediaType(s string) bool {
	kind, _, _ := strings.Cut(strings.ToLower(s), "/")
	return slices.Contains([]string{"text", "image", "application", "audio", "video", "font", "multipart", "message", "warc"}, kind) && kind != s ||
		slices.Contains([]string{"unk", "unknown", "no-type"}, s)
}

// parseCDXJ reads a line of key, timestamp and JSON. It reports false for other lines.
func parseCDXJ(line string) (Entry, bool, error) {
	start := strings.Index(line, " {")
	if start < 0 || !strings.HasPrefix(strings.TrimLeft(line[start+2:], " "), `"`) {
		return Entry{}, false, nil
	}
	var fields struct{ URL, URI, MIME, Filename string }
	if err := json.Unmarshal([]byte(line[start:]), &fields); err != nil {
		return Entry{}, true, fmt.Errorf("its JSON is broken: %w", err)
	}
	// OpenWayback's CDXJ has an ISO date, and the record type after it.
	prefix := append(strings.Fields(line[:start]), "", "", "")
	if kind := prefix[2]; kind != "" && kind != "response" && kind != "resource" {
		fields.MIME = "warc/" + kind
	}
	entry, err := newEntry(cmp.Or(fields.URL, fields.URI, prefix[0]), isoPunctuation.Replace(prefix[1]), fields.MIME, fields.Filename)
	return entry, true, err
}

var isoPunctuation = strings.NewReplacer("-", "", "T", "", ":", "", ".", "", "Z", "")

const timestampDigits = 14

func newEntry(url, timestamp, mime, file string) (Entry, error) {
	if url == "" || url == absent {
		return Entry{}, errors.New("it has no URL")
	}
	if !isTimestamp(timestamp) {
		return Entry{}, fmt.Errorf("its date is %.40q, not digits such as 20120925140111", timestamp)
	}
	return Entry{URL: fromKey(bare(url)), Timestamp: fullTimestamp(timestamp), MIME: mime, File: file}, nil
}

// fullTimestamp cuts or pads a date to 14 digits. Digits that are no date since the web began
// are Unix time, in seconds as wpull writes it or in milliseconds.
func fullTimestamp(digits string) string {
	const layout, firstYear = "20060102150405", 1990
	padded := (digits + "000000")[:timestampDigits]
	if len(digits) != 9 && len(digits) != 10 && len(digits) != 13 {
		return padded
	}
	if date, err := time.Parse(layout, padded); err == nil && date.Year() >= firstYear && date.Year() < 2100 {
		return padded
	}
	seconds, _ := strconv.ParseInt(digits[:min(len(digits), 10)], 10, 64)
	return time.Unix(seconds, 0).UTC().Format(layout)
}

// bare removes the angle brackets that some crawlers put around a URL.
func bare(url string) string {
	if strings.HasPrefix(url, "<") && strings.HasSuffix(url, ">") {
		return url[1 : len(url)-1]
	}
	return url
}

// fromKey turns a SURT key, all that some indexes have, into a URL with that key. A URL is left alone.
func fromKey(key string) string {
	authority, path := cutBeforeSlash(key)
	authority, isKey := strings.CutSuffix(authority, ")")
	host, port, hasPort := strings.Cut(authority, ":")
	if !isKey || !strings.Contains(host, ",") {
		return key
	}
	labels := strings.Split(strings.Trim(host, "(,"), ",")
	slices.Reverse(labels)
	if hasPort {
		path = ":" + port + path
	}
	return "http://" + strings.Join(labels, ".") + path
}

// isTimestamp allows the dates of 8 to 20 digits that old crawls have.
func isTimestamp(s string) bool { return len(s) >= 8 && len(s) <= 20 && isDigits(s) }

func isDigits(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}
