package main

import (
	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/usertext"
	"example.org/ltp/pipeline"
)

func preingestCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "preingest", Category: groupIngest, ArgsUsage: "DIR",
		Usage: "complete a harvest's SIP: harvest.xml, index, log archive, site descriptions",
		Description: `Writes what the SIP lacks into DIR/logs and never replaces a file. Ingest does the same on its
own, into the harvest's package; run this to look at the files first, or to hand the SIP on.

Examples:
  ltp preingest /crawls/Serials-2012-09-1M --curators sites.csv
  ltp preingest /readonly/crawl --out sip && ltp ingest /readonly/crawl --logs sip --strict`,
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "out", Usage: "write to `DIR` instead of the harvest's logs folder"},
			curatorsFlag(), encodingFlag(), nameFlag(), workersFlag(),
		}, institutionFlags()...),
		Action: s.action(1, 1, func(c *cli.Context, args []string) error {
			options := pipeline.PreingestOptions{Name: c.String("name"), Curators: c.String("curators"), Encoding: c.String("encoding"), Out: c.String("out")}
			if err := usertext.Encoding(options.Encoding).Check(); err != nil {
				return usagef("--encoding: %w", err)
			}
			done, err := pipeline.Preingest(c.Context, s.options(c), options, args[0])
			if err != nil {
				return err
			}
			s.result(done, func() {
				s.notef("%s (%s)", done.Name, done.ID)
				for _, path := range done.Written {
					s.notef("  wrote %s", path)
				}
				s.findings("  ", done.Findings)
				if len(done.Written) == 0 && !finding.HasError(done.Findings) {
					s.notef("  There was nothing to add.")
				}
			})
			return verdict(nil, done.Findings)
		}),
	}
}
