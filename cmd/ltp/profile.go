package main

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func profileCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "profile", Category: groupLook, ArgsUsage: "[HARVEST]",
		Usage: "sum up the archive or a harvest: years, domains, formats and risks",
		Description: `The tables show their first 20 rows; --json and --csv have them all.

Examples:
  ltp profile
  ltp profile Serials-2012-09-1M --csv > profile.csv
  ltp profile --risks`,
		Flags: []cli.Flag{
			harvestFlag(),
			switchFlag("risks", "only the formats that the policy in ltp.toml names"),
			switchFlag("csv", "print CSV for a spreadsheet"),
		},
		Action: s.archiveAction(0, 1, s.profile),
	}
}

func (s *session) profile(c *cli.Context, archive *pipeline.Archive, args []string) error {
	if s.json && c.Bool("csv") {
		return usagef("give --json or --csv, not both")
	}
	if len(args) > 0 && c.IsSet("harvest") {
		return usagef("name the harvest once")
	}
	harvest := cmp.Or(c.Args().First(), c.String("harvest"))
	profile, err := archive.Profile(c.Context, harvest)
	switch {
	case err != nil:
		return err
	case c.Bool("csv"):
		return s.profileCSV(profile, c.Bool("risks"))
	case c.Bool("risks"):
		s.result(struct {
			Risks []pipeline.FormatRisk `json:"risks"`
		}{profile.Risks}, func() { s.printRisks(c, profile, harvest) })
	default:
		s.result(profile, func() { s.printProfile(profile) })
	}
	return nil
}

func (s *session) printProfile(p pipeline.Profile) {
	s.table("", nil, [][]string{
		{"harvests", units.Number(p.Harvests)},
		{"containers", units.Number(p.Containers)},
		{"stored", units.Bytes(p.Size)},
		{"oldest capture", moment(p.OldestCapture)},
		{"payloads", units.Number(p.Payloads) + ", " + units.Bytes(p.PayloadBytes)},
		{"empty", units.Number(p.Empty)},
		{"unknown", fmt.Sprintf("%.1f%%", 100*p.UnknownShare)},
		{"type mismatches", units.Number(p.Mismatched)},
	})
	var total int64
	s.section("Growth", []string{"YEAR", "HARVESTS", "CONTAINERS", "SIZE", "IN ALL"}, rowsOf(p.Years, func(y pipeline.YearCount) []string {
		total += y.Bytes
		return []string{strconv.Itoa(y.Year), units.Number(y.Harvests), units.Number(y.Containers), units.Bytes(y.Bytes), units.Bytes(total)}
	}))
	s.shortSection("Top-level domains", []string{"DOMAIN", "CAPTURES"}, rowsOf(p.TLDs, func(d pipeline.DomainCount) []string {
		return []string{d.TLD, units.Number(d.Count)}
	}))
	s.shortSection("Formats", []string{"PUID", "PAYLOADS", "SIZE", "NAME"}, rowsOf(p.Formats, formatRow))
	s.shortSection("Unknown payloads", []string{"DECLARED TYPE", "PAYLOADS", "SIZE"}, rowsOf(p.Unknown, func(t pipeline.TypeCount) []string {
		return []string{cmp.Or(t.MIME, "-"), units.Number(t.Count), units.Bytes(t.Bytes)}
	}))
	s.shortSection("Declared type contradicts the format", []string{"DECLARED TYPE", "PUID", "PAYLOADS", "SIZE", "NAME"},
		rowsOf(p.Mismatches, func(m pipeline.TypeMismatch) []string {
			return []string{m.MIME, m.PUID, units.Number(m.Count), units.Bytes(m.Bytes), cmp.Or(m.Name, "-")}
		}))
	s.riskSection(p.Risks)
	if p.NotCompared > 0 {
		s.notef("")
		s.notef("Empty payloads and type mismatches are not counted for %s that release 1.0.0 identified. The next sweep counts them.",
			units.Count(p.NotCompared, "container"))
	}
}

func (s *session) shortSection(title string, header []string, rows [][]string) {
	const shown = 20
	s.section(title, header, rows[:min(len(rows), shown)])
	if len(rows) > shown {
		s.linef("  and %d more, which --csv and --json list", len(rows)-shown)
	}
}

func (s *session) riskSection(risks []pipeline.FormatRisk) {
	s.section("Formats at risk", []string{"PUID", "FILES", "SIZE", "PACKAGES", "SUPPORTED UNTIL", "NAME", "RISK"}, rowsOf(risks, func(r pipeline.FormatRisk) []string {
		until := cmp.Or(r.SupportedUntil, "-")
		if r.Expired {
			until += " (ended)"
		}
		return []string{r.PUID, units.Number(r.Count), units.Bytes(r.Bytes), units.Number(r.Packages), until, cmp.Or(r.Name, "-"), cmp.Or(r.Risk, "-")}
	}))
}

func (s *session) printRisks(c *cli.Context, p pipeline.Profile, harvest string) {
	if len(p.Risks) == 0 {
		s.notef("No format that the policy names is held. The policy is the tables [formats.\"PUID\"] in ltp.toml.")
		return
	}
	s.riskSection(p.Risks)
	words := []string{"list", "--puid", p.Risks[0].PUID}
	if harvest != "" {
		words = append(words, "--harvest", harvest)
	}
	s.notef("")
	s.notef("`%s` names the packages, and with --urls the captures.", commandLine(c, words...))
}

// profileCSV prints all tables as one, told apart by the first column.
func (s *session) profileCSV(p pipeline.Profile, risksOnly bool) error {
	rows := [][]string{{"table", "key", "name", "count", "bytes", "supported_until", "risk"}}
	add := func(cells ...string) {
		row := make([]string, len(rows[0]))
		for i, cell := range cells {
			row[i] = safe.Cell(cell)
		}
		rows = append(rows, row)
	}
	number := func(n int64) string { return strconv.FormatInt(n, 10) }
	if !risksOnly {
		add("total", "harvests", "", strconv.Itoa(p.Harvests))
		add("total", "containers", "", strconv.Itoa(p.Containers), number(p.Size))
		add("total", "payloads", "", number(p.Payloads), number(p.PayloadBytes))
		add("total", "empty", "", number(p.Empty))
		add("total", "mismatched", "", number(p.Mismatched))
		if !p.OldestCapture.IsZero() {
			add("oldest capture", p.OldestCapture.Format(time.RFC3339))
		}
		for _, y := range p.Years {
			add("year", strconv.Itoa(y.Year), "containers", number(y.Containers), number(y.Bytes))
			add("year", strconv.Itoa(y.Year), "harvests", strconv.Itoa(y.Harvests))
		}
		for _, d := range p.TLDs {
			add("tld", d.TLD, "", number(d.Count))
		}
		for _, f := range p.Formats {
			add("format", f.PUID, f.Name, number(f.Count), number(f.Bytes))
		}
		for _, t := range p.Unknown {
			add("unknown", t.MIME, "", number(t.Count), number(t.Bytes))
		}
		for _, m := range p.Mismatches {
			add("mismatch", m.MIME, m.PUID, number(m.Count), number(m.Bytes))
		}
	}
	for _, r := range p.Risks {
		add("risk", r.PUID, r.Name, number(r.Count), number(r.Bytes), r.SupportedUntil, strings.TrimSpace(r.Risk))
	}
	return csv.NewWriter(s.out).WriteAll(rows)
}
