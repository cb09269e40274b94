package pipeline

import (
	"context"
	"errors"
	"slices"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/validate"
)

// Report tells where harvests stand.
type Report struct {
	Harvests []HarvestStatus `json:"harvests"`
}

// HarvestStatus tells where a harvest stands.
type HarvestStatus struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Refused is set if nothing was stored; the findings say why.
	Refused bool `json:"refused,omitempty"`
	Atomic  bool `json:"atomic,omitempty"`
	// Interrupted is set if containers are still to be stored, and no process works on them or will.
	Interrupted bool `json:"interrupted,omitempty"`
	// Version is that of the harvest's own package; 0 if it is not stored yet.
	Version    int                `json:"version"`
	Findings   []validate.Finding `json:"findings"`
	Containers []ContainerStatus  `json:"containers"`
}

// State is where a container stands.
type State string

// The states of a container.
const (
	Queued  State = "queued"
	Running State = "running"
	Stored  State = "stored"
	Held    State = "held"
	Skipped State = "skipped"
	Failed  State = "failed"
)

// ContainerStatus tells where a container stands.
type ContainerStatus struct {
	// File is the name as found, and Path the same with its subfolders.
	File     string             `json:"file"`
	Path     string             `json:"path"`
	ID       string             `json:"id"`
	State    State              `json:"state"`
	Size     int64              `json:"size"`
	Records  int64              `json:"records"`
	Findings []validate.Finding `json:"findings"`
	// Staged is set for a queued container whose package is validated and waits for an atomic commit.
	Staged bool `json:"staged,omitempty"`
	// Host and Since tell where and since when it is running. Stalled says that its process has died.
	Host    string    `json:"host,omitempty"`
	Since   time.Time `json:"since,omitzero"`
	Stalled bool      `json:"stalled,omitempty"`
	// Processed says that the job which made this report worked on it.
	Processed bool          `json:"processed,omitempty"`
	Decision  *DecisionMade `json:"decision,omitempty"`
}

// DecisionMade says who decided what, when and why.
type DecisionMade struct {
	Action Action    `json:"action"`
	By     string    `json:"by"`
	Reason string    `json:"reason,omitempty"`
	Time   time.Time `json:"time"`
}

// NeedsPerson reports whether a harvest was refused, interrupted or could not be closed, or a container is held.
func (r Report) NeedsPerson() bool {
	return slices.ContainsFunc(r.Harvests, func(h HarvestStatus) bool {
		return h.Refused || h.Interrupted || h.Unfinished() || slices.ContainsFunc(h.Containers, func(c ContainerStatus) bool { return c.State == Held })
	})
}

// put adds a harvest, in place of an earlier report on it from another of its folders.
func (r *Report) put(status HarvestStatus) {
	i := slices.IndexFunc(r.Harvests, func(h HarvestStatus) bool { return h.ID == status.ID && !h.Refused && !status.Refused })
	if i < 0 {
		r.Harvests = append(r.Harvests, status)
		return
	}
	processed := map[string]bool{}
	for _, c := range r.Harvests[i].Containers {
		processed[c.ID] = c.Processed
	}
	for n := range status.Containers {
		status.Containers[n].Processed = status.Containers[n].Processed || processed[status.Containers[n].ID]
	}
	r.Harvests[i] = status
}

// Status reports on the harvests named by ID, its beginning or name; on all if none is named.
func (a *Archive) Status(ctx context.Context, names ...string) (Report, error) {
	report := Report{Harvests: []HarvestStatus{}}
	var harvests []catalog.Harvest
	var err error
	if len(names) == 0 {
		harvests, err = a.repo.Catalog.Harvests(ctx)
	}
	for _, name := range names {
		harvest, failure := a.repo.Catalog.ResolveHarvest(ctx, name)
		harvests, err = append(harvests, harvest), errors.Join(err, failure)
	}
	for i := 0; err == nil && i < len(harvests); i++ {
		var status HarvestStatus
		status, err = a.statusOf(ctx, harvests[i], nil)
		report.Harvests = append(report.Harvests, status)
	}
	return report, err
}

func (a *Archive) harvestStatus(ctx context.Context, id string, processed map[string]bool) (HarvestStatus, error) {
	harvest, err := a.repo.Catalog.Harvest(ctx, id)
	if err != nil {
		return HarvestStatus{}, err
	}
	return a.statusOf(ctx, harvest, processed)
}

