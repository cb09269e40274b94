package pipeline

import (
	"context"
	"errors"
	"os"

	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/usertext"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/ingest"
	"example.org/ltp/pipeline/internal/marcsync"
)

// IngestOptions adjust the ingest of harvests.
type IngestOptions struct {
	// Name replaces the title in harvest.xml or the folder's name.
	Name string
	// Add lets a folder join a stored harvest with which it shares no container.
	Add bool
	// Strict refuses a SIP that is not complete.
	Strict bool
	// Atomic commits no package until every failure has a decision.
	Atomic bool
	// Text extracts plain text.
	Text bool
	// Curators is the curators' list of sites, and Logs a folder that Preingest wrote.
	Curators, Logs string
	// Priority orders harvests in the queue; higher goes first.
	Priority int
	// Encoding names the encoding of files that people saved and that are not Unicode, such as
	// "windows-1252". It stays with the harvest. The default is the setting encoding.
	Encoding string
}

// Check reports what is wrong with a request to ingest the folders into that repository.
// Ingest does the same, but by then the repository has been created.
func (o IngestOptions) Check(repository string, dirs []string) error {
	if err := usertext.Encoding(o.Encoding).Check(); err != nil {
		return cause.Usagef("--encoding: %w", err)
	}
	if o.Curators != "" {
		if _, err := os.Stat(o.Curators); err != nil {
			return cause.Usagef("--curators: %w", err)
		}
	}
	return ingest.Options(o).Check(repository, dirs)
}

// planningJob adds the setting that only planning follows: later work takes it from the harvest.
func (a *Archive) planningJob() ingest.Job {
	job := a.ingestJob()
	job.Settings.Encoding = a.repo.Settings.Encoding
	return job
}

// Ingest stores the harvests in the folders. Refusals and held containers are in the report, which
// is valid even if an error is returned. Running it again finishes what is left.
func (a *Archive) Ingest(ctx context.Context, options IngestOptions, dirs ...string) (Report, error) {
	if err := options.Check(a.repo.Dir, dirs); err != nil {
		return Report{Harvests: []HarvestStatus{}}, err
	}
	return a.planningJob().Ingest(ctx, ingest.Options(options), dirs)
}

// Submit plans the harvests in the folders and leaves them to the workers. It reads no container.
// Submitting a harvest again adds what is new in its folder, and replaces its priority and options.
func (a *Archive) Submit(ctx context.Context, options IngestOptions, dirs ...string) (Report, error) {
	if err := options.Check(a.repo.Dir, dirs); err != nil {
		return Report{Harvests: []HarvestStatus{}}, err
	}
	return a.planningJob().Submit(ctx, ingest.Options(options), dirs)
}

// DryRun reports what Ingest would do, and writes nothing. The repository need not exist.
func DryRun(ctx context.Context, open Options, options IngestOptions, dirs ...string) (report Report, err error) {
	report.Harvests = []HarvestStatus{}
	if err := options.Check(open.Dir, dirs); err != nil {
		return report, err
	}
	target := open.Dir
	open.Create = errors.Is(repository.Check(target), repository.ErrNone)
	if open.Create {
		open.Dir, err = os.MkdirTemp("", "ltp-dry-run-")
		if err != nil {
			return report, err
		}
		defer os.RemoveAll(open.Dir)
		open.Log = nil
		open.ownCatalog = true
		open.freeSpace = func() (uint64, uint64, error) { return fsys.FreeSpace(target) }
	}
	a, err := Open(ctx, open)
	if err != nil {
		return report, err
	}
	report, err = a.planningJob().DryRun(ctx, ingest.Options(options), dirs)
	return report, errors.Join(err, a.Close())
}

// Decision is a person's decision on containers of one harvest.
type Decision struct {
	Action  Action
	Harvest string
	// Files names containers by name, path or ID. Without any, All or Code must be set: they select
	// all held and failed containers, or those that Causes groups under that code.
	Files []string
	All   bool
	Code  string
	// By defaults to the user who runs the process. Skip and Accept need a Reason.
	By, Reason string
}

// Decide records a decision and acts on it. The report marks the containers that it was about as processed.
func (a *Archive) Decide(ctx context.Context, decision Decision) (Report, error) {
	report, err := a.ingestJob().Decide(ctx, ingest.Decision(decision))
	return report, a.disk.Explain(err)
}

// QueueDecision records a decision and leaves acting on it to the workers.
func (a *Archive) QueueDecision(ctx context.Context, decision Decision) (Report, error) {
	report, err := a.ingestJob().QueueDecision(ctx, ingest.Decision(decision))
	return report, a.disk.Explain(err)
}

// CatalogueOptions name the source of catalogue records: files, or else an OAI-PMH server.
type CatalogueOptions struct {
	// Files are MARCXML, ISO 2709 or Aleph sequential.
	Files []string
	// URL and Set default to the settings catalogue_url and catalogue_set.
	URL, Set string
	// Encoding names the encoding of files that are not Unicode, such as "windows-1252" or "marc-8".
	Encoding string
}

// Check reports what is wrong with the request, such as a missing file.
// SyncCatalogue does the same, but by then the repository has been created.
func (o CatalogueOptions) Check() error { return marcsync.Source(o).Check() }

// SyncCatalogue brings the local copy of the library's MARC records up to date.
// The report is valid even if an error is returned, and the next run goes on from there.
func (a *Archive) SyncCatalogue(ctx context.Context, options CatalogueOptions) (CatalogueReport, error) {
	settings := a.repo.Settings
	return marcsync.Job{
		Local: bibliography.Open(a.repo.FS, a.repo.Path(repository.BibliographyDir)), Staging: a.staging, Log: a.log,
		Default: marcsync.Source{URL: settings.BibliographyURL, Set: settings.BibliographySet, Encoding: settings.Encoding},
	}.Run(ctx, marcsync.Source(options))
}
