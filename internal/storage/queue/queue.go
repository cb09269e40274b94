// Package queue hands jobs to worker processes through River, in SQLite or PostgreSQL.
//
// It only dispatches: a job may be lost or run twice, so what a job does must be recorded elsewhere.
// River's own upkeep is off, because it needs an elected leader and takes back a dead worker's jobs
// only after a time-out. Every worker calls Tend instead.
package queue

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/riverdriver/riversqlite"
	"github.com/riverqueue/river/rivermigrate"
	"github.com/riverqueue/river/rivertype"

	"example.org/ltp/internal/storage/catalog"
)

// client is the part of River's client that is the same for both databases.
type client interface {
	InsertMany(context.Context, []river.InsertManyParams) ([]*rivertype.JobInsertResult, error)
	JobList(context.Context, *river.JobListParams) (*river.JobListResult, error)
	Start(context.Context) error
	Stopped() <-chan struct{}
}

// Queue is safe for concurrent use.
type Queue struct {
	db         *sql.DB
	pool       *pgxpool.Pool // nil for SQLite
	client     client
	newClient  func(*river.Config) (client, error)
	activeJobs activeJobs
}

// OpenSQLite opens the queue in a database of the driver "sqlite", and creates its tables if needed.
// The source must ask for WAL, a busy_timeout and _txlock=immediate, or writers fail on each other.
func OpenSQLite(ctx context.Context, source string) (*Queue, error) {
	db, err := sql.Open("sqlite", source)
	if err != nil {
		return nil, fmt.Errorf("open the queue: %w", err)
	}
	db.SetMaxOpenConns(1) // waiting for the connection is quicker than waiting for the file's lock
	return open(ctx, &Queue{db: db}, riversqlite.New(db))
}

// OpenPostgres opens the queue in a PostgreSQL database, and creates its tables if needed.
func OpenPostgres(ctx context.Context, address string) (*Queue, error) {
	config, err := pgxpool.ParseConfig(address)
	if err != nil {
		return nil, errors.New("open the queue: the database address is not valid") // the cause may quote a password
	}
	config.MaxConns = 4
	config.AfterConnect = catalog.LimitWaits
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = 10 * time.Second
	}
	pool, err := pgxpool.NewWithConfig(context.WithoutCancel(ctx), config)
	if err != nil {
		return nil, fmt.Errorf("open the queue: %w", err)
	}
	return open(ctx, &Queue{db: stdlib.OpenDBFromPool(pool), pool: pool}, riverpgxv5.New(pool))
}

func open[Tx any](ctx context.Context, q *Queue, driver riverdriver.Driver[Tx]) (*Queue, error) {
	q.newClient = func(config *river.Config) (client, error) {
		config.Logger = slog.New(slog.DiscardHandler) // an outage would fill the log; Tend reports it once
		return river.NewClient(driver, config)
	}
	err := migrate(ctx, driver)
	if err == nil {
		q.client, err = q.newClient(&river.Config{Hooks: []rivertype.Hook{river.HookInsertBeginFunc(makeAvailable)}})
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open the queue: %w", err), q.Close())
	}
	return q, nil
}

func migrate[Tx any](ctx context.Context, driver riverdriver.Driver[Tx]) error {
	migrator, err := rivermigrate.New(driver, &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	// Processes that start together all try; the losers find the work done on a later turn.
	for attempt := 1; ; attempt++ {
		if _, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil); err == nil || attempt == 10 || ctx.Err() != nil {
			return err
		}
		time.Sleep(rand.N(time.Duration(attempt) * 100 * time.Millisecond))
	}
}

// Close closes the database.
func (q *Queue) Close() error {
	err := q.db.Close()
	if q.pool != nil {
		q.pool.Close()
	}
	return err
}

func (q *Queue) exec(ctx context.Context, statement string) error {
	_, err := q.db.ExecContext(ctx, statement)
	return failure(err)
}

func failure(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("use the queue: %w", err)
}

// Count returns the number of unfinished jobs of each kind. It creates no tables, so it is cheap
// in a database where the queue was never used.
func Count(ctx context.Context, db *sql.DB, postgres bool) (map[Kind]int, error) {
	query := `SELECT COUNT(*) > 0 FROM sqlite_master WHERE name = 'river_job_prioritized_fetching_index'`
	if postgres {
		query = `SELECT to_regclass('river_job') IS NOT NULL`
	}
	var exists bool
	if err := db.QueryRowContext(ctx, query).Scan(&exists); err != nil || !exists {
		return nil, failure(err)
	}
	rows, err := db.QueryContext(ctx, `SELECT kind, COUNT(*) FROM river_job WHERE `+unfinished+` GROUP BY kind`)
	if err != nil {
		return nil, failure(err)
	}
	defer rows.Close()
	counts := map[Kind]int{}
	for rows.Next() {
		var kind Kind
		var count int
		if err := rows.Scan(&kind, &count); err != nil {
			return nil, failure(err)
		}
		counts[kind] = count
	}
	return counts, failure(rows.Err())
}
