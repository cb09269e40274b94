package console

import (
	"context"
	"fmt"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
	"example.org/ltp/pipeline/report"
)

// concern is something that needs attention. Kind is for programs, the words are for people.
type concern struct {
	Kind     string          `json:"kind"`
	Severity report.Severity `json:"severity"`
	// NeedsPerson is set for what makes `ltp status --check` exit with 3. The rest is advice.
	NeedsPerson bool   `json:"needs_person"`
	Title       string `json:"title"`
	Message     string `json:"message,omitempty"`
	Page        string `json:"page,omitempty"`
	// Examples leads to the first few of the things concerned.
	Examples []example `json:"examples,omitempty"`
}

type example struct {
	Name string `json:"name"`
	Page string `json:"page"`
}

const examplesShown = 3

// concernOf adds the pages to look at.
func concernOf(c report.Concern) concern {
	view := concern{Kind: string(c.Kind), Severity: c.Severity, NeedsPerson: true, Title: c.Title, Message: c.Message}
	section := "packages"
	switch c.Kind {
	case report.ConcernHeld:
		section = "containers"
		view.Page = "/harvests?state=held"
	case report.ConcernDamage, report.ConcernOverdue:
		view.Page = "/profile#fixity"
	case report.ConcernSignatures:
		view.Page = "/signatures"
	}
	if c.Harvest != "" {
		view.Page = link("harvests", c.Harvest)
	}
	for _, e := range c.Examples {
		shown := example{Name: e.Name}
		if e.ID != "" {
			shown.Page = link(section, e.ID)
		}
		view.Examples = append(view.Examples, shown)
	}
	return view
}

// failedAdvice tells of containers that the system failed on, and that will be tried again.
func (r reader) failedAdvice(ctx context.Context) (concerns []concern, err error) {
	const kind = string(journal.Failed)
	failed := []journal.State{journal.Failed}
	harvests, total, err := r.catalog.SearchHarvests(ctx, catalog.HarvestSearch{States: failed, Page: catalog.Page{Limit: shortList}})
	if err != nil {
		return nil, err
	}
	for _, h := range harvests {
		first, err := r.catalog.Containers(ctx, catalog.ContainerFilter{Harvest: h.ID, States: failed, Page: catalog.Page{Limit: examplesShown}})
		if err != nil {
			return nil, err
		}
		concerns = append(concerns, concern{
			Kind: kind, Severity: finding.Error, Page: link("harvests", h.ID), Title: units.Count(h.States[journal.Failed], "failed container") + " in " + h.Name,
			Examples: convert(first, func(c catalog.Container) example { return example{c.File(), link("containers", c.ID)} }),
		})
	}
	if more := total - len(harvests); more > 0 {
		concerns = append(concerns, concern{
			Kind: kind, Severity: finding.Error, Page: "/harvests?state=" + kind, Title: units.Count(more, "more harvest") + " with failed containers",
		})
	}
	return concerns, nil
}

func (v vitals) workerAdvice() []concern {
	if v.backlog == (pipeline.Backlog{}) || slices.ContainsFunc(v.workers, func(w pipeline.WorkerStatus) bool { return !w.Stalled }) {
		return nil
	}
	return []concern{{Kind: "no-worker", Severity: finding.Warning, Title: "Work is queued, and no worker is running", Message: "`ltp worker` starts one."}}
}

func stalledAdvice(running []container) []concern {
	stalled := slices.DeleteFunc(slices.Clone(running), func(c container) bool { return !c.Stalled })
	if len(stalled) == 0 {
		return nil
	}
	return []concern{{
		Kind: "stalled", Severity: finding.Warning, Title: units.Count(len(stalled), "container") + " left by a process that has died",
		Examples: convert(stalled[:min(len(stalled), examplesShown)], func(c container) example { return example{c.File, link("containers", c.ID)} }),
	}}
}

func (v vitals) spaceAdvice() []concern {
	if v.free >= v.space/10 || v.free < repository.SpareRoom { // a full disk needs a person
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

func (v vitals) sweepAdvice() []concern {
	release := v.signatures.InUse()
	if release.Behind == 0 {
		return nil
	}
	return []concern{{
		Kind: "behind", Severity: finding.Info, Page: "/signatures",
		Title: fmt.Sprintf("%s not yet identified with %s", units.Count(release.Behind, "container"), release.Name),
	}}
}
