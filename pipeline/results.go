package pipeline

import "example.org/ltp/pipeline/report"

// The types of the results. Package report describes their fields.
//
//nolint:revive // each has its comment there
type (
	Action          = report.Action
	AuditEvent      = report.AuditEvent
	AuditReport     = report.AuditReport
	Backlog         = report.Backlog
	CatalogueReport = report.CatalogueReport
	Change          = report.Change
	ContainerStatus = report.ContainerStatus
	Damage          = report.Damage
	DecisionMade    = report.DecisionMade
	DomainCount     = report.DomainCount
	Event           = report.Event
	Exported        = report.Exported
	FailedPackage   = report.FailedPackage
	Finding         = report.Finding
	FixityState     = report.FixityState
	FixitySummary   = report.FixitySummary
	Format          = report.Format
	FormatChange    = report.FormatChange
	FormatCount     = report.FormatCount
	FormatRisk      = report.FormatRisk
	HarvestStatus   = report.HarvestStatus
	HoldCause       = report.HoldCause
	Identified      = report.Identified
	Migrated        = report.Migrated
	Package         = report.Package
	PackageDetails  = report.PackageDetails
	PackageFile     = report.PackageFile
	PackageVersion  = report.PackageVersion
	PauseReason     = report.PauseReason
	Payload         = report.Payload
	Preingested     = report.Preingested
	Profile         = report.Profile
	RebuildReport   = report.RebuildReport
	Release         = report.Release
	ReleaseDiff     = report.ReleaseDiff
	Released        = report.Released
	RepairReport    = report.RepairReport
	ReplicaReport   = report.ReplicaReport
	ReplicateReport = report.ReplicateReport
	Report          = report.Report
	State           = report.State
	Statement       = report.Statement
	SweepReport     = report.SweepReport
	TextReport      = report.TextReport
	TypeCount       = report.TypeCount
	WorkerStatus    = report.WorkerStatus
	YearCount       = report.YearCount
)

// The states of a container.
const (
	Queued  = report.Queued
	Running = report.Running
	Stored  = report.Stored
	Held    = report.Held
	Skipped = report.Skipped
	Failed  = report.Failed
)

// The decisions.
const (
	Retry  = report.Retry
	Skip   = report.Skip
	Accept = report.Accept
)

// The fixity states, as Grainery names them.
const (
	FixityFirst         = report.FixityFirst
	FixityFirstFailed   = report.FixityFirstFailed
	FixityValidated     = report.FixityValidated
	FixityToBeValidated = report.FixityToBeValidated
	FixityFailed        = report.FixityFailed
)

// The reasons why a worker pauses.
const (
	OutsideWindow = report.OutsideWindow
	DiskFull      = report.DiskFull
	SystemDown    = report.SystemDown
)

// The severities of a finding, gravest first.
const (
	SeverityError   = report.SeverityError
	SeverityWarning = report.SeverityWarning
	SeverityInfo    = report.SeverityInfo
)
