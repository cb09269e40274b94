package oaiprovider

import (
	"context"
	"fmt"

	"github.com/beevik/etree"
	"github.com/google/uuid"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/mets"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline/report"
)

type format struct {
	prefix, namespace, schema string
	// write returns the record's root, whose prefix is the format's.
	write func(report.Package, *mets.Document) *etree.Element
}

func formats() []format {
	return []format{
		{"oai_dc", namespace + "oai_dc/", namespace + "oai_dc.xsd", dublinCore},
		{"mods", "http://www.loc.gov/mods/v3", "http://www.loc.gov/standards/mods/v3/mods-3-6.xsd", modsRecord},
	}
}

func formatOf(prefix string) (format, error) {
	for _, format := range formats() {
		if format.prefix == prefix {
			return format, nil
		}
	}
	return format{}, refuse(cannotDisseminateFormat, "There is no format %.100q; ask for oai_dc or mods.", prefix)
}

// identifierOf gives a package the URN that its OCFL object has, which no change of host affects.
func identifierOf(id string) string {
	if len(id) == 36 && uuid.Validate(id) == nil {
		return "urn:uuid:" + id
	}
	return "urn:ltp:" + id
}

func addHeader(parent *etree.Element, stored report.Package) {
	header := add(parent, "header", "")
	add(header, "identifier", identifierOf(stored.ID))
	add(header, "datestamp", datestamp(stored.Changed))
	add(header, "setSpec", stored.Harvest)
}

func (p *provider) addRecord(ctx context.Context, parent *etree.Element, stored report.Package, format format) {
	document, err := p.readMETS(ctx, stored.ID)
	if err != nil {
		p.Log.Warn(fmt.Sprintf("OAI-PMH describes package %s from the catalog alone: %v; run `ltp audit`", stored.ID, err))
		document = standIn(stored)
	}
	// Harvesters cut the metadata out, so it declares its own namespaces.
	metadata := format.write(stored, document)
	metadata.CreateAttr("xmlns:"+format.prefix, format.namespace)
	metadata.CreateAttr("xmlns:xsi", xsiNamespace)
	metadata.CreateAttr("xsi:schemaLocation", format.namespace+" "+format.schema)

	record := add(parent, "record", "")
	addHeader(record, stored)
	add(record, "metadata", "").AddChild(metadata)
}

// readMETS returns a package's main METS if it has its digest: one that rotted may still parse.
func (p *provider) readMETS(ctx context.Context, id string) (*mets.Document, error) {
	newest, err := p.queries.Version(ctx, id, 0)
	if err != nil {
		return nil, err
	}
	file, _ := newest.Files.Find(packages.METSPath(id))
	content, err := file.Open(ctx)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	document, err := mets.Parse(content)
	if err == nil && document.MODS() == nil {
		err = fmt.Errorf("%s has no MODS record", file.Path)
	}
	return document, err
}

// standIn describes a package that cannot be read by what the catalog knows of it.
func standIn(stored report.Package) *mets.Document {
	description := mets.Description{Title: stored.Name, Start: stored.FirstCapture, End: stored.LastCapture}
	if stored.Kind == string(catalog.KindContainer) {
		description.Harvest = stored.Harvest
	}
	document := mets.New(mets.Header{ID: stored.ID})
	document.SetDescription(description)
	return document
}

func modsRecord(_ report.Package, document *mets.Document) *etree.Element {
	mods := document.MODS().Copy()
	mods.RemoveAttr("ID") // every package has the same, and a list may hold it once
	return mods
}

func dublinCore(stored report.Package, document *mets.Document) *etree.Element {
	root := etree.NewElement("oai_dc:dc")
	root.CreateAttr("xmlns:dc", "http://purl.org/dc/elements/1.1/")
	state := func(name, text string) {
		if text != "" {
			add(root, "dc:"+name, text)
		}
	}
	description := document.Description()
	state("title", description.Title)
	state("title", description.OtherTitle)
	state("description", description.Abstract)
	for _, note := range description.Notes {
		if note.Type != "" {
			note.Text = note.Type + ": " + note.Text
		}
		state("description", note.Text)
	}
	state("publisher", document.Header().Institution)
	state("date", captureDates(description))
	if stored.Kind == string(catalog.KindHarvest) {
		state("type", "Collection")
	} else {
		state("type", "Dataset")
	}
	state("type", description.Genre)
	state("identifier", identifierOf(stored.ID))
	if description.Harvest != "" {
		state("relation", identifierOf(description.Harvest))
	}
	return root
}

// captureDates gives a day, or the first and last day as an ISO 8601 interval.
func captureDates(d mets.Description) string {
	start := d.Start.UTC().Format(dayLayout)
	end := d.End.UTC().Format(dayLayout)
	switch {
	case d.Start.IsZero() && d.End.IsZero():
		return ""
	case d.Start.IsZero():
		return end
	case d.End.IsZero() || start == end:
		return start
	}
	return start + "/" + end
}
