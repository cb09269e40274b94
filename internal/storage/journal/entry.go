package journal

import (
	"time"

	"example.org/ltp/internal/finding"
)

// Entry is one line of the journal; one of its pointers is set.
//
// Each kind gives the whole new state of its subject, and the latest time wins.
// So entries can be replayed in any order, any number of times.
type Entry struct {
	Time      time.Time  `json:"time"`
	Harvest   *Harvest   `json:"harvest,omitempty"`
	Closing   *Closing   `json:"closing,omitempty"`
	Container *Container `json:"container,omitempty"`
	Commit    *Commit    `json:"commit,omitempty"`
	Release   *Release   `json:"release,omitempty"`

	Audit      *Audit      `json:"audit,omitempty"`
	Repair     *Repair     `json:"repair,omitempty"`
	Replica    *Replica    `json:"replica,omitempty"`
	Replicated *Replicated `json:"replicated,omitempty"`
}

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

// Folder is a place that a harvest's files come from.
type Folder struct {
	Dir  Path `json:"dir"`
	Logs Path `json:"logs,omitempty"`
}

// Closing says that a harvest's package was brought up to date.
type Closing struct {
	Harvest string `json:"harvest"`
	// Stamp is a digest of all that the closing depended on.
	Stamp    string            `json:"stamp"`
	Findings []finding.Finding `json:"findings,omitempty"`
}

// State is where a container stands.
type State string

// The states of a container. Running is never written to the journal.
const (
	Queued  State = "queued"
	Running State = "running"
	Staged  State = "staged" // validated, and waiting for the rest of an atomic harvest
	Stored  State = "stored"
	Held    State = "held"
	Skipped State = "skipped"
	Failed  State = "failed" // the system failed; it will be tried again
)

// Container is the state of one container.
type Container struct {
	ID         string `json:"id"`
	Harvest    string `json:"harvest"`
	StoredName string `json:"stored_name"`
	Source     Source `json:"source"`
	State      State  `json:"state"`
	// MD5 is that of the bytes that were last read.
	MD5      string            `json:"md5,omitempty"`
	Records  int64             `json:"records,omitempty"`
	Findings []finding.Finding `json:"findings,omitempty"`
	Failures int               `json:"failures,omitempty"`
	Decision *Decision         `json:"decision,omitempty"`
	// Kept is the folder of a staged package, relative to staging.
	Kept string `json:"kept,omitempty"`
}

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

// Action is what a person decided.
type Action string

// The decisions.
const (
	Retry  Action = "retry"
	Skip   Action = "skip"
	Accept Action = "accept"
)

// Decision says who decided what, when and why.
type Decision struct {
	Action Action    `json:"action"`
	By     string    `json:"by"`
	Reason string    `json:"reason,omitempty"`
	Time   time.Time `json:"time"`
	// MD5 is that of the bytes decided on; empty if they had not been read.
	MD5 string `json:"md5,omitempty"`
}

// Commit says that a version of a package is in the store.
type Commit struct {
	ID      string `json:"id"`
	Version int    `json:"version"`
	Harvest string `json:"harvest"`
	Name    string `json:"name"`
	Sweep   *Sweep `json:"sweep,omitempty"`
}

// Sweep is what a re-identification changed in one package.
type Sweep struct {
	Signatures string   `json:"signatures"`
	Changes    []Change `json:"changes,omitempty"`
}

// Change counts the files that went from one identification to another.
type Change struct {
	From  string `json:"from"`
	To    string `json:"to"`
	Count int64  `json:"count"`
}

// Release names the signature release in use from now on.
type Release struct {
	Name string `json:"name"`
}
