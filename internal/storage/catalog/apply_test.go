package catalog

import (
	"math/rand/v2"
	"slices"
	"testing"

	"example.org/ltp/internal/storage/journal"
)

// contents is all that journal entries and packages put into a catalog.
type contents struct {
	Harvests   []Harvest
	Containers []Container
	Packages   []Package
	Totals     []Count
	Release    Release
	Sweeps     []Sweep
	Changes    []journal.Change
	Applied    []journal.File
}

func contentsOf(t *testing.T, c *Catalog) contents {
	ctx := t.Context()
	return contents{
		got(c.Harvests(ctx)), got(c.Containers(ctx, ContainerFilter{})), got(c.Packages(ctx, PackageFilter{})), got(c.Totals(ctx, "")),
		got(c.ReleaseInUse(ctx)), got(c.Sweeps(ctx)), got(c.SweepChanges(ctx, "V2")), got(c.Applied(ctx)),
	}
}

func TestEntriesApplyInAnyOrderAndTwice(t *testing.T) {
	type step struct {
		entry    journal.Entry
		packages []Summary
	}
	swept := func(id string) journal.Entry {
		return journal.Entry{Time: may(8), Commit: &journal.Commit{ID: id, Version: 2, Sweep: &journal.Sweep{
			Signatures: "V2", Changes: []journal.Change{{From: "UNKNOWN", To: "fmt/2", Count: 3}},
		}}}
	}
	steps := []step{
		{entry: harvestOn(1, "h", "first name")},
		{entry: harvestOn(2, "h", "second name")},
		{entry: containerOn(1, "a", "h", journal.Queued)},
		{entry: containerOn(3, "a", "h", journal.Stored), packages: []Summary{stored("a", "h", 1, format("UNKNOWN", 3))}},
		{entry: containerOn(3, "b", "h", journal.Stored), packages: []Summary{stored("b", "h", 1, format("UNKNOWN", 4))}},
		{entry: containerOn(2, "c", "h", journal.Held)},
		{entry: containerOn(4, "c", "h", journal.Skipped)},
		{entry: journal.Entry{Time: may(5), Closing: &journal.Closing{Harvest: "h", Stamp: "old"}}},
		{entry: journal.Entry{Time: may(6), Closing: &journal.Closing{Harvest: "h", Stamp: "new"}}},
		{entry: journal.Entry{Time: may(1), Release: &journal.Release{Name: "V3"}}},
		{entry: journal.Entry{Time: may(7), Release: &journal.Release{Name: "V2"}}},
		{entry: swept("a"), packages: []Summary{stored("a", "h", 2, format("fmt/2", 3))}},
		{entry: swept("b"), packages: []Summary{stored("b", "h", 2, format("fmt/2", 3), format("UNKNOWN", 1))}},
		{entry: journal.Entry{Time: may(9)}}, // of a kind that a later release writes
	}
	onBoth(t, func(t *testing.T, fresh func() opener) {
		apply := func(order []int) contents {
			c := fresh().must(t)
			for _, i := range order {
				batch := journal.Batch{Entries: []journal.Entry{steps[i].entry}, End: int64(i + 1)}
				must(t, c.Apply(t.Context(), "one.jsonl", batch, steps[i].packages))
			}
			return contentsOf(t, c)
		}
		order := make([]int, len(steps))
		for i := range order {
			order[i] = i
		}
		want := apply(order)
		equal(t, "harvest", []string{want.Harvests[0].Name, want.Harvests[0].Closing.Stamp}, []string{"second name", "new"})
		equal(t, "states", each(want.Containers, func(c Container) string { return string(c.State) }), []string{"stored", "stored", "skipped"})
		equal(t, "release", want.Release, Release{Name: "V2", Chosen: may(7)})
		equal(t, "sweeps", want.Sweeps, []Sweep{{Signatures: "V2", Versions: 2, First: may(8), Last: may(8)}})
		equal(t, "changes", want.Changes, []journal.Change{{From: "UNKNOWN", To: "fmt/2", Count: 6}})
		equal(t, "applied", want.Applied, []journal.File{{Name: "one.jsonl", Size: int64(len(steps))}})

		slices.Reverse(order)
		equal(t, "in reverse", apply(order), want)
		for seed := range uint64(4) {
			twice := slices.Concat(order, order)
			rand.New(rand.NewPCG(seed, 5)).Shuffle(len(twice), func(i, j int) { twice[i], twice[j] = twice[j], twice[i] })
			equal(t, "shuffled and twice", apply(twice), want)
		}
	})
}

func TestTotalsFollowTheNewestVersion(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		c, ctx := fresh().must(t), t.Context()
		total := func(puid string, count, packages int64) Count {
			sum := format(puid, count)
			sum.Packages = packages
			return sum
		}
		must(t, c.Put(ctx, stored("a", "h", 1, format("fmt/1", 5), format("UNKNOWN", 2)), stored("b", "g", 1, format("fmt/1", 1))))
		equal(t, "archive", got(c.Totals(ctx, "")), []Count{total("fmt/1", 6, 2), total("UNKNOWN", 2, 1)})

		must(t, c.Put(ctx, stored("a", "h", 2, format("fmt/1", 4), format("fmt/2", 3))))
		must(t, c.Put(ctx, stored("a", "h", 1, format("fmt/9", 9))))
		unreadable := stored("a", "h", 3)
		unreadable.Details.Unreadable = true
		must(t, c.Put(ctx, unreadable))
		equal(t, "archive", got(c.Totals(ctx, "")), []Count{total("fmt/1", 5, 2), total("fmt/2", 3, 1)})
		equal(t, "harvest", got(c.Totals(ctx, "h")), []Count{total("fmt/1", 4, 1), total("fmt/2", 3, 1)})
		equal(t, "package", got(c.Counts(ctx, "a")), []Count{total("fmt/1", 4, 1), total("fmt/2", 3, 1)})

		anew := stored("a", "h", 1, format("fmt/1", 7))
		anew.Stored = may(20)
		must(t, c.Put(ctx, anew))
		equal(t, "after a lost package was ingested anew", got(c.Totals(ctx, "")), []Count{total("fmt/1", 8, 2)})
	})
}

func TestPackagesAloneImplyTheirHarvestAndContainer(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		c, ctx := fresh().must(t), t.Context()
		member := stored("a", "h", 1)
		member.Details = Details{OriginalName: "sub/a.warc.gz.open", Records: 12, Header: Header{Software: "nul \x00 inside"}}
		must(t, c.Put(ctx, Summary{Package: Package{ID: "h", Kind: KindHarvest, Name: "Serials", Harvest: "h", Version: 1}}, member))
		container := got(c.Container(ctx, "a"))
		equal(t, "harvest", got(c.Harvest(ctx, "h")).Name, "Serials")
		equal(t, "container", []string{container.File(), string(container.State)}, []string{"a.warc.gz.open", "stored"})
		equal(t, "details", got(c.Details(ctx, "a")), member.Details)
	})
}
