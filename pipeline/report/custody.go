package report

import "time"

// FixityState is where a package stands in the round of audits.
type FixityState string

// The fixity states, as Grainery names them.
const (
	// FixityFirst is a package that was hashed when it was stored, and not audited since.
	FixityFirst FixityState = "FIRST"
	// FixityFirstFailed is a package that could not be read when it was indexed, and was never audited.
	FixityFirstFailed FixityState = "FIRST-FAILED"
	// FixityValidated is a package whose last audit was clean and still holds.
	FixityValidated FixityState = "VALIDATED"
	// FixityToBeValidated is a package in the last 30 days before its deadline, or past it.
	FixityToBeValidated FixityState = "TOBEVALIDATED"
	// FixityFailed is a package whose last audit found damage in any copy.
	FixityFailed FixityState = "FAILED"
)

// FixitySummary counts the packages in each state.
type FixitySummary struct {
	First         int `json:"first"`
	FirstFailed   int `json:"first_failed"`
	Validated     int `json:"validated"`
	ToBeValidated int `json:"to_be_validated"`
	Failed        int `json:"failed"`
	// Overdue counts the packages of any state that are past their deadline.
	Overdue int `json:"overdue"`
	// Failures lists up to 100 of the packages that have failed, the latest first.
	Failures []FailedPackage `json:"failures"`
}

// FailedPackage is a package with what its last audit found.
type FailedPackage struct {
	Package
	State   FixityState `json:"state"`
	Audited time.Time   `json:"audited,omitzero"`
	Damage  []Damage    `json:"damage"`
}

// Damage is one problem with one file in one copy.
type Damage struct {
	// ID and Name are the package's, and empty for a file outside packages.
	ID   string `json:"id"`
	Name string `json:"name,omitempty"`
	// Copy is the folder of the repository or of a replica.
	Copy string `json:"copy"`
	// File is relative to the package's folder, which itself is "."; without an ID, to Copy.
	File    string `json:"file"`
	Problem string `json:"problem"`
	Detail  string `json:"detail,omitempty"`
	// Source and Aside are set once it is repaired: where the good bytes came from, and where the
	// bad ones are kept. Either may be empty.
	Source string `json:"source,omitempty"`
	Aside  string `json:"aside,omitempty"`
}

// AuditEvent is an audit or a repair of a package.
type AuditEvent struct {
	Time time.Time `json:"time"`
	// Kind is "audit" or "repair", and Outcome is "intact", "damaged" or "repaired".
	Kind    string `json:"kind"`
	Outcome string `json:"outcome"`
	// Version and Copies tell how much an audit read.
	Version int `json:"version,omitempty"`
	Copies  int `json:"copies,omitempty"`
	// Partial says that not all copies were read.
	Partial bool `json:"partial,omitempty"`
	// Damage is what was found or repaired.
	Damage []Damage `json:"damage"`
}

// AuditReport tells what an audit found.
type AuditReport struct {
	// Checked counts the packages that were read, in all the Copies, which are folders.
	Checked int      `json:"checked"`
	Copies  []string `json:"copies"`
	// Failed has one entry for each file and copy.
	Failed []Damage `json:"failed"`
	// Remaining counts the packages that were chosen and not reached.
	Remaining int `json:"remaining"`
	// Behind counts the checked packages whose newest version is not in every replica yet.
	Behind int `json:"behind"`
}

// ReplicateReport tells what became of each replica.
type ReplicateReport struct {
	Replicas []ReplicaReport `json:"replicas"`
	// Failed has the damage that kept something from being copied.
	Failed []Damage `json:"failed"`
}

// ReplicaReport tells what one replica was given.
type ReplicaReport struct {
	Path string `json:"path"`
	// Packages, Versions and Bytes count what was copied of the store, and Files what was copied beside it.
	Packages int   `json:"packages"`
	Versions int   `json:"versions"`
	Bytes    int64 `json:"bytes"`
	Files    int   `json:"files"`
	// Complete says that the replica has everything. What it had before is not read; that is for Audit.
	Complete bool `json:"complete"`
}

// RepairReport tells what a repair did.
type RepairReport struct {
	// Examined counts packages.
	Examined int      `json:"examined"`
	Repaired []Damage `json:"repaired"`
	// Failed has what is still damaged. Each Detail ends with the reason.
	Failed []Damage `json:"failed"`
}

// RebuildReport tells what the new catalog holds.
type RebuildReport struct {
	Packages int `json:"packages"`
	// Adopted counts the packages that the journal did not name.
	Adopted int `json:"adopted"`
	// Failed counts the packages that cannot be read, or whose last audit found damage.
	Failed int `json:"failed"`
}
