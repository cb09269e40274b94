// Package marcsync brings the local copy of the library's MARC records up to date.
package marcsync

import (
	"cmp"
	"context"
	"log/slog"
	"os"
	"path/filepath"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/harvest/marc"
	"example.org/ltp/internal/harvest/oai"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/usertext"
	"example.org/ltp/internal/version"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/report"
)

// Source names where the records come from: files, or else an OAI-PMH server.
type Source struct {
	Files    []string
	URL, Set string
	Encoding string
}

// Check reports what is wrong with the request.
func (s Source) Check() error {
	if len(s.Files) > 0 && s.URL != "" {
		return cause.Usagef("give --url or files, not both")
	}
	if err := usertext.Encoding(s.Encoding).Check(); err != nil && !marc.IsMARC8(usertext.Encoding(s.Encoding)) {
		return cause.Usagef("--encoding: %w", err)
	}
	for _, path := range s.Files {
		info, err := os.Stat(path)
		if err != nil {
			return cause.Usagef("%w; name a file with MARC records", err)
		}
		if info.IsDir() {
			return cause.Usagef("%s is a folder; name the files in it, as in %s", path, filepath.Join(path, "*"))
		}
	}
	if s.URL == "" {
		return nil
	}
	if _, err := oai.New(s.URL, oai.Options{}); err != nil {
		return cause.Usagef("%w", err)
	}
	return nil
}

// Job updates one local copy.
type Job struct {
	Local   *bibliography.Copy
	Staging *staging.Lazy
	Log     *slog.Logger
	// Default is the server and the encoding of the settings.
	Default Source
}

// Run reads the source.
func (j Job) Run(ctx context.Context, source Source) (report.CatalogueReport, error) {
	result, err := j.run(ctx, source)
	result.Findings = finding.Escaped(result.Findings)
	return report.CatalogueReport(result), err
}

func (j Job) run(ctx context.Context, source Source) (none bibliography.Report, _ error) {
	if err := source.Check(); err != nil {
		return none, err
	}
	area, err := j.Staging.Area()
	if err != nil {
		return none, err
	}
	if len(source.Files) > 0 {
		decoder := usertext.Decoder{Given: usertext.Encoding(source.Encoding), Fallback: usertext.Encoding(j.Default.Encoding)}
		return j.Local.Import(ctx, area.Dir(), decoder, source.Files...)
	}
	address := cmp.Or(source.URL, j.Default.URL)
	if address == "" {
		return none, cause.Usagef("name the catalogue with --url or the setting catalogue_url, or give files with MARC records")
	}
	client, err := oai.New(address, oai.Options{UserAgent: "ltp/" + version.Number, Log: j.Log})
	if err != nil {
		return none, cause.Usagef("%w", err)
	}
	return j.Local.Sync(ctx, area.Dir(), client, cmp.Or(source.Set, j.Default.Set))
}
