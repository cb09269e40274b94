package main

import (
	"context"
	"slices"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/pipeline"
)

func ingestCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "ingest", Category: groupIngest, ArgsUsage: "DIR...",
		Usage: "check, identify, migrate and store harvests",
		Description: `Reads each container once and stores a package for it and one for the harvest. What the SIP
lacks is supplied. The harvest's folder is never changed. Running it again finishes what is left.

Examples:
  ltp ingest /crawls/Serials-2012-09-1M
  ltp ingest /crawls/job7/latest/warcs --name Topics-2018-01 --text
  ltp ingest /crawls/Serials-* --strict --repo /archive --json`,
		Flags:  ingestFlags(),
		Action: s.ingestAction((*pipeline.Archive).Ingest),
	}
}

func ingestFlags() []cli.Flag {
	return slices.Concat([]cli.Flag{
		nameFlag(),
		switchFlag("add", "add the folder to a stored harvest with which it shares no container"),
		switchFlag("strict", "store nothing unless the SIP is complete"),
		switchFlag("atomic", "commit no package until every failure has a decision"),
		switchFlag("text", "extract plain text into TXT/"),
		switchFlag("dry-run", "say what would be done, and write nothing"),
		curatorsFlag(), encodingFlag(),
		&cli.StringFlag{Name: "logs", Usage: "take the files that preingest wrote to `DIR`"},
		workersFlag(), readLimitFlag(), identifierFlag(),
	}, institutionFlags())
}

func nameFlag() cli.Flag {
	return &cli.StringFlag{Name: "name", Usage: "the harvest's `NAME`", DefaultText: "the title in harvest.xml, else the folder's"}
}

func curatorsFlag() cli.Flag {
	return &cli.StringFlag{Name: "curators", Usage: "the curators' list of sites, a `FILE` of CSV, .xlsx, JSON or bare URLs"}
}

type ingestFunc func(*pipeline.Archive, context.Context, pipeline.IngestOptions, ...string) (pipeline.Report, error)

func (s *session) ingestAction(ingest ingestFunc) cli.ActionFunc {
	return s.action(1, -1, func(c *cli.Context, dirs []string) error {
		options := pipeline.IngestOptions{
			Name: c.String("name"), Add: c.Bool("add"), Strict: c.Bool("strict"), Atomic: c.Bool("atomic"), Text: c.Bool("text"),
			Curators: c.String("curators"), Encoding: c.String("encoding"), Logs: c.String("logs"), Priority: c.Int("priority"),
		}
		if err := options.Check(repositoryDir(c), dirs); err != nil {
			return err
		}
		if c.Bool("dry-run") {
			report, err := pipeline.DryRun(c.Context, s.options(c), options, dirs...)
			return s.summary(c, report, err, func() { s.notef("This was a dry run: nothing was read or written.") })
		}
		return withArchive(c, s.creating(c), func(archive *pipeline.Archive) error {
			report, err := ingest(archive, c.Context, options, dirs...)
			return s.summary(c, report, err, func() { s.adviseOnSignatures(c, archive, report) })
		})
	})
}

// summary prints the report of a job, and returns the error that gives its exit code.
func (s *session) summary(c *cli.Context, report pipeline.Report, err error, footer func()) error {
	if len(report.Harvests) > 0 || err == nil {
		s.result(report, func() {
			s.printReport(c, report, false)
			footer()
		})
	}
	if err == nil && report.NeedsPerson() {
		return errNeedsPerson
	}
	return err
}

func (s *session) adviseOnSignatures(c *cli.Context, archive *pipeline.Archive, report pipeline.Report) {
	stored := slices.ContainsFunc(report.Harvests, func(h pipeline.HarvestStatus) bool {
		return slices.ContainsFunc(h.Containers, func(c pipeline.ContainerStatus) bool { return c.Processed && c.State == pipeline.Stored })
	})
	releases, _ := archive.Releases(c.Context) // advice is not worth an error
	starter := slices.ContainsFunc(releases, func(r pipeline.Release) bool { return r.InUse && r.Name == pronom.StarterName })
	if stored && starter && archive.Repository().Settings.Identifier == config.Builtin {
		s.notef("")
		s.notef("Formats were identified with the built-in starter set. For the full PRONOM registry run")
		s.notef("  %s    (offline: ltp signatures add FILE...)", commandLine(c, "signatures", "update"))
		s.notef("  %s", commandLine(c, "reidentify"))
	}
}
