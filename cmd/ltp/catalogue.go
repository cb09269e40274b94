package main

import (
	"github.com/urfave/cli/v2"

	"example.org/ltp/pipeline"
)

func bibliographyCommand(s *session) *cli.Command {
	sync := &cli.Command{
		Name: "sync", ArgsUsage: "[FILE...]",
		Usage: "copy MARC records from an OAI-PMH server or from files",
		Description: `Fetches what changed since the last run. Ingest describes sites from the local copy alone.
A file may be MARCXML, ISO 2709 (.mrc) or Aleph sequential.

Examples:
  ltp catalogue sync --url https://catalogue.example/OAI --set WEBS
  ltp catalogue sync export/*.xml
  ltp catalogue sync export.mrc --encoding windows-1252`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "url", Usage: "the OAI-PMH base `URL`", DefaultText: "the setting catalogue_url"},
			&cli.StringFlag{Name: "set", Usage: "only the records of this `SET`", DefaultText: "the setting catalogue_set"},
			encodingFlag(),
		},
		Action: s.action(0, -1, func(c *cli.Context, files []string) error {
			source := pipeline.CatalogueOptions{Files: files, URL: c.String("url"), Set: c.String("set"), Encoding: c.String("encoding")}
			if err := source.Check(); err != nil {
				return err
			}
			options := s.options(c)
			options.Create = len(files) > 0 || source.URL != "" // a catalogue is wanted before the first ingest
			return withArchive(c, options, func(archive *pipeline.Archive) error {
				report, err := archive.SyncCatalogue(c.Context, source)
				if err == nil || report.New+report.Updated+report.Deleted > 0 {
					s.result(report, func() {
						s.findings("", report.Findings)
						s.notef("Records: %d new, %d updated, %d deleted, %d unchanged.", report.New, report.Updated, report.Deleted, report.Unchanged)
					})
				}
				return verdict(err, report.Findings)
			})
		}),
	}
	return &cli.Command{
		Name: "catalogue", Category: groupIngest, Usage: "keep a local copy of the library's catalogue", Subcommands: []*cli.Command{sync},
	}
}
