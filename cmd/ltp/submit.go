package main

import (
	"context"
	"slices"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func nightCommands(s *session) []*cli.Command {
	return []*cli.Command{submitCommand(s), workerCommand(s), releaseHostCommand(s)}
}

func submitCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "submit", Category: groupNight, ArgsUsage: "DIR...",
		Usage: "queue harvests for the workers",
		Description: `Checks the harvests as ingest does and returns at once; "ltp worker" stores them.
Submitting again is harmless: it adds what is new in the folder, and sets the priority again.

Examples:
  ltp submit /crawls/Serials-*
  ltp submit /crawls/Elections-2025 --priority 10 --atomic`,
		Flags: append(ingestFlags(), &cli.IntFlag{Name: "priority", Usage: "harvests with a higher `N` go first, and equals by submission"}),
		Action: func(c *cli.Context) error {
			return s.ingestAction(func(archive *pipeline.Archive, ctx context.Context, options pipeline.IngestOptions, dirs ...string) (pipeline.Report, error) {
				report, err := archive.Submit(ctx, options, dirs...)
				if slices.ContainsFunc(report.Harvests, func(h pipeline.HarvestStatus) bool { return !h.Refused }) {
					s.adviseOnQueue(c, archive)
				}
				return report, err
			})(c)
		},
	}
}

func queueFlag() cli.Flag { return switchFlag("queue", `leave the work to "ltp worker"`) }

// adviseOnQueue says, on standard error, what would keep queued work from going as the user expects.
func (s *session) adviseOnQueue(c *cli.Context, archive *pipeline.Archive) {
	for _, flag := range []string{"workers", "read-limit", "identifier"} {
		if staysWithHarvest := flag == "identifier" && c.Command.Name == "submit"; c.IsSet(flag) && !staysWithHarvest {
			s.progress.say("warning: --" + flag + " does not travel with queued work; give it to `ltp worker`, or set it in ltp.toml")
		}
	}
	if workers, err := archive.Workers(c.Context); err == nil && !anyAlive(workers) && !s.progress.quiet {
		s.progress.say("no worker is running; start one with: " + commandLine(c, "worker", "--until-idle"))
	}
}

func anyAlive(workers []pipeline.WorkerStatus) bool {
	return slices.ContainsFunc(workers, func(w pipeline.WorkerStatus) bool { return !w.Stalled })
}

// queued prints the result of a command that has queued a job for each of some packages.
func (s *session) queued(c *cli.Context, archive *pipeline.Archive, count int, err error) error {
	if err != nil {
		return err
	}
	if count > 0 {
		s.adviseOnQueue(c, archive)
	}
	s.result(struct {
		Queued int `json:"queued"`
	}{count}, func() {
		if count == 0 {
			s.notef("Nothing was queued for any package: none is due that is not in the queue already.")
		} else {
			s.notef("Queued %s.", units.Count(count, "package"))
		}
	})
	return nil
}
