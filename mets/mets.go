// Package mets builds and edits the METS documents of a package, with the MODS and PREMIS in them.
//
// A Document is edited in place, so what this version of ltp does not know stays as it was read.
package mets

import (
	"errors"
	"io"
	"slices"
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
	"example.org/ltp/premis"
)

// Type is the kind of package that a document describes.
type Type string

// The values of the root's TYPE.
const (
	Container Type = "WA"
	Harvest   Type = "HARVEST"
)

// Header identifies a document and says who made it and when.
type Header struct {
	ID   string
	Type Type
	// Institution is the code of the creator and archivist.
	Institution       string
	Created, Modified time.Time
}

// Document is a METS document.
type Document struct {
	xml  *etree.Document
	root *etree.Element
}

// New starts a document.
func New(header Header) *Document {
	xml := etree.NewDocument()
	root := xml.CreateElement("mets:mets")
	root.CreateAttr("xmlns:mets", "http://www.loc.gov/METS/")
	root.CreateAttr("xmlns:mods", "http://www.loc.gov/mods/v3")
	root.CreateAttr("xmlns:premis", premis.Namespace)
	root.CreateAttr("xmlns:xlink", "http://www.w3.org/1999/xlink")
	root.CreateAttr("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
	root.CreateAttr("OBJID", header.ID)
	root.CreateAttr("TYPE", string(header.Type))
	root.CreateAttr("LABEL", string(header.Type)+" "+header.ID)
	head := add(root, "metsHdr", "CREATEDATE", formatTime(header.Created), "LASTMODDATE", formatTime(header.Modified))
	for _, role := range []string{"CREATOR", "ARCHIVIST"} {
		add(add(head, "agent", "ROLE", role, "TYPE", "ORGANIZATION"), "name").SetText(header.Institution)
	}
	return &Document{xml: xml, root: root}
}

// Parse reads a document.
func Parse(r io.Reader) (*Document, error) {
	xml, err := xmlio.Read(r)
	if err != nil {
		return nil, err
	}
	root := xml.Root()
	if root == nil || root.Tag != "mets" || root.SelectElement("metsHdr") == nil {
		return nil, errors.New("not a METS document with a header")
	}
	return &Document{xml: xml, root: root}, nil
}

// Header returns the document's header.
func (d *Document) Header() Header {
	head := d.root.SelectElement("metsHdr")
	return Header{
		ID:          attr(d.root, "OBJID"),
		Type:        Type(attr(d.root, "TYPE")),
		Institution: textAt(head, "agent", "name"),
		Created:     parseTime(attr(head, "CREATEDATE")),
		Modified:    parseTime(attr(head, "LASTMODDATE")),
	}
}

// Touch sets the time of the last change.
func (d *Document) Touch(now time.Time) {
	d.root.SelectElement("metsHdr").CreateAttr("LASTMODDATE", formatTime(now))
}

// Bytes returns the document as indented UTF-8.
func (d *Document) Bytes() []byte { return xmlio.Bytes(d.xml) }

// section returns the top-level element with that attribute value, and creates it where
// the schema wants it if there is none.
func (d *Document) section(name, key, value string) *etree.Element {
	if element := findChild(d.root, name, key, value); element != nil {
		return element
	}
	order := []string{"metsHdr", "dmdSec", "amdSec", "fileSec", "structMap", "structLink", "behaviorSec"}
	element := etree.NewElement("mets:" + name)
	if value != "" {
		element.CreateAttr(key, value)
	}
	insertBefore(d.root, element, order[slices.Index(order, name)+1:]...)
	return element
}

// insertBefore puts element ahead of the first child with one of the names, or last.
func insertBefore(parent, element *etree.Element, names ...string) {
	for _, child := range parent.ChildElements() {
		if slices.Contains(names, child.Tag) {
			parent.InsertChildAt(child.Index(), element)
			return
		}
	}
	parent.AddChild(element)
}

// findChild returns the first child of that name whose attribute has the value. An empty key matches any.
func findChild(parent *etree.Element, name, key, value string) *etree.Element {
	for _, child := range parent.SelectElements(name) {
		if key == "" || attr(child, key) == value {
			return child
		}
	}
	return nil
}

// removeChildren drops the child elements with these names. It rebuilds the list once,
// because removing ten thousand children one by one takes quadratic time.
func removeChildren(parent *etree.Element, names ...string) {
	parent.Child = slices.DeleteFunc(parent.Child, func(token etree.Token) bool {
		child, isElement := token.(*etree.Element)
		return isElement && slices.Contains(names, child.Tag)
	})
	parent.ReindexChildren()
}

// add creates a METS child with the attributes given as name, value pairs; empty values are left out.
func add(parent *etree.Element, name string, attributes ...string) *etree.Element {
	return addQualified(parent, "mets:"+name, attributes)
}

func addQualified(parent *etree.Element, tag string, attributes []string) *etree.Element {
	element := parent.CreateElement(tag)
	for pair := range slices.Chunk(attributes, 2) {
		if pair[1] != "" {
			element.CreateAttr(pair[0], pair[1])
		}
	}
	return element
}

// wrap adds the mdWrap and xmlData that hold one metadata record, and returns the latter.
func wrap(section *etree.Element, kind string) *etree.Element {
	return add(add(section, "mdWrap", "MDTYPE", kind, "MIMETYPE", "text/xml"), "xmlData")
}

func attr(element *etree.Element, name string) string { return element.SelectAttrValue(name, "") }

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// parseTime gives the zero time for an absent or foreign value.
func parseTime(text string) time.Time {
	t, _ := time.Parse(time.RFC3339, text)
	return t
}

func textAt(element *etree.Element, path ...string) string {
	return xmlio.RawText(xmlio.Child(element, xmlio.AnyNS, path...))
}
