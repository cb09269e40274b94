package main

import (
	"errors"
	"strings"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func statusCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "status", Category: groupIngest, ArgsUsage: "[HARVEST]",
		Usage: "show what is queued, running, stored and held, and why",
		Description: `Groups the held containers by cause, with the commands that settle each, and lists the workers.
Naming a harvest lists every finding.

Examples:
  ltp status
  ltp status Serials-2012-09-1M --json
  ltp status --check --quiet    for cron: silent unless something waits`,
		Flags: []cli.Flag{switchFlag("check", "exit with 3 if a container is held, or a harvest has failed or was interrupted")},
		Action: s.action(0, -1, func(c *cli.Context, harvests []string) error {
			options := s.options(c)
			options.LookOnly = true
			return withArchive(c, options, func(archive *pipeline.Archive) error { return s.status(c, archive, harvests) })
		}),
	}
}

type statusReport struct {
	pipeline.Report
	Queue   pipeline.Backlog        `json:"queue"`
	Workers []pipeline.WorkerStatus `json:"workers"`
}

func (s *session) status(c *cli.Context, archive *pipeline.Archive, harvests []string) error {
	report, err := archive.Status(c.Context, harvests...)
	if err != nil {
		return err
	}
	backlog, backlogErr := archive.Backlog(c.Context)
	workers, workersErr := archive.Workers(c.Context)
	if err := errors.Join(backlogErr, workersErr); err != nil {
		return err
	}
	s.result(statusReport{Report: report, Queue: backlog, Workers: workers}, func() {
		s.printReport(c, report, len(harvests) > 0)
		if len(report.Harvests) == 0 {
			s.notef("The repository has no harvest yet; `ltp ingest DIR` stores one.")
		}
		s.printQueue(c, backlog, workers)
	})
	if c.Bool("check") && report.NeedsPerson() {
		return errNeedsPerson
	}
	return nil
}

func (s *session) printQueue(c *cli.Context, backlog pipeline.Backlog, workers []pipeline.WorkerStatus) {
	var parts []string
	if backlog.Harvests > 0 {
		parts = append(parts, units.Count(backlog.Harvests, "harvest")+" with "+units.Count(backlog.Containers, "container")+" left to ingest")
	}
	if backlog.Reidentify > 0 {
		parts = append(parts, units.Count(backlog.Reidentify, "package")+" to identify again")
	}
	if backlog.Audit > 0 {
		parts = append(parts, units.Count(backlog.Audit, "package")+" to audit")
	}
	if len(parts)+len(workers) > 0 {
		s.notef("")
	}
	if len(parts) > 0 {
		s.notef("In the queue: %s.", strings.Join(parts, ", "))
	}
	for _, w := range workers {
		switch {
		case w.Stalled:
			s.linef("Worker on %s: stalled, last seen %s. If it is dead: %s", w.Host, moment(w.LastSeen), commandLine(c, "release", w.Host))
		case w.Paused == pipeline.OutsideWindow:
			s.notef("Worker on %s: paused; %s.", w.Host, w.Why)
		case w.Paused != "":
			s.linef("Worker on %s: paused; %s.", w.Host, w.Why)
		default:
			s.notef("Worker on %s: up since %s, last seen %s, %s at a time.", w.Host, moment(w.Since), moment(w.LastSeen), units.Count(w.Slots, "job"))
		}
	}
	if len(parts) > 0 && !anyAlive(workers) {
		s.notef("No worker is running; start one with: %s", commandLine(c, "worker", "--until-idle"))
	}
}
