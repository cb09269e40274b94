package report

import "time"

// PauseReason says why a worker starts no jobs.
type PauseReason string

// The reasons for a pause. A worker goes on by itself when the reason has passed.
const (
	// OutsideWindow means that it is not the hour for jobs.
	OutsideWindow PauseReason = "window"
	// DiskFull means that the repository has no room.
	DiskFull PauseReason = "disk-full"
	// SystemDown means that the database, the journal or staging cannot be used.
	SystemDown PauseReason = "system"
)

// WorkerStatus tells how a worker is doing.
type WorkerStatus struct {
	Host string `json:"host"`
	// Slots is how many jobs it takes at once.
	Slots    int       `json:"slots"`
	Since    time.Time `json:"since"`
	LastSeen time.Time `json:"last_seen"`
	// Stalled says that it has died, or is on another host and has been silent for two minutes.
	Stalled bool `json:"stalled"`
	// Paused is empty while it takes jobs; Why explains it in a sentence.
	Paused PauseReason `json:"paused,omitempty"`
	Why    string      `json:"why,omitempty"`
}

// Backlog counts the work that waits for workers or is in their hands.
type Backlog struct {
	// Harvests counts those that are not closed yet, and Containers what is left of them.
	Harvests   int `json:"harvests"`
	Containers int `json:"containers"`
	// Reidentify and Audit count packages.
	Reidentify int `json:"reidentify"`
	Audit      int `json:"audit"`
}

// Released tells what Release did.
type Released struct {
	// Processes counts those whose traces were cleared, and Containers those that are queued again.
	Processes  int `json:"processes"`
	Containers int `json:"containers"`
}
