package main

import (
	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func replicateCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "replicate", Category: groupCustody, Usage: "bring the replicas up to date",
		Description: `Copies what each replica lacks, and reads it back. A replica alone can restore the repository.
Name the replicas in ltp.toml:  replicas = ["/mnt/second-disk/ltp"]

Examples:
  ltp replicate
  ltp replicate --afresh /mnt/second-disk/ltp`,
		Flags: []cli.Flag{
			&cli.StringSliceFlag{Name: "afresh", Usage: "fill the replica `DIR` although it is empty, because its disk was replaced (repeatable)"},
			&cli.StringSliceFlag{Name: "forget", Usage: "give up the replica `DIR`, which the settings no longer name; its files stay (repeatable)"},
			workersFlag(), readLimitFlag(),
		},
		Action: s.archiveAction(0, 0, func(c *cli.Context, archive *pipeline.Archive, _ []string) error {
			report, err := archive.Replicate(c.Context, pipeline.ReplicateOptions{Afresh: c.StringSlice("afresh"), Forget: c.StringSlice("forget")})
			if err == nil || len(report.Replicas) > 0 {
				s.result(report, func() { s.printReplicas(c, report, err) })
			}
			return damageVerdict(err, report.Failed)
		}),
	}
}

func (s *session) printReplicas(c *cli.Context, report pipeline.ReplicateReport, err error) {
	s.printDamaged(report.Failed)
	for _, r := range report.Replicas {
		copied := "copied " + units.Count(r.Packages, "package") + " (" + units.Bytes(r.Bytes) + ") and " + units.Count(r.Files, "other file")
		if r.Complete {
			s.notef("%s is up to date: %s.", r.Path, copied)
		} else {
			s.linef("%s is NOT up to date: %s.", r.Path, copied)
		}
	}
	if err == nil && len(report.Failed) > 0 {
		s.linef("Run `%s`, then replicate again.", commandLine(c, "repair"))
	}
}
