package validate

import (
	"slices"
	"strings"

	"github.com/beevik/etree"
	"github.com/google/uuid"

	"example.org/ltp/internal/xmlio"
)

const (
	modsPath = "dmdSec/mdWrap/xmlData/mods"
	filePath = "fileSec/fileGrp/file"
)

func (c *packageCheck) checkMain(name, manifest string) {
	main := c.readXML(name)
	if main == nil {
		return
	}
	main.checkStructure()
	c.checkList(name, main.fileClaims(), infoFile, name, manifest)
	main.require(main.root, modsPath+"/titleInfo/title")
	c.sameID(name, "the MODS identifier", main.require(main.root, modsPath+"/identifier[type=uuid]"))
	main.require(main.root, "structMap[TYPE=LOGICAL]/div/@ID")

	switch value(main.root, "@TYPE") {
	case "WA":
		main.checkContainer()
	case "HARVEST":
		main.checkHarvest()
	default:
		main.lacks(`TYPE "WA" or "HARVEST" on the root`)
	}
}

// checkStructure checks what the main and the technical METS have in common.
func (d *document) checkStructure() {
	d.sameID(d.name, "OBJID", d.require(d.root, "@OBJID"))
	for _, path := range []string{
		"metsHdr/@CREATEDATE", "metsHdr/@LASTMODDATE", "metsHdr/agent[ROLE=CREATOR]/name",
		"metsHdr/agent[ROLE=ARCHIVIST]/name", "structMap[TYPE=PHYSICAL]/div/@ID",
	} {
		d.require(d.root, path)
	}

	ids := map[string]bool{}
	walk(d.root, func(element *etree.Element) {
		if id := xmlio.Attr(element, "ID"); ids[id] {
			d.fail(codeDuplicateID, d.name, "the ID %s stands twice", id)
		} else if id != "" {
			ids[id] = true
		}
	})
	walk(d.root, func(element *etree.Element) {
		for _, attribute := range []string{"FILEID", "DMDID", "ADMID"} {
			for id := range strings.FieldsSeq(xmlio.Attr(element, attribute)) {
				if !ids[id] {
					d.fail(codeReference, d.name, "%s=%q on a %s points at nothing", attribute, id, element.Tag)
				}
			}
		}
	})
}

func walk(element *etree.Element, visit func(*etree.Element)) {
	visit(element)
	for _, token := range element.Child {
		if child, isElement := token.(*etree.Element); isElement {
			walk(child, visit)
		}
	}
}

func (d *document) fileClaims() []claim {
	var claims []claim
	for _, file := range elements(d.root, filePath) {
		for _, attribute := range []string{"@ID", "@MIMETYPE", "@CREATED", "@CHECKSUMTYPE"} {
			d.require(file, attribute)
		}
		size := d.require(file, "@SIZE")
		md5 := d.require(file, "@CHECKSUM")
		if href := d.require(file, "FLocat/@href"); href != "" {
			claims = append(claims, claim{path: d.decodePath(d.name, href), size: size, md5: md5})
		}
	}
	return claims
}

func (d *document) checkContainer() {
	d.links.harvest = d.require(d.root, modsPath+"/relatedItem/identifier[type=uuid]")
	if titles := elements(d.root, modsPath+"/titleInfo/title"); len(titles) > 0 && d.links.harvest != "" {
		d.checkDerivedID(d.links.id, d.links.harvest, xmlio.RawText(titles[0]))
	}
	var data []string
	for name := range d.files {
		if strings.HasPrefix(name, "data/") {
			data = append(data, name)
		}
	}
	slices.Sort(data)
	if len(data) == 0 {
		d.fail(codeMandatoryFile, "data", "the package holds no container")
	}
	d.only("amdSec/*.cdx")
	d.only("amdSec/*.formats.jsonl.gz")
	if len(data) > 1 && len(elements(d.root, "fileSec/fileGrp[USE=WACZ]")) == 0 {
		d.only("amdSec/*.offsets.tsv")
	}

	name := d.only("amdSec/AMD_METS_*.xml")
	if name == "" {
		return
	}
	if technical := d.readXML(name); technical != nil {
		technical.checkStructure()
		technical.checkObjects(data)
		events := []string{"message digest calculation", "validation", "format identification", "ingestion"}
		if len(data) > 1 {
			events = append(events, "migration")
		}
		technical.checkEvents(events)
	}
}

func (d *document) checkHarvest() {
	d.links.members = map[string]bool{}
	for _, div := range elements(d.root, "structMap[TYPE=LOGICAL]/div/div") {
		d.require(div, "@LABEL")
		if id := strings.TrimPrefix(d.require(div, "mptr/@href"), "urn:uuid:"); id != "" {
			d.checkDerivedID(id, d.links.id, xmlio.RawAttr(div, "LABEL"))
			d.links.members[id] = true
		}
	}
	d.checkEvents([]string{"validation", "ingestion"})
}

func (d *document) checkDerivedID(id, harvest, name string) {
	if want := uuid.NewSHA1(uuid.NameSpaceURL, []byte("ltp:"+harvest+"/"+name)).String(); id != want {
		d.fail(codeIdentifier, d.name, "the container %s of harvest %s must have the identifier %s, not %s", name, harvest, want, id)
	}
}
