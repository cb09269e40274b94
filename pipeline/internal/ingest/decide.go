package ingest

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/user"
	"slices"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/report"
)

// Decision is pipeline.Decision.
type Decision struct {
	Action     report.Action
	Harvest    string
	Files      []string
	All        bool
	Code       string
	By, Reason string
}

// Decide records a decision and acts on it in this process.
func (j Job) Decide(ctx context.Context, decision Decision) (report.Report, error) {
	return j.decide(ctx, decision, j.runDecided)
}

// QueueDecision records a decision and leaves acting on it to the workers.
func (j Job) QueueDecision(ctx context.Context, decision Decision) (report.Report, error) {
	return j.decide(ctx, decision, j.handOver)
}

func (j Job) decide(ctx context.Context, decision Decision, do work) (report.Report, error) {
	if err := decision.check(); err != nil {
		return report.Report{}, err
	}
	harvest, err := j.Catalog.ResolveHarvest(ctx, decision.Harvest)
	if err != nil {
		return report.Report{}, err
	}
	containers, err := j.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: harvest.ID})
	if err != nil {
		return report.Report{}, err
	}
	unattended, err := j.Queries.Unattended(ctx, containers)
	if err != nil {
		return report.Report{}, err
	}
	chosen, err := decision.choose(containers, unattended)
	if err != nil {
		return report.Report{}, err
	}
	sources, err := currentSources(harvest, containers)
	if err != nil {
		return report.Report{}, err
	}

	decided := map[string]bool{}
	var entries []journal.Entry
	var changed []catalog.Container
	for _, c := range chosen {
		if c.State == journal.Running && decision.Action == report.Skip && !unattended[c.ID] {
			return report.Report{}, cause.Usagef("%s is being read; wait for the result", c.File())
		}
		next, err := j.apply(decision, c, sources)
		if err != nil {
			return report.Report{}, err
		}
		decided[c.ID] = c.State != journal.Stored
		if !sameJSON(next.Container, c.Container) {
			entries = append(entries, j.Ledger.DecisionEntry(next))
			changed = append(changed, c)
		}
	}
	release, err := j.claim(harvest.ID)
	if err != nil {
		return report.Report{}, err
	}
	defer release()
	if decision.Action == report.Skip {
		err = j.recordSkips(ctx, changed, entries)
	} else {
		err = j.Ledger.Record(ctx, entries...)
	}
	if err != nil {
		return report.Report{}, err
	}
	_, workErr := do(ctx, harvest.ID)
	release()
	status, err := j.statusOf(ctx, harvest.ID, decided)
	return report.Report{Harvests: []report.HarvestStatus{status}}, errors.Join(workErr, err)
}

func (d Decision) check() error {
	switch {
	case !slices.Contains([]report.Action{report.Retry, report.Skip, report.Accept}, d.Action):
		return cause.Usagef("%q is no decision; choose retry, skip or accept", d.Action)
	case d.Action != report.Retry && strings.TrimSpace(d.Reason) == "":
		return cause.Usagef("%s needs --reason, which goes on record with the package", d.Action)
	case len(d.Files) == 0 && !d.All && d.Code == "":
		return cause.Usagef("name the containers to %s, or give --all or --code; `ltp status` shows those that wait", d.Action)
	case len(d.Files) > 0 && (d.All || d.Code != ""):
		return cause.Usagef("name containers or give --all or --code, not both")
	}
	return nil
}

func (d Decision) choose(containers []catalog.Container, unattended map[string]bool) ([]catalog.Container, error) {
	var chosen []catalog.Container
	for _, name := range d.Files {
		c, err := containerNamed(containers, name)
		if err != nil {
			return nil, err
		}
		chosen = append(chosen, c)
	}
	if len(d.Files) > 0 {
		return chosen, nil
	}
	for _, c := range containers {
		first, _ := finding.FirstError(c.Findings)
		waits := c.State == journal.Held || c.State == journal.Failed || d.Action == report.Retry && unattended[c.ID]
		if waits && (d.Code == "" || d.Code == string(first.Code)) {
			chosen = append(chosen, c)
		}
	}
	return chosen, nil
}

