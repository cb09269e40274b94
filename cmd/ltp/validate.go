package main

import (
	"cmp"
	"errors"
	"io/fs"
	"runtime"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/validate"
)

func validateCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "validate", Category: groupFiles, ArgsUsage: "PATH...",
		Usage: "check a SIP, a bag, a container, a package or a store",
		Description: `Works offline. A folder of exported packages is checked with the links between them.
Of a repository, a storage root or an OCFL object, every file of every version is read.

Examples:
  ltp validate /crawls/Serials-2012-09-1M --strict
  ltp validate dip/
  ltp validate crawl-00017.warc.gz --json`,
		Flags: []cli.Flag{switchFlag("strict", "demand a complete SIP"), workersFlag()},
		Action: s.action(1, -1, func(c *cli.Context, paths []string) error {
			options := validate.Options{Strict: c.Bool("strict"), Workers: cmp.Or(c.Int("workers"), runtime.GOMAXPROCS(0))}
			report, err := validate.Paths(c.Context, options, paths...)
			if errors.Is(err, fs.ErrNotExist) {
				return usagef("%w; check the path", err)
			} else if err != nil {
				return err
			}
			s.result(report, func() {
				s.findings("", report.Findings)
				checked := units.Count(report.Packages, "package") + " and " + units.Count(report.Containers, "container")
				if report.Bags > 0 {
					checked = units.Count(report.Bags, "bag") + ", " + checked
				}
				if report.Valid {
					s.notef("Valid: %s checked.", checked)
				} else {
					s.linef("Not valid: %s checked.", checked)
				}
			})
			return verdict(nil, report.Findings)
		}),
	}
}
