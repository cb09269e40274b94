package catalog

import (
	"testing"
	"time"

	"example.org/ltp/internal/storage/journal"
)

func TestRunningMarks(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		c, ctx := fresh().must(t), t.Context()
		mark := func(id string) string {
			container := got(c.Container(ctx, id))
			return string(container.State) + " " + container.Owner
		}
		queued := containerOn(1, "a", "h", journal.Queued)
		applyEntries(t, c, queued, containerOn(1, "b", "h", journal.Held))
		must(t, c.MarkRunning(ctx, "a", "me", may(2)))
		must(t, c.MarkRunning(ctx, "b", "me", may(2)))
		equal(t, "since", got(c.Container(ctx, "a")).Since, may(2))
		equal(t, "a held container", mark("b"), "held ")

		applyEntries(t, c, queued)
		must(t, c.Abandon(ctx, "a", "another"))
		equal(t, "after a replay and another's abandoning", mark("a"), "running me")
		must(t, c.Abandon(ctx, "a", "me"))
		equal(t, "abandoned", mark("a"), "queued ")

		must(t, c.MarkRunning(ctx, "a", "me", may(2)))
		applyEntries(t, c, containerOn(3, "a", "h", journal.Stored))
		must(t, c.Abandon(ctx, "a", "me"))
		equal(t, "after the next entry", mark("a"), "stored ")
	})
}

func TestDeathsCountUntilTheNextEntry(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		c, ctx := fresh().must(t), t.Context()
		applyEntries(t, c, containerOn(1, "a", "h", journal.Queued), containerOn(1, "b", "h", journal.Queued))
		die := func() {
			must(t, c.MarkRunning(ctx, "a", "dead", may(2)))
			equal(t, "from another owner", got(c.Reclaim(ctx, "a", "another")), false)
			equal(t, "reclaimed", got(c.Reclaim(ctx, "a", "dead")), true)
			equal(t, "reclaimed again", got(c.Reclaim(ctx, "a", "dead")), false)
		}
		die()
		die()
		equal(t, "suspects", got(c.Suspects(ctx)), []Suspect{{ID: "a", Harvest: "h", Deaths: 2}})
		applyEntries(t, c, containerOn(3, "a", "h", journal.Queued))
		equal(t, "after a new entry", got(c.Suspects(ctx)), nil)
		die()
		equal(t, "after another death", got(c.Suspects(ctx)), []Suspect{{ID: "a", Harvest: "h", Deaths: 1}})
	})
}

func TestHeartbeats(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		c, ctx := fresh().must(t), t.Context()
		w := Worker{Owner: "me", Slots: 4, Started: may(1)}
		must(t, c.Enlist(ctx, w))
		_, err := c.db.ExecContext(ctx, `UPDATE workers SET seen = seen - $1`, int64(time.Hour))
		must(t, err)
		equal(t, "hours of silence", got(c.Workers(ctx))[0].Silent.Round(time.Hour), time.Hour)

		w.Paused, w.Detail = "window", "until ten"
		must(t, c.Beat(ctx, w))
		listed := got(c.Workers(ctx))[0]
		equal(t, "hours of silence after a beat", listed.Silent.Round(time.Hour), 0)
		w.Seen, w.Silent = listed.Seen, listed.Silent
		equal(t, "worker", listed, w)

		must(t, c.Dismiss(ctx, "me"))
		must(t, c.Beat(ctx, w))
		equal(t, "after dismissal", got(c.Workers(ctx)), nil)
	})
}

func TestQueuedHarvestsGoByPriorityThenSubmission(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		c := fresh().must(t)
		for _, h := range []journal.Harvest{
			{ID: "low", Queued: true, Priority: -1, Submitted: may(1)},
			{ID: "later", Queued: true, Submitted: may(3)},
			{ID: "sooner", Queued: true, Submitted: may(2)},
			{ID: "urgent", Queued: true, Priority: 1000, Submitted: may(4)},
			{ID: "foreground", Name: `"queued":true`},
		} {
			applyEntries(t, c, journal.Entry{Time: may(5), Harvest: &h})
		}
		ids := each(got(c.QueuedHarvests(t.Context())), func(h Harvest) string { return h.ID })
		equal(t, "order", ids, []string{"urgent", "sooner", "later", "low"})
	})
}
