package journal

// Audit says that every copy of a package was read.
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
}

// Problem is one damaged file in one copy.
type Problem struct {
	// Replica is the folder of the copy, or empty for the repository itself.
	Replica Path   `json:"replica,omitempty"`
	File    Path   `json:"file"`
	Kind    string `json:"kind"`
	Detail  string `json:"detail,omitempty"`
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
}

// Replicated says that a replica holds a package up to a version.
type Replicated struct {
	Replica string `json:"replica"`
	ID      string `json:"id"`
	Version int    `json:"version"`
}
