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
	Time time.Time `json:"time"`
	// Clock is what the writer's clock showed, if Time had to be later in order to follow another entry.
	Clock time.Time `json:"clock,omitzero"`

	Harvest   *Harvest   `json:"harvest,omitempty"`
	Closing   *Closing   `json:"closing,omitempty"`
	Container *Container `json:"container,omitempty"`
	Commit    *Commit    `json:"commit,omitempty"`
	Release   *Release   `json:"release,omitempty"`

	Audit      *Audit      `json:"audit,omitempty"`
	Repair     *Repair     `json:"repair,omitempty"`
	Replica    *Replica    `json:"replica,omitempty"`
	Replicated *Replicated `json:"replicated,omitempty"`
	Failure    *Failure    `json:"failure,omitempty"`
	Accepted   *Accepted   `json:"accepted,omitempty"`
}

// TimeAfter returns now, or if that is not later than an earlier entry's time, the moment after it.
func TimeAfter(earlier, now time.Time) time.Time {
	if now.After(earlier) {
		return now.UTC()
	}
	return earlier.Add(time.Nanosecond)
}

// Closing says that a harvest's package was brought up to date.
type Closing struct {
	Harvest string `json:"harvest"`
	// Stamp is a digest of all that the closing depended on.
	Stamp string `json:"stamp"`
	// Inventory is the SHA-256 of that of the package's newest version then.
	Inventory string            `json:"inventory,omitempty"`
	Findings  []finding.Finding `json:"findings,omitempty"`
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
	// Revision orders the entries of one container before their times do. It grows from the entry
	// that the writer had read, so a late job loses to a decision that it has not seen.
	Revision int64 `json:"revision,omitempty"`
	// MD5 is that of the bytes that were last read.
	MD5      string            `json:"md5,omitempty"`
	Records  int64             `json:"records,omitempty"`
	Findings []finding.Finding `json:"findings,omitempty"`
	Failures int               `json:"failures,omitempty"`
	Decision *Decision         `json:"decision,omitempty"`
	// Kept is the folder of a staged package, relative to staging.
	Kept string `json:"kept,omitempty"`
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
	// Inventory is the SHA-256 of the version's inventory, which anchors the package up to that version.
	Inventory string `json:"inventory,omitempty"`
	// Restarts says that earlier commits no longer count: the package was lost and is ingested again,
	// or a person has accepted the loss of later versions.
	Restarts bool   `json:"restarts,omitempty"`
	Sweep    *Sweep `json:"sweep,omitempty"`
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

// Job is a kind of work on a stored package.
type Job string

// The jobs.
const (
	AuditJob Job = "audit"
	SweepJob Job = "reidentify"
)

// Failure says that the workers gave up a job on a package.
type Failure struct {
	ID      string `json:"id"`
	Job     Job    `json:"job"`
	Message string `json:"message"`
}

// Accepted says that a person has seen an oddity that cannot be repaired.
type Accepted struct {
	// Files are paths in the repository: journal files with times in the future, and signature releases that are lost.
	Files []string `json:"files"`
}
