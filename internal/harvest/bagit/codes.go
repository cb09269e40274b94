package bagit

import "example.org/ltp/internal/finding"

const (
	// CodeInvalid means: a bag breaks a rule of BagIt; the message names the file and the line. Ask the depositor for a valid bag, or ingest its folder data without the bag's checksums.
	CodeInvalid finding.Code = "bag-invalid"
	// CodeUnlisted means: a file in a bag's folder data is not in its manifest. Find out where it came from; move it out of the bag, or accept it if it is a container.
	CodeUnlisted finding.Code = "bag-file-unlisted"
	// CodeOddity means: a bag is off the standard in a way that loses nothing, such as a path that is listed twice or in another letter case. Nothing needs doing.
	CodeOddity finding.Code = "bag-off-standard"
)
