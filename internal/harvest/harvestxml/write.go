package harvestxml

import (
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
)

// factLanguage marks the descriptions that hold a labelled fact, not somebody's free text.
const factLanguage = "en"

// Bytes returns the harvest as valid METS, with the identifier, the title and the first file's
// time where the library's reader looks for them. The same harvest gives the same bytes.
func (h *Harvest) Bytes() []byte {
	doc := etree.NewDocument()
	root := element(&doc.Element, "mets:mets",
		"xmlns:mets", "http://www.loc.gov/METS/",
		"xmlns:xlink", "http://www.w3.org/1999/xlink",
		"xmlns:dc", "http://purl.org/dc/elements/1.1/",
		"xmlns:oai_dc", "http://www.openarchives.org/OAI/2.0/oai_dc/",
		"OBJID", h.ID, "LABEL", h.Title, "TYPE", "HARVEST")
	if h.Creator != "" {
		agent := element(element(root, "mets:metsHdr"), "mets:agent", "ROLE", "CREATOR", "TYPE", "ORGANIZATION")
		text(agent, "mets:name", "", h.Creator)
	}
	h.writeCrawl(element(dcSection(root, crawlSectionID), "oai_dc:dc"))
	sections := crawlSectionID
	if len(h.Seeds) > 0 {
		sections += " " + seedsSectionID
		data := dcSection(root, seedsSectionID)
		for _, seed := range h.Seeds {
			seed.write(element(data, "oai_dc:dc"))
		}
	}
	writeFiles(root, h.Files)
	div := element(element(root, "mets:structMap", "TYPE", "PHYSICAL"), "mets:div", "TYPE", "HARVEST", "LABEL", h.Title, "DMDID", sections)
	for i := range h.Files {
		element(div, "mets:fptr", "FILEID", fileID(i))
	}
	return xmlio.Bytes(doc)
}

// element adds a child with those of the attributes, given as name and value, that are not empty.
func element(parent *etree.Element, tag string, attrs ...string) *etree.Element {
	e := parent.CreateElement(tag)
	for i := 0; i < len(attrs); i += 2 {
		if attrs[i+1] != "" {
			e.CreateAttr(attrs[i], attrs[i+1])
		}
	}
	return e
}

func text(parent *etree.Element, tag, label, value string, attrs ...string) {
	if value != "" {
		element(parent, tag, attrs...).SetText(label + value)
	}
}

func dcSection(root *etree.Element, id string) *etree.Element {
	wrap := element(element(root, "mets:dmdSec", "ID", id), "mets:mdWrap", "MDTYPE", "DC", "MIMETYPE", "text/xml")
	return element(wrap, "mets:xmlData")
}

func (h *Harvest) writeCrawl(dc *etree.Element) {
	fact := func(label, value string) { text(dc, "dc:description", label, value, "xml:lang", factLanguage) }
	text(dc, "dc:title", "", h.Title)
	text(dc, "dc:identifier", "", h.ID)
	text(dc, "dc:type", "", "Crawl")
	text(dc, "dc:creator", "", h.Organisation)
	text(dc, "dc:contributor", "", h.Operator)
	text(dc, "dc:date", "", formatTime(h.Start))
	text(dc, "dc:date", labelEnd, formatTime(h.End))
	text(dc, "dc:date", labelDuration, h.Duration)
	text(dc, "dc:description", "", h.Description)
	for _, f := range h.facts() {
		fact(f.label, *f.value)
	}
	for _, count := range h.Totals.counts() {
		if *count.value > 0 {
			fact(count.label, strconv.FormatInt(*count.value, 10))
		}
	}
	for _, note := range h.Notes {
		fact(labelNote, note)
	}
}

func (s Seed) write(dc *etree.Element) {
	text(dc, "dc:identifier", "", s.URL)
	text(dc, "dc:identifier", labelSystemNumber, s.SystemNumber)
	text(dc, "dc:identifier", labelISSN, s.ISSN)
	text(dc, "dc:title", "", s.Title)
	for _, subject := range s.Subjects {
		text(dc, "dc:subject", "", subject)
	}
	text(dc, "dc:creator", "", s.Curator)
	text(dc, "dc:description", "", s.Note)
}

var arcName = regexp.MustCompile(`(?i)\.arc(\.gz)?(\.open|\.invalid)*$`)

func writeFiles(root *etree.Element, files []File) {
	if len(files) == 0 {
		return
	}
	fileSec := element(root, "mets:fileSec")
	groups := map[string]*etree.Element{}
	for i, f := range files {
		id := "WARCSGROUP"
		use := "Warcs"
		mimeType := "application/X-warc"
		if arcName.MatchString(f.Name) {
			id = "ARCSGROUP"
			use = "Arcs"
			mimeType = "application/X-arc"
		} else if strings.HasSuffix(strings.ToLower(f.Name), ".wacz") {
			mimeType = "application/wacz"
		}
		if groups[id] == nil {
			groups[id] = element(fileSec, "mets:fileGrp", "ID", id, "USE", use)
		}
		e := element(groups[id], "mets:file", "ID", fileID(i), "SEQ", strconv.Itoa(i+1), "MIMETYPE", mimeType, "CREATED", formatTime(f.Created))
		if f.Size >= 0 {
			e.CreateAttr("SIZE", strconv.FormatInt(f.Size, 10))
		}
		if f.MD5 != "" {
			e.CreateAttr("CHECKSUM", f.MD5)
			e.CreateAttr("CHECKSUMTYPE", "MD5")
		}
		// A colon would make the name's beginning a scheme.
		href := strings.ReplaceAll((&url.URL{Path: f.Name}).EscapedPath(), ":", "%3A")
		element(e, "mets:FLocat", "LOCTYPE", "URL", "xlink:href", href)
	}
}

func fileID(index int) string { return fmt.Sprintf("FILE_%05d", index+1) }

// formatTime gives UTC, so that the writer's time zone leaves no trace, and nothing for
// a year that xs:dateTime and RFC 3339 do not share.
func formatTime(t time.Time) string {
	t = t.UTC()
	if t.IsZero() || t.Year() < 1 || t.Year() > 9999 {
		return ""
	}
	return t.Format(time.RFC3339)
}
