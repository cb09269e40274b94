package catalog

import (
	"errors"
	"strings"
	"testing"

	"example.org/ltp/internal/storage/journal"
)

func TestPackageFilters(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		c, ctx := fresh().must(t), t.Context()
		applyEntries(t, c, harvestOn(1, "h", "Zebra"), harvestOn(1, "g", "alpha")) // by bytes, Z comes first
		harvest := Summary{Package: Package{ID: "h", Kind: KindHarvest, Name: "Zebra", Harvest: "h", Version: 1, Updated: may(9)}}
		harvest.Details.Description = "Pravidelná SKLIZEŇ"
		a, b, x := stored("a", "h", 1, format("fmt/1", 1)), stored("b", "h", 3, Count{Kind: FileFormats, Key: "fmt/2", Count: 1}), stored("x", "g", 2)
		a.Details.Description, b.Details.Description, x.Details.Description = `100% of c:\crawl`, "one_two", "1000 one-two sklizen o'brien"
		b.Partial, x.SignaturesDigest = true, "d0"
		x.Counts = []Count{{Kind: TLDs, Key: "fmt/1", Count: 1}}
		a.Counts = append(a.Counts, Count{Kind: Payloads, Key: "empty"})
		must(t, c.Put(ctx, x, b, a, harvest))

		for _, test := range []struct {
			filter PackageFilter
			want   string
		}{
			{PackageFilter{}, "h a b x"},
			{PackageFilter{Harvest: "h", Kind: KindContainer}, "a b"},
			{PackageFilter{PUIDs: []string{"fmt/1"}}, "a"},
			{PackageFilter{PUIDs: []string{"fmt/1", "fmt/2"}}, "a b"},
			{PackageFilter{Behind: "d1"}, "b x"},
			{PackageFilter{Behind: "d1", Harvest: "h"}, "b"},
			{PackageFilter{UpdatedBefore: may(3)}, "a x"},
			{PackageFilter{Search: "sklizen"}, "h x"},
			{PackageFilter{Search: "Sklizeň"}, "h x"},
			{PackageFilter{Search: "sklizen\u030c  PRAVIDELNA"}, "h"},
			{PackageFilter{Search: "100%"}, "a"},
			{PackageFilter{Search: "%"}, "a"},
			{PackageFilter{Search: "one_two"}, "b"},
			{PackageFilter{Search: `\`}, "a"},
			{PackageFilter{Search: "o'brien"}, "x"},
			{PackageFilter{Search: "b.warc"}, "b"},
			{PackageFilter{Search: "? $1"}, ""},
			{PackageFilter{Search: "zeb\x00ra"}, "h"},
			{PackageFilter{Search: "skli\xe8"}, ""},
			{PackageFilter{ID: "a\xe8"}, ""},
			{PackageFilter{PUIDs: []string{"fmt/1\x00"}}, ""},
		} {
			want := strings.Fields(test.want)
			equal(t, encode(test.filter), each(got(c.Packages(ctx, test.filter)), packageID), want)
			equal(t, "count of "+encode(test.filter), got(c.CountPackages(ctx, test.filter)), len(want))
		}
		equal(t, "a page", each(got(c.Packages(ctx, PackageFilter{Page: Page{Offset: 1, Limit: 2}})), packageID), []string{"a", "b"})
		b.HarvestName = "Zebra"
		b.Indexed = b.Version
		b.Changed = b.Updated
		equal(t, "a package", got(c.Package(ctx, "b")), b.Package)
		if _, err := c.Package(ctx, "none"); !errors.Is(err, ErrNotFound) {
			t.Errorf("an unknown package gives %v", err)
		}
	})
}

func TestContainerFilters(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		c, ctx := fresh().must(t), t.Context()
		applyEntries(t, c, containerOn(1, "c", "h", journal.Held), containerOn(1, "B", "h", journal.Queued),
			containerOn(1, "a", "h", journal.Queued), containerOn(1, "x", "g", journal.Failed))
		ids := func(filter ContainerFilter) []string { return each(got(c.Containers(ctx, filter)), containerID) }
		equal(t, "all", ids(ContainerFilter{}), []string{"x", "B", "a", "c"})
		equal(t, "states", ids(ContainerFilter{States: []journal.State{journal.Held, journal.Failed}}), []string{"x", "c"})
		equal(t, "page", ids(ContainerFilter{Harvest: "h", Page: Page{Offset: 1, Limit: 1}}), []string{"a"})
		equal(t, "h has held", got(c.HasContainers(ctx, "h", journal.Held)), true)
		equal(t, "g has held or queued", got(c.HasContainers(ctx, "g", journal.Held, journal.Queued)), false)
		counts := map[string]int{}
		for _, count := range got(c.StateCounts(ctx)) {
			counts[count.Harvest+" "+string(count.State)] = count.Count
		}
		equal(t, "counts", counts, map[string]int{"h held": 1, "h queued": 2, "g failed": 1})
	})
}

func TestResolve(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		c, ctx := fresh().must(t), t.Context()
		applyEntries(t, c, harvestOn(1, "h1", "Sklizeň"), harvestOn(1, "h2", "twin"), harvestOn(1, "h3", "twin"), harvestOn(1, "k", "h1"),
			containerOn(2, "ab12", "h1", journal.Stored))
		must(t, c.Put(ctx, stored("ab12", "h1", 1), stored("ab34", "h1", 1), stored("ab", "h2", 1)))

		for name, want := range map[string]string{
			"ab12": "ab12", "ab": "ab", "ab3": "ab34", "urn:uuid:ab34": "ab34", "ab34.warc.gz": "ab34", "ab12.warc.gz.open": "ab12",
		} {
			equal(t, name, got(c.ResolvePackage(ctx, name)).ID, want)
		}
		for _, name := range []string{"Sklizeň", "Sklizen\u030c", "Sklizeň/", "h1"} {
			equal(t, name, got(c.ResolveHarvest(ctx, name)).ID, "h1")
		}
		for name, candidates := range map[string]int{"twin": 2, "h": 3, "": 0, "%": 0, "h_": 0, "\xff\x00": 0, "' OR ''='": 0} {
			_, err := c.ResolveHarvest(ctx, name)
			if fault, is := errors.AsType[*NameError](err); !is || len(fault.Candidates) != candidates {
				t.Errorf("%q gives %v, want %d candidates", name, err, candidates)
			}
		}
	})
}
