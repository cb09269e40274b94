package console

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/query"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline"
)

// reader makes the views of an archive.
type reader struct {
	archive *pipeline.Archive
	catalog *catalog.Catalog
}

func newReader(archive *pipeline.Archive) reader {
	return reader{archive: archive, catalog: archive.Repository().Catalog}
}

// harvest is a harvest as lists show it.
type harvest struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Version is that of the harvest's own package; 0 if it is not stored yet.
	Version      int         `json:"version"`
	Submitted    time.Time   `json:"submitted,omitzero"`
	FirstCapture time.Time   `json:"first_capture,omitzero"`
	LastCapture  time.Time   `json:"last_capture,omitzero"`
	Size         int64       `json:"size"`
	States       stateCounts `json:"states"`
	// Damaged counts its packages that have damage on record or cannot be read.
	Damaged int `json:"damaged"`
}

func harvestOf(h catalog.HarvestTally) harvest {
	return harvest{
		ID: h.ID, Name: h.Name, Version: h.Package.Version, Submitted: h.Submitted, Size: h.Size,
		FirstCapture: h.Package.FirstCapture, LastCapture: h.Package.LastCapture, States: countsOf(h.States), Damaged: h.Damaged,
	}
}

// Bar shows damage in place of as many stored containers, so that a damaged harvest is never all green.
func (h harvest) Bar() []tally {
	counts := h.States
	damaged := min(h.Damaged, counts.Stored)
	counts.Stored -= damaged
	if damaged == 0 {
		return counts.Present()
	}
	return append(counts.Present(), tally{"damaged", damaged})
}

// stateCounts counts containers.
type stateCounts struct {
	Held    int `json:"held"`
	Failed  int `json:"failed"`
	Running int `json:"running"`
	Queued  int `json:"queued"`
	Skipped int `json:"skipped"`
	Stored  int `json:"stored"`
}

func countsOf(n map[journal.State]int) stateCounts {
	return stateCounts{
		Held: n[journal.Held], Failed: n[journal.Failed], Running: n[journal.Running],
		Queued: n[journal.Queued] + n[journal.Staged], Skipped: n[journal.Skipped], Stored: n[journal.Stored],
	}
}

// tally is the number of things in one state.
type tally struct {
	State string
	Count int
}

func (c stateCounts) all() []tally {
	return []tally{{"stored", c.Stored}, {"skipped", c.Skipped}, {"held", c.Held}, {"failed", c.Failed}, {"running", c.Running}, {"queued", c.Queued}}
}

// Present lists the states that occur.
func (c stateCounts) Present() []tally {
	return slices.DeleteFunc(c.all(), func(t tally) bool { return t.Count == 0 })
}

func (c stateCounts) Total() int { return c.Done() + c.Running + c.Queued }
func (c stateCounts) Done() int  { return c.Stored + c.Skipped + c.Held + c.Failed }
func (c stateCounts) Busy() bool { return c.Running+c.Queued > 0 }

// statesOf reads a filter. Outside the catalog, a staged container counts as queued.
func statesOf(name string) ([]journal.State, error) {
	switch {
	case name == "":
		return nil, nil
	case name == string(journal.Queued):
		return []journal.State{journal.Queued, journal.Staged}, nil
	case slices.ContainsFunc(stateCounts{}.all(), func(t tally) bool { return t.State == name }):
		return []journal.State{journal.State(name)}, nil
	}
	return nil, refusal(http.StatusBadRequest, "%q is no state; choose queued, running, stored, held, skipped or failed.", name)
}

type harvestList struct {
	Harvests []harvest `json:"harvests"`
	Paging   paging    `json:"paging"`
}

func (r reader) harvests(ctx context.Context, q params) (harvestList, error) {
	states, err := statesOf(q.State)
	if err != nil {
		return harvestList{}, err
	}
	found, total, err := r.catalog.SearchHarvests(ctx, catalog.HarvestSearch{Words: q.Search, States: states, Page: q.inCatalog()})
	return harvestList{Harvests: convert(found, harvestOf), Paging: q.of(total)}, err
}

type harvestDetails struct {
	harvest
	Description []pipeline.Statement `json:"description"`
	Folders     []string             `json:"folders"`
	Atomic      bool                 `json:"atomic"`
	Findings    []finding.Finding    `json:"findings"`
	Damage      []pipeline.Damage    `json:"damage"`
	Interrupted bool                 `json:"interrupted"`
	Causes      []cause              `json:"causes"`
	Containers  []container          `json:"containers"`
	Paging      paging               `json:"paging"`
}

