package catalog

import (
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/journal"
)

func TestTheLastAuditHoldsInAnyOrderOfReplay(t *testing.T) {
	c, err := OpenSQLite(t.Context(), filepath.Join(t.TempDir(), "catalog.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	stored, runs := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC), 0
	rapid.Check(t, func(t *rapid.T) {
		runs++
		id := "package-" + strconv.Itoa(runs)
		// Step 0 is the commit of a package that was lost and ingested again. The others are audits so many days from it, of which the odd ones fail.
		days := rapid.SliceOfN(rapid.IntRange(-2, 5), 0, 5).Draw(t, "days")
		for _, day := range rapid.Permutation(append(days, 0)).Draw(t, "order") {
			audit := journal.Audit{ID: id, Problems: make([]journal.Problem, day&1)}
			batch, packages := journal.Batch{Entries: []journal.Entry{{Time: stored.AddDate(0, 0, day), Audit: &audit}}}, []Summary(nil)
			if day == 0 {
				restart := journal.Commit{ID: id, Harvest: id, Version: 1, Inventory: "digest", Restarts: true}
				batch.Entries = []journal.Entry{{Time: stored, Commit: &restart}}
				packages = []Summary{{Package: Package{ID: id, Harvest: id, Kind: KindHarvest, Version: 1, Stored: stored}}}
			}
			if err := c.Apply(t.Context(), "file", batch, packages); err != nil {
				t.Fatal(err)
			}
		}
		last, want := slices.Max(append(days, 0)), time.Time{}
		if last > 0 {
			want = stored.AddDate(0, 0, last)
		}
		if p, err := c.Package(t.Context(), id); err != nil || !p.Audited.Equal(want) || p.Damaged != (last%2 == 1) {
			t.Fatalf("audited %v, damaged %v (%v); want the audit of day %d", p.Audited, p.Damaged, err, last)
		}
	})
}

func TestClearLeavesAnotherProgramsTables(t *testing.T) {
	testenv.Slow(t)
	address := pgtest.Start(t).Database(t)
	db, _, err := connectPostgres(address)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if _, err := db.ExecContext(t.Context(), `CREATE TABLE packages (weight INTEGER)`); err != nil {
		t.Fatal(err)
	}
	if err := ClearPostgres(t.Context(), address); err != nil {
		t.Fatal(err)
	}
	if _, err := db.ExecContext(t.Context(), `SELECT weight FROM packages`); err != nil {
		t.Error(err)
	}
}
