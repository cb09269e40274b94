// Package catalog is the index of the store and the journal, in SQLite or PostgreSQL.
// It holds nothing that cannot be made again from those two, except who is running what.
package catalog

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"modernc.org/sqlite"
)

// ErrNotFound says that the catalog has no such entry.
var ErrNotFound = errors.New("catalog: not found")

// ErrBadURL says that a database address cannot be used. It never repeats the address,
// which may hold a password.
var ErrBadURL = errors.New("the database address is not a valid postgres://USER@HOST/NAME URL " +
	"(percent-escape special characters in a password)")

// DatabaseError is a failure of the database, as opposed to one of the work that asked it.
type DatabaseError struct{ error }

func (e *DatabaseError) Unwrap() error { return e.error }

// Is makes SQLite's words for a full disk count as the system's.
func (e *DatabaseError) Is(target error) bool {
	const sqliteFull = 13
	cause, is := errors.AsType[*sqlite.Error](e.error)
	return is && cause.Code() == sqliteFull && errors.Is(target, syscall.ENOSPC)
}

func failure(verb string, err error) error {
	if _, wrapped := errors.AsType[*DatabaseError](err); wrapped || err == nil {
		return err
	}
	return &DatabaseError{fmt.Errorf("%s the catalog: %w", verb, err)}
}

// Catalog is safe for concurrent use.
type Catalog struct {
	db       *sql.DB
	postgres bool
}

// SQLiteSource is how every user of the catalog's file must open it.
func SQLiteSource(path string) string {
	// NORMAL may lose the last transactions with the power; the journal brings them back.
	const options = "_pragma=busy_timeout(60000)&_pragma=journal_mode(WAL)&_pragma=synchronous(NORMAL)&_txlock=immediate"
	return (&url.URL{Scheme: "file", Path: path, RawQuery: options}).String()
}

// OpenSQLite opens or creates the catalog in a file.
func OpenSQLite(ctx context.Context, path string) (*Catalog, error) {
	db, err := sql.Open("sqlite", SQLiteSource(path))
	if err == nil {
		var c *Catalog
		c, err = open(ctx, db, false)
		if err == nil {
			return c, nil
		}
	}
	return nil, fmt.Errorf("open the catalog %s: %w", path, advised(err, "if it is damaged, run `ltp rebuild`"))
}

// addressPattern refuses an @ anywhere but before the host or in a parameter's value. A stray one
// comes from a password with an unescaped / ? or @, whose parts would be taken for names and so get into messages.
var addressPattern = regexp.MustCompile(`^postgres(ql)?://([^/?@]*@)?[^/?@]*(\?[^@]*|/[^?@]*(\?([a-z_.]+=[^&]*&?)*)?)?$`)

// OpenPostgres opens the catalog in a PostgreSQL database, and creates its tables if needed.
func OpenPostgres(ctx context.Context, address string) (*Catalog, error) {
	db, config, err := connectPostgres(address)
	if err != nil {
		return nil, err
	}
	c, err := open(ctx, db, true)
	if err != nil {
		return nil, fmt.Errorf("open the catalog in database %q on %s: %w",
			config.Database, config.Host, advised(err, "check --database and that the server is up"))
	}
	return c, nil
}

func connectPostgres(address string) (*sql.DB, *pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(address)
	if err != nil || !addressPattern.MatchString(address) {
		return nil, nil, ErrBadURL
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 10*time.Second)
	db := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(LimitWaits))
	db.SetMaxOpenConns(maxConnections)
	return db, config, nil
}

func open(ctx context.Context, db *sql.DB, postgres bool) (*Catalog, error) {
	db.SetMaxIdleConns(8)
	c := &Catalog{db: db, postgres: postgres}
	if err := c.migrate(ctx); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return c, nil
}

// Database gives the connection to the queue, whose tables are in the same database.
func (c *Catalog) Database() (db *sql.DB, postgres bool) { return c.db, c.postgres }

// Close closes the database.
func (c *Catalog) Close() error { return c.db.Close() }

// write runs one transaction. Writers take turns on PostgreSQL as they do on SQLite: they all
// add to the same totals, and each takes milliseconds.
func (c *Catalog) write(ctx context.Context, change func(*sql.Tx) error) error {
	tx, err := c.db.BeginTx(ctx, nil)
	if err != nil {
		return failure("update", err)
	}
	if c.postgres {
		const writerLock = 0x6c7470
		_, err = tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, writerLock)
	}
	if err == nil {
		err = change(tx)
	}
	if err == nil {
		err = tx.Commit()
	}
	if err != nil {
		_ = tx.Rollback() // the first error says why
		return failure("update", err)
	}
	return nil
}