// FirstDamage is as much as a page shows.
func (d harvestDetails) FirstDamage() []pipeline.Damage { return leading(d.Damage) }

// cause is a reason why containers are held or have failed.
type cause struct {
	State pipeline.State `json:"state"`
	Code  string         `json:"code"`
	Count int            `json:"count"`
	// Message is that of the first container.
	Message string            `json:"message"`
	Actions []pipeline.Action `json:"actions"`
}

func (r reader) harvest(ctx context.Context, q params) (details harvestDetails, err error) {
	states, err := statesOf(q.State)
	if err != nil {
		return details, err
	}
	named, err := r.catalog.ResolveHarvest(ctx, q.ID)
	if err != nil {
		return details, err
	}
	tallies, _, err := r.catalog.SearchHarvests(ctx, catalog.HarvestSearch{ID: named.ID})
	if err != nil || len(tallies) == 0 {
		return details, cmp.Or(err, catalog.ErrNotFound)
	}
	found, total, err := r.catalog.SearchContainers(ctx, catalog.ContainerSearch{Harvest: named.ID, Words: q.Search, States: states, Page: q.inCatalog()})
	if err != nil {
		return details, err
	}
	details = harvestDetails{
		harvest: harvestOf(tallies[0]), Atomic: named.Atomic, Findings: orEmpty(slices.Concat(named.Findings, named.Closing.Findings)),
		Folders:    convert(named.Folders, func(f journal.Folder) string { return safe.Name(string(f.Dir)) }),
		Containers: convert(found, containerOf), Paging: q.of(total), Description: []pipeline.Statement{},
	}
	if err := r.addTroubles(ctx, &details); err != nil {
		return details, err
	}
	details.Causes, err = r.causes(ctx, named.ID)
	if err != nil || details.Version == 0 {
		return details, err
	}
	stored, err := r.archive.Show(ctx, named.ID)
	if stored.Unreadable != "" {
		// The containers can be looked at and decided on all the same.
		stored.Description = []pipeline.Statement{{Label: "damage", Text: stored.Unreadable}}
		err = nil
	}
	details.Description = orEmpty(stored.Description)
	return details, err
}

func (r reader) addTroubles(ctx context.Context, details *harvestDetails) error {
	damage, err := r.archive.Queries().HarvestDamage(ctx, details.ID)
	if err != nil {
		return err
	}
	details.Damage = orEmpty(damage)
	for i, c := range details.Containers {
		details.Containers[i].Damaged = slices.ContainsFunc(damage, func(d pipeline.Damage) bool { return d.ID == c.ID })
	}
	details.Interrupted, err = r.archive.Queries().IsInterrupted(ctx, details.ID)
	return err
}

func (r reader) causes(ctx context.Context, harvest string) ([]cause, error) {
	causes, err := r.archive.Queries().Waiting(ctx, harvest)
	return convert(causes, func(c pipeline.HoldCause) cause {
		first, _ := finding.FirstError(c.Containers[0].Findings)
		return cause{State: c.State, Code: c.Code, Count: len(c.Containers), Message: first.Message, Actions: c.Actions}
	}), err
}

// container has the fields of `ltp status --json`.
type container struct {
	pipeline.ContainerStatus
	Harvest string `json:"harvest"`
}

func containerOf(c catalog.Container) container {
	return container{ContainerStatus: query.ContainerStatus(c), Harvest: c.Harvest}
}

func (c container) Busy() bool { return c.State == pipeline.Queued || c.State == pipeline.Running }

type containerDetails struct {
	container
	HarvestName string `json:"harvest_name"`
	// Actions are the decisions that make sense now.
	Actions []pipeline.Action `json:"actions"`
}

func (r reader) container(ctx context.Context, q params) (containerDetails, error) {
	found, err := r.catalog.Container(ctx, q.ID)
	if err != nil {
		return containerDetails{}, orNotFound(err, "container", q.ID)
	}
	details := containerDetails{container: containerOf(found), Actions: []pipeline.Action{}}
	switch causes := query.Causes(details.ContainerStatus); {
	case len(causes) > 0:
		details.Actions = causes[0].Actions
	case details.Stalled:
		details.Actions = []pipeline.Action{pipeline.Retry, pipeline.Skip}
	case details.State == pipeline.Skipped:
		details.Actions = []pipeline.Action{pipeline.Retry}
	}
	stored, err := r.archive.Queries().Package(ctx, found.ID)
	if err != nil && !errors.Is(err, catalog.ErrNotFound) {
		return details, err
	}
	details.Damaged = stored.Damaged
	owner, err := r.catalog.Harvest(ctx, found.Harvest)
	details.HarvestName = owner.Name
	return details, err
}
