package catalog

import (
	"net/url"
	"testing"

	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/journal"
)

func TestEveryWaitInPostgresHasALimit(t *testing.T) {
	testenv.Slow(t)
	address := pgtest.Start(t).Database(t)
	limits := func(address string) (values []string) {
		c := got(OpenPostgres(t.Context(), address))
		defer c.Close()
		equal(t, "the most connections", c.db.Stats().MaxOpenConnections, maxConnections)
		for _, name := range []string{"idle_in_transaction_session_timeout", "lock_timeout"} {
			values = append(values, got(collect(t.Context(), c.db, single[string], `SELECT current_setting($1)`, name))...)
		}
		return values
	}
	equal(t, "the limits", limits(address), []string{"30s", "1min"})
	own := got(url.Parse(address))
	query := own.Query()
	query.Set("lock_timeout", "5s")
	own.RawQuery = query.Encode()
	equal(t, "the limits with one in the address", limits(own.String()), []string{"30s", "5s"})
}

func TestAChangeIsDatedByItsCommit(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		c := fresh().must(t)
		// An atomic harvest's package is made days before it enters the store.
		commit := journal.Entry{Time: may(20), Commit: &journal.Commit{ID: "a", Harvest: "h", Version: 1, Inventory: "digest"}}
		must(t, c.Apply(t.Context(), "file", journal.Batch{Entries: []journal.Entry{commit}}, []Summary{stored("a", "h", 1)}))
		equal(t, "changed since the 10th", each(got(c.Changes(t.Context(), ChangeFilter{From: may(10)})), packageID), []string{"a"})
	})
}
