package report

// Preingested tells what Preingest did.
type Preingested struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Written lists the new files.
	Written  []string  `json:"written"`
	Findings []Finding `json:"findings"`
}

// Migrated tells of the migration of one ARC.
type Migrated struct {
	// Written is false if the ARC needs a person, and there is no WARC.
	Written  bool      `json:"written"`
	Records  int64     `json:"records"`
	Findings []Finding `json:"findings"`
}

// CatalogueReport counts the records that a sync met.
type CatalogueReport struct {
	New       int       `json:"new"`
	Updated   int       `json:"updated"`
	Deleted   int       `json:"deleted"`
	Unchanged int       `json:"unchanged"`
	Findings  []Finding `json:"findings"`
}
