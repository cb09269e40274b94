package naming

import "example.org/ltp/internal/finding"

// Findings about names.
const (
	// CodeNamesDisagree: the folder, the containers' file names and their warcinfo do not give one name for the harvest. Check that all containers belong to it.
	CodeNamesDisagree finding.Code = "names-disagree"
)
