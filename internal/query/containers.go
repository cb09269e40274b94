package query

import (
	"context"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/pipeline/report"
	"example.org/ltp/validate"
)

// IsAbandoned reports whether a container was in progress when its process died with no record.
func IsAbandoned(c catalog.Container) bool {
	return c.State == journal.Running && staging.Liveness(c.Owner) == staging.Dead
}

// ContainerStatus maps a row of the catalog.
func ContainerStatus(c catalog.Container) report.ContainerStatus {
	status := report.ContainerStatus{
		File: c.File(), Path: safe.Name(string(c.Source.Rel)), ID: c.ID, State: report.State(c.State), Size: c.Source.Size,
		Records: c.Records, Findings: finding.Escaped(c.Findings), Host: staging.Host(c.Owner), Since: c.Since, Stalled: IsAbandoned(c),
	}
	if c.State == journal.Staged {
		status.State = report.Queued
		status.Staged = true
	}
	if d := c.Decision; d != nil {
		status.Decision = &report.DecisionMade{Action: report.Action(d.Action), By: d.By, Reason: d.Reason, Time: d.Time}
	}
	return status
}

// Causes groups the held and failed containers by their first error.
func Causes(containers ...report.ContainerStatus) []report.HoldCause {
	var causes []report.HoldCause
	for _, c := range containers {
		if c.State != report.Held && c.State != report.Failed {
			continue
		}
		first, _ := finding.FirstError(c.Findings)
		i := slices.IndexFunc(causes, func(cause report.HoldCause) bool { return cause.State == c.State && cause.Code == string(first.Code) })
		if i < 0 {
			i = len(causes)
			causes = append(causes, report.HoldCause{State: c.State, Code: string(first.Code), Actions: actionsFor(first.Code)})
		}
		causes[i].Containers = append(causes[i].Containers, c)
	}
	return causes
}

// Waiting returns the causes for which containers of a harvest are held or have failed.
func (q Queries) Waiting(ctx context.Context, harvest string) ([]report.HoldCause, error) {
	waiting, err := q.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: harvest, States: []journal.State{journal.Held, journal.Failed}})
	return Causes(each(waiting, ContainerStatus)...), err
}

func actionsFor(code finding.Code) []report.Action {
	switch code {
	case sip.CodeMissing, jobcode.Vanished, jobcode.Changed, jobcode.System, jobcode.StoredDamaged, validate.Unreadable("", nil).Code:
		return []report.Action{report.Retry, report.Skip} // there is nothing to store as it is
	}
	return []report.Action{report.Retry, report.Accept, report.Skip}
}
