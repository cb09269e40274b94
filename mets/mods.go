package mets

import (
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
)

const descriptionID = "MODSMD_TITLE"

// Description is the MODS record of a package.
type Description struct {
	Title string
	// OtherTitle is the name that a container gives itself, where it differs.
	OtherTitle string
	// Start and End are the times of the first and last capture; either may be unknown.
	Start, End time.Time
	// Genre and Frequency are those of a harvest.
	Genre, Frequency string
	Abstract         string
	Notes            []Note
	// Stem, Hash and Harvest are set for a container: its name without extensions,
	// the library's "tm-hash", and the ID of its harvest.
	Stem, Hash, Harvest string
}

// Note is a labelled statement, such as the crawler or the status of a crawl.
type Note struct{ Type, Text string }

// SetDescription writes the MODS record.
func (d *Document) SetDescription(description Description) {
	mods := d.MODS()
	if mods == nil {
		mods = addMODS(wrap(d.section("dmdSec", "ID", descriptionID), "MODS"), "mods", "", "ID", "MODS_TITLE_0001", "version", "3.6")
	}
	removeChildren(mods, "titleInfo", "genre", "originInfo", "abstract", "note", "identifier", "relatedItem", "recordInfo")

	addMODS(addMODS(mods, "titleInfo", ""), "title", description.Title)
	if description.OtherTitle != "" {
		addMODS(addMODS(mods, "titleInfo", "", "type", "alternative"), "title", description.OtherTitle)
	}
	addOptional(mods, "genre", description.Genre)
	description.addOrigin(mods)
	addOptional(mods, "abstract", description.Abstract)
	for _, note := range description.Notes {
		addOptional(mods, "note", note.Text, "type", note.Type)
	}
	id := attr(d.root, "OBJID")
	addMODS(mods, "identifier", id, "type", "uuid")
	addOptional(mods, "identifier", description.Stem, "type", "file")
	if description.Harvest != "" {
		addMODS(addMODS(mods, "relatedItem", "", "type", "host"), "identifier", description.Harvest, "type", "uuid")
	}
	record := addMODS(mods, "recordInfo", "")
	if description.Hash != "" {
		addMODS(record, "recordIdentifier", description.Hash, "source", "tm-hash")
	} else {
		addMODS(record, "recordIdentifier", id)
	}
}

func (d Description) addOrigin(mods *etree.Element) {
	if d.Start.IsZero() && d.End.IsZero() && d.Frequency == "" {
		return
	}
	origin := addMODS(mods, "originInfo", "")
	if !d.Start.IsZero() {
		addMODS(origin, "dateCaptured", formatTime(d.Start), "encoding", "w3cdtf", "point", "start")
	}
	if !d.End.IsZero() {
		addMODS(origin, "dateCaptured", formatTime(d.End), "encoding", "w3cdtf", "point", "end")
	}
	addOptional(origin, "frequency", d.Frequency)
}

// MODS returns the record as XML, or nil if the document has none.
func (d *Document) MODS() *etree.Element {
	return xmlio.Child(findChild(d.root, "dmdSec", "ID", descriptionID), xmlio.AnyNS, "mdWrap", "xmlData", "mods")
}

// Description reads the MODS record.
func (d *Document) Description() Description {
	mods := d.MODS()
	if mods == nil {
		return Description{}
	}
	description := Description{
		Title:      textAt(mods, "titleInfo", "title"),
		OtherTitle: textAt(findChild(mods, "titleInfo", "type", "alternative"), "title"),
		Genre:      textAt(mods, "genre"),
		Frequency:  textAt(mods, "originInfo", "frequency"),
		Abstract:   textAt(mods, "abstract"),
		Stem:       textAt(findChild(mods, "identifier", "type", "file")),
		Harvest:    textAt(mods, "relatedItem", "identifier"),
	}
	if origin := mods.SelectElement("originInfo"); origin != nil {
		description.Start = parseTime(textAt(findChild(origin, "dateCaptured", "point", "start")))
		description.End = parseTime(textAt(findChild(origin, "dateCaptured", "point", "end")))
	}
	if record := mods.SelectElement("recordInfo"); record != nil {
		description.Hash = textAt(findChild(record, "recordIdentifier", "source", "tm-hash"))
	}
	for _, note := range mods.SelectElements("note") {
		description.Notes = append(description.Notes, Note{Type: attr(note, "type"), Text: textAt(note)})
	}
	return description
}

func addMODS(parent *etree.Element, name, text string, attributes ...string) *etree.Element {
	element := addQualified(parent, "mods:"+name, attributes)
	element.SetText(text)
	return element
}

func addOptional(parent *etree.Element, name, text string, attributes ...string) {
	if text != "" {
		addMODS(parent, name, text, attributes...)
	}
}
