package premis

import (
	"strconv"
	"time"

	"github.com/beevik/etree"
)

// Preservation levels.
const (
	LevelPreservation = "preservation"
	LevelBit          = "bit-level"
)

// Object describes a file or, if it has no layers, a whole package.
type Object struct {
	ID           string
	OriginalName string
	Level        string
	LevelDate    time.Time
	MD5, SHA256  string
	Size         int64
	// Layers holds the formats from the outside in: gzip, then ARC or WARC.
	Layers      []Layer
	Application Application
	Properties  []Property
	Relations   []Relation
}

// Layer lists the formats that one level of a file was identified as; none if it is unknown.
type Layer []Format

// Format is an entry of the PRONOM registry.
type Format struct{ PUID, Name, Version string }

// Application is the program that made a file.
type Application struct {
	Name, Version string
	Date          time.Time
}

// Property is a significant property.
type Property struct{ Type, Value string }

// Relation ties an object to the one it was made from or into, and to the event that did it.
type Relation struct{ Type, SubType, Object, Event string }

// Element returns the object as XML.
func (o Object) Element() *etree.Element {
	element := etree.NewElement("premis:object")
	kind := "premis:file"
	if len(o.Layers) == 0 {
		kind = "premis:representation"
	}
	element.CreateAttr("xsi:type", kind)
	identifier(element, "objectIdentifier", "objectIdentifier", objectIDType, o.ID)
	if o.Level != "" {
		level := group(element, "preservationLevel")
		leaf(level, "preservationLevelValue", o.Level)
		leaf(level, "preservationLevelDateAssigned", o.LevelDate.UTC().Format(time.DateOnly))
	}
	for _, property := range o.Properties {
		properties := group(element, "significantProperties")
		leaf(properties, "significantPropertiesType", property.Type)
		leaf(properties, "significantPropertiesValue", property.Value)
	}
	for depth := range o.Layers {
		o.addCharacteristics(element, depth)
	}
	leaf(element, "originalName", o.OriginalName)
	for _, relation := range o.Relations {
		relationship := group(element, "relationship")
		leaf(relationship, "relationshipType", relation.Type)
		leaf(relationship, "relationshipSubType", relation.SubType)
		identifier(relationship, "relatedObjectIdentification", "relatedObjectIdentifier", objectIDType, relation.Object)
		identifier(relationship, "relatedEventIdentification", "relatedEventIdentifier", eventIDType, relation.Event)
	}
	return element
}

// Digests, size and application describe the bytes on disk, which are the outermost layer.
func (o Object) addCharacteristics(object *etree.Element, depth int) {
	element := group(object, "objectCharacteristics")
	leaf(element, "compositionLevel", strconv.Itoa(len(o.Layers)-1-depth))
	if depth == 0 {
		for _, digest := range [][2]string{{"MD5", o.MD5}, {"SHA-256", o.SHA256}} {
			fixity := group(element, "fixity")
			leaf(fixity, "messageDigestAlgorithm", digest[0])
			leaf(fixity, "messageDigest", digest[1])
			leaf(fixity, "messageDigestOriginator", "ltp")
		}
		leaf(element, "size", strconv.FormatInt(o.Size, 10))
	}
	for _, format := range o.Layers[depth].elements() {
		element.AddChild(format)
	}
	if depth == 0 && o.Application != (Application{}) {
		application := group(element, "creatingApplication")
		leaf(application, "creatingApplicationName", o.Application.Name)
		leaf(application, "creatingApplicationVersion", o.Application.Version)
		leaf(application, "dateCreatedByApplication", formatTime(o.Application.Date))
	}
}

func (l Layer) elements() []*etree.Element {
	if len(l) == 0 {
		l = Layer{{Name: "unknown"}}
	}
	var elements []*etree.Element
	for _, format := range l {
		element := etree.NewElement("premis:format")
		if format.Name != "" {
			designation := group(element, "formatDesignation")
			leaf(designation, "formatName", format.Name)
			leaf(designation, "formatVersion", format.Version)
		}
		if format.PUID != "" {
			registry := group(element, "formatRegistry")
			leaf(registry, "formatRegistryName", "PRONOM")
			leaf(registry, "formatRegistryKey", format.PUID)
		}
		elements = append(elements, element)
	}
	return elements
}

// ReplaceFormats puts new formats into the layers of an object's XML and leaves all else in it.
func ReplaceFormats(object *etree.Element, layers []Layer) {
	for depth, element := range object.SelectElements("objectCharacteristics") {
		old := element.SelectElements("format")
		if depth >= len(layers) || len(old) == 0 {
			continue
		}
		for _, format := range layers[depth].elements() {
			element.InsertChildAt(old[0].Index(), format)
		}
		for _, format := range old {
			element.RemoveChild(format)
		}
	}
}

// ParseObject reads what Element wrote.
func ParseObject(element *etree.Element) Object {
	o := Object{
		ID:           textAt(element, "objectIdentifier", "objectIdentifierValue"),
		OriginalName: textAt(element, "originalName"),
		Level:        textAt(element, "preservationLevel", "preservationLevelValue"),
	}
	o.LevelDate, _ = time.Parse(time.DateOnly, textAt(element, "preservationLevel", "preservationLevelDateAssigned"))
	for _, property := range element.SelectElements("significantProperties") {
		o.Properties = append(o.Properties, Property{
			Type: textAt(property, "significantPropertiesType"), Value: textAt(property, "significantPropertiesValue"),
		})
	}
	for depth, characteristics := range element.SelectElements("objectCharacteristics") {
		if depth == 0 {
			o.parseOutermost(characteristics)
		}
		o.Layers = append(o.Layers, parseLayer(characteristics))
	}
	for _, relationship := range element.SelectElements("relationship") {
		o.Relations = append(o.Relations, Relation{
			Type:    textAt(relationship, "relationshipType"),
			SubType: textAt(relationship, "relationshipSubType"),
			Object:  textAt(relationship, "relatedObjectIdentification", "relatedObjectIdentifierValue"),
			Event:   textAt(relationship, "relatedEventIdentification", "relatedEventIdentifierValue"),
		})
	}
	return o
}

func (o *Object) parseOutermost(element *etree.Element) {
	for _, fixity := range element.SelectElements("fixity") {
		switch textAt(fixity, "messageDigestAlgorithm") {
		case "MD5":
			o.MD5 = textAt(fixity, "messageDigest")
		case "SHA-256":
			o.SHA256 = textAt(fixity, "messageDigest")
		}
	}
	o.Size, _ = strconv.ParseInt(textAt(element, "size"), 10, 64)
	o.Application = Application{
		Name:    textAt(element, "creatingApplication", "creatingApplicationName"),
		Version: textAt(element, "creatingApplication", "creatingApplicationVersion"),
		Date:    parseTime(textAt(element, "creatingApplication", "dateCreatedByApplication")),
	}
}

func parseLayer(characteristics *etree.Element) Layer {
	var layer Layer
	for _, format := range characteristics.SelectElements("format") {
		if puid := textAt(format, "formatRegistry", "formatRegistryKey"); puid != "" {
			layer = append(layer, Format{
				PUID:    puid,
				Name:    textAt(format, "formatDesignation", "formatName"),
				Version: textAt(format, "formatDesignation", "formatVersion"),
			})
		}
	}
	return layer
}
