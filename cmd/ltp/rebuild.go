package main

import (
	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func rebuildCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "rebuild", Category: groupCustody, Usage: "make the catalog again from the store and the journal",
		Description: `Discards the catalog, in whatever state it is. Stop workers and "ltp serve" first, and start them again after.

Examples:
  ltp rebuild
  ltp rebuild --database postgres://ltp@db.example.org/ltp`,
		Flags: []cli.Flag{switchFlag("force", "go ahead although another ltp seems to be at work in the repository, or the folder that this one is a copy of uses the database")},
		Action: s.action(0, 0, func(c *cli.Context, _ []string) error {
			report, err := pipeline.Rebuild(c.Context, s.options(c), pipeline.RebuildOptions{Force: c.Bool("force")})
			if err != nil {
				return err
			}
			s.result(report, func() {
				s.notef("The catalog lists %s.", units.Count(report.Packages, "package"))
				if report.Adopted > 0 {
					s.notef("The journal did not name %d of them, and does now.", report.Adopted)
				}
				if report.Failed > 0 {
					s.linef("Damaged or missing: %s. Run `%s`.", units.Count(report.Failed, "package"), commandLine(c, "repair"))
				}
			})
			return nil
		}),
	}
}
