// Package premis writes and reads the PREMIS 2.2 objects, events and agents of a package.
package premis

import (
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
)

// Namespace is that of PREMIS 2. The elements made here use the prefix "premis", and objects
// use "xsi"; the document that holds them declares both.
const Namespace = "info:lc/xmlns/premis-v2"

// Identifier types of the Czech National Digital Library.
const (
	objectIDType = "file"
	eventIDType  = "NK_eventID"
	agentIDType  = "NK_AgentID"
)

func group(parent *etree.Element, name string) *etree.Element {
	return parent.CreateElement("premis:" + name)
}

// leaf adds an element with text, or nothing if the text is empty.
func leaf(parent *etree.Element, name, text string) {
	if text != "" {
		group(parent, name).SetText(text)
	}
}

// identifier adds the wrapper, type and value triple that PREMIS uses for every reference.
func identifier(parent *etree.Element, wrapper, field, idType, value string) *etree.Element {
	element := group(parent, wrapper)
	leaf(element, field+"Type", idType)
	leaf(element, field+"Value", value)
	return element
}

func textAt(element *etree.Element, path ...string) string {
	return xmlio.RawText(xmlio.Child(element, xmlio.AnyNS, path...))
}

func formatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}

// parseTime gives the zero time for an absent or foreign value.
func parseTime(text string) time.Time {
	t, _ := time.Parse(time.RFC3339, text)
	return t
}
