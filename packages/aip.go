package packages

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/mets"
	"example.org/ltp/premis"
)

// AIP is the metadata of an archival package.
type AIP struct {
	Main *mets.Document
	// Technical holds the PREMIS. For a harvest it is the same document as Main.
	Technical *mets.Document
}

// New starts the metadata of a package.
func New(header mets.Header) *AIP {
	main := mets.New(header)
	if header.Type == mets.Harvest {
		return &AIP{Main: main, Technical: main}
	}
	return &AIP{Main: main, Technical: mets.New(header)}
}

// Read loads the metadata of the package whose root is files.
func Read(files fs.FS, id string) (*AIP, error) {
	main, err := readMETS(files, METSPath(id))
	if err != nil {
		return nil, err
	}
	aip := &AIP{Main: main, Technical: main}
	if main.Header().Type != mets.Harvest {
		aip.Technical, err = readMETS(files, aip.Layout().Technical)
	}
	return aip, err
}

func readMETS(files fs.FS, path string) (*mets.Document, error) {
	file, err := files.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	document, err := mets.Parse(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return document, nil
}

// DescribeContainer writes the MODS record of a container, whose title is its stored name,
// with the identifiers that follow from that name and the harvest's ID.
func (a *AIP) DescribeContainer(description mets.Description) {
	description.Stem = sip.Stem(description.Title)
	description.Hash = importHash(description.Harvest, description.Title)
	a.Main.SetDescription(description)
}

// Layout returns the paths of a container's package.
func (a *AIP) Layout() Layout { return LayoutOf(a.Main.Description().Title) }

// FileObjects returns the PREMIS objects of a container's files: the original, then any migration.
func (a *AIP) FileObjects() []premis.Object {
	objects := slices.DeleteFunc(a.Technical.Objects(), func(o premis.Object) bool { return len(o.Layers) == 0 })
	slices.SortFunc(objects, func(a, b premis.Object) int { return strings.Compare(a.ID, b.ID) }) // ARC and WACZ before WARC
	return objects
}

func (a *AIP) isHarvest() bool { return a.Main == a.Technical }
