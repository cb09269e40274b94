package catalog

import (
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sync/errgroup"

	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
)

// Each opener has connections of its own, and so is a process as far as the database can tell.
func TestManyMigrateAndWriteAtOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		const processes = 6
		for range testenv.Size(1, 3) {
			open := fresh()
			var group errgroup.Group
			for n := range processes {
				group.Go(func() error {
					c, err := open(t.Context())
					if err != nil {
						return err
					}
					return errors.Join(c.Put(t.Context(), stored("shared", "h", 1, format("fmt/1", 1)),
						stored(fmt.Sprint(n), "h", 1, format("fmt/1", 1))), c.Close())
				})
			}
			must(t, group.Wait())
			equal(t, "payloads", got(open.must(t).Totals(t.Context(), ""))[0].Count, processes+1)
		}
	})
}

func TestNewerSchemaIsRefused(t *testing.T) {
	onBoth(t, func(t *testing.T, fresh func() opener) {
		open := fresh()
		_, err := open.must(t).db.ExecContext(t.Context(), `INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, true)`)
		must(t, err)
		_, err = open(t.Context())
		if err == nil || !strings.Contains(err.Error(), "version 9999") || !strings.HasSuffix(err.Error(), "upgrade ltp") {
			t.Errorf("got %v", err)
		}
	})
}

func TestOutageIsADatabaseErrorAndPasses(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	server := pgtest.Start(t)
	c := got(OpenPostgres(t.Context(), server.Database(t)))
	defer c.Close()
	server.Stop()
	_, readErr := c.Harvests(t.Context())
	for _, err := range []error{readErr, c.Put(t.Context(), stored("a", "h", 1))} {
		if _, is := errors.AsType[*DatabaseError](err); !is || strings.Contains(err.Error(), pgtest.Password) {
			t.Errorf("got %v", err)
		}
	}
	server.Resume(t)
	must(t, c.Put(t.Context(), stored("a", "h", 1)))
}

func TestFullSQLiteCountsAsAFullDisk(t *testing.T) {
	c := got(OpenSQLite(t.Context(), filepath.Join(t.TempDir(), "catalog.db")))
	defer c.Close()
	c.db.SetMaxOpenConns(1) // the limit is the connection's
	_, err := c.db.ExecContext(t.Context(), `PRAGMA max_page_count = 1`)
	must(t, err)
	large := stored("a", "h", 1)
	large.Details.Description = strings.Repeat("x", 1<<20)
	if err := c.Put(t.Context(), large); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("got %v", err)
	}
}

func TestNoErrorShowsAPassword(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	server := pgtest.Start(t)
	good := server.Database(t)
	// However one of these is misread, the host in it is the test's server.
	own := got(url.Parse(good))
	host, port := own.Hostname(), own.Port()
	for _, password := range []string{
		"wrong-hush", port + "/hush", port + "?hush", port + "?hush=x", port + "#hush", "a@" + own.Host + "/hush", "%zzhush", "hush hush",
	} {
		_, err := OpenPostgres(t.Context(), strings.Replace(good, "ltp:"+pgtest.Password, host+":"+password, 1))
		if err == nil || strings.Contains(err.Error(), "hush") {
			t.Errorf("the password %q gives %v", password, err)
		}
	}
	for _, address := range []string{"password=hush host=" + host + " port=" + port, "mysql://u:hush@" + own.Host + "/d", good + "&password=hush&sslmode=odd"} {
		if _, err := OpenPostgres(t.Context(), address); !errors.Is(err, ErrBadURL) {
			t.Errorf("%q gives %v", address, err)
		}
	}
	bare := strings.Replace(good, "ltp:"+pgtest.Password+"@", "", 1)
	must(t, got(OpenPostgres(t.Context(), bare+"&user=ltp&password="+pgtest.Password+"&application_name=ltp@night")).Close())
}
