package report

// Attention is the one answer to the question whether anything needs a person.
type Attention struct {
	// Concerns is empty if nothing does.
	Concerns []Concern `json:"attention"`
	// Replicas has those of the settings, and those on record that were not given up.
	Replicas []ReplicaStatus `json:"replicas"`
}

// NeedsPerson reports whether there is any concern.
func (a Attention) NeedsPerson() bool { return len(a.Concerns) > 0 }

// ConcernKind names a kind of concern for programs.
type ConcernKind string

// The kinds of concern.
const (
	ConcernHeld        ConcernKind = "held"
	ConcernUnfinished  ConcernKind = "unfinished"
	ConcernInterrupted ConcernKind = "interrupted"
	ConcernDamage      ConcernKind = "damage"
	ConcernUnread      ConcernKind = "unread"
	ConcernOverdue     ConcernKind = "overdue"
	ConcernReplica     ConcernKind = "replica"
	ConcernStalled     ConcernKind = "stalled"
	ConcernPaused      ConcernKind = "paused"
	ConcernGivenUp     ConcernKind = "given-up"
	ConcernClock       ConcernKind = "clock"
	ConcernSignatures  ConcernKind = "signatures"
	ConcernSpace       ConcernKind = "space"
)

// ConcernKinds lists every kind.
func ConcernKinds() []ConcernKind {
	return []ConcernKind{
		ConcernHeld, ConcernUnfinished, ConcernInterrupted, ConcernDamage, ConcernUnread, ConcernOverdue, ConcernReplica,
		ConcernStalled, ConcernPaused, ConcernGivenUp, ConcernClock, ConcernSignatures, ConcernSpace,
	}
}

// Concern is something that needs a person.
type Concern struct {
	Kind     ConcernKind `json:"kind"`
	Severity Severity    `json:"severity"`
	Title    string      `json:"title"`
	// Message says what to do. Commands stand between backquotes.
	Message string `json:"message,omitempty"`
	// Harvest is the ID of the harvest, if the concern is about one.
	Harvest string `json:"harvest,omitempty"`
	// Examples names the first few things concerned.
	Examples []Example `json:"examples,omitempty"`
}

// Example is a container or a package, or with no ID a file.
type Example struct {
	ID   string `json:"id,omitempty"`
	Name string `json:"name"`
}

// ReplicaStatus tells how far a replica is behind.
type ReplicaStatus struct {
	Path string `json:"path"`
	// Fault says why it cannot be used now, or is empty.
	Fault string `json:"fault,omitempty"`
	// Behind counts the packages of which it lacks a version. LagSeconds is the age of the oldest such version.
	Behind     int   `json:"behind"`
	LagSeconds int64 `json:"lag_seconds"`
}
