package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"example.org/ltp/pipeline"
)

func identifyCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "identify", Category: groupFiles, ArgsUsage: "PATH...",
		Usage: "identify the formats of files, or of the payloads of containers",
		Description: `Uses the signature files given, else the repository's release, else the built-in starter set.
The basis is container or byte for a signature; text, extension and mime are weaker evidence.

Examples:
  ltp identify downloads/
  ltp identify --inside crawl-00017.warc.gz --csv > payloads.csv
  ltp identify report.pdf --signatures DROID_SignatureFile_V122.xml --json`,
		Flags: []cli.Flag{
			switchFlag("inside", "identify the payloads of ARC, WARC and WACZ files"),
			&cli.StringSliceFlag{Name: "signatures", Usage: "a DROID signature or container signature `FILE` (repeatable)"},
			switchFlag("csv", "print DROID's CSV"),
			identifierFlag(),
		},
		Action: s.action(1, -1, s.identify),
	}
}

func (s *session) identify(c *cli.Context, paths []string) error {
	if c.Bool("csv") && s.json {
		return usagef("give --csv or --json, not both")
	}
	identifier, err := pipeline.NewIdentifier(c.Context, s.options(c), c.StringSlice("signatures")...)
	if err != nil {
		return err
	}
	stream := s.jsonStream(jsonMember("signatures", identifier.Signatures()) + `, "files"`)
	row := s.identifiedRow
	if c.Bool("csv") {
		row = newDroidCSV(s.out).add
	} else if !s.json {
		s.notef("%-10s  %-9s  %-40s  %s", "PUID", "BASIS", "FORMAT ("+identifier.Signatures()+")", "FILE")
	}
	findings, err := identifier.Identify(c.Context, c.Bool("inside"), paths, func(file pipeline.Identified) error {
		stream.add(file, func() { row(file) })
		return nil
	})
	stream.end(err, jsonMember("findings", findings))
	s.findingsToStderr(findings)
	return verdict(err, findings)
}

func (s *session) identifiedRow(file pipeline.Identified) {
	name := "-"
	if len(file.Formats) > 0 {
		name = strings.TrimSpace(file.Formats[0].Name + " " + file.Formats[0].Version)
	}
	puids := puidList(file.PUIDs)
	if file.Basis == "empty" {
		puids = "-"
	}
	s.linef("%-10s  %-9s  %-40s  %s", puids, file.Basis, name, file.File)
}
