package report

import "time"

// Package is a stored package.
type Package struct {
	ID string `json:"id"`
	// Kind is "harvest" or "container".
	Kind string `json:"kind"`
	Name string `json:"name"`
	// Harvest is the harvest's ID; for a harvest, its own.
	Harvest     string `json:"harvest"`
	HarvestName string `json:"harvest_name"`
	Version     int    `json:"version"`
	// Path is the folder of the OCFL object, and Size counts the content of all its versions.
	Path    string    `json:"path"`
	Size    int64     `json:"size"`
	Stored  time.Time `json:"stored,omitzero"`
	Updated time.Time `json:"updated,omitzero"`
	// Changed is when the newest version entered the store, which for an atomic harvest is later than Updated.
	Changed time.Time `json:"-"`
	// Damaged says that damage is on record in some copy, or that the newest version could not be read.
	Damaged bool `json:"damaged,omitempty"`
	// FirstCapture and LastCapture are zero where they are not known.
	FirstCapture time.Time `json:"first_capture,omitzero"`
	LastCapture  time.Time `json:"last_capture,omitzero"`
	// Signatures names the release that identified a container; Partial is set after a sweep of changes only.
	Signatures string `json:"signatures,omitempty"`
	Partial    bool   `json:"partial,omitempty"`
}

// Payload is a captured file in a container's WARC.
type Payload struct {
	Package string `json:"package"`
	// Offset is null where records share a gzip member.
	Offset    *int64   `json:"offset"`
	URL       string   `json:"url"`
	Timestamp string   `json:"timestamp"`
	Size      int64    `json:"size"`
	PUIDs     []string `json:"puids"`
}

// PackageDetails is all that is on record of a package's newest version.
type PackageDetails struct {
	Package
	Description []Statement      `json:"description"`
	Versions    []PackageVersion `json:"versions"`
	Files       []PackageFile    `json:"files"`
	// Formats counts a container's payloads, or those of all of a harvest's containers.
	Formats []FormatCount `json:"formats"`
	// Events are in the order of time.
	Events []Event `json:"events"`
	// Containers lists the IDs that a harvest links to.
	Containers []string `json:"containers,omitempty"`
	// Fixity is the state that the audits have left, and AuditBy the date for the next.
	Fixity  FixityState `json:"fixity"`
	AuditBy time.Time   `json:"audit_by"`
	// Damage is what audits have found and no repair has ended.
	Damage []Damage `json:"damage,omitempty"`
	// Audits holds audits and repairs in the order of time.
	Audits []AuditEvent `json:"audits"`
	// Unreadable says why the store could not give the package. All that it alone knows is then empty.
	Unreadable string `json:"unreadable,omitempty"`
}

// Statement is one line of a description.
type Statement struct {
	Label string `json:"label"`
	Text  string `json:"text"`
}

// PackageVersion is one step of a package's history.
type PackageVersion struct {
	Version int       `json:"version"`
	Created time.Time `json:"created"`
	Message string    `json:"message"`
}

// PackageFile is a file of a package. PUIDs and Level are set for container files.
type PackageFile struct {
	Path   string   `json:"path"`
	Size   int64    `json:"size"`
	MD5    string   `json:"md5"`
	SHA256 string   `json:"sha256"`
	PUIDs  []string `json:"puids,omitempty"`
	Level  string   `json:"level,omitempty"`
	// Damage is the part of the package's that is in this file.
	Damage []Damage `json:"damage,omitempty"`
}

// FormatCount is how much there is of one format.
type FormatCount struct {
	PUID  string `json:"puid"`
	Name  string `json:"name"`
	Count int64  `json:"count"`
	Bytes int64  `json:"bytes"`
}

// Event is a PREMIS event.
type Event struct {
	Type     string    `json:"type"`
	Time     time.Time `json:"time"`
	Detail   string    `json:"detail"`
	Outcome  string    `json:"outcome"`
	Agents   []string  `json:"agents"`
	Notes    []string  `json:"notes,omitempty"`
	Findings []Finding `json:"findings"`
}

// Exported is a package that was copied out.
type Exported struct {
	ID      string `json:"id"`
	Version int    `json:"version"`
	Path    string `json:"path"`
}
