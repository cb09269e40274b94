package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

// shownPerCause is how many containers a summary names for one cause; `status HARVEST` names all.
const shownPerCause = 5

// printReport tells where each harvest stands and what to do about it.
func (s *session) printReport(c *cli.Context, report pipeline.Report, showAll bool) {
	for i, harvest := range report.Harvests {
		undecided := slices.ContainsFunc(harvest.Containers, waits)
		needsAttention := harvest.Refused || harvest.Interrupted || harvest.Unfinished() || undecided || len(harvest.Damage) > 0
		if s.progress.quiet && !needsAttention {
			continue
		}
		if i > 0 {
			s.linef("")
		}
		if harvest.Refused {
			s.linef("%s: refused, and nothing of it was stored", harvest.Name)
			s.findings("  ", harvest.Findings)
			continue
		}
		s.linef("%s (%s)", harvest.Name, harvest.ID)
		s.linef("  %s", tally(harvest))
		s.findings("  ", folded(harvest.Findings, showAll))
		s.printRunning(c, harvest)
		s.printWarnings(harvest, showAll)
		for _, cause := range pipeline.Causes(harvest) {
			s.printCause(c, harvest, cause, showAll)
		}
		if harvest.Atomic && undecided {
			s.linef("  The harvest is atomic: nothing more is committed until these are settled.")
		}
	}
}

func waits(c pipeline.ContainerStatus) bool {
	return c.State == pipeline.Held || c.State == pipeline.Failed || c.Stalled
}

func folded(findings []finding.Finding, showAll bool) []finding.Finding {
	if showAll {
		return findings
	}
	var shown []finding.Finding
	for _, f := range findings {
		i := slices.IndexFunc(shown, func(earlier finding.Finding) bool { return earlier.Code == f.Code })
		if i < 0 {
			shown = append(shown, f)
		} else {
			shown[i].Count = max(shown[i].Count, 1) + max(f.Count, 1)
		}
	}
	return shown
}

func tally(harvest pipeline.HarvestStatus) string {
	counts := map[pipeline.State]int{}
	const staged pipeline.State = "staged"
	var size, records int64
	var now, damaged int
	for _, c := range harvest.Containers {
		if c.Staged {
			c.State = staged
		}
		counts[c.State]++
		if c.Damaged {
			damaged++
		}
		if c.State == pipeline.Stored {
			size += c.Size
			records += c.Records
			if c.Processed {
				now++
			}
		}
	}
	var parts []string
	for _, state := range []pipeline.State{pipeline.Stored, staged, pipeline.Running, pipeline.Queued, pipeline.Held, pipeline.Failed, pipeline.Skipped} {
		if counts[state] == 0 {
			continue
		}
		part := fmt.Sprintf("%s %s", units.Number(counts[state]), state)
		if state == pipeline.Stored {
			part += fmt.Sprintf(" (%s, %s", units.Bytes(size), units.Count(records, "record"))
			if now > 0 && now < counts[state] {
				part += fmt.Sprintf("; %s of them now", units.Number(now))
			}
			part += ")"
		}
		parts = append(parts, part)
	}
	if damaged > 0 {
		parts = append(parts, units.Number(damaged)+" DAMAGED")
	}
	return units.Count(len(harvest.Containers), "container") + ": " + strings.Join(parts, ", ")
}

func (s *session) printRunning(c *cli.Context, harvest pipeline.HarvestStatus) {
	for _, container := range harvest.Containers {
		if container.Stalled {
			s.linef("  stalled: %s; its process on %s, started %s, has died", container.Path, container.Host, moment(container.Since))
		} else if container.State == pipeline.Running {
			s.notef("  running: %s on %s since %s", container.Path, container.Host, moment(container.Since))
		}
	}
	if harvest.Interrupted {
		s.linef("  It was interrupted. Run the same command again, or: %s", commandLine(c, "retry", handle(harvest), "--all"))
	}
}

// printWarnings sums up what went on record for the stored containers.
func (s *session) printWarnings(harvest pipeline.HarvestStatus, showAll bool) {
	var warnings []finding.Finding
	for _, container := range harvest.Containers {
		if container.State == pipeline.Stored && (container.Processed || showAll) {
			warnings = append(warnings, container.Findings...)
		}
	}
	for _, f := range folded(slices.DeleteFunc(warnings, func(f finding.Finding) bool { return f.Severity != finding.Warning }), showAll) {
		s.notef("  stored with %s", f)
	}
}

func (s *session) printCause(c *cli.Context, harvest pipeline.HarvestStatus, cause pipeline.HoldCause, showAll bool) {
	s.linef("")
	s.linef("  %s, %s: %s", cause.State, cause.Code, units.Count(len(cause.Containers), "container"))
	for i, container := range cause.Containers {
		if i == shownPerCause && !showAll {
			s.linef("    and %d more: %s", len(cause.Containers)-i, commandLine(c, "status", handle(harvest)))
			break
		}
		s.findings("    ", slices.DeleteFunc(slices.Clone(container.Findings), func(f finding.Finding) bool { return f.Severity != finding.Error }))
	}
	meanings := map[pipeline.Action]string{pipeline.Retry: "once fixed:", pipeline.Accept: "store as is:", pipeline.Skip: "leave out:"}
	s.table("    ", nil, rowsOf(cause.Actions, func(action pipeline.Action) []string {
		words := []string{string(action), handle(harvest), "--code", cause.Code}
		if action != pipeline.Retry {
			words = append(words, "--reason", "WHY")
		}
		return []string{meanings[action], commandLine(c, words...)}
	}))
}

// handle is how a pasted command names the harvest: by name where the shell and the parser leave that alone.
func handle(harvest pipeline.HarvestStatus) string {
	if plainWord.MatchString(harvest.Name) {
		return harvest.Name
	}
	return harvest.ID
}
