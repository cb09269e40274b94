// Package worker runs queued jobs, and keeps track of the processes that do so.
package worker

import (
	"context"
	"log/slog"
	"path/filepath"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/queue"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/pipeline/internal/custody"
	"example.org/ltp/pipeline/internal/ingest"
	"example.org/ltp/pipeline/internal/ledger"
	"example.org/ltp/pipeline/internal/meter"
	"example.org/ltp/pipeline/internal/revise"
)

// Site is a repository as its workers use it.
type Site struct {
	Catalog *catalog.Catalog
	Ledger  *ledger.Ledger
	Staging *staging.Lazy
	FS      fsys.FS
	Disk    repository.Disk
	Limit   *meter.Limit
	Log     *slog.Logger
	Now     func() time.Time
	// CheckBound is the repository's method of that name.
	CheckBound func() error
	// Database is the address of PostgreSQL, or empty for SQLite.
	Database string
	// Slots is how many jobs a worker takes at once.
	Slots int
	// Jobs is asked for each piece of work.
	Jobs func() Jobs
}

// Jobs are what a worker runs. They are the same as those of the foreground commands.
type Jobs struct {
	Ingest  ingest.Job
	Revise  revise.Job
	Custody custody.Job
}

func (s Site) catalogPath() string { return filepath.Join(s.Disk.Dir, repository.CatalogFile) }

func (s Site) openQueue(ctx context.Context) (*queue.Queue, error) {
	if s.Database != "" {
		return queue.OpenPostgres(ctx, s.Database)
	}
	return queue.OpenSQLite(ctx, catalog.SQLiteSource(s.catalogPath()))
}
