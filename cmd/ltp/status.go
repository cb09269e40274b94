package main

import (
	"errors"
	"strings"

	"example.org/ltp/pipeline/report"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func statusCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "status", Category: groupIngest, ArgsUsage: "[HARVEST]",
		Usage: "show what is queued, running, stored and held, and why",
		Description: `Groups the held containers by cause, with the commands that settle each, and lists the workers,
the replicas and all else that needs a person. Naming a harvest lists every finding, and checks only that harvest.

Examples:
  ltp status
  ltp status Serials-2012-09-1M --json
  ltp status --check --quiet    for cron: silent unless a person is needed`,
		Flags: []cli.Flag{switchFlag("check", "exit with 3 if anything needs a person")},
		Action: s.action(0, -1, func(c *cli.Context, harvests []string) error {
			options := s.options(c)
			options.LookOnly = true
			return withArchive(c, options, func(archive *pipeline.Archive) error { return s.status(c, archive, harvests) })
		}),
	}
}

type statusReport struct {
	pipeline.Report
	report.Attention
	NeedsPerson bool                    `json:"needs_person"`
	Queue       pipeline.Backlog        `json:"queue"`
	Workers     []pipeline.WorkerStatus `json:"workers"`
}

func (s *session) status(c *cli.Context, archive *pipeline.Archive, harvests []string) (err error) {
	var status statusReport
	status.Report, err = archive.Status(c.Context, harvests...)
	if err != nil {
		return err
	}
	var backlogErr, workersErr, attentionErr error
	status.Queue, backlogErr = archive.Backlog(c.Context)
	status.Workers, workersErr = archive.Workers(c.Context)
	status.Attention, attentionErr = archive.Attention(c.Context)
	if err := errors.Join(backlogErr, workersErr, attentionErr); err != nil {
		return err
	}
	status.NeedsPerson = status.Attention.NeedsPerson()
	if len(harvests) > 0 {
		status.NeedsPerson = status.Report.NeedsPerson()
	}
	s.result(status, func() {
		s.printReport(c, status.Report, len(harvests) > 0)
		if len(status.Harvests) == 0 {
			s.notef("The repository has no harvest yet; `ltp ingest DIR` stores one.")
		}
		s.printQueue(c, status.Queue, status.Workers)
		if len(harvests) == 0 {
			s.printAttention(status.Attention)
		}
	})
	if c.Bool("check") && status.NeedsPerson {
		return errNeedsPerson
	}
	return nil
}

func (s *session) printAttention(attention report.Attention) {
	if len(attention.Replicas) > 0 {
		s.notef("")
	}
	for _, r := range attention.Replicas {
		switch {
		case r.Fault != "":
			s.notef("Replica %s: out of use.", r.Path)
		case r.Behind > 0:
			s.notef("Replica %s: behind by %s; the oldest version that it lacks is from %s ago.", r.Path, units.Count(r.Behind, "package"), units.Age(r.LagSeconds))
		default:
			s.notef("Replica %s: up to date.", r.Path)
		}
	}
	if attention.NeedsPerson() {
		s.linef("")
		s.linef("Needs a person:")
	}
	for _, concern := range attention.Concerns {
		s.linef("  %s", strings.TrimSpace(concern.Title+". "+concern.Message))
		for _, example := range concern.Examples {
			if concern.Kind != report.ConcernHeld { // those are listed above
				s.linef("    %s", example.Name)
			}
		}
	}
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
