// Package marcsync brings the local copy of the library's MARC records up to date.
package marcsync

import (
	"cmp"
	"context"
	"log/slog"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/harvest/oai"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/version"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/report"
)

// Source names where the records come from: MARCXML files, or else an OAI-PMH server.
type Source struct {
	Files    []string
	URL, Set string
}

// Job updates one local copy.
type Job struct {
	Local   *bibliography.Copy
	Staging *staging.Lazy
	Log     *slog.Logger
	// Default is the server of the settings.
	Default Source
}

// Run reads the source.
func (j Job) Run(ctx context.Context, source Source) (report.CatalogueReport, error) {
	result, err := j.run(ctx, source)
	result.Findings = finding.Escaped(result.Findings)
	return report.CatalogueReport(result), err
}

func (j Job) run(ctx context.Context, source Source) (none bibliography.Report, _ error) {
	area, err := j.Staging.Area()
	if err != nil {
		return none, err
	}
	if len(source.Files) > 0 {
		if source.URL != "" {
			return none, cause.Usagef("give --url or MARCXML files, not both")
		}
		return j.Local.Import(ctx, area.Dir(), source.Files...)
	}
	address := cmp.Or(source.URL, j.Default.URL)
	if address == "" {
		return none, cause.Usagef("name the catalogue with --url or the setting catalogue_url, or give MARCXML files")
	}
	client, err := oai.New(address, oai.Options{UserAgent: "ltp/" + version.Number, Log: j.Log})
	if err != nil {
		return none, cause.Usagef("%w", err)
	}
	return j.Local.Sync(ctx, area.Dir(), client, cmp.Or(source.Set, j.Default.Set))
}
