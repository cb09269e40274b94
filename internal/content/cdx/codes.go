package cdx

import "example.org/ltp/internal/finding"

// The findings about indexes.
const (
	// CodeShortened: a URL is so long that its index line would pass the limit of 1 MiB, so the line holds
	// only its beginning. The record is stored whole; find it by its offset.
	CodeShortened finding.Code = "index-line-shortened"
	// CodeNoLegend: a supplied index has no legend, so its columns were told by their shape. If the legend
	// in the message is wrong, put the right one on the first line.
	CodeNoLegend finding.Code = "index-no-legend"
	// CodeBadLine: a line of a supplied index has no URL or date where they belong, or is longer than 1 MiB.
	// It was left out of the comparison with the containers. Correct it or index the harvest again.
	CodeBadLine finding.Code = "index-bad-line"
	// CodeUnreadable: a supplied index is damaged or is no CDX or CDXJ file, so the containers were checked only
	// against what could be read. It is stored as it is. Look for a sound copy.
	CodeUnreadable finding.Code = "index-unreadable"
	// CodeCaptureMissing: a supplied index lists captures that no container holds. A container may be lost or
	// cut, or the index belongs to another harvest. Look for the containers that the message names.
	CodeCaptureMissing finding.Code = "index-capture-missing"
	// CodeCaptureUnlisted: containers hold captures that no supplied index lists. Nothing is lost, and the
	// packages have complete indexes of their own. Check that these containers belong to the harvest.
	CodeCaptureUnlisted finding.Code = "index-capture-unlisted"
)
