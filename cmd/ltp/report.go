package main

import (
	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/internal/web/console"
	"example.org/ltp/pipeline"
)

func reportCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "report", Category: groupLook, ArgsUsage: "--out DIR",
		Usage: "write the profile and the harvests as static HTML",
		Description: `Each page is one file that needs no other, so it can be mailed or published.
The pages of an earlier report are replaced, and no other file.

Example:
  ltp report --out /var/www/archive`,
		Flags: []cli.Flag{&cli.StringFlag{Name: "out", Usage: "the `DIR` to write to"}},
		Action: s.archiveAction(0, 0, func(c *cli.Context, archive *pipeline.Archive, _ []string) error {
			out, err := required(c, "out")
			if err != nil {
				return err
			}
			report, err := console.WriteReport(c.Context, archive, out)
			if err == nil {
				s.result(report, func() {
					s.notef("Wrote %s; begin at %s", units.Count(report.Pages, "page"), report.Index)
					if report.NeedsPerson {
						s.notef("Something needs a person; `%s` says what.", commandLine(c, "status"))
					}
				})
			}
			return err
		}),
	}
}
