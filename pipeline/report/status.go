package report

import (
	"slices"
	"time"
)

// Report tells where harvests stand.
type Report struct {
	Harvests []HarvestStatus `json:"harvests"`
}

// HarvestStatus tells where a harvest stands.
type HarvestStatus struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Refused is set if nothing was stored; the findings say why.
	Refused bool `json:"refused,omitempty"`
	Atomic  bool `json:"atomic,omitempty"`
	// Interrupted is set if containers or the harvest's package are still to be stored, and no process works on them or will.
	Interrupted bool `json:"interrupted,omitempty"`
	// Version is that of the harvest's own package; 0 if it is not stored yet.
	Version    int               `json:"version"`
	Findings   []Finding         `json:"findings"`
	Containers []ContainerStatus `json:"containers"`
	// Damage is what is on record for the packages of the harvest and its containers.
	Damage []Damage `json:"damage,omitempty"`
}

// State is where a container stands.
type State string

// The states of a container.
const (
	Queued  State = "queued"
	Running State = "running"
	Stored  State = "stored"
	Held    State = "held"
	Skipped State = "skipped"
	Failed  State = "failed"
)

// ContainerStatus tells where a container stands.
type ContainerStatus struct {
	// File is the name as found, and Path the same with its subfolders.
	File     string    `json:"file"`
	Path     string    `json:"path"`
	ID       string    `json:"id"`
	State    State     `json:"state"`
	Size     int64     `json:"size"`
	Records  int64     `json:"records"`
	Findings []Finding `json:"findings"`
	// Staged is set for a queued container whose package is validated and waits for an atomic commit.
	Staged bool `json:"staged,omitempty"`
	// Host and Since tell where and since when it is running. Stalled says that its process has died.
	Host    string    `json:"host,omitempty"`
	Since   time.Time `json:"since,omitzero"`
	Stalled bool      `json:"stalled,omitempty"`
	// Damaged says that its package has damage on record.
	Damaged bool `json:"damaged,omitempty"`
	// Processed says that the job which made this report worked on it.
	Processed bool          `json:"processed,omitempty"`
	Decision  *DecisionMade `json:"decision,omitempty"`
}

// DecisionMade says who decided what, when and why.
type DecisionMade struct {
	Action Action    `json:"action"`
	By     string    `json:"by"`
	Reason string    `json:"reason,omitempty"`
	Time   time.Time `json:"time"`
}

// HoldCause is a reason why containers are held or have failed.
type HoldCause struct {
	State State
	// Code is that of each container's first error.
	Code       string
	Containers []ContainerStatus
	// Actions are the decisions that can settle it.
	Actions []Action
}

// Action is what a person decides about a container.
type Action string

// The decisions.
const (
	// Retry reads the container again.
	Retry Action = "retry"
	// Skip leaves it out of the archive.
	Skip Action = "skip"
	// Accept stores it as it is.
	Accept Action = "accept"
)

// NeedsPerson reports whether a harvest was refused, was interrupted, could not be closed or is damaged,
// or a container is held.
func (r Report) NeedsPerson() bool { return slices.ContainsFunc(r.Harvests, HarvestStatus.needsPerson) }

func (h HarvestStatus) needsPerson() bool {
	held := slices.ContainsFunc(h.Containers, func(c ContainerStatus) bool { return c.State == Held })
	return held || h.Refused || h.Interrupted || h.Unfinished() || len(h.Damage) > 0
}

// Unfinished reports whether the workers gave up on the harvest's own package. The findings say why.
func (h HarvestStatus) Unfinished() bool {
	return slices.ContainsFunc(h.Findings, func(f Finding) bool { return f.Code == "harvest-package-failed" })
}
