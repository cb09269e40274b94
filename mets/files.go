package mets

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"
)

// Group is a file group.
type Group struct{ ID, Use, FilePrefix string }

// File is an entry of the file section.
type File struct {
	Group Group
	// Path starts at the package's root and is not encoded.
	Path    string
	MIME    string
	Size    int64
	MD5     string
	Created time.Time
	// Object is the ID of the PREMIS object in this document that describes the file, if any.
	Object string
}

// Member is a container in the logical map of a harvest.
type Member struct{ ID, Name string }

const memberScheme = "urn:uuid:"

// SetFiles writes the file section and the physical map. Groups stand in order of first mention.
func (d *Document) SetFiles(files []File) {
	physical := d.topDiv("PHYSICAL", "Physical_Structure", "DIV_P_0000")
	removeChildren(physical, "fptr")
	if len(files) == 0 {
		removeChildren(d.root, "fileSec") // the schema allows no empty one
		return
	}
	section := d.section("fileSec", "", "")
	removeChildren(section, "fileGrp")
	counts := map[Group]int{}
	for _, file := range files {
		group := findChild(section, "fileGrp", "ID", file.Group.ID)
		if group == nil {
			group = add(section, "fileGrp", "ID", file.Group.ID, "USE", file.Group.Use)
		}
		sequence := counts[file.Group]
		counts[file.Group]++
		id := fmt.Sprintf("%s_%04d", file.Group.FilePrefix, sequence+1)
		element := add(group, "file", "ID", id, "MIMETYPE", file.MIME, "SEQ", strconv.Itoa(sequence),
			"SIZE", strconv.FormatInt(file.Size, 10), "CREATED", file.Created.UTC().Format(time.RFC3339Nano),
			"CHECKSUMTYPE", "MD5", "CHECKSUM", file.MD5, "ADMID", d.sectionOfObject(file.Object))
		add(element, "FLocat", "LOCTYPE", "URL", "xlink:href", (&url.URL{Path: file.Path}).EscapedPath())
		add(physical, "fptr", "FILEID", id)
	}
}

// Files reads the file section, without the links to objects.
func (d *Document) Files() []File {
	var files []File
	for _, group := range d.root.FindElements("fileSec/fileGrp") {
		for _, element := range group.SelectElements("file") {
			prefix, _, _ := strings.Cut(attr(element, "ID"), "_")
			file := File{
				Group: Group{ID: attr(group, "ID"), Use: attr(group, "USE"), FilePrefix: prefix},
				MIME:  attr(element, "MIMETYPE"), MD5: attr(element, "CHECKSUM"), Created: parseTime(attr(element, "CREATED")),
			}
			file.Size, _ = strconv.ParseInt(attr(element, "SIZE"), 10, 64)
			if location := element.SelectElement("FLocat"); location != nil {
				file.Path, _ = url.PathUnescape(attr(location, "href"))
			}
			files = append(files, file)
		}
	}
	return files
}

// SetMembers writes the logical map: the package itself and, for a harvest, its containers.
func (d *Document) SetMembers(members []Member) {
	logical := d.topDiv("LOGICAL", "Logical_Structure", "TITLE_0001")
	removeChildren(logical, "div")
	for i, member := range members {
		div := add(logical, "div", "ID", fmt.Sprintf("CONTAINER_%04d", i+1), "TYPE", string(Container),
			"ORDER", strconv.Itoa(i+1), "LABEL", member.Name)
		add(div, "mptr", "LOCTYPE", "URN", "xlink:href", memberScheme+member.ID)
	}
}

// Members reads the containers of a harvest.
func (d *Document) Members() []Member {
	var members []Member
	for _, pointer := range d.root.FindElements("structMap[@TYPE='LOGICAL']/div/div/mptr") {
		members = append(members, Member{
			ID: strings.TrimPrefix(attr(pointer, "href"), memberScheme), Name: attr(pointer.Parent(), "LABEL"),
		})
	}
	return members
}

func (d *Document) topDiv(mapType, label, id string) *etree.Element {
	structure := d.section("structMap", "TYPE", mapType)
	if div := structure.SelectElement("div"); div != nil {
		return div
	}
	structure.CreateAttr("LABEL", label)
	div := add(structure, "div", "ID", id, "TYPE", attr(d.root, "TYPE"), "LABEL", attr(d.root, "LABEL"))
	if d.MODS() != nil {
		div.CreateAttr("DMDID", descriptionID)
	}
	return div
}
