package report

import "time"

// Identified is the format of a file or of a payload.
type Identified struct {
	// File is a path. For a payload it is followed by "#", the timestamp, "/" and the URL.
	File string `json:"file"`
	// PUIDs is empty if the format is unknown; Formats describes the same.
	PUIDs   []string `json:"puids"`
	Formats []Format `json:"formats"`
	// Basis is container or byte for a signature; markup, text, extension and mime are weaker evidence.
	// It is "empty" for a payload without bytes, and "none" if the format is unknown.
	Basis             string    `json:"basis"`
	ExtensionMismatch bool      `json:"extension_mismatch,omitempty"`
	Size              int64     `json:"size"`
	Modified          time.Time `json:"modified,omitzero"`
	// The rest is set for a payload.
	Container string `json:"container,omitempty"`
	Offset    *int64 `json:"offset,omitempty"`
	URL       string `json:"url,omitempty"`
	Timestamp string `json:"timestamp,omitempty"`
	MIME      string `json:"mime,omitempty"`
}

// Format is an entry of the PRONOM registry.
type Format struct {
	PUID    string   `json:"puid"`
	Name    string   `json:"name"`
	Version string   `json:"version,omitempty"`
	MIME    []string `json:"mime,omitempty"`
}

// Release is a set of PRONOM signatures that the repository has.
type Release struct {
	Name    string `json:"name"`
	Digest  string `json:"sha256"`
	Formats int    `json:"formats"`
	// The files and the time are empty for the built-in starter set.
	BinaryFile    string    `json:"binary_file,omitempty"`
	ContainerFile string    `json:"container_file,omitempty"`
	Added         time.Time `json:"added,omitzero"`
	InUse         bool      `json:"in_use"`
	// Behind is set for the release in use: the number of containers that a sweep would examine.
	Behind int `json:"behind,omitempty"`
}

// ReleaseDiff is what differs between two releases.
type ReleaseDiff struct {
	From      string         `json:"from"`
	To        string         `json:"to"`
	New       []FormatChange `json:"new"`
	Changed   []FormatChange `json:"changed"`
	Withdrawn []FormatChange `json:"withdrawn"`
	// Unknown counts the archive's unidentified payloads, any of which a new format may claim.
	Unknown int64 `json:"unknown"`
}

// FormatChange is a format that differs, and how much of the archive that touches.
type FormatChange struct {
	PUID string `json:"puid"`
	Name string `json:"name"`
	// Aspects says what changed: signature, priority, extension or mime.
	Aspects []string `json:"aspects,omitempty"`
	// Count and Bytes sum the payloads and containers of this format and of those that it may displace.
	Count int64 `json:"count"`
	Bytes int64 `json:"bytes"`
}

// SweepReport tells what a re-identification did.
type SweepReport struct {
	Signatures string `json:"signatures"`
	// Examined and Updated count packages.
	Examined int      `json:"examined"`
	Updated  int      `json:"updated"`
	Changes  []Change `json:"changes"`
	// Findings names the packages that are damaged, and so were left as they are.
	Findings []Finding `json:"findings"`
}

// Change counts the payloads and containers that went from one identification to another.
// Several PUIDs are joined by commas, and none is "UNKNOWN", or "EMPTY" for a payload without bytes.
type Change struct {
	From  string `json:"from"`
	To    string `json:"to"`
	Count int64  `json:"count"`
}

// TextReport tells what AddText did. Examined and Updated count packages.
type TextReport struct {
	Examined int `json:"examined"`
	Updated  int `json:"updated"`
	// Findings names the packages that are damaged, and so were left as they are.
	Findings []Finding `json:"findings"`
}
