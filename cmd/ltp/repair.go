package main

import (
	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func repairCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "repair", Category: groupCustody, ArgsUsage: "[PACKAGE...]",
		Usage: "restore damaged and missing files from another copy",
		Description: `Takes the packages that failed their last audit and those that a copy lacks, or else those named.
Bad files are kept in the folder "damaged" of their copy. What has no good copy is left as it is.

Examples:
  ltp repair
  ltp repair 3fa9c1d2
  ltp repair --all
  ltp repair --from /crawls/Serials-2012-09-1M    with no replica`,
		Flags: []cli.Flag{
			switchFlag("all", "examine every package, not only those known to be damaged"),
			&cli.StringSliceFlag{Name: "from", Usage: "also take files with the right digest from `FOLDER`, whatever their names (repeatable)"},
			switchFlag("accept-loss", "give up what no copy has: the last versions of a package, and damaged lines of the journal"),
			workersFlag(), readLimitFlag(),
		},
		Action: s.archiveAction(0, -1, func(c *cli.Context, archive *pipeline.Archive, args []string) error {
			if c.Bool("all") && len(args) > 0 {
				return usagef("name packages or give --all, not both")
			}
			report, err := archive.Repair(c.Context, pipeline.RepairOptions{
				Packages: args, All: c.Bool("all"), From: c.StringSlice("from"), AcceptLoss: c.Bool("accept-loss"),
			})
			if err == nil || report.Examined+len(report.Repaired)+len(report.Failed) > 0 {
				s.result(report, func() { s.printRepair(c, report) })
			}
			return damageVerdict(err, report.Failed)
		}),
	}
}

func (s *session) printRepair(c *cli.Context, report pipeline.RepairReport) {
	if len(report.Repaired) > 0 {
		s.linef("Repaired:")
		s.printDamaged(report.Repaired)
	}
	if len(report.Failed) > 0 {
		s.linef("NOT repaired, and left as it is:")
		s.printDamaged(report.Failed)
	}
	if report.Examined+len(report.Repaired)+len(report.Failed) == 0 {
		s.notef("No damage is on record, so no package was read; `%s` looks for it.", commandLine(c, "audit", "--all"))
		return
	}
	s.notef("Examined %s: %s repaired, %d left.", units.Count(report.Examined, "package"), units.Count(len(report.Repaired), "problem"), len(report.Failed))
}
