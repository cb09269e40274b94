package validate

import (
	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
)

const (
	objectPath = "amdSec/techMD/mdWrap/xmlData/object"
	eventPath  = "amdSec/digiprovMD/mdWrap/xmlData/event"
	agentPath  = "amdSec/digiprovMD/mdWrap/xmlData/agent"
)

// checkObjects checks that PREMIS describes each of the data files, and describes it rightly.
func (d *document) checkObjects(data []string) {
	for _, claim := range d.fileClaims() {
		d.checkClaim(d.name, claim)
	}
	described := map[string]bool{}
	for _, file := range elements(d.root, filePath) {
		path := d.decodePath(d.name, value(file, "FLocat/@href"))
		for _, section := range elements(d.root, "amdSec/techMD") {
			object := xmlio.Child(section, xmlio.AnyNS, "mdWrap", "xmlData", "object")
			if object != nil && xmlio.Attr(section, "ID") == xmlio.Attr(file, "ADMID") {
				described[path] = true
				d.checkObject(object, path)
			}
		}
	}
	for _, path := range data {
		if !described[path] {
			d.lacks("the PREMIS object of " + path)
		}
	}
}

func (d *document) checkObject(object *etree.Element, path string) {
	for _, mandatory := range []string{"preservationLevel/preservationLevelValue", "originalName"} {
		d.require(object, mandatory)
	}
	if len(elements(object, "objectCharacteristics/format")) == 0 {
		d.lacks("the format of " + path)
	}
	described := claim{path: path, size: d.require(object, "objectCharacteristics/size")}
	for _, fixity := range elements(object, "objectCharacteristics/fixity") {
		switch value(fixity, "messageDigestAlgorithm") {
		case "MD5":
			described.md5 = value(fixity, "messageDigest")
		case "SHA-256":
			described.sha256 = value(fixity, "messageDigest")
		}
	}
	if described.md5 == "" || described.sha256 == "" {
		d.lacks("the MD5 or SHA-256 of " + path)
	}
	d.checkClaim(d.name, described)
}

// checkEvents checks that the mandatory events are there and that all PREMIS links hold.
func (d *document) checkEvents(mandatory []string) {
	objects := d.identifiers(objectPath, "objectIdentifier/objectIdentifierValue")
	events := d.identifiers(eventPath, "eventIdentifier/eventIdentifierValue")
	agents := d.identifiers(agentPath, "agentIdentifier/agentIdentifierValue")
	for _, reference := range []struct {
		path    string
		targets map[string]bool
	}{
		{eventPath + "/linkingAgentIdentifier/linkingAgentIdentifierValue", agents},
		{eventPath + "/linkingObjectIdentifier/linkingObjectIdentifierValue", objects},
		{objectPath + "/relationship/relatedObjectIdentification/relatedObjectIdentifierValue", objects},
		{objectPath + "/relationship/relatedEventIdentification/relatedEventIdentifierValue", events},
	} {
		for _, link := range elements(d.root, reference.path) {
			if !reference.targets[xmlio.Text(link)] {
				d.fail(codeReference, d.name, "%s %q points at nothing", link.Tag, xmlio.Text(link))
			}
		}
	}

	happened := map[string]bool{}
	for _, event := range elements(d.root, eventPath) {
		happened[d.require(event, "eventType")] = true
		for _, path := range []string{"eventDateTime", "eventOutcomeInformation/eventOutcome", "linkingAgentIdentifier/linkingAgentIdentifierValue"} {
			d.require(event, path)
		}
	}
	for _, eventType := range mandatory {
		if !happened[eventType] {
			d.fail(codeMandatoryEvent, d.name, "PREMIS has no %q event", eventType)
		}
	}
}

func (d *document) identifiers(entityPath, identifierPath string) map[string]bool {
	found := map[string]bool{}
	for _, entity := range elements(d.root, entityPath) {
		found[d.require(entity, identifierPath)] = true
	}
	return found
}
