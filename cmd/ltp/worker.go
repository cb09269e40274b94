package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func workerCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "worker", Category: groupNight,
		Usage: "do the queued work",
		Description: `Ingests what was submitted, in order of priority, and sweeps and audits when no ingest waits.
It pauses for a full disk or a database that is away, and goes on by itself. SIGTERM stops it cleanly.

Examples:
  ltp worker --until-idle
  ltp worker --window 22:00-06:00 --workers 4 --read-limit 200`,
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "window", Usage: "start jobs only in these local `HOURS`, such as 22:00-06:00", DefaultText: "always"},
			switchFlag("until-idle", "end when no job is left; with exit code 3 if containers are held"),
			&cli.DurationFlag{Name: "grace", Usage: "when stopped, give running jobs this `TIME` to finish", DefaultText: "5s"},
			&cli.DurationFlag{Name: "back-off", Usage: "wait this `TIME` after a first failure, and six times as long after a second", DefaultText: "5s"},
			workersFlag(), readLimitFlag(), identifierFlag(),
		}, institutionFlags()),
		Action: s.action(0, 0, s.work),
	}
}

func (s *session) work(c *cli.Context, _ []string) error {
	options := pipeline.WorkerOptions{
		Window: c.String("window"), UntilIdle: c.Bool("until-idle"), Grace: c.Duration("grace"), BackOff: c.Duration("back-off"),
	}
	if c.IsSet("grace") && options.Grace == 0 {
		options.Grace = time.Nanosecond // zero would mean the default
	}
	if c.IsSet("back-off") && options.BackOff == 0 {
		options.BackOff = time.Nanosecond
	}
	if err := options.Check(); err != nil {
		return err
	}
	err := withArchive(c, s.options(c), func(archive *pipeline.Archive) error {
		err := archive.Work(c.Context, options)
		if c.Err() != nil || err != nil && pipeline.CauseOf(err) != pipeline.Content {
			return errors.Join(err, c.Err())
		}
		if err == nil && !s.json {
			return nil
		}
		report, failure := archive.Status(c.Context)
		if failure != nil {
			return failure
		}
		s.result(report, func() {
			report.Harvests = slices.DeleteFunc(report.Harvests, func(h pipeline.HarvestStatus) bool {
				return !slices.ContainsFunc(h.Containers, waits) && !h.Unfinished()
			})
			s.printReport(c, report, false)
		})
		return err
	})
	if errors.Is(context.Cause(c.Context), errTerminated) {
		if s.json && !s.wroteJSON {
			s.result(pipeline.Report{Harvests: []pipeline.HarvestStatus{}}, nil)
		}
		return nil
	}
	return err
}

func releaseHostCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "release", Category: groupNight, ArgsUsage: "HOST",
		Usage: "free the work of a host that has died",
		Description: `Queues the containers that HOST was reading again, and clears its staging folders.
Workers take over a silent worker's containers after two minutes anyway, but leave its folder.

Example:
  ltp release ingest-2`,
		Action: s.archiveAction(1, 1, func(c *cli.Context, archive *pipeline.Archive, args []string) error {
			released, err := archive.ReleaseHost(c.Context, args[0])
			if err != nil {
				return err
			}
			s.result(released, func() {
				s.notef("Cleared %s of %s, and queued %s again.",
					units.Count(released.Processes, "run"), args[0], units.Count(released.Containers, "container"))
			})
			return nil
		}),
	}
}
