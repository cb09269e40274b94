// Package aip is a stored package and its next version.
package aip

import (
	"slices"
	"strings"

	"example.org/ltp/internal/storage/store"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/premis"
)

// Role says what a file of a container's package is for.
type Role int

// The roles. Not every package has a file for each.
const (
	Original Role = iota
	// Migration is the WARC that was made from an ARC or a WACZ. Offsets maps the records of an ARC to its.
	Migration
	Offsets
	Index
	Formats
	Text
)

// Path returns the place of the role's file in a package.
func (r Role) Path(layout packages.Layout) string {
	return map[Role]string{
		Original: layout.Original, Migration: layout.Migration, Offsets: layout.Offsets,
		Index: layout.Index, Formats: layout.Formats, Text: layout.Text,
	}[r]
}

// Contents are the metadata and the files of one version.
type Contents struct {
	*packages.AIP
	Files store.Files
}

// File returns the file that has a role. Opening one that is not found gives a *store.DamageError.
func (c Contents) File(role Role) (store.File, bool) { return c.Files.Find(role.Path(c.Layout())) }

// Object returns the PREMIS object of the original or of the migration.
func (c Contents) Object(role Role) (premis.Object, bool) {
	layout := c.Layout()
	other, isOther := c.objectWithID(layout.ARCObject)
	if !isOther {
		other, isOther = c.objectWithID(layout.WACZObject)
	}
	switch {
	case role == Original && isOther:
		return other, true
	case role == Original || role == Migration && isOther:
		return c.objectWithID(layout.WARCObject)
	}
	return premis.Object{}, false
}

// objectWithID compares as XML is read, where white space does not count.
func (c Contents) objectWithID(id string) (premis.Object, bool) {
	for _, object := range c.FileObjects() {
		if slices.Equal(strings.Fields(object.ID), strings.Fields(id)) {
			return object, true
		}
	}
	return premis.Object{}, false
}

// OriginalName is the path of the container as it was found.
func (c Contents) OriginalName() string {
	original, _ := c.Object(Original)
	return original.OriginalName
}

// DataFile is a container file with its description.
type DataFile struct {
	store.File
	Object premis.Object
	IsWACZ bool
}

// DataFiles returns the original and any migration, and again the one of them that payloads are read from.
func (c Contents) DataFiles() (all []DataFile, readable DataFile, err error) {
	for _, role := range []Role{Original, Migration} {
		file, found := c.File(role)
		object, described := c.Object(role)
		switch {
		case found && described:
			readable = DataFile{File: file, Object: object, IsWACZ: strings.HasPrefix(object.ID, "WACZ_")}
			all = append(all, readable)
		case found || described || role == Original:
			return nil, DataFile{}, cause.Contentf("package %s does not both hold and describe %s", c.Main.Header().ID, role.Path(c.Layout()))
		}
	}
	return all, readable, nil
}

// LastEvent returns the position of the last event of a type, or 0 if there is none.
func LastEvent(events []premis.Event, eventType premis.EventType) int {
	for i, event := range slices.Backward(events) {
		if event.Type == eventType {
			return i
		}
	}
	return 0
}

// LastNotes returns the notes of the event that LastEvent finds.
func LastNotes(events []premis.Event, eventType premis.EventType) premis.Notes {
	if len(events) == 0 {
		return premis.Notes{}
	}
	return events[LastEvent(events, eventType)].Notes
}

// Package is the newest version of a package in the store.
type Package struct {
	Contents
	Stored *store.Object
}

// ID returns the package's identifier.
func (p *Package) ID() string { return p.Stored.ID }
