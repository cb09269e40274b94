// Package pipeline runs the jobs of a web archive: ingest, re-identification, audit and the rest.
// It is the only package that knows the order of the stages.
//
//	archive, err := pipeline.Open(ctx, pipeline.Options{Dir: "ltp-repo", Create: true})
//	if err != nil { ... }
//	defer archive.Close()
//	report, err := archive.Ingest(ctx, pipeline.IngestOptions{}, "Serials-2012-09-1M")
//
// Every job can be stopped through its context and run again.
package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"time"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
)

// Options say which repository to open and how to work in it.
type Options struct {
	Dir string
	// Create makes the repository if there is none.
	Create bool
	// LookOnly is for callers that change nothing. If the disk is too full to bring the catalog
	// up to date, they get it as it is, with a warning.
	LookOnly bool
	// These override LTP_* variables and ltp.toml, unless they are zero.
	Workers                          int
	Database, Identifier             string
	InstitutionName, InstitutionCode string
	ReadLimit                        float64
	// Log and Progress may be nil.
	Log      *slog.Logger
	Progress Progress

	// Tests replace the disk and the clock.
	fs        fsys.FS
	now       func() time.Time
	freeSpace func() (free, total uint64, err error)
	// ownCatalog keeps a throw-away repository out of the database that LTP_DATABASE names.
	ownCatalog bool
}

// Progress is told how a job advances. Its methods are called from several goroutines.
type Progress interface {
	// Start announces a task, in place of any earlier one.
	Start(task string, files int, bytes int64)
	// Read counts bytes of the task as done.
	Read(bytes int64)
	// Finish counts one file of the task as done.
	Finish(file, outcome string)
}

type noProgress struct{}

func (noProgress) Start(string, int, int64) {}
func (noProgress) Read(int64)               {}
func (noProgress) Finish(string, string)    {}

// Archive is an open repository. It is safe for concurrent use, and several processes may have
// one repository open at once.
type Archive struct {
	repo      *repository.Repository
	log       *slog.Logger
	progress  Progress
	now       func() time.Time
	freeSpace func() (free, total uint64, err error)
	pace      *pace
	releases  releaseCache
	flags     journal.Flags

	journalLock sync.Mutex
	journal     *journal.Writer

	areaLock sync.Mutex
	area     *staging.Area
}

func (o Options) withDefaults() Options {
	if o.fs == nil {
		o.fs = fsys.OS{}
	}
	if o.now == nil {
		o.now = time.Now
	}
	if o.freeSpace == nil {
		o.freeSpace = func() (uint64, uint64, error) { return fsys.FreeSpace(o.Dir) }
	}
	if o.Progress == nil {
		o.Progress = noProgress{}
	}
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	return o
}

func (o Options) settings() (config.Settings, error) {
	settings, err := config.Load(o.Dir)
	if err != nil {
		return settings, err
	}
	settings.Workers = cmp.Or(o.Workers, settings.Workers)
	settings.Database = cmp.Or(o.Database, settings.Database)
	if o.ownCatalog {
		settings.Database = ""
	}
	settings.Identifier = cmp.Or(o.Identifier, settings.Identifier)
	settings.InstitutionName = cmp.Or(o.InstitutionName, settings.InstitutionName)
	settings.InstitutionCode = cmp.Or(o.InstitutionCode, settings.InstitutionCode)
	settings.ReadLimit = cmp.Or(o.ReadLimit, settings.ReadLimit)
	return settings, settings.Check()
}

// Open opens a repository and brings its catalog up to date with its journal.
func Open(ctx context.Context, options Options) (*Archive, error) {
	a, err := open(ctx, options)
	if err != nil {
		return nil, err
	}
	if err := a.catchUp(ctx); options.LookOnly && fsys.IsDiskFull(err) {
		a.log.Warn("the disk of " + a.repo.Dir + " is full, so the latest results are not shown; workers go on when there is room")
	} else if err != nil {
		return nil, errors.Join(a.explain(err), a.Close())
	}
	return a, nil
}

func open(ctx context.Context, options Options) (*Archive, error) {
	options = options.withDefaults()
	dir, err := filepath.Abs(options.Dir)
	if err != nil {
		return nil, err
	}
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
	repo, err := repository.Open(ctx, options.fs, dir, settings)
	if err != nil {
		// SQLite needs a little room even to be read, and its error does not tell.
		if free, _, failure := options.freeSpace(); failure == nil && free < spareRoom && settings.Database == "" && CauseOf(err) == System {
			err = fmt.Errorf("the disk of %s is full; free some space before anything else, and run the command again\n%w", dir, err)
		}
		return nil, err
	}
	return &Archive{
		repo: repo, log: options.Log, progress: options.Progress, now: options.now, freeSpace: options.freeSpace,
		pace:    newPace(settings.ReadLimit),
		flags:   journal.Flags{Identifier: options.Identifier, InstitutionName: options.InstitutionName, InstitutionCode: options.InstitutionCode},
		journal: journal.NewWriter(repo.FS, repo.Path(repository.JournalDir)),
	}, nil
}

// Close ends the use of the repository and clears this process's work in progress.
func (a *Archive) Close() error {
	err := errors.Join(a.journal.Close(), a.repo.Catalog.Close())
	if a.area != nil {
		err = errors.Join(err, a.area.Close())
	}
	return err
}

// Repository gives ltp's own front ends the catalog and the store to read.
// Its type is internal, and so no part of the stable interface.
func (a *Archive) Repository() *repository.Repository { return a.repo }

// staging opens this process's folder on first use, so that commands which only read write nothing.
func (a *Archive) staging() (area *staging.Area, err error) {
	a.areaLock.Lock()
	defer a.areaLock.Unlock()
	if a.area == nil {
		a.area, err = staging.Open(a.repo.FS, a.repo.Path(repository.StagingDir))
	}
	return a.area, err
}
