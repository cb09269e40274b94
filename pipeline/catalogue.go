package pipeline

import (
	"cmp"
	"context"

	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/harvest/oai"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/version"
	"example.org/ltp/validate"
)

// CatalogueOptions name the source of catalogue records: MARCXML files, or else an OAI-PMH server.
type CatalogueOptions struct {
	Files []string
	// URL and Set default to the settings catalogue_url and catalogue_set.
	URL, Set string
}

// CatalogueReport counts the records that a sync met.
type CatalogueReport struct {
	New       int                `json:"new"`
	Updated   int                `json:"updated"`
	Deleted   int                `json:"deleted"`
	Unchanged int                `json:"unchanged"`
	Findings  []validate.Finding `json:"findings"`
}

// SyncCatalogue brings the local copy of the library's MARC records up to date.
// The report holds also beside an error, and the next run goes on from there.
func (a *Archive) SyncCatalogue(ctx context.Context, options CatalogueOptions) (CatalogueReport, error) {
	report, err := a.syncCatalogue(ctx, options)
	report.Findings = asText(report.Findings)
	return CatalogueReport(report), err
}

func (a *Archive) syncCatalogue(ctx context.Context, options CatalogueOptions) (none bibliography.Report, _ error) {
	area, err := a.staging()
	if err != nil {
		return none, err
	}
	local := bibliography.Open(a.repo.FS, a.repo.Path(repository.BibliographyDir))
	if len(options.Files) > 0 {
		if options.URL != "" {
			return none, usageErrorf("give --url or MARCXML files, not both")
		}
		return local.Import(ctx, area.Dir(), options.Files...)
	}
	address := cmp.Or(options.URL, a.repo.Settings.BibliographyURL)
	if address == "" {
		return none, usageErrorf("name the catalogue with --url or the setting catalogue_url, or give MARCXML files")
	}
	client, err := oai.New(address, oai.Options{UserAgent: "ltp/" + version.Number, Log: a.log})
	if err != nil {
		return none, usageErrorf("%w", err)
	}
	return local.Sync(ctx, area.Dir(), client, cmp.Or(options.Set, a.repo.Settings.BibliographySet))
}
