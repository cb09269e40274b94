package catalogtest

import (
	"path/filepath"
	"testing"
	"time"

	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/catalog"
)

func TestFillIsConsistent(t *testing.T) {
	for name, open := range map[string]func(*testing.T) (*catalog.Catalog, error){
		"sqlite": func(t *testing.T) (*catalog.Catalog, error) {
			return catalog.OpenSQLite(t.Context(), filepath.Join(t.TempDir(), "catalog.db"))
		},
		"postgres": func(t *testing.T) (*catalog.Catalog, error) {
			testenv.Slow(t)
			return catalog.OpenPostgres(t.Context(), pgtest.Start(t).Database(t))
		},
	} {
		t.Run(name, func(t *testing.T) {
			c, err := open(t)
			if err != nil {
				t.Fatal(err)
			}
			defer c.Close()
			Fill(t, c, 300)
			counts, err := c.FixityCounts(t.Context(), catalog.NewSchedule(time.Now(), 730))
			if want := (catalog.FixityCounts{First: 30, Validated: 237, ToBeValidated: 30, Failed: 3, Overdue: 54}); err != nil || counts != want {
				t.Errorf("fixity: %+v, %v; want %+v", counts, err, want)
			}
			found, err := c.Describe(t.Context(), catalog.PackageFilter{Search: "1m_0002", PUIDs: []string{"fmt/1007"}})
			if err != nil || len(found) != 1 || found[0].LastAudit.ID != found[0].ID || found[0].Details.OriginalName != found[0].Name {
				t.Errorf("one container of the third harvest: %+v, %v", found, err)
			}
			extent, err := c.Extent(t.Context(), "")
			if err != nil || extent.Containers != 297 || len(extent.HarvestStarts) != 3 || extent.OldestCapture.Year() != 2003 {
				t.Errorf("extent: %+v, %v", extent, err)
			}
		})
	}
}
