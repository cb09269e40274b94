package journal

import (
	"time"

	"example.org/ltp/internal/finding"
)

// Harvest is a submission.
type Harvest struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Named says that a person gave the name, so that harvest.xml does not change it.
	Named bool `json:"named,omitempty"`
	// Folders has more than one element if folders were added with --add.
	Folders []Folder `json:"folders"`
	// Institution is the code that harvest.xml gives.
	Institution string `json:"institution,omitempty"`
	Flags       Flags  `json:"flags,omitzero"`
	Curators    Path   `json:"curators,omitempty"`
	Atomic      bool   `json:"atomic,omitempty"`
	Text        bool   `json:"text,omitempty"`
	// Encoding is that of the curators' list and other files that people saved, if it was given.
	Encoding string `json:"encoding,omitempty"`
	// Queued says that it was handed to the workers, and not run in the foreground.
	Queued    bool              `json:"queued,omitempty"`
	Priority  int               `json:"priority,omitempty"`
	Submitted time.Time         `json:"submitted"`
	Findings  []finding.Finding `json:"findings,omitempty"`
}

// Flags are the settings that were given with a harvest. They hold for all later work on it.
type Flags struct {
	Identifier      string `json:"identifier,omitempty"`
	InstitutionName string `json:"institution_name,omitempty"`
	InstitutionCode string `json:"institution_code,omitempty"`
}

// Folder is a place that a harvest's files come from. Dir may be a single container.
type Folder struct {
	Dir  Path `json:"dir"`
	Logs Path `json:"logs,omitempty"`
	// Encoding is the one with which its harvest.xml was read, if one was given.
	Encoding string `json:"encoding,omitempty"`
}
