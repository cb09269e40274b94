package ingest

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
)

// event is something that happens to a container.
type event string

// The events.
const (
	// A look at the harvest's folder, or a decision.
	queued  event = "queued"
	missing event = "found to be missing"
	skipped event = "skipped"
	// An attempt, and its outcomes.
	started      event = "started"
	returned     event = "given back"
	failed       event = "failed"
	held         event = "held"
	stillSkipped event = "left skipped"
	staged       event = "staged"
	stored       event = "stored"
	// The end of an atomic harvest.
	committed event = "committed"
	unstaged  event = "taken out of staging"
	// The fate of its package.
	packageLost     event = "found to have lost its package"
	packageRepaired event = "found to have its package again"
)

type states []journal.State

// anyState begins with that of a container that is not on record yet.
var anyState = states{"", journal.Queued, journal.Running, journal.Failed, journal.Held, journal.Skipped, journal.Staged, journal.Stored}

type transition struct {
	from states
	to   journal.State
}

// transitions is the table of all changes of a container's state.
var transitions = map[event]transition{
	queued:          {anyState, journal.Queued},
	missing:         {anyState, journal.Held},
	skipped:         {states{journal.Queued, journal.Running, journal.Failed, journal.Held, journal.Staged}, journal.Skipped},
	started:         {states{journal.Queued, journal.Running, journal.Failed}, journal.Running},
	returned:        {states{journal.Running}, journal.Queued},
	failed:          {states{journal.Running}, journal.Failed},
	held:            {states{journal.Running}, journal.Held},
	stillSkipped:    {states{journal.Running}, journal.Skipped},
	staged:          {states{journal.Running}, journal.Staged},
	stored:          {states{journal.Running}, journal.Stored},
	committed:       {states{journal.Staged}, journal.Stored},
	unstaged:        {states{journal.Staged}, journal.Queued},
	packageLost:     {states{journal.Stored}, journal.Held},
	packageRepaired: {states{journal.Held}, journal.Stored},
}

// change is the only place that sets a container's state.
func change(c *catalog.Container, e event) error {
	allowed := transitions[e]
	if !slices.Contains(allowed.from, c.State) {
		return fmt.Errorf("a fault in ltp: %s is %s, and so cannot be %s", c.File(), cmp.Or(c.State, "new"), e)
	}
	c.State = allowed.to
	return nil
}

// The catalog alone knows who is running a container, so the next three changes have no journal entry.

func (j Job) start(ctx context.Context, c *catalog.Container, owner string) error {
	if err := change(c, started); err != nil {
		return err
	}
	c.Owner = owner
	return j.Catalog.MarkRunning(ctx, c.ID, owner, j.Packages.Now())
}

// GiveBack queues a container again that this process was running.
func (j Job) GiveBack(ctx context.Context, c catalog.Container) error {
	if err := change(&c, returned); err != nil {
		return err
	}
	return j.Catalog.Abandon(ctx, c.ID, c.Owner)
}

// Reclaim queues a container again whose process has died, and counts that death.
// It reports false if the container is no longer that process's.
func (j Job) Reclaim(ctx context.Context, c catalog.Container) (bool, error) {
	if err := change(&c, returned); err != nil {
		return false, err
	}
	return j.Catalog.Reclaim(ctx, c.ID, c.Owner)
}
