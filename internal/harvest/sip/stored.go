package sip

import "strings"

// StoredFile describes a file of a harvest package as Discover described its source, so that a
// harvest can be completed from its package when the folder is gone.
func StoredFile(packagePath, content string, size int64) File {
	rel, isOther := strings.CutPrefix(packagePath, "data/other/")
	if !isOther {
		rel = "logs/" + strings.TrimPrefix(packagePath, "data/")
	}
	role := roleOf(rel)
	if isOther && role == HarvestXML { // that of a folder which was added later
		role = Other
	}
	return File{Path: content, Rel: rel, PackagePath: packagePath, Role: role, Size: size}
}
