package packages

import (
	"math"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
	"example.org/ltp/mets"
)

// info returns info.xml in the form of NDK's schema 1.0. The last of files is the .md5 manifest.
func info(header mets.Header, binding Binding, files []File) []byte {
	document := etree.NewDocument()
	root := document.CreateElement("info")
	add := func(parent *etree.Element, name, text string) *etree.Element {
		element := parent.CreateElement(name)
		element.SetText(text)
		return element
	}
	var size int64
	for _, file := range files {
		size += file.Size
	}

	add(root, "created", binding.Time.UTC().Format(time.RFC3339))
	add(root, "packageid", header.ID)
	add(root, "titleid", header.ID).CreateAttr("TYPE", "uuid")
	if binding.Collection != "" {
		add(root, "collection", binding.Collection)
	}
	if binding.Institution != "" {
		add(root, "institution", binding.Institution)
	}
	add(root, "creator", header.Institution)
	add(root, "size", strconv.FormatInt(min(size/1024, math.MaxInt32), 10)) // the schema's type is xs:int

	items := append(slices.Clone(files), File{Path: infoPath})
	slices.SortFunc(items, byPath)
	list := root.CreateElement("itemlist")
	list.CreateAttr("ITEMTOTAL", strconv.Itoa(len(items)))
	for _, item := range items {
		add(list, "item", itemURI(item.Path))
	}
	manifest := files[len(files)-1]
	checksum := add(root, "checksum", itemURI(manifest.Path))
	checksum.CreateAttr("TYPE", "MD5")
	checksum.CreateAttr("CHECKSUM", manifest.MD5)
	return xmlio.Bytes(document)
}

func itemURI(path string) string { return (&url.URL{Path: "/" + path}).EscapedPath() }