func (a *Archive) statusOf(ctx context.Context, harvest catalog.Harvest, processed map[string]bool) (HarvestStatus, error) {
	containers, err := a.repo.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: harvest.ID})
	if err != nil {
		return HarvestStatus{}, err
	}
	status := newHarvestStatus(harvest, containers, processed)
	status.Interrupted = !harvest.Queued && hasWorkLeft(harvest, containers) && !a.anyProcessAtWork(ctx)
	stored, err := a.repo.Catalog.Package(ctx, harvest.ID)
	if err != nil && !errors.Is(err, catalog.ErrNotFound) {
		return status, err
	}
	status.Version = stored.Version

	// "Stored" alone could make a person delete the only sound copy.
	failed, err := a.repo.Catalog.FailedPackages(ctx, catalog.Page{})
	damaged := make(map[string]bool, len(failed))
	for _, p := range failed {
		damaged[p.ID] = true
	}
	for _, c := range status.Containers {
		if damaged[c.ID] && c.State == Stored {
			status.Findings = append(status.Findings,
				finding.Warnf(codeStoredDamaged, "its package failed the last audit; keep the source, and run `ltp repair`").In(c.Path))
		}
	}
	return status, err
}

func hasWorkLeft(harvest catalog.Harvest, containers []catalog.Container) bool {
	has := func(states ...journal.State) bool {
		return slices.ContainsFunc(containers, func(c catalog.Container) bool { return slices.Contains(states, c.State) })
	}
	return has(pendingStates()...) || has(journal.Staged) && (!harvest.Atomic || !has(journal.Held))
}

// anyProcessAtWork reports whether a process other than a worker may be in the middle of a job.
func (a *Archive) anyProcessAtWork(ctx context.Context) bool {
	owners, err := staging.Owners(a.repo.Path(repository.StagingDir))
	alive := slices.DeleteFunc(owners, func(owner string) bool { return staging.Liveness(owner) == staging.Dead })
	workers, failure := a.Workers(ctx)
	workers = slices.DeleteFunc(workers, func(w WorkerStatus) bool { return w.Stalled })
	return err != nil || failure != nil || len(alive) > len(workers)
}

func (p *plan) status() HarvestStatus {
	if !p.refused() {
		return newHarvestStatus(p.harvest, p.containers, nil)
	}
	status := newHarvestStatus(p.harvest, nil, nil)
	status.Refused = true
	return status
}

func newHarvestStatus(harvest catalog.Harvest, containers []catalog.Container, processed map[string]bool) HarvestStatus {
	status := HarvestStatus{
		ID: harvest.ID, Name: harvest.Name, Atomic: harvest.Atomic,
		Findings:   asText(slices.Concat(harvest.Findings, harvest.Closing.Findings)),
		Containers: make([]ContainerStatus, len(containers)),
	}
	for i, c := range containers {
		status.Containers[i] = containerStatus(c)
		status.Containers[i].Processed = processed[c.ID]
	}
	return status
}

func containerStatus(c catalog.Container) ContainerStatus {
	status := ContainerStatus{
		File: c.File(), Path: safe.Name(string(c.Source.Rel)), ID: c.ID, State: State(c.State), Size: c.Source.Size,
		Records: c.Records, Findings: asText(c.Findings), Host: staging.Host(c.Owner), Since: c.Since, Stalled: diedWith(c),
	}
	if c.State == journal.Staged {
		status.State, status.Staged = Queued, true
	}
	if d := c.Decision; d != nil {
		status.Decision = &DecisionMade{Action: Action(d.Action), By: d.By, Reason: d.Reason, Time: d.Time}
	}
	return status
}

// HoldCause is a reason why containers are held or have failed.
type HoldCause struct {
	State State
	// Code is that of each container's first error.
	Code       string
	Containers []ContainerStatus
	// Actions are the decisions that can settle it.
	Actions []Action
}

// Causes groups a harvest's held and failed containers by their first error.
func Causes(harvest HarvestStatus) []HoldCause {
	var causes []HoldCause
	for _, c := range harvest.Containers {
		if c.State != Held && c.State != Failed {
			continue
		}
		first, _ := finding.FirstError(c.Findings)
		i := slices.IndexFunc(causes, func(cause HoldCause) bool { return cause.State == c.State && cause.Code == string(first.Code) })
		if i < 0 {
			i, causes = len(causes), append(causes, HoldCause{State: c.State, Code: string(first.Code), Actions: actionsFor(first.Code)})
		}
		causes[i].Containers = append(causes[i].Containers, c)
	}
	return causes
}

func actionsFor(code finding.Code) []Action {
	switch code {
	case sip.CodeMissing, codeVanished, codeChanged, codeSystem, codeStoredDamaged, validate.Unreadable("", nil).Code:
		return []Action{Retry, Skip} // there is nothing to store as it is
	}
	return []Action{Retry, Accept, Skip}
}
