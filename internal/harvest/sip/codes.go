package sip

import "example.org/ltp/internal/finding"

// Findings that refuse a harvest.
const (
	// CodeNotAHarvest: the path given as a harvest or as its logs is missing, is neither a folder nor a container, or is a repository. Check the path.
	CodeNotAHarvest finding.Code = "not-a-harvest"
	// CodeNoContainers: the folder holds no ARC, WARC or WACZ file. Check the path, and that the copy is complete.
	CodeNoContainers finding.Code = "no-containers"
	// CodeSeveralHarvestXML: more than one file is named *harvest.xml. Keep the right one and move the rest out of the folder.
	CodeSeveralHarvestXML finding.Code = "several-harvest-xml"
	// CodeBadHarvestXML: harvest.xml cannot be read; the message gives the line. Correct it, or move it away to have a new one made.
	CodeBadHarvestXML finding.Code = "harvest-xml-unreadable"
	// CodeBadIdentifier: harvest.xml has no dc:identifier, or one that cannot be part of a file name. Correct it.
	CodeBadIdentifier finding.Code = "harvest-id-invalid"
	// CodeUnreadable: a file or folder may not be read, so the harvest could not be kept whole. Grant read access, or move it out of the folder.
	CodeUnreadable finding.Code = "permission-denied"
	// CodeIncomplete: --strict was given and a part of the SIP is absent. Run ltp preingest, or leave out --strict.
	CodeIncomplete finding.Code = "sip-incomplete"
)

// Findings about one container.
const (
	// CodeMissing: a container is listed in harvest.xml, a list of checksums or a bag, or is linked to, but is not there. Put it back and retry, or skip it.
	CodeMissing finding.Code = "container-missing"
	// CodeSizeDiffers: a container's size is not the one in harvest.xml. Copy it again and retry, or accept it as it is.
	CodeSizeDiffers finding.Code = "listed-size-differs"
	// CodeListedTwice: harvest.xml lists a container twice, with different sizes or checksums. Remove the wrong entry and retry.
	CodeListedTwice finding.Code = "listed-twice"
	// CodeNotListed: harvest.xml does not list a container, which is stored all the same. Check that it belongs to the harvest.
	CodeNotListed finding.Code = "container-not-listed"
	// CodeListedWithoutMD5: harvest.xml gives no checksum that ltp can compute for a container, so damage before ingest could go unseen. Nothing needs doing.
	CodeListedWithoutMD5 finding.Code = "listed-without-md5"
	// CodeRenamed: a name was taken or too long, so the file is stored under another; its original name is on record. Nothing needs doing.
	CodeRenamed finding.Code = "stored-under-other-name"
)

// Findings about what is left out or not looked into.
const (
	// CodeSystemFile: a file that an operating system left behind is not stored. Nothing needs doing.
	CodeSystemFile finding.Code = "litter-left-out"
	// CodeSecondPath: a link leads to something that is taken under another path, or back to a folder above it. Nothing needs doing.
	CodeSecondPath finding.Code = "second-path-left-out"
	// CodeLinkLeftOut: a link leads nowhere, or to something outside the harvest that is no container. Copy the file in if it should be kept.
	CodeLinkLeftOut finding.Code = "link-left-out"
	// CodeSpecialFile: a pipe, socket or device has no content to store. Nothing needs doing.
	CodeSpecialFile finding.Code = "special-file-left-out"
	// CodeRepositoryInside: a repository lies inside the harvest's folder and is not taken as part of it. Better keep it elsewhere.
	CodeRepositoryInside finding.Code = "repository-left-out"
	// CodePackedContainers: a container that is packed with something other than gzip or Zstandard is kept as a plain file. Unpack it to have its captures checked and indexed.
	CodePackedContainers finding.Code = "packed-containers"
)

func unreadable() finding.Finding {
	return finding.Errorf(CodeUnreadable, "permission denied, so the harvest could not be kept whole; grant read access, or move it out of the folder")
}
