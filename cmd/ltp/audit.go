package main

import (
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func custodyCommands(s *session) []*cli.Command {
	return []*cli.Command{auditCommand(s), replicateCommand(s), repairCommand(s), rebuildCommand(s), profileCommand(s), graineryCommand(s)}
}

func auditCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "audit", Category: groupCustody, Usage: "check that stored packages are intact, in every copy",
		Description: `Reads the packages that are due, the most overdue first: those never audited, those that failed,
and those near the end of their period (audit_days, 730 by default).

Examples:
  ltp audit
  ltp audit --for 6h --read-limit 200
  ltp audit --all --harvest Serials-2012-09-1M`,
		Flags: []cli.Flag{
			switchFlag("all", "also the packages that are not due"),
			harvestFlag(),
			&cli.StringFlag{Name: "for", Usage: "begin no further package after `TIME`, such as 6h or 90m"},
			queueFlag(), workersFlag(), readLimitFlag(),
		},
		Action: s.archiveAction(0, 0, s.audit),
	}
}

func (s *session) audit(c *cli.Context, archive *pipeline.Archive, _ []string) (err error) {
	options := pipeline.AuditOptions{All: c.Bool("all"), Harvest: c.String("harvest")}
	if c.IsSet("for") {
		options.For, err = time.ParseDuration(c.String("for"))
		if err != nil || options.For <= 0 {
			return usagef("--for %q is no length of time; write it like 6h, 90m or 1h30m", c.String("for"))
		}
	}
	if c.Bool("queue") {
		count, err := archive.QueueAudit(c.Context, options)
		return s.queued(c, archive, count, err)
	}
	report, err := archive.Audit(c.Context, options)
	if err == nil || report.Checked > 0 || len(report.Failed) > 0 {
		s.result(report, func() { s.printAudit(c, report, err == nil) })
	}
	return damageVerdict(err, report.Failed)
}

func damageVerdict(err error, damage []pipeline.Damage) error {
	if err == nil && len(damage) > 0 {
		return errNeedsPerson
	}
	return err
}

func (s *session) printAudit(c *cli.Context, report pipeline.AuditReport, finished bool) {
	s.printDamaged(report.Failed)
	checked := "Checked " + units.Count(report.Checked, "package") + " in " + strings.Join(report.Copies, " and ")
	switch {
	case len(report.Failed) > 0:
		s.linef("%s: %s. Run `%s`.", checked, units.Count(len(report.Failed), "problem"), commandLine(c, "repair"))
	case report.Checked == 0 && !c.Bool("all"):
		s.notef("No package is due, so none was read; `%s` reads them all.", commandLine(c, "audit", "--all"))
	default:
		s.notef("%s: no damage.", checked)
	}
	if report.Remaining > 0 && finished {
		s.notef("The time is up, with %s left for the next run.", units.Count(report.Remaining, "package"))
	}
	if report.Behind > 0 {
		s.notef("A replica has yet to be given %s; run `%s`.", units.Count(report.Behind, "package"), commandLine(c, "replicate"))
	}
}

// printDamaged lists damage under the packages that it is in.
func (s *session) printDamaged(damage []pipeline.Damage) {
	for i, d := range damage {
		switch {
		case i > 0 && d.ID == damage[i-1].ID:
		case d.ID == "":
			s.linef("Outside the packages")
		default:
			s.linef("%s", strings.TrimSpace(d.Name+" ("+d.ID+")"))
		}
		s.printDamage("  ", d)
	}
}

func (s *session) printDamage(indent string, d pipeline.Damage) {
	line := d.Problem + ": " + d.File + " in " + d.Copy
	if d.File == "." {
		line = d.Problem + " in " + d.Copy
	}
	if d.Detail != "" {
		line += " (" + d.Detail + ")"
	}
	s.linef("%s%s", indent, line)
	if d.Source != "" {
		s.linef("%s  restored from %s", indent, d.Source)
	}
	if d.Aside != "" {
		s.linef("%s  kept aside as %s", indent, d.Aside)
	}
}
