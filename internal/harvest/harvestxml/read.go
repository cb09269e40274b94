package harvestxml

import (
	"cmp"
	"fmt"
	"io"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/usertext"
	"example.org/ltp/internal/xmlio"
)

// Read reads a harvest.xml. The library's own are not valid METS, so neither namespaces nor the
// order of elements are insisted on. A fault of the content is an *xmlio.Error. The identifier is
// returned as it stands: see ValidID. The encoding counts only where the bytes leave doubt.
func Read(path string, encoding usertext.Encoding) (*Harvest, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	h, err := Parse(file, encoding)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return h, nil
}

// Parse is Read for an open file. Its errors do not name the file.
func Parse(source io.Reader, encoding usertext.Encoding) (*Harvest, error) {
	doc, err := xmlio.ReadWith(source, usertext.Decoder{Fallback: encoding})
	if err != nil {
		return nil, err
	}
	return fromMETS(doc.Root())
}

func fromMETS(root *etree.Element) (*Harvest, error) {
	if !strings.EqualFold(root.Tag, "mets") {
		return nil, &xmlio.Error{Cause: fmt.Sprintf("the root element is <%.100s>, not <mets>", root.FullTag())}
	}
	h := &Harvest{Creator: creator(xmlio.Child(root, xmlio.AnyNS, "metsHdr"))}
	h.readCrawl(crawlSection(root))
	seeds := section(root, seedsSectionID)
	for _, e := range slices.Concat(below(seeds, "Description"), below(seeds, "dc")) {
		h.Seeds = append(h.Seeds, readSeed(e))
	}
	var err error
	h.Files, err = readFiles(below(root, "file"))
	return h, err
}

func below(e *etree.Element, name string) []*etree.Element {
	return xmlio.Descendants(e, xmlio.AnyNS, name)
}

// texts returns the values of the elements of one name below e, leaving out empty ones.
func texts(e *etree.Element, name string) (values []string) {
	for _, found := range below(e, name) {
		if text := xmlio.Text(found); text != "" {
			values = append(values, text)
		}
	}
	return values
}

func nth(values []string, i int) string {
	if i < len(values) {
		return values[i]
	}
	return ""
}

func first(e *etree.Element, name string) string { return nth(texts(e, name), 0) }

