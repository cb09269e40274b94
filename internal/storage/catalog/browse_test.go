package catalog_test

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/catalog/catalogtest"
	"example.org/ltp/internal/storage/journal"
)

func TestBrowsing(t *testing.T) {
	for name, open := range map[string]func(*testing.T) (*catalog.Catalog, error){
		"SQLite": func(t *testing.T) (*catalog.Catalog, error) {
			return catalog.OpenSQLite(t.Context(), filepath.Join(t.TempDir(), "catalog.db"))
		},
		"PostgreSQL": func(t *testing.T) (*catalog.Catalog, error) {
			return catalog.OpenPostgres(t.Context(), pgtest.Start(t).Database(t))
		},
	} {
		t.Run(name, func(t *testing.T) {
			c, err := open(t)
			if err != nil {
				t.Fatal(err)
			}
			defer c.Close()
			catalogtest.Fill(t, c, 300)
			addNewestHarvest(t, c)
			browsePackages(t, c)
			browseHarvests(t, c)
		})
	}
}

// addNewestHarvest has no package of its own. Its two containers are gzip files, and one holds one too.
func addNewestHarvest(t *testing.T, c *catalog.Catalog) {
	batch := journal.Batch{Entries: []journal.Entry{{Time: time.Now(), Harvest: &journal.Harvest{ID: "new", Name: "Říjen"}}}}
	container := func(id string, kinds ...catalog.CountKind) catalog.Summary {
		s := catalog.Summary{Package: catalog.Package{ID: id, Kind: catalog.KindContainer, Name: id, Harvest: "new", Version: 1, Size: 5}}
		for _, kind := range kinds {
			s.Counts = append(s.Counts, catalog.Count{Kind: kind, Key: "x-fmt/266", Count: 1})
		}
		return s
	}
	if err := c.Apply(t.Context(), "new", batch, []catalog.Summary{container("a", catalog.FileFormats), container("b", catalog.FileFormats, catalog.Formats)}); err != nil {
		t.Fatal(err)
	}
}

// browsePackages checks that the pages, end to end, are the list that Packages gives.
func browsePackages(t *testing.T, c *catalog.Catalog) {
	for _, search := range []catalog.PackageSearch{
		{}, {Words: "0001 warc"}, {Words: "nowhere"}, {PUID: "fmt/43"}, {PUID: "fmt/1355"}, {PUID: "fmt/1042"}, {PUID: "x-fmt/266"}, {PUID: "cz"},
		{PUID: "fmt/43", Words: "0002-"}, {Harvest: "new"}, {Harvest: "new", PUID: "x-fmt/266", Words: "b"},
	} {
		filter := catalog.PackageFilter{Harvest: search.Harvest, Search: search.Words}
		if search.PUID != "" {
			filter.PUIDs = []string{search.PUID}
		}
		want, err := c.Packages(t.Context(), filter)
		if err != nil {
			t.Fatal(err)
		}
		var got []catalog.Package
		for search.Page.Limit = 130; search.Page.Offset < 400; search.Page.Offset += search.Page.Limit {
			page, total, err := c.SearchPackages(t.Context(), search)
			if got = append(got, page...); err != nil || total != len(want) {
				t.Errorf("%+v: a total of %d, want %d; %v", search, total, len(want), err)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%+v: the pages hold %d packages, and not the list's %d", search, len(got), len(want))
		}
	}
}

func browseHarvests(t *testing.T, c *catalog.Catalog) {
	harvests, total, err := c.SearchHarvests(t.Context(), catalog.HarvestSearch{Page: catalog.Page{Limit: 2}})
	if err != nil || total != 4 || len(harvests) != 2 {
		t.Fatal(harvests, total, err)
	}
	newest, older := harvests[0], harvests[1]
	if newest.ID != "new" || newest.Size != 10 || newest.Package.Version != 0 || older.Package.Version != 2 ||
		older.States[journal.Stored] != 99 || older.States[journal.Held] != 1 {
		t.Errorf("%+v", harvests)
	}
	for words, want := range map[string]int{"ŘíJEN": 1, "PRAVIDELNA sklizeň": 3, "1m_0002": 1, "%": 0, "new": 1} {
		if _, total, err := c.SearchHarvests(t.Context(), catalog.HarvestSearch{Words: words}); err != nil || total != want {
			t.Errorf("%q finds %d harvests, want %d; %v", words, total, want, err)
		}
	}
	if _, total, err := c.SearchHarvests(t.Context(), catalog.HarvestSearch{Faulty: true}); err != nil || total != 0 {
		t.Errorf("held containers make %d harvests faulty; %v", total, err)
	}
	containers, total, err := c.SearchContainers(t.Context(), catalog.ContainerSearch{Harvest: older.ID, Words: "WARC.gz", Page: catalog.Page{Limit: 2}})
	if err != nil || total != 100 || len(containers) != 2 || containers[0].State != journal.Held || containers[1].State != journal.Stored {
		t.Error(containers, total, err)
	}
	if holdings, err := c.Holdings(t.Context()); err != nil || holdings != (catalog.Holdings{Harvests: 4, Packages: 302, Size: 3*older.Size + 10}) {
		t.Error(holdings, err)
	}
}
