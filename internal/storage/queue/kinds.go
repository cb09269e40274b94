package queue

// The queue has two lanes, so that no number of sweeps and audits stands before an ingest.
const (
	// IngestLane holds the next few jobs of the submitted harvests.
	IngestLane Lane = "ingest"
	// UpkeepLane holds a job for each package that is to be swept or audited.
	UpkeepLane Lane = "upkeep"
)

// The kinds of job. The subject of each but the last is the ID of a package.
const (
	OpenHarvest     Kind = "open_harvest"
	IngestContainer Kind = "ingest_container"
	CloseHarvest    Kind = "close_harvest"
	Sweep           Kind = "reidentify"
	PartialSweep    Kind = "reidentify_changed"
	Audit           Kind = "audit"
	AuditRoots      Kind = "audit_roots"
)
