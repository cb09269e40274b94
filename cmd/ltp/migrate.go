package main

import (
	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func migrateCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "migrate", Category: groupFiles, ArgsUsage: "ARC --out FILE",
		Usage: "migrate one ARC to WARC and verify the result",
		Description: `The WARC is read back and compared with the ARC record by record before it gets its name.

Example:
  ltp migrate crawl-00017.arc.gz --out crawl-00017.warc.gz`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "out", Usage: "the gzipped WARC `FILE` to write"},
			switchFlag("partial", "migrate a damaged ARC as far as it can be read; the exit code stays 3"),
		},
		Action: s.action(1, 1, func(c *cli.Context, args []string) error {
			out, err := required(c, "out")
			if err != nil {
				return err
			}
			done, err := pipeline.Migrate(c.Context, args[0], out, c.Bool("partial"))
			if err != nil {
				return err
			}
			s.result(done, func() {
				s.findings("", done.Findings)
				if done.Written {
					s.notef("Wrote %s: %s migrated and read back.", out, units.Count(done.Records, "record"))
				} else {
					s.linef("Nothing was written. With --partial, a damaged ARC is migrated as far as it can be read.")
				}
			})
			return verdict(nil, done.Findings)
		}),
	}
}
