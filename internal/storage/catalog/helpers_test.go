package catalog

import (
	"context"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/journal"
)

// opener opens one database, as often as it is called.
type opener func(context.Context) (*Catalog, error)

func (open opener) must(t *testing.T) *Catalog {
	t.Helper()
	c, err := open(t.Context())
	must(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

// onBoth runs a test on SQLite and on PostgreSQL. Each call of fresh gives an empty database.
func onBoth(t *testing.T, test func(t *testing.T, fresh func() opener)) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) {
		test(t, func() opener {
			path := filepath.Join(t.TempDir(), "odd ?#% name.db")
			return func(ctx context.Context) (*Catalog, error) { return OpenSQLite(ctx, path) }
		})
	})
	t.Run("postgres", func(t *testing.T) {
		testenv.Slow(t) // each server takes a second to start; TestBrowsing is the quick check
		server := pgtest.Start(t)
		test(t, func() opener {
			address := server.Database(t)
			return func(ctx context.Context) (*Catalog, error) { return OpenPostgres(ctx, address) }
		})
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// got returns the result of a call that must not fail.
func got[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func each[T any](items []T, field func(T) string) (fields []string) {
	for _, item := range items {
		fields = append(fields, field(item))
	}
	return fields
}

func packageID(p Package) string     { return p.ID }
func containerID(c Container) string { return c.ID }

func may(n int) time.Time { return time.Date(2024, 5, n, 0, 0, 0, 0, time.UTC) }

func applyEntries(t *testing.T, c *Catalog, entries ...journal.Entry) {
	t.Helper()
	must(t, c.Apply(t.Context(), "test.jsonl", journal.Batch{Entries: entries}, nil))
}

func harvestOn(n int, id, name string) journal.Entry {
	return journal.Entry{Time: may(n), Harvest: &journal.Harvest{ID: id, Name: name, Submitted: may(1)}}
}

func containerOn(n int, id, harvest string, state journal.State) journal.Entry {
	return journal.Entry{Time: may(n), Container: &journal.Container{
		ID: id, Harvest: harvest, StoredName: id + ".warc.gz", State: state, Source: journal.Source{Rel: journal.Path("sub/" + id + ".warc.gz.open")},
	}}
}

// stored is a version of a container's package, made on the day of its number.
func stored(id, harvest string, version int, counts ...Count) Summary {
	return Summary{Counts: counts, Package: Package{
		ID: id, Kind: KindContainer, Name: id + ".warc.gz", Harvest: harvest, Version: version, Size: 5e9,
		Stored: may(1), Updated: may(version), Signatures: "V1", SignaturesDigest: "d1",
	}}
}

func format(puid string, count int64) Count {
	return Count{Kind: Formats, Key: puid, Count: count, Bytes: count * 3e9}
}
