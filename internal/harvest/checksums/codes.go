package checksums

import "example.org/ltp/internal/finding"

const (
	// CodeDiffers means: a file's digest is not the one in harvest.xml, a list of checksums or a bag's manifest. Copy it again from the crawler, or accept it.
	CodeDiffers finding.Code = "listed-checksum"
	// CodeFileMissing means: a list of checksums or a bag's manifest names a file that is no container and is not there. Put it back, or correct the list.
	CodeFileMissing finding.Code = "listed-file-missing"
	// CodeUnchecked means: a list of checksums is empty, or has a line or an algorithm that cannot be read, so that checksum was not checked. Correct the list.
	CodeUnchecked finding.Code = "checksum-not-checked"
)
