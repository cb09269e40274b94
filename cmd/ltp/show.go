package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func showCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "show", Category: groupLook, ArgsUsage: "PACKAGE",
		Usage: "show a package: description, files, versions, formats and history",
		Description: `A package is named by its ID, the beginning of that, or its harvest or file name.

Examples:
  ltp show Serials-2012-09-1M
  ltp show 3fa9c1d2 --json`,
		Action: s.archiveAction(1, 1, func(c *cli.Context, archive *pipeline.Archive, args []string) error {
			details, err := archive.Show(c.Context, args[0])
			if err == nil || details.Unreadable != "" {
				s.result(details, func() { s.printPackage(details) })
			}
			return err
		}),
	}
}

func (s *session) printPackage(p pipeline.PackageDetails) {
	s.linef("%s", p.Name)
	facts := [][]string{{"ID", p.ID}, {"kind", p.Kind}, {"folder", p.Path}, {"captured", moment(p.FirstCapture) + " to " + moment(p.LastCapture)}}
	facts = append(facts, []string{"fixity", string(p.Fixity) + ", next audit by " + p.AuditBy.Format(time.DateOnly)})
	if p.ID == p.Harvest {
		facts = append(facts, []string{"containers", units.Number(len(p.Containers))})
	} else {
		signatures := p.Signatures
		if p.Partial {
			signatures += ", partly"
		}
		facts = append(facts, []string{"harvest", p.HarvestName + " (" + p.Harvest + ")"}, []string{"identified with", signatures})
	}
	s.table("  ", nil, append(facts, rowsOf(p.Description, func(line pipeline.Statement) []string { return []string{line.Label, line.Text} })...))

	s.section("Versions", nil, rowsOf(p.Versions, func(v pipeline.PackageVersion) []string {
		return []string{"v" + strconv.Itoa(v.Version), moment(v.Created), v.Message}
	}))
	s.section("Files", nil, rowsOf(p.Files, func(f pipeline.PackageFile) []string {
		if len(f.Damage) > 0 {
			f.Level = strings.TrimSpace(f.Level + "  DAMAGED")
		}
		return []string{units.Bytes(f.Size), strings.TrimSpace(f.Path + "  " + strings.Join(f.PUIDs, " ") + "  " + f.Level)}
	}))
	s.section("Payloads", nil, rowsOf(p.Formats, formatRow))
	s.printEvents(p.Events)
	s.printAudits(p.Audits)
}

func (s *session) printAudits(history []pipeline.AuditEvent) {
	for i, event := range history {
		if i == 0 {
			s.linef("")
			s.linef("Audits")
		}
		read := ""
		if event.Kind == "audit" {
			read = fmt.Sprintf("  version %d, copies read: %d", event.Version, event.Copies)
		}
		s.linef("  %s  %s%s", moment(event.Time), event.Outcome, read)
		for _, damage := range event.Damage {
			s.printDamage("      ", damage)
		}
	}
}

func (s *session) printEvents(events []pipeline.Event) {
	for i, event := range events {
		if i == 0 {
			s.linef("")
			s.linef("Events")
		}
		s.linef("  %s  %-7s  %s: %s (%s)", moment(event.Time), event.Outcome, event.Type, event.Detail, strings.Join(event.Agents, "; "))
		for _, note := range event.Notes {
			s.linef("      %s", note)
		}
		s.findings("      ", event.Findings)
	}
}

func formatRow(f pipeline.FormatCount) []string {
	return []string{f.PUID, units.Number(f.Count), units.Bytes(f.Bytes), cmp.Or(f.Name, "-")}
}