func containerNamed(containers []catalog.Container, name string) (catalog.Container, error) {
	spellings := catalog.Spellings(name)
	for _, matches := range []func(catalog.Container) bool{
		func(c catalog.Container) bool {
			return slices.Contains(spellings, safe.Name(string(c.Source.Rel))) || c.Source.Path == journal.Path(fsys.Absolute(name))
		},
		func(c catalog.Container) bool { return slices.Contains(spellings, c.File()) },
		func(c catalog.Container) bool { return slices.Contains(spellings, c.StoredName) },
		func(c catalog.Container) bool { return name != "" && strings.HasPrefix(c.ID, name) },
	} {
		var found []catalog.Container
		for _, c := range containers {
			if matches(c) {
				found = append(found, c)
			}
		}
		if len(found) == 1 {
			return found[0], nil
		} else if len(found) > 1 {
			return catalog.Container{}, cause.Usagef("%q fits %d containers, such as %s and %s; give the path or the ID",
				name, len(found), found[0].Source.Rel, found[1].Source.Rel)
		}
	}
	return catalog.Container{}, cause.Usagef("the harvest has no container %q; `ltp status` shows what it has", name)
}

// currentSources looks at the harvest's folders again, where a person may have fixed something.
func currentSources(harvest catalog.Harvest, known []catalog.Container) (map[string]journal.Source, error) {
	sources := map[string]journal.Source{}
	for i, folder := range harvest.Folders {
		found, err := listAgain(folder)
		if err != nil {
			return nil, err
		}
		if found != nil {
			for _, c := range sourcesOf(found, harvest.ID, i, known) {
				sources[c.ID] = c.Source
			}
		}
	}
	return sources, nil
}

// apply returns a container's state after the decision. Repeating a decision changes nothing.
func (j Job) apply(d Decision, c catalog.Container, sources map[string]journal.Source) (catalog.Container, error) {
	source, found := sources[c.ID]
	if !found {
		source = c.Source
	}
	done := c.State == journal.Stored || c.State == journal.Staged
	switch {
	case c.State == journal.Stored && d.Action == report.Skip:
		return c, cause.Usagef("%s is stored, and nothing is ever taken out of the store", c.File())
	case done && d.Action != report.Skip, c.State == journal.Skipped && d.Action == report.Skip:
		return c, nil
	case source.Missing && d.Action == report.Accept:
		return c, cause.Usagef("%s is missing, so there is nothing to accept; put it back and retry, or skip it", c.File())
	}

	// Retrying a container that was accepted, and then met a failure, must not ask for that decision again.
	if d.Action != report.Retry || c.Decision == nil || c.Decision.Action != journal.Accept {
		c.Decision = &journal.Decision{
			Action: journal.Action(d.Action), By: safe.Name(cmp.Or(strings.TrimSpace(d.By), currentUser())),
			Reason: strings.ToValidUTF8(strings.TrimSpace(d.Reason), "\uFFFD"), Time: j.Ledger.Now(), MD5: c.MD5,
		}
	}
	c.Failures = 0
	if d.Action == report.Skip {
		c.Kept = ""
		err := change(&c, skipped)
		return c, err
	}
	return requeued(c, source)
}

func currentUser() string {
	name := cmp.Or(os.Getenv("SUDO_USER"), os.Getenv("USER"))
	if account, err := user.Current(); err == nil && os.Getenv("SUDO_USER") == "" {
		name = account.Username
	}
	host, _ := os.Hostname()
	return cmp.Or(name, "unknown") + "@" + host
}

// runDecided acts on decisions in this process. Of a harvest that is with the workers it reads only
// the containers that were decided on, since the others are meant for the night.
func (j Job) runDecided(ctx context.Context, id string) (map[string]bool, error) {
	harvest, err := j.Catalog.Harvest(ctx, id)
	if err != nil {
		return nil, err
	}
	pending, err := j.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: id, States: journal.PendingStates()})
	if err != nil {
		return nil, err
	}
	decided := slices.DeleteFunc(slices.Clone(pending), func(c catalog.Container) bool { return c.Decision == nil })
	if !harvest.Queued || len(decided) == len(pending) {
		return j.runHarvest(ctx, id)
	}
	if len(decided) == 0 {
		return nil, nil
	}
	if err := j.OpenHarvest(ctx, id); err != nil {
		return nil, err
	}
	_, err = j.processAll(ctx, decided)
	return nil, err
}
