package main

import (
	"github.com/urfave/cli/v2"

	"example.org/ltp/pipeline"
)

func exportCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "export", Category: groupLook, ArgsUsage: "PACKAGE --out DIR",
		Usage: "copy a package out as a DIP, verifying every file",
		Description: `Writes DIR/<id>/, equal to the archival package.

Examples:
  ltp export 3fa9c1d2 --out dip --version 1
  ltp export Serials-2012-09-1M --with-containers --out dip`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "out", Usage: "the `DIR` to write to"},
			&cli.IntFlag{Name: "version", Usage: "export version `N`", DefaultText: "the newest"},
			switchFlag("with-containers", "also export a harvest's containers"),
			workersFlag(),
		},
		Action: s.archiveAction(1, 1, func(c *cli.Context, archive *pipeline.Archive, args []string) error {
			out, err := required(c, "out")
			if err != nil {
				return err
			}
			if c.IsSet("version") && c.Int("version") < 1 {
				return usagef("--version must be 1 or more")
			}
			exported, err := archive.Export(c.Context, args[0], out, pipeline.ExportOptions{Version: c.Int("version"), WithContainers: c.Bool("with-containers")})
			if len(exported) > 0 {
				s.result(struct {
					Packages []pipeline.Exported `json:"packages"`
				}{exported}, func() {
					for _, p := range exported {
						s.notef("%s (version %d)", p.Path, p.Version)
					}
				})
			}
			return err
		}),
	}
}
