package main

import (
	"errors"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func listCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "list", Category: groupLook, Usage: "list the stored packages",
		Description: `Lists harvests by name, each followed by its containers.

Examples:
  ltp list --harvest Serials-2012-09-1M
  ltp list --search "volby 2018"
  ltp list --puid fmt/507 --urls`,
		Flags: []cli.Flag{
			harvestFlag(), puidFlag(),
			&cli.StringFlag{Name: "search", Usage: "only packages with all these `WORDS` in name, identifier or description; accents do not matter"},
			switchFlag("urls", "with --puid: list the payloads of that format"),
		},
		Action: s.archiveAction(0, 0, s.list),
	}
}

func (s *session) list(c *cli.Context, archive *pipeline.Archive, _ []string) (err error) {
	options := pipeline.ListOptions{Harvest: c.String("harvest"), Search: c.String("search")}
	options.PUIDs, err = puids(c)
	if err != nil {
		return err
	}
	if c.Bool("urls") && len(options.PUIDs) == 0 {
		return usagef("--urls needs --puid")
	}
	packages, err := archive.List(c.Context, options)
	if err != nil {
		return err
	}
	if c.Bool("urls") {
		return s.listPayloads(c, archive, packages, options.PUIDs)
	}
	s.result(struct {
		Packages []pipeline.Package `json:"packages"`
	}{packages}, func() {
		s.table("", []string{"ID", "KIND", "VERSION", "SIZE", "NAME"}, rowsOf(packages, func(p pipeline.Package) []string {
			return []string{p.ID, p.Kind, strconv.Itoa(p.Version), units.Bytes(p.Size), p.Name}
		}))
		if len(packages) == 0 {
			s.notef("No package fits.")
		}
	})
	return nil
}

func (s *session) listPayloads(c *cli.Context, archive *pipeline.Archive, packages []pipeline.Package, puids []string) (failures error) {
	stream := s.jsonStream(`"payloads"`)
	for _, p := range packages {
		err := archive.Payloads(c.Context, p.ID, puids, func(payload pipeline.Payload) error {
			stream.add(payload, func() {
				s.linef("%s  %s  %s  %s", payload.Package, payload.Timestamp, puidList(payload.PUIDs), payload.URL)
			})
			return nil
		})
		failures = errors.Join(failures, err)
		if err != nil && pipeline.CauseOf(err) != pipeline.Content {
			break // damage, on the other hand, stops no other package
		}
	}
	stream.end(failures)
	return failures
}

func puidList(puids []string) string {
	if len(puids) == 0 {
		return "UNKNOWN"
	}
	return strings.Join(puids, ",")
}
