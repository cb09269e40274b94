package sip

import "strings"

// StoredFile describes a file of a harvest package as Discover described its source, so that a
// harvest can be completed from its package when the folder is gone. It has no Path.
func StoredFile(packagePath string, size int64) File {
	rel, isOther := strings.CutPrefix(packagePath, "data/other/")
	if !isOther {
		rel = "logs/" + strings.TrimPrefix(packagePath, "data/")
	}
	role := roleOf(rel)
	if isOther && role == HarvestXML { // that of a folder which was added later
		role = Other
	}
	return File{Rel: rel, PackagePath: packagePath, Role: role, Size: size}
}

// IsARCName is for where the content has not been read, or does not tell.
func IsARCName(storedName string) bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(storedName), ".gz"), ".arc")
}
