package main

import (
	"encoding/json"
	"strings"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/grainery"
	"example.org/ltp/pipeline"
)

func graineryCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "grainery", Category: groupLook, ArgsUsage: "[HARVEST]",
		Usage: "print Grainery records of harvests, containers and indexes",
		Description: `Prints one JSON record a line; with --json, one document with the list "records".

Examples:
  ltp grainery Serials-2012-09-1M
  ltp grainery --dialect app > records.jsonl`,
		Flags: []cli.Flag{&cli.StringFlag{
			Name: "dialect", Value: string(grainery.Methodology), Usage: "spell as `NAME` does: methodology, or app for the Grainery web application",
		}},
		Action: s.archiveAction(0, 1, s.grainery),
	}
}

func (s *session) grainery(c *cli.Context, archive *pipeline.Archive, _ []string) error {
	dialect := grainery.Dialect(strings.ToLower(c.String("dialect")))
	if dialect != grainery.Methodology && dialect != grainery.App {
		return usagef("--dialect %q is not known; choose %s or %s", c.String("dialect"), grainery.Methodology, grainery.App)
	}
	records := s.jsonStream(`"records"`)
	lines := json.NewEncoder(s.out)
	err := archive.Grainery().Records(c.Context, c.Args().First(), func(record grainery.Record) (err error) {
		spelled := record.In(dialect)
		records.add(spelled, func() { err = lines.Encode(spelled) })
		return err
	})
	records.end(err)
	return err
}
