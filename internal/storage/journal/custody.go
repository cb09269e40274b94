package journal

import "time"

// Audit says what was found in a package, or with no ID outside packages.
type Audit struct {
	ID      string `json:"id"`
	Version int    `json:"version"`
	// Copies counts those that were read.
	Copies int `json:"copies"`
	// MD5 and IndexMD5 are what a container and its index were found to have: in a damaged copy
	// if there is one, and empty if that could not be read.
	MD5      string    `json:"md5,omitempty"`
	IndexMD5 string    `json:"index_md5,omitempty"`
	Problems []Problem `json:"problems,omitempty"`
	// Read names the copies that were read whole. Release 1.0.0 left it empty, and meant all.
	Read []Copy `json:"read,omitempty"`
	// Partial says that these are not all copies, so the package stays due.
	Partial bool `json:"partial,omitempty"`
	// Seen holds the times of the audits that this one replaces, for the copies that it read.
	Seen []time.Time `json:"seen,omitempty"`
}

// Copy is a replica, or if it is zero the repository itself.
type Copy struct {
	Replica   Path   `json:"replica,omitempty"`
	ReplicaID string `json:"replica_id,omitempty"`
}

// Holds reports whether a problem was found in this copy. A replica keeps its ID when it is
// mounted elsewhere, and its folder when its disk is replaced.
func (c Copy) Holds(p Problem) bool {
	return c.Replica == p.Replica || c.ReplicaID != "" && c.ReplicaID == p.ReplicaID
}

// Problem is one damaged file in one copy.
type Problem struct {
	// Replica is the folder of the copy, or empty for the repository itself.
	Replica   Path   `json:"replica,omitempty"`
	ReplicaID string `json:"replica_id,omitempty"`
	File      Path   `json:"file"`
	Kind      string `json:"kind"`
	Detail    string `json:"detail,omitempty"`
}

// Repair says what was done about the problems of a package, or with no ID about those outside packages.
type Repair struct {
	ID    string `json:"id,omitempty"`
	Fixes []Fix  `json:"fixes"`
}

// Fix is a problem that was repaired.
type Fix struct {
	Problem
	// Source is where the good bytes came from, and Aside where the bad ones are kept.
	Source Path `json:"source,omitempty"`
	Aside  Path `json:"aside,omitempty"`
}

// Replica says that a folder serves as a replica.
type Replica struct {
	// ID is new each time the folder is set up as a new replica.
	ID  string `json:"id"`
	Dir Path   `json:"dir"`
	// Setting is the folder as the settings spelled it, which may be relative.
	Setting Path `json:"setting"`
	// Ready is set once the folder has a store. From then on an empty folder is an error.
	Ready bool `json:"ready,omitempty"`
	// Forgotten says that a person has given the replica up.
	Forgotten bool `json:"forgotten,omitempty"`
}

// Replicated says that a replica holds a package up to a version.
type Replicated struct {
	Replica string `json:"replica"`
	ID      string `json:"id"`
	Version int    `json:"version"`
}
