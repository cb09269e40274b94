package console

import (
	"context"
	"fmt"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
	"example.org/ltp/pipeline/report"
)

// concern is something that needs attention. Kind is for programs, the words are for people.
type concern struct {
	Kind     string          `json:"kind"`
	Severity report.Severity `json:"severity"`
	Title    string          `json:"title"`
	Message  string          `json:"message,omitempty"`
	Page     string          `json:"page,omitempty"`
	// Examples leads to the first few of the things concerned.
	Examples []example `json:"examples,omitempty"`
}

type example struct {
	Name string `json:"name"`
	Page string `json:"page"`
}

const examplesShown = 3

func (r reader) undecided(ctx context.Context) (concerns []concern, err error) {
	for _, state := range []journal.State{journal.Held, journal.Failed} {
		states := []journal.State{state}
		kind := string(state)
		severity := finding.Warning
		if state == journal.Failed {
			severity = finding.Error
		}
		harvests, total, err := r.catalog.SearchHarvests(ctx, catalog.HarvestSearch{States: states, Page: catalog.Page{Limit: shortList}})
		if err != nil {
			return nil, err
		}
		for _, h := range harvests {
			first, err := r.catalog.Containers(ctx, catalog.ContainerFilter{Harvest: h.ID, States: states, Page: catalog.Page{Limit: examplesShown}})
			if err != nil {
				return nil, err
			}
			concerns = append(concerns, concern{
				Kind: kind, Severity: severity, Page: link("harvests", h.ID),
				Title:    fmt.Sprintf("%s in %s", units.Count(h.States[state], kind+" container"), h.Name),
				Examples: convert(first, func(c catalog.Container) example { return example{c.File(), link("containers", c.ID)} }),
			})
		}
		if more := total - len(harvests); more > 0 {
			concerns = append(concerns, concern{
				Kind: kind, Severity: severity, Page: "/harvests?state=" + kind,
				Title: fmt.Sprintf("%s with %s containers", units.Count(more, "more harvest"), kind),
			})
		}
	}
	return concerns, nil
}

// unfinished finds the harvests whose own package could not be made.
func (r reader) unfinished(ctx context.Context) ([]concern, error) {
	harvests, _, err := r.catalog.SearchHarvests(ctx, catalog.HarvestSearch{Faulty: true, Page: catalog.Page{Limit: shortList}})
	return convert(harvests, func(h catalog.HarvestTally) concern {
		first, _ := finding.FirstError(slices.Concat(h.Findings, h.Closing.Findings))
		return concern{Kind: "unfinished", Severity: finding.Error, Page: link("harvests", h.ID), Title: h.Name + " could not be finished", Message: first.Message}
	}), err
}

func (v vitals) auditConcerns() (concerns []concern) {
	const page = "/profile#fixity"
	if failed := v.fixity.Failed + v.fixity.FirstFailed; failed > 0 {
		first := v.fixity.Failures[:min(len(v.fixity.Failures), examplesShown)]
		concerns = append(concerns, concern{
			Kind: "damage", Severity: finding.Error, Page: page, Title: units.Count(failed, "package") + " failed the last audit",
			Message:  "`ltp repair` restores damaged files from a replica.",
			Examples: convert(first, func(p pipeline.FailedPackage) example { return example{p.Name, link("packages", p.ID)} }),
		})
	}
	if v.fixity.Overdue > 0 {
		concerns = append(concerns, concern{
			Kind: "overdue", Severity: finding.Warning, Page: page, Title: units.Count(v.fixity.Overdue, "package") + " overdue for an audit",
		})
	}
	return concerns
}

func (v vitals) workerConcerns() (concerns []concern) {
	for _, w := range v.workers {
		switch {
		case w.Stalled:
			concerns = append(concerns, concern{
				Kind: "stalled", Severity: finding.Error, Title: "The worker on " + w.Host + " has stopped",
				Message: fmt.Sprintf("It was last heard from on %s. Start it again, or run `ltp release %s` if that host is gone.",
					w.LastSeen.UTC().Format("2006-01-02 at 15:04"), w.Host),
			})
		case w.Paused != "" && w.Paused != pipeline.OutsideWindow:
			concerns = append(concerns, concern{Kind: "paused", Severity: finding.Error, Title: "The worker on " + w.Host + " has paused", Message: title(w.Why)})
		}
	}
	if v.backlog != (pipeline.Backlog{}) && !slices.ContainsFunc(v.workers, func(w pipeline.WorkerStatus) bool { return !w.Stalled }) {
		concerns = append(concerns, concern{
			Kind: "no-worker", Severity: finding.Warning, Title: "Work is queued, and no worker is running", Message: "`ltp worker` starts one.",
		})
	}
	return concerns
}

func stalledConcerns(running []container) []concern {
	stalled := slices.DeleteFunc(slices.Clone(running), func(c container) bool { return !c.Stalled })
	if len(stalled) == 0 {
		return nil
	}
	return []concern{{
		Kind: "stalled", Severity: finding.Warning, Title: units.Count(len(stalled), "container") + " left by a process that has died",
		Examples: convert(stalled[:min(len(stalled), examplesShown)], func(c container) example { return example{c.File, link("containers", c.ID)} }),
	}}
}

// interruptedConcerns finds the harvests that an ingest in the foreground has left, and no worker will take.
func interruptedConcerns(active []catalog.HarvestTally) (concerns []concern) {
	for _, h := range active {
		if !h.Queued && h.States[journal.Running] == 0 {
			concerns = append(concerns, concern{
				Kind: "interrupted", Severity: finding.Warning, Page: link("harvests", h.ID), Title: "Nothing is working on " + h.Name,
				Message: "If its ingest was interrupted, run the same `ltp ingest` again, or submit the folder.",
			})
		}
	}
	return concerns
}

func (v vitals) spaceConcerns() []concern {
	if v.free >= v.space/10 {
		return nil
	}
	severity := finding.Warning
	if v.free < v.space/50 {
		severity = finding.Error
	}
	return []concern{{
		Kind: "space", Severity: severity, Title: "The repository's disk is nearly full",
		Message: fmt.Sprintf("It has %s free of %s.", units.Bytes(int64(v.free)), units.Bytes(int64(v.space))),
	}}
}

func (v vitals) signatureConcerns() (concerns []concern) {
	const page = "/signatures"
	if v.signatures.Damage != "" {
		concerns = append(concerns, concern{
			Kind: "signatures", Severity: finding.Error, Page: page, Title: "A signature release is damaged", Message: v.signatures.Damage,
		})
	}
	if release := v.signatures.InUse(); release.Behind > 0 {
		concerns = append(concerns, concern{
			Kind: "behind", Severity: finding.Info, Page: page,
			Title: fmt.Sprintf("%s not yet identified with %s", units.Count(release.Behind, "container"), release.Name),
		})
	}
	return concerns
}
