package validate

import "example.org/ltp/internal/finding"

const (
	// codeMandatoryFile: info.xml, a METS document, the .md5 manifest or a container's data, index or format list is absent. Restore the package from another copy.
	codeMandatoryFile finding.Code = "package-mandatory-file"
	// codeBadXML: a metadata file is not well-formed XML. Restore the package from another copy.
	codeBadXML finding.Code = "package-bad-xml"
	// codeMandatoryElement: a metadata file lacks a mandatory element or attribute. Restore the package from another copy.
	codeMandatoryElement finding.Code = "package-mandatory-element"
	// codeIdentifier: the package's identifier differs between its files, or does not follow from the harvest and the container's name. Restore the package from another copy.
	codeIdentifier finding.Code = "package-identifier"
	// codeBadManifest: a line of the .md5 manifest cannot be read. Restore the package from another copy.
	codeBadManifest finding.Code = "package-bad-manifest"
	// codeBadPath: a listed path leaves the package or is not properly encoded, or an entry is no regular file. Restore the package from another copy.
	codeBadPath finding.Code = "package-bad-path"
	// codeFileMissing: a listed file is absent or cannot be read. Restore it from another copy.
	codeFileMissing finding.Code = "package-file-missing"
	// codeFileUnlisted: a file is not listed in METS, the .md5 manifest or info.xml. Find out where it came from, and remove it.
	codeFileUnlisted finding.Code = "package-file-unlisted"
	// codeChecksum: a file's digest is not the one on record. Restore it from another copy.
	codeChecksum finding.Code = "package-checksum"
	// codeSize: a file's size is not the one on record. Restore it from another copy.
	codeSize finding.Code = "package-size"
	// codeItemTotal: ITEMTOTAL in info.xml is not the number of items. Restore the package from another copy.
	codeItemTotal finding.Code = "package-item-total"
	// codeDuplicateID: an XML ID stands twice in a METS document. Restore the package from another copy.
	codeDuplicateID finding.Code = "package-duplicate-id"
	// codeReference: a METS or PREMIS reference points at nothing. Restore the package from another copy.
	codeReference finding.Code = "package-reference"
	// codeMandatoryEvent: PREMIS lacks an event that every package of its kind has. Restore the package from another copy.
	codeMandatoryEvent finding.Code = "package-mandatory-event"
	// codeLink: a harvest and a container do not name each other. Export both again; if that changes nothing, run the harvest's ingest again to close it.
	codeLink finding.Code = "package-link"
	// codeLinkUnchecked: linked packages were not among those checked. To check the links, validate a harvest together with its containers.
	codeLinkUnchecked finding.Code = "package-link-unchecked"
	// codeStored: an OCFL object or a storage root has lost its inventory or all its versions, or they are damaged. Run ltp audit and ltp repair, or restore it from another copy.
	codeStored finding.Code = "package-stored-damaged"
	// codeNothingChecked: the paths hold no package, container or bag, so nothing can be called valid. Check the path.
	codeNothingChecked finding.Code = "nothing-checked"
	// codeUnreadable: a container cannot be opened or read. Check its permissions and the disk, then retry.
	codeUnreadable finding.Code = "source-unreadable"
)
