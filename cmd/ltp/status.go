package main

import (
	"github.com/urfave/cli/v2"

	"example.org/ltp/pipeline"
)

func statusCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "status", Category: groupIngest, ArgsUsage: "[HARVEST]",
		Usage: "show what is queued, running, stored and held, and why",
		Description: `Groups the held containers by cause, with the commands that settle each.
Naming a harvest lists every finding.

Examples:
  ltp status
  ltp status Serials-2012-09-1M --json
  ltp status --check --quiet    for cron: silent unless something waits`,
		Flags: []cli.Flag{switchFlag("check", "exit with 3 if a container is held")},
		Action: s.archiveAction(0, -1, func(c *cli.Context, archive *pipeline.Archive, harvests []string) error {
			report, err := archive.Status(c.Context, harvests...)
			if err != nil {
				return err
			}
			s.result(report, func() {
				if s.printReport(c, report, len(harvests) > 0); len(report.Harvests) == 0 {
					s.notef("The repository has no harvest yet; `ltp ingest DIR` stores one.")
				}
			})
			if c.Bool("check") && report.NeedsPerson() {
				return errNeedsPerson
			}
			return nil
		}),
	}
}
