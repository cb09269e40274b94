// Package pipeline runs the jobs of a web archive: ingest, re-identification, audit and the rest.
//
//	archive, err := pipeline.Open(ctx, pipeline.Options{Dir: "ltp-repo", Create: true})
//	if err != nil { ... }
//	defer archive.Close()
//	report, err := archive.Ingest(ctx, pipeline.IngestOptions{}, "Serials-2012-09-1M")
//
// Every job can be stopped through its context and run again. The types of the results are
// described in package [report].
package pipeline

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"time"

	"example.org/ltp/internal/grainery"
	"example.org/ltp/internal/query"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/internal/ingest"
	"example.org/ltp/pipeline/internal/ledger"
	"example.org/ltp/pipeline/internal/meter"
)

// Archive is an open repository. It is safe for concurrent use, and several processes may have
// one repository open at once.
type Archive struct {
	repo     *repository.Repository
	disk     repository.Disk
	log      *slog.Logger
	progress Progress
	now      func() time.Time
	flags    journal.Flags
	live     *liveSettings

	// All jobs of the process share these.
	limit    *meter.Limit
	engines  identify.Cache
	listings ingest.Listings
	staging  *staging.Lazy
	ledger   *ledger.Ledger
}

// Open opens a repository and brings its catalog up to date with its journal.
func Open(ctx context.Context, options Options) (*Archive, error) {
	a, err := open(ctx, options)
	if err != nil {
		return nil, err
	}
	if err := a.ledger.CatchUp(ctx); options.LookOnly && fsys.IsDiskFull(err) {
		a.log.Warn("the disk of " + a.repo.Dir + " is full, so the latest results are not shown; workers go on when there is room")
	} else if options.LookOnly && cause.Is[*catalog.DatabaseError](err) {
		a.log.Warn(fmt.Sprintf("the latest results are not shown: %v", err))
	} else if err != nil {
		return nil, errors.Join(a.disk.Explain(err), a.Close())
	}
	return a, nil
}

func open(ctx context.Context, options Options) (*Archive, error) {
	options = options.withDefaults()
	dir, err := filepath.Abs(options.Dir)
	if err != nil {
		return nil, err
	}
	options.Dir = dir
	live := &liveSettings{options: options}
	live.text = live.read()
	settings, err := options.settings()
	if err != nil {
		return nil, err
	}
	if options.Create {
		created, err := repository.Create(options.fs, dir)
		if err != nil {
			return nil, err
		}
		if created {
			options.Log.Info("created a repository in " + dir)
		}
	}
	disk := repository.Disk{Dir: dir, FreeSpace: options.freeSpace}
	repo, err := repository.Open(ctx, fsys.WithTimeout(options.fs, time.Duration(settings.ReadTimeout)*time.Second), dir, settings)
	if err != nil {
		// SQLite needs a little room even to be read, and its error does not tell.
		if disk.IsFull(nil) && settings.Database == "" && CauseOf(err) == System {
			err = fmt.Errorf("the disk of %s is full; free some space before anything else, and run the command again\n%w", dir, err)
		}
		return nil, err
	}
	if repo.GuessedCatalog {
		options.Log.Warn(dir + " had no catalog here, and has got a new one; if release 1.0.0 used another database for it, name that with --database")
	}
	a := &Archive{
		repo: repo, live: live, disk: disk, log: options.Log, progress: options.Progress, now: options.now,
		flags:   journal.Flags{Identifier: options.Identifier, InstitutionName: options.InstitutionName, InstitutionCode: options.InstitutionCode},
		limit:   meter.NewLimit(settings.ReadLimit),
		staging: staging.NewLazy(repo.FS, repo.Path(repository.StagingDir)),
	}
	a.ledger = ledger.New(repo, a.packages(), a.log)
	return a, nil
}

// Close ends the use of the repository and clears this process's work in progress.
func (a *Archive) Close() error {
	return errors.Join(a.ledger.Close(), a.repo.Close(), a.staging.Close())
}

// Repository gives ltp's own front ends the catalog and the store to read.
// Its type is internal, and so no part of the stable interface.
func (a *Archive) Repository() *repository.Repository { return a.repo }

// Queries gives ltp's own front ends the answers that the methods of Archive are made from.
// Its type is internal, and so no part of the stable interface.
func (a *Archive) Queries() query.Queries {
	return query.Queries{
		Catalog: a.repo.Catalog, Store: a.repo.Store, FS: a.repo.FS, Disk: a.disk, ReadOnly: a.repo.ReadOnly,
		CheckReplica: a.repo.CheckReplica, Settings: a.settings(), Now: a.now,
	}
}

// Grainery gives ltp's own front ends the archive's Grainery records.
// Its type is internal, and so no part of the stable interface.
func (a *Archive) Grainery() grainery.Source {
	return grainery.Source{Catalog: a.repo.Catalog, Store: a.repo.Store, Schedule: a.Queries().Schedule()}
}
