package pipeline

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
	"example.org/ltp/internal/storage/journal"
)

// Action is what a person decides about a container.
type Action string

// The decisions.
const (
	// Retry reads the container again.
	Retry Action = "retry"
	// Skip leaves it out of the archive.
	Skip Action = "skip"
	// Accept stores it as it is.
	Accept Action = "accept"
)

// Decision is a person's decision on containers of one harvest.
type Decision struct {
	Action  Action
	Harvest string
	// Files names containers by name, path or ID. Without any, All or Code must be set: they select
	// all held and failed containers, or those that Causes groups under that code.
	Files []string
	All   bool
	Code  string
	// By defaults to the user who runs the process. Skip and Accept need a Reason.
	By, Reason string
}

// Decide records a decision and acts on it. The report marks the containers that it was about as processed.
func (a *Archive) Decide(ctx context.Context, decision Decision) (Report, error) {
	return a.decide(ctx, decision, a.runDecided)
}

func (a *Archive) decide(ctx context.Context, decision Decision, work func(context.Context, string) (map[string]bool, error)) (Report, error) {
	if err := decision.check(); err != nil {
		return Report{}, err
	}
	harvest, err := a.repo.Catalog.ResolveHarvest(ctx, decision.Harvest)
	if err != nil {
		return Report{}, err
	}
	containers, err := a.repo.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: harvest.ID})
	if err != nil {
		return Report{}, err
	}
	chosen, err := decision.choose(containers)
	if err != nil {
		return Report{}, err
	}
	sources, err := currentSources(harvest, containers)
	if err != nil {
		return Report{}, err
	}

	decided := map[string]bool{}
	var entries []journal.Entry
	for _, c := range chosen {
		next, err := a.apply(decision, c, sources)
		if err != nil {
			return Report{}, err
		}
		decided[c.ID] = c.State != journal.Stored
		if !sameJSON(next.Container, c.Container) {
			entries = append(entries, a.containerEntry(next))
		}
	}
	if err := a.record(ctx, entries...); err != nil {
		return Report{}, err
	}
	_, workErr := work(ctx, harvest.ID)
	status, err := a.harvestStatus(context.WithoutCancel(ctx), harvest.ID, decided)
	return Report{Harvests: []HarvestStatus{status}}, errors.Join(workErr, err)
}

func (d Decision) check() error {
	switch {
	case !slices.Contains([]Action{Retry, Skip, Accept}, d.Action):
		return usageErrorf("%q is no decision; choose retry, skip or accept", d.Action)
	case d.Action != Retry && strings.TrimSpace(d.Reason) == "":
		return usageErrorf("%s needs --reason, which goes on record with the package", d.Action)
	case len(d.Files) == 0 && !d.All && d.Code == "":
		return usageErrorf("name the containers to %s, or give --all or --code; `ltp status` shows those that wait", d.Action)
	case len(d.Files) > 0 && (d.All || d.Code != ""):
		return usageErrorf("name containers or give --all or --code, not both")
	}
	return nil
}

func (d Decision) choose(containers []catalog.Container) ([]catalog.Container, error) {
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
		cause, _ := finding.FirstError(c.Findings)
		waits := c.State == journal.Held || c.State == journal.Failed || d.Action == Retry && diedWith(c)
		if waits && (d.Code == "" || d.Code == string(cause.Code)) {
			chosen = append(chosen, c)
		}
	}
	return chosen, nil
}

func containerNamed(containers []catalog.Container, name string) (catalog.Container, error) {
	spellings := catalog.Spellings(name)
	for _, matches := range []func(catalog.Container) bool{
		func(c catalog.Container) bool {
			return slices.Contains(spellings, safe.Name(string(c.Source.Rel))) || c.Source.Path == absolute(name)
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
			return catalog.Container{}, usageErrorf("%q fits %d containers, such as %s and %s; give the path or the ID",
				name, len(found), found[0].Source.Rel, found[1].Source.Rel)
		}
	}
	return catalog.Container{}, usageErrorf("the harvest has no container %q; `ltp status` shows what it has", name)
}

// currentSources looks at the harvest's folders again, where a person may have mended something.
func currentSources(harvest catalog.Harvest, known []catalog.Container) (map[string]journal.Source, error) {
	sources := map[string]journal.Source{}
	for i, folder := range harvest.Folders {
		found, err := revisit(folder)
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
func (a *Archive) apply(d Decision, c catalog.Container, sources map[string]journal.Source) (catalog.Container, error) {
	source, found := sources[c.ID]
	if !found {
		source = c.Source
	}
	done := c.State == journal.Stored || c.State == journal.Staged
	switch {
	case c.State == journal.Stored && d.Action == Skip:
		return c, usageErrorf("%s is stored, and nothing is ever taken out of the store", c.File())
	case c.State == journal.Running && d.Action == Skip && !diedWith(c):
		return c, usageErrorf("%s is being read; wait for the result", c.File())
	case done && d.Action != Skip, c.State == journal.Skipped && d.Action == Skip:
		return c, nil
	case source.Missing && d.Action == Accept:
		return c, usageErrorf("%s is missing, so there is nothing to accept; put it back and retry, or skip it", c.File())
	}

	// Retrying a container that was accepted, and then met a failure, must not ask for that decision again.
	if d.Action != Retry || c.Decision == nil || c.Decision.Action != journal.Accept {
		c.Decision = &journal.Decision{
			Action: journal.Action(d.Action), By: safe.Name(cmp.Or(strings.TrimSpace(d.By), currentUser())),
			Reason: strings.ToValidUTF8(strings.TrimSpace(d.Reason), "\uFFFD"), Time: a.now().UTC(), MD5: c.MD5,
		}
	}
	c.Failures = 0
	if d.Action == Skip {
		c.State, c.Kept = journal.Skipped, ""
		return c, nil
	}
	return requeued(c, source), nil
}

func currentUser() string {
	name := cmp.Or(os.Getenv("SUDO_USER"), os.Getenv("USER"))
	if account, err := user.Current(); err == nil && os.Getenv("SUDO_USER") == "" {
		name = account.Username
	}
	host, _ := os.Hostname()
	return cmp.Or(name, "unknown") + "@" + host
}
