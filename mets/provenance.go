package mets

import (
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
	"example.org/ltp/premis"
)

// SetObjects replaces the PREMIS objects. An old one that the new ones do not include stays,
// reduced to its identifier, because earlier events link to it.
func (d *Document) SetObjects(objects []premis.Object) {
	for _, old := range d.Objects() {
		if !slices.ContainsFunc(objects, func(o premis.Object) bool { return o.ID == old.ID }) {
			d.putObject(premis.Object{ID: old.ID})
		}
	}
	for _, object := range objects {
		d.putObject(object)
	}
}

func (d *Document) putObject(object premis.Object) {
	if old := d.object(object.ID); old != nil {
		data := old.Parent()
		data.RemoveChild(old)
		data.AddChild(object.Element())
		return
	}
	section := etree.NewElement("mets:techMD")
	section.CreateAttr("ID", fmt.Sprintf("OBJ_%03d", len(d.entities("object"))+1))
	wrap(section, "PREMIS").AddChild(object.Element())
	insertBefore(d.administrative(), section, "rightsMD", "sourceMD", "digiprovMD")
}

// SetFormats replaces the formats of the object with that ID.
func (d *Document) SetFormats(id string, layers []premis.Layer) {
	if object := d.object(id); object != nil {
		premis.ReplaceFormats(object, layers)
	}
}

// AddEvent appends an event, numbers it and returns its ID.
func (d *Document) AddEvent(event premis.Event) string {
	event.ID = fmt.Sprintf("EVT_%03d", len(d.entities("event"))+1)
	wrap(add(d.administrative(), "digiprovMD", "ID", event.ID), "PREMIS").AddChild(event.Element())
	return event.ID
}

// AddAgent appends an agent unless the document has one with its ID.
func (d *Document) AddAgent(agent premis.Agent) {
	agents := d.Agents()
	for _, known := range agents {
		if known.ID == agent.ID {
			return
		}
	}
	id := fmt.Sprintf("AGENT_%03d", len(agents)+1)
	wrap(add(d.administrative(), "digiprovMD", "ID", id), "PREMIS").AddChild(agent.Element())
}

// Objects returns the PREMIS objects.
func (d *Document) Objects() []premis.Object {
	return parseAll(d.entities("object"), premis.ParseObject)
}

// Events returns the PREMIS events in the order they were added.
func (d *Document) Events() []premis.Event { return parseAll(d.entities("event"), premis.ParseEvent) }

// Agents returns the PREMIS agents.
func (d *Document) Agents() []premis.Agent { return parseAll(d.entities("agent"), premis.ParseAgent) }

func parseAll[T premis.Object | premis.Event | premis.Agent](elements []*etree.Element, parse func(*etree.Element) T) []T {
	entities := make([]T, len(elements))
	for i, element := range elements {
		entities[i] = parse(element)
	}
	return entities
}

func (d *Document) administrative() *etree.Element { return d.section("amdSec", "ID", "PAGE_0000") }

func (d *Document) entities(name string) []*etree.Element {
	var found []*etree.Element
	for _, administrative := range d.root.SelectElements("amdSec") {
		for _, section := range administrative.ChildElements() {
			if entity := xmlio.Child(section, xmlio.AnyNS, "mdWrap", "xmlData", name); entity != nil {
				found = append(found, entity)
			}
		}
	}
	return found
}

func (d *Document) object(id string) *etree.Element {
	for _, object := range d.entities("object") {
		if textAt(object, "objectIdentifier", "objectIdentifierValue") == id {
			return object
		}
	}
	return nil
}

func (d *Document) sectionOfObject(id string) string {
	if id == "" {
		return ""
	}
	object := d.object(id)
	if object == nil {
		return ""
	}
	return attr(object.Parent().Parent().Parent(), "ID")
}