// attr ignores letter case, since the library writes Use for USE.
func attr(e *etree.Element, name string) string {
	for _, a := range e.Attr {
		if strings.EqualFold(a.Key, name) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

func creator(header *etree.Element) string {
	for _, agent := range below(header, "agent") {
		if strings.EqualFold(attr(agent, "ROLE"), "CREATOR") && strings.EqualFold(attr(agent, "TYPE"), "ORGANIZATION") {
			return first(agent, "name")
		}
	}
	return xmlio.Text(xmlio.Child(header, xmlio.AnyNS, "name"))
}

func section(root *etree.Element, id string) *etree.Element {
	for _, e := range below(root, "dmdSec") {
		if strings.EqualFold(attr(e, "ID"), id) {
			return e
		}
	}
	return nil
}

// crawlSection finds the crawl's description by its ID, or else by its type.
func crawlSection(root *etree.Element) *etree.Element {
	if e := section(root, crawlSectionID); e != nil {
		return e
	}
	for _, e := range below(root, "dmdSec") {
		if strings.EqualFold(first(e, "type"), "Crawl") {
			return e
		}
	}
	return nil
}

func (h *Harvest) readCrawl(dc *etree.Element) {
	h.ID = first(dc, "identifier")
	h.Title = first(dc, "title")
	h.Audience = first(dc, "audience")
	h.Organisation = first(dc, "creator")
	h.Operator = cmp.Or(first(dc, "contributor"), nth(texts(dc, "creator"), 1))
	h.Totals.Bytes = leadingNumber(first(dc, "extent"))
	for _, date := range texts(dc, "date") {
		if duration, ok := cutLabel(date, labelDuration); ok {
			h.Duration = duration
		} else if end, ok := cutLabel(date, labelEnd); ok {
			h.End = parseTime(end)
		} else if h.Start.IsZero() {
			h.Start = parseTime(date)
		}
	}
	for _, e := range below(dc, "description") {
		switch text := xmlio.Text(e); {
		case text == "", attr(e, "lang") == factLanguage && h.readFact(text):
		case h.Description == "":
			h.Description = text
		default:
			h.Notes = append(h.Notes, text)
		}
	}
	for _, note := range texts(dc, "note") {
		if !h.readFact(note) {
			h.Notes = append(h.Notes, note)
		}
	}
}

// readFact takes in a labelled value and reports whether it knew the label.
func (h *Harvest) readFact(text string) bool {
	for _, fact := range h.facts() {
		if value, ok := cutLabel(text, fact.label); ok {
			*fact.value = value
			return true
		}
	}
	for _, count := range h.Totals.counts() {
		if value, ok := cutLabel(text, count.label); ok && leadingNumber(value) > 0 {
			*count.value = leadingNumber(value)
			return true
		}
	}
	note, ok := cutLabel(text, labelNote)
	if ok {
		h.Notes = append(h.Notes, note)
	}
	return ok
}

func cutLabel(text, label string) (value string, found bool) {
	name, value, found := strings.Cut(text, ":")
	return strings.TrimSpace(value), found && strings.EqualFold(strings.Join(strings.Fields(name), " ")+": ", label)
}

func leadingNumber(text string) int64 {
	digits, _, _ := strings.Cut(text, "(")
	n, _ := strconv.ParseInt(strings.TrimSpace(digits), 10, 64) // a total that is no number is unknown
	return n
}

// parseTime reads the forms of ISO 8601 that occur. A time without a zone is UTC.
func parseTime(text string) time.Time {
	text = strings.Replace(strings.ToUpper(text), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			return t
		}
	}
	return time.Time{}
}

func readSeed(e *etree.Element) Seed {
	seed := Seed{
		URL:      attr(e, "about"),
		Title:    first(e, "title"),
		Subjects: texts(e, "subject"),
		Curator:  first(e, "creator"),
		Note:     cmp.Or(first(e, "note"), first(e, "description")),
	}
	for _, id := range texts(e, "identifier") {
		if number, ok := cutLabel(id, labelSystemNumber); ok {
			seed.SystemNumber = number
		} else if issn, ok := cutLabel(id, labelISSN); ok {
			seed.ISSN = issn
		} else if seed.URL == "" {
			seed.URL = id
		}
	}
	return seed
}

func readFiles(entries []*etree.Element) ([]File, error) {
	hrefs := make([]string, len(entries))
	for i, e := range entries {
		if location := xmlio.Child(e, xmlio.AnyNS, "FLocat"); location != nil {
			hrefs[i] = attr(location, "href")
		}
		// The library repeats the name as the ID.
		hrefs[i] = cmp.Or(hrefs[i], attr(e, "ID"))
		if hrefs[i] == "" {
			return nil, &xmlio.Error{Cause: fmt.Sprintf("file number %d of the list has no name in FLocat", i+1)}
		}
	}
	encoded := !slices.ContainsFunc(hrefs, cannotBeEncoded)
	var files []File
	for i, e := range entries {
		f := File{Size: -1, Created: parseTime(attr(e, "CREATED"))}
		f.Name, f.Spellings = readHref(hrefs[i], encoded)
		f.setChecksum(attr(e, "CHECKSUMTYPE"), strings.ToLower(attr(e, "CHECKSUM")))
		if text := attr(e, "SIZE"); text != "" {
			var err error
			f.Size, err = strconv.ParseInt(text, 10, 64)
			if err != nil || f.Size < 0 {
				return nil, &xmlio.Error{Cause: fmt.Sprintf("SIZE=%.40q of %.255s is not a number of bytes; write digits only", text, f.Name)}
			}
		}
		files = append(files, f)
	}
	return files, nil
}

// setChecksum tells a checksum without a type by its length.
func (f *File) setChecksum(kind, checksum string) {
	const md5Digits = 32
	if algorithm, known := digests.ByLength(checksum); kind == "" && known && len(checksum) > md5Digits {
		kind = string(algorithm)
	}
	if algorithm, _ := digests.Named(kind); kind == "" || algorithm == digests.MD5 {
		f.MD5 = checksum
		return
	}
	f.OtherType = kind
	f.OtherChecksum = checksum
}

// cannotBeEncoded reports whether an href shows that its writer does not URI-encode.
func cannotBeEncoded(href string) bool {
	_, err := url.PathUnescape(href)
	return err != nil || strings.ContainsFunc(href, func(r rune) bool { return r == ' ' || r > '~' })
}

// readHref returns the likeliest name for an href, and the others that it could stand for.
func readHref(href string, encoded bool) (name string, spellings []string) {
	raw := strings.ReplaceAll(href, `\`, "/")
	raw = strings.TrimPrefix(strings.TrimPrefix(raw, "file://"), "./")
	decoded, err := url.PathUnescape(raw)
	if err != nil {
		decoded = raw
	}
	name = raw
	if encoded {
		name = decoded
	}
	for _, other := range []string{raw, decoded, href} {
		if other != name && !slices.Contains(spellings, other) {
			spellings = append(spellings, other)
		}
	}
	return name, spellings
}
