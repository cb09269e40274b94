package naming

import "example.org/ltp/internal/finding"

// Findings about names.
const (
	// CodeNamesDisagree: the containers name different harvests in their warcinfo or, where they have none, in their file names. Check that all containers belong to it.
	CodeNamesDisagree finding.Code = "names-disagree"
)
