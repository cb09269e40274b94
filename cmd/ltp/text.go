package main

import (
	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func textCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "text", Category: groupIngest, ArgsUsage: "[PACKAGE...]",
		Usage: "add plain text to stored packages, as a new version",
		Description: `Does for stored containers what ingest --text does for new ones. A harvest stands for all its
containers, and no name for the whole archive. Packages that have text are left alone.

Examples:
  ltp text Serials-2012-09-1M
  ltp text --read-limit 50`,
		Flags: []cli.Flag{harvestFlag(), workersFlag(), readLimitFlag()},
		Action: s.archiveAction(0, -1, func(c *cli.Context, archive *pipeline.Archive, names []string) error {
			if c.IsSet("harvest") {
				names = append(names, c.String("harvest"))
			}
			report, err := archive.AddText(c.Context, names...)
			if err == nil || report.Examined > 0 {
				s.result(report, func() {
					s.findings("", report.Findings)
					s.notef("Added text to %s.", units.Count(report.Updated, "package"))
				})
			}
			return verdict(err, report.Findings)
		}),
	}
}
