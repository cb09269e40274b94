// Package packages knows the layout and identifiers of archival packages, and writes the
// files that bind one together: METS, the .md5 manifest and info.xml.
package packages

import (
	"crypto/md5"
	"encoding/hex"

	"github.com/google/uuid"

	"example.org/ltp/internal/harvest/naming"
	"example.org/ltp/internal/harvest/sip"
)

// HarvestID returns the identifier of a harvest that brings none of its own.
func HarvestID(name string) string { return naming.HarvestID(name) }

// ContainerID returns the identifier of a container's package.
func ContainerID(harvestID, storedName string) string {
	return uuid.NewSHA1(uuid.NameSpaceURL, []byte("ltp:"+harvestID+"/"+storedName)).String()
}

// importHash is the value by which the Czech National Library's tools recognise a container.
func importHash(harvestID, storedName string) string {
	sum := md5.Sum([]byte(harvestID + storedName))
	return hex.EncodeToString(sum[:])
}

const infoPath = "info.xml"

// METSPath is the main METS document of a package.
func METSPath(id string) string { return "METS_" + id + ".xml" }

func manifestPath(id string) string { return "MD5_" + id + ".md5" }

// Layout holds the paths within a container's package. Not every package has every file.
type Layout struct {
	Original, Migration                      string
	Technical, Index, Formats, Offsets, Text string
	// These are the identifiers of the PREMIS objects.
	ARCObject, WARCObject, WACZObject string
}

// LayoutOf returns the layout for a container's stored name.
func LayoutOf(storedName string) Layout {
	stem := sip.Stem(storedName)
	return Layout{
		Original:   "data/" + storedName,
		Migration:  "data/" + sip.MigrationName(storedName),
		Technical:  "amdSec/AMD_METS_" + stem + ".xml",
		Index:      "amdSec/" + stem + ".cdx",
		Formats:    "amdSec/" + stem + ".formats.jsonl.gz",
		Offsets:    "amdSec/" + stem + ".offsets.tsv",
		Text:       "TXT/" + stem + ".txt",
		ARCObject:  "ARC_" + stem,
		WARCObject: "WARC_" + stem,
		WACZObject: "WACZ_" + stem,
	}
}
