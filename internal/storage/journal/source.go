package journal

import (
	"time"

	"example.org/ltp/internal/digests"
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
	// Kind is "wacz" or "zst" by the name. Release 1.0.0 left it empty, so what it held as unreadable is read again.
	Kind string `json:"kind,omitempty"`
	// Checksums are the supplied ones, apart from the MD5 in harvest.xml.
	Checksums []digests.Claim `json:"checksums,omitempty"`
	// Findings are those from comparing the folder with its lists.
	Findings []finding.Finding `json:"findings,omitempty"`
}

// Claims returns all supplied checksums.
func (s Source) Claims() []digests.Claim { return digests.WithListedMD5(s.ListedMD5, s.Checksums) }
