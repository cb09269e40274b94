// Package ingest takes harvests from a crawler's folder into the store.
//
// stages.go lists the stages of a harvest and of a container, and each stage has a file of its own.
// states.go has the table of a container's states.
package ingest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/query"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/completion"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/internal/ledger"
	"example.org/ltp/pipeline/internal/meter"
	"example.org/ltp/pipeline/report"
)

// Job ingests into one repository.
type Job struct {
	Catalog  *catalog.Catalog
	Ledger   *ledger.Ledger
	Packages aip.Store
	Engines  identify.Engines
	Queries  query.Queries
	Listings *Listings
	// Bibliography is the local copy of the library's MARC records, in the folder BibliographyDir.
	Bibliography    *bibliography.Copy
	BibliographyDir string
	FS              fsys.FS
	Disk            repository.Disk
	Meter           meter.Meter
	Log             *slog.Logger
	Settings        Settings
}

// Settings are those that an ingest follows.
type Settings struct {
	Workers          int
	ContainerFormats []string
	HasReplicas      bool
	Encoding         string
	// Flags were given on the command line. They stay with the harvests that are planned.
	Flags journal.Flags
}

// Options is pipeline.IngestOptions.
type Options struct {
	Name           string
	Add            bool
	Strict         bool
	Atomic         bool
	Text           bool
	Curators, Logs string
	Priority       int
	Encoding       string
}

// Check reports what is wrong with a request to ingest the folders into that repository.
func (o Options) Check(repository string, dirs []string) error {
	if len(dirs) > 1 && (o.Logs != "" || o.Name != "" && !o.Add) {
		return cause.Usagef("--name and --logs are for one harvest, and %d were given; ingest them one by one, or give --add to make them one harvest", len(dirs))
	}
	for _, dir := range dirs {
		if err := completion.CheckHarvest(dir); err != nil {
			return err
		}
		if fsys.IsInside(repository, dir) {
			return cause.Usagef("the repository %s lies inside the harvest %s, which must not change; name another with --repo", repository, dir)
		}
	}
	return nil
}

// work does what a harvest waits for, or leaves that to others. It returns the IDs of the containers that it processed.
type work func(ctx context.Context, harvest string) (processed map[string]bool, err error)

// Ingest stores the harvests in the folders, in this process.
func (j Job) Ingest(ctx context.Context, options Options, dirs []string) (report.Report, error) {
	if _, err := j.Engines.InUse(ctx); err != nil { // before anything goes on record
		return report.Report{Harvests: []report.HarvestStatus{}}, err
	}
	return j.eachFolder(ctx, request{Options: options}, dirs, j.runHarvest)
}

// Submit plans the harvests in the folders and leaves them to the workers.
func (j Job) Submit(ctx context.Context, options Options, dirs []string) (report.Report, error) {
	return j.eachFolder(ctx, request{Options: options, queued: true}, dirs, j.handOver)
}

// DryRun reports what Ingest would do, and writes nothing.
func (j Job) DryRun(ctx context.Context, options Options, dirs []string) (report.Report, error) {
	result := report.Report{Harvests: []report.HarvestStatus{}}
	for _, dir := range dirs {
		p, err := j.plan(ctx, dir, request{Options: options, dry: true})
		if err != nil {
			return result, fmt.Errorf("%s: %w", dir, err)
		}
		addHarvest(&result, p.status())
	}
	return result, nil
}

func (j Job) eachFolder(ctx context.Context, r request, dirs []string, do work) (report.Report, error) {
	result := report.Report{Harvests: []report.HarvestStatus{}}
	if err := r.Check(j.Disk.Dir, dirs); err != nil {
		return result, err
	}
	var failures error
	for _, dir := range dirs {
		status, err := j.planAndWork(ctx, dir, r, do)
		if status.ID != "" {
			addHarvest(&result, status)
		}
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", dir, j.Disk.Explain(err)))
		}
		if ctx.Err() != nil || fsys.IsDiskFull(err) {
			break
		}
	}
	return result, failures
}

func (j Job) planAndWork(ctx context.Context, dir string, r request, do work) (report.HarvestStatus, error) {
	p, err := j.plan(ctx, dir, r)
	if err != nil {
		return report.HarvestStatus{}, err
	}
	if p.refused() {
		return p.status(), nil
	}
	if staged, _ := j.Catalog.HasContainers(ctx, p.harvest.ID, journal.Staged); staged && !r.Atomic { // a failure shows in the next step
		j.Log.Warn(p.harvest.Name + " was atomic; without --atomic, the packages that wait for its held containers are stored now")
	}
	release, err := j.claim(p.harvest.ID)
	if err != nil {
		return report.HarvestStatus{}, err
	}
	if err := j.Ledger.Record(ctx, p.entries...); err != nil {
		release()
		return report.HarvestStatus{}, err
	}
	processed, workErr := do(ctx, p.harvest.ID)
	release()
	status, err := j.statusOf(ctx, p.harvest.ID, processed)
	return status, errors.Join(workErr, err)
}

// statusOf reports on a harvest, also if the job was stopped.
func (j Job) statusOf(ctx context.Context, id string, processed map[string]bool) (report.HarvestStatus, error) {
	status, err := j.Queries.HarvestStatus(context.WithoutCancel(ctx), id)
	for i, c := range status.Containers {
		status.Containers[i].Processed = processed[c.ID]
	}
	return status, err
}

// addHarvest adds a harvest, in place of an earlier report on it from another of its folders.
func addHarvest(r *report.Report, status report.HarvestStatus) {
	i := slices.IndexFunc(r.Harvests, func(h report.HarvestStatus) bool { return h.ID == status.ID && !h.Refused && !status.Refused })
	if i < 0 {
		r.Harvests = append(r.Harvests, status)
		return
	}
	processed := map[string]bool{}
	for _, c := range r.Harvests[i].Containers {
		processed[c.ID] = c.Processed
	}
	for n := range status.Containers {
		status.Containers[n].Processed = status.Containers[n].Processed || processed[status.Containers[n].ID]
	}
	r.Harvests[i] = status
}
