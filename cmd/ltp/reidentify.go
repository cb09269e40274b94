package main

import (
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/typed"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func reidentifyCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "reidentify", Category: groupFormats,
		Usage: "identify stored containers again with the release in use",
		Description: `Each container that the release in use has not identified gets a new version that holds only
metadata. The sweep can be stopped, and goes on from there when run again.

Examples:
  ltp reidentify
  ltp reidentify --changed --queue
  ltp reidentify --puid fmt/289 --harvest Serials-2012-09-1M --dry-run`,
		Flags: []cli.Flag{
			switchFlag("changed", "read only payloads that the release's changes can affect; a full sweep stays due"),
			puidFlag(),
			switchFlag("unknown", "only packages with unidentified payloads"),
			harvestFlag(),
			&cli.StringFlag{Name: "before", Usage: "only packages whose newest version is from before `DATE` (2024-05-01)"},
			switchFlag("dry-run", "identify and report, but store nothing"),
			queueFlag(), workersFlag(), readLimitFlag(), identifierFlag(),
		},
		Action: s.archiveAction(0, 0, s.reidentify),
	}
}

func puidFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "puid", Usage: "only packages that hold this format, a `PUID` such as fmt/18 (repeatable)"}
}

// puids reads --puid, which may also be a list with commas, in any letter case.
func puids(c *cli.Context) (list []string, err error) {
	for _, value := range c.StringSlice("puid") {
		for puid := range strings.SplitSeq(strings.ToLower(value), ",") {
			puid = typed.PUID(puid)
			if puid != "UNKNOWN" && !strings.Contains(puid, "/") {
				return nil, usagef("--puid %q is no PUID; they look like fmt/18 or x-fmt/266, and `ltp profile` lists those in the archive", value)
			}
			list = append(list, puid)
		}
	}
	return list, nil
}

func (s *session) reidentify(c *cli.Context, archive *pipeline.Archive, _ []string) (err error) {
	options := pipeline.SweepOptions{Changed: c.Bool("changed"), Unknown: c.Bool("unknown"), Harvest: c.String("harvest"), DryRun: c.Bool("dry-run")}
	options.PUIDs, err = puids(c)
	if err != nil {
		return err
	}
	if before := c.String("before"); before != "" {
		options.Before, err = time.Parse(time.RFC3339, before)
		if err != nil {
			options.Before, err = time.ParseInLocation(time.DateOnly, before, time.Local)
		}
		if err != nil {
			return usagef("--before %q is no date; write it like 2024-05-01 or 2024-05-01T22:00:00Z", before)
		}
	}
	if c.Bool("queue") {
		count, err := archive.QueueSweep(c.Context, options)
		return s.queued(c, archive, count, err)
	}
	report, err := archive.Reidentify(c.Context, options)
	if err == nil || report.Examined > 0 {
		s.result(report, func() { s.printSweep(report, options) })
	}
	return verdict(err, report.Findings)
}

func (s *session) printSweep(report pipeline.SweepReport, options pipeline.SweepOptions) {
	s.findings("", report.Findings)
	if s.progress.quiet {
		return
	}
	s.linef("%s: examined %s, updated %d.", report.Signatures, units.Count(report.Examined, "package"), report.Updated)
	s.section("What moved", []string{"FROM", "TO", "FILES"}, rowsOf(report.Changes, func(change pipeline.Change) []string {
		return []string{change.From, change.To, units.Number(change.Count)}
	}))
	if options.DryRun {
		s.linef("This was a dry run: nothing was stored.")
	} else if options.Changed && report.Updated > 0 {
		s.linef("This sweep was partial: the packages stay due for a full one.")
	}
}
