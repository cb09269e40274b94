package curators

import (
	"iter"
	"regexp"
	"strings"

	"example.org/ltp/internal/finding"
)

// readURLs reads a list with one address on each line, such as a crawler's seeds.txt.
// It reads nothing, and returns false, if the text is no such list.
func (l *list) readURLs(start rows) bool {
	var lines, addresses, withComma int
	for _, line := range listLines(start) {
		lines++
		if isBareAddress(line) {
			addresses++
		}
		if strings.Contains(line, ",") {
			withComma++
		}
	}
	// A comma in every line is more likely a table that lacks its header.
	if addresses*2 < lines || withComma == lines {
		return false
	}
	for number, line := range listLines(start) {
		if isBareAddress(line) {
			l.add(number, map[field][]string{fieldURL: {line}})
		} else {
			l.report(finding.Warnf(CodeBadValue, "%s: the line is left out: it is not one web address; "+
				"for more values, add a header such as url,title", l.place(number)))
		}
	}
	return true
}

// listLines gives the lines with their numbers, without comments and what a spreadsheet adds around a cell.
func listLines(start rows) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := start.line - 1
		for line := range strings.Lines(start.rest) {
			number++
			line, _, _ = strings.Cut(clean(line), " #")
			line = strings.Trim(line, `",;| `)
			if line != "" && line[0] != '#' && !yield(number, line) {
				return
			}
		}
	}
}

// secondCell matches what parts cells. In an address, a semicolon leads to a parameter.
var secondCell = regexp.MustCompile(`[ |"]|;[^=]*$`)

func isBareAddress(line string) bool {
	_, err := normaliseURL(line)
	return err == nil && !secondCell.MatchString(line)
}
