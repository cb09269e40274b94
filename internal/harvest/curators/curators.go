// Package curators reads the curators' list of sites, as CSV, an Excel workbook, bare URLs or Seeder's JSON.
//
// The list also holds publishers' contacts. Only known fields are read, and no
// finding quotes a value, since a shifted cell could hold anything.
package curators

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/usertext"
)

// Site is what the curators know about a site. It has a URL, a system number or both.
type Site struct {
	URL          string   `json:"url,omitempty"`
	Title        string   `json:"title,omitempty"`
	SystemNumber string   `json:"systemNumber,omitempty"` // nine digits
	ISSN         string   `json:"issn,omitempty"`
	Subjects     []string `json:"subjects,omitempty"`
	Licence      string   `json:"licence,omitempty"`
	Contract     string   `json:"contract,omitempty"`
	Access       Access   `json:"access,omitempty"`
	Note         string   `json:"note,omitempty"`
}

// Access says whether the archived copy may be shown to the public.
type Access string

// What Seeder's states "success" and "forced" mean.
const (
	Public    Access = "public"
	NotPublic Access = "not public"
)

const (
	maxSize = 256 << 20
	// maxPerCode keeps a wrong file from burying the report.
	maxPerCode = 20
)

// Read returns the sites in the file's order. The error is the system's: the file could not
// be read. Faults of the content are findings, and after one of severity error the list is incomplete.
func Read(path string, encoding usertext.Encoding) ([]Site, []finding.Finding, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, nil, fmt.Errorf("curators' file: %w", err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxSize+1))
	if err != nil {
		return nil, nil, fmt.Errorf("curators' file: %w", err)
	}
	sites, findings := parse(data, encoding)
	for i := range findings {
		findings[i].File = path
	}
	return sites, findings, nil
}

// jsonStart tells JSON from a title row such as "[Serials]".
var jsonStart = regexp.MustCompile(`^\s*(\{\s*("|\}|$)|\[\s*([\[\]{"]|$))`)

func parse(data []byte, encoding usertext.Encoding) ([]Site, []finding.Finding) {
	l := &list{counts: map[finding.Code]int{}}
	if len(data) > maxSize {
		l.report(finding.Errorf(CodeUnreadable, "larger than 256 MiB, the limit for this file; export only the sites of the harvest"))
		return nil, l.findings
	}
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		l.readWorkbook(data)
	case bytes.HasPrefix(data, []byte("\xD0\xCF\x11\xE0")):
		l.report(finding.Errorf(CodeUnreadable, "this is an old .xls workbook, or one with a password; save it as .xlsx without a password, or as CSV"))
	default:
		l.readText(data, encoding)
	}
	if len(l.sites) == 0 && !finding.HasError(l.findings) {
		l.report(finding.Warnf(CodeEmpty, "the file lists no site; check that it is the right one"))
	}
	return l.sites, l.findings
}

// fence matches the first and last line of a text that was copied from Markdown.
var fence = regexp.MustCompile("\\A```[a-z]*|```\\s*\\z")

func (l *list) readText(data []byte, encoding usertext.Encoding) {
	text, err := usertext.Decoder{Given: encoding}.Decode(data)
	if strings.HasPrefix(text, "```") {
		text = fence.ReplaceAllString(text, "")
	}
	bad, isBad := errors.AsType[*usertext.EncodingError](err)
	switch {
	case isBad:
		l.refuse(bad.Line, "%s; %s", bad.UnquotedCause(), bad.Fix())
	case jsonStart.MatchString(text):
		l.readJSON(text)
	case strings.TrimSpace(text) != "":
		l.readCSV(text)
	}
}

// list collects what a file holds.
type list struct {
	sites    []Site
	findings []finding.Finding
	counts   map[finding.Code]int
	// sheet is the name of the sheet being read, in a workbook.
	sheet string
}

func (l *list) place(line int) string {
	if l.sheet != "" {
		return fmt.Sprintf("sheet %.40q, row %d", l.sheet, line)
	}
	return fmt.Sprintf("line %d", line)
}

func (l *list) report(f finding.Finding) {
	l.counts[f.Code]++
	switch {
	case l.counts[f.Code] == maxPerCode+1:
		f.Message = "more lines have faults of this kind; correct those named to see them"
		fallthrough
	case l.counts[f.Code] <= maxPerCode:
		l.findings = append(l.findings, f)
	}
}

func (l *list) refuse(line int, format string, args ...any) {
	l.report(finding.Errorf(CodeUnreadable, "%s: %s", l.place(line), fmt.Sprintf(format, args...)))
}

// add makes a site of the values found for each field.
func (l *list) add(line int, values map[field][]string) {
	checked := func(f field, normalise func(string) (string, error)) string {
		if len(values[f]) == 0 || isPlaceholder(values[f][0]) {
			return ""
		}
		value, err := normalise(values[f][0])
		if err != nil {
			l.report(finding.Warnf(CodeBadValue, "%s: the %s is left out: %v", l.place(line), f, err))
		}
		return value
	}
	site := Site{
		URL:          checked(fieldURL, normaliseURL),
		SystemNumber: checked(fieldNumber, normaliseNumber),
		ISSN:         checked(fieldISSN, normaliseISSN),
	}
	if site.URL == "" && site.SystemNumber == "" {
		l.report(finding.Warnf(CodeBadValue, "%s: the entry is left out: it has neither a URL nor a system number; add one", l.place(line)))
		return
	}
	texts := func(f field) []string {
		var kept []string
		for _, value := range values[f] {
			if isPlaceholder(value) {
				continue
			}
			cleared := withoutContacts(value, f)
			if cleared != value {
				l.report(finding.Infof(CodeContactRemoved, "%s: a contact was taken out of the %s", l.place(line), f))
			}
			kept = append(kept, cleared)
		}
		return kept
	}
	site.Title = strings.Join(texts(fieldTitle), "; ")
	site.Subjects = texts(fieldSubject)
	site.Licence = licence(texts(fieldLicence), texts(fieldCommons))
	site.Contract = strings.Join(texts(fieldContract), "; ")
	site.Note = strings.Join(texts(fieldNote), "; ")
	for _, state := range values[fieldState] {
		site.Access = map[string]Access{"success": Public, "forced": NotPublic}[fold(state)]
	}
	l.sites = append(l.sites, site)
}
