package curators

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.org/ltp/internal/finding"
)

// maxTitleRows is how many rows with text may stand above the header.
const maxTitleRows = 20

var separatorLine = regexp.MustCompile(`(?i)^\s*"?sep=([^\w\n"])"?[,;\t ]*\n`)

func (l *list) readCSV(text string) {
	start := rows{rest: text, line: 1}
	separators := []string{",", ";", "\t", "|"}
	if m := separatorLine.FindStringSubmatch(text); m != nil {
		start.skip(len(m[0]))
		separators = m[1:]
	}
	h, found := findHeader(start, separators)
	if (!found || h.isComment()) && l.readURLs(start) {
		return
	}
	if !found && strings.Contains(text, `":`) {
		l.refuse(start.line, "this looks like JSON with other text before it; remove all before the first { or [")
		return
	}
	if !found {
		l.refuse(start.line, "no header names a URL column; add a row such as url,title,system number above the sites")
		return
	}
	l.readTable(h)
}

// readTable reads the rows below a header.
func (l *list) readTable(h header) {
	if h.ambiguous != "" {
		l.refuse(h.line, "two columns could be the %s; remove or rename one", h.ambiguous)
		return
	}
	l.reportUnread(h)
	// A spare separator at a row's end is mostly harmless. But after a column that is not read it
	// may mean that a contact has slid into one that is, unless every row has it.
	unread := slices.Index(h.fields, "")
	strict := unread >= 0 && slices.ContainsFunc(h.fields[unread:], func(f field) bool { return f != "" }) && !h.body.evenlyWide()
	for h.body.rest != "" {
		line := h.body.line
		cells, err := h.body.next()
		switch {
		case err != nil:
			l.refuse(h.body.line, "%v", err)
			return
		case l.sheet == "" && (len(cells) > h.width || strict && len(cells) > 0 && h.body.width > h.width): // a sheet's cells cannot slide
			l.refuse(line, "the row has %d cells and the header %d, so its values may be in the wrong columns; put a value that holds %q in quotes",
				h.body.width, h.width, h.body.separator)
		case len(cells) > 0 && !slices.Equal(cells, h.names): // joined files repeat the header
			l.addRow(line, h.fields, cells)
		}
	}
}

func (l *list) reportUnread(h header) {
	const shown = 40
	var contacts, unknown []string
	for i, name := range h.names {
		if h.fields[i] != "" || name == "" {
			continue
		}
		column := fmt.Sprintf("%d %.40q", i+1, withoutContacts(name, fieldNote))
		if contactColumn.MatchString(fold(name)) {
			contacts = append(contacts, column)
		} else {
			unknown = append(unknown, column)
		}
	}
	if len(unknown) > 0 {
		l.report(finding.Warnf(CodeColumnIgnored, "%s: these columns are not understood, and their values are not stored: %s; "+
			"to keep one, call it title, system number, ISSN, subject, licence, contract or note",
			l.place(h.line), strings.Join(unknown[:min(len(unknown), shown)], ", ")))
	}
	if len(contacts) > 0 {
		l.report(finding.Infof(CodeColumnIgnored, "%s: these columns hold contacts, and are not read: %s",
			l.place(h.line), strings.Join(contacts[:min(len(contacts), shown)], ", ")))
	}
}

func (l *list) addRow(line int, fields []field, cells []string) {
	values := map[field][]string{}
	for i, cell := range cells[:min(len(cells), len(fields))] {
		if fields[i] != "" && cell != "" {
			values[fields[i]] = append(values[fields[i]], cell)
		}
	}
	l.add(line, values)
}

type header struct {
	line      int
	names     []string
	width     int // with the unnamed columns at the end
	fields    []field
	ambiguous field
	body      rows
}

// isComment reports whether the row may be a line such as "# seeds" in a list of addresses.
func (h header) isComment() bool { return len(h.names) == 1 && strings.HasPrefix(h.names[0], "#") }

// findHeader picks the row and separator that name the most fields, the URL among them.
func findHeader(start rows, separators []string) (best header, found bool) {
	bestScore := 0
	for _, separator := range separators {
		r := start
		r.separator = separator
		for seen := 0; seen <= maxTitleRows && r.rest != ""; {
			line := r.line
			names, err := r.next()
			if err != nil || slices.ContainsFunc(names, isAddress) && found {
				break
			}
			if len(names) > 0 {
				seen++
			}
			fields, ambiguous := assign(names)
			score := len(slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return f == "" }))
			// A site's row may hold a word such as "web", but a header holds no address.
			if score > bestScore && slices.Contains(fields, fieldURL) && !slices.ContainsFunc(names, isAddress) {
				best = header{line, names, r.width, fields, ambiguous, r}
				bestScore = score
				found = true
			}
		}
	}
	return best, found
}

var addressStart = regexp.MustCompile(`^(?i:https?://|www\.)[^\s,;|]+$`)

func isAddress(cell string) bool { return addressStart.MatchString(cell) }

// rows splits CSV. Unlike encoding/csv it takes blanks around quotes and quotes inside
// a bare value, yet refuses a quote left open, which would swallow the rows below.
type rows struct {
	rest      string
	separator string
	line      int // of rest
	width     int // of the last row, with its empty cells
}

func (r *rows) skip(n int) {
	r.line += strings.Count(r.rest[:n], "\n")
	r.rest = r.rest[n:]
}

// next returns the cleaned cells of a row, without the empty ones at its end.
func (r *rows) next() ([]string, error) {
	var cells []string
	for more := true; more; {
		cell, err := r.cell()
		if err != nil {
			return nil, err
		}
		cells = append(cells, clean(cell))
		r.rest, more = strings.CutPrefix(r.rest, r.separator)
	}
	r.skip(min(1, len(r.rest)))
	r.width = len(cells)
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells, nil
}

// evenlyWide reports whether all the remaining rows with text have the same number of cells.
func (r *rows) evenlyWide() bool {
	width := 0
	for ahead := *r; ahead.rest != ""; {
		cells, err := ahead.next()
		if err != nil || len(cells) > 0 && width > 0 && ahead.width != width {
			return false
		}
		if len(cells) > 0 {
			width = ahead.width
		}
	}
	return true
}

// cell reads up to the next separator or line end.
func (r *rows) cell() (string, error) {
	quoted, ok := strings.CutPrefix(strings.TrimLeft(r.rest, strings.ReplaceAll(" \t\u00a0", r.separator, "")), `"`)
	if !ok {
		return r.bare(), nil
	}
	end := 0
	for {
		i := strings.IndexByte(quoted[end:], '"')
		if i < 0 {
			return "", errOpenQuote
		}
		end += i
		if !strings.HasPrefix(quoted[end:], `""`) {
			break
		}
		end += 2
	}
	value := quoted[:end]
	after := *r
	after.skip(len(r.rest) - len(quoted) + end + 1)
	switch tail := after.bare(); {
	case strings.TrimSpace(tail) == "":
		*r = after
		return strings.ReplaceAll(value, `""`, `"`), nil
	case strings.ContainsAny(value, "\n"+r.separator):
		return "", errOpenQuote
	}
	return r.bare(), nil // the quotes belong to the text: "Host" online
}

var errOpenQuote = errors.New(`a quote opens a value and none closes it; close it, and write a quote inside a value as ""`)

func (r *rows) bare() string {
	end := strings.IndexAny(r.rest, "\n"+r.separator)
	if end < 0 {
		end = len(r.rest)
	}
	value := r.rest[:end]
	r.rest = r.rest[end:]
	return value
}
