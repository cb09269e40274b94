package journal

import (
	"time"

	"example.org/ltp/internal/finding"
)

// Source is a container's file as it was found.
type Source struct {
	// Folder is an index into the harvest's folders, and Rel the path within it.
	Folder     int       `json:"folder,omitempty"`
	Rel        Path      `json:"rel"`
	Path       Path      `json:"path,omitempty"`
	Size       int64     `json:"size"`
	Modified   time.Time `json:"modified,omitzero"`
	Open       bool      `json:"open,omitempty"`
	Missing    bool      `json:"missing,omitempty"`
	ListedMD5  string    `json:"listed_md5,omitempty"`
	ListedSize int64     `json:"listed_size,omitempty"`
	// Findings are those from comparing the folder with harvest.xml.
	Findings []finding.Finding `json:"findings,omitempty"`
}
