package main

import (
	"bufio"
	"io"
	"os"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"example.org/ltp/pipeline"
)

func indexCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "index", Category: groupFiles, ArgsUsage: "FILE...",
		Usage: "print one sorted CDX for ARC, WARC and WACZ files",
		Description: `The index has 11 columns and the SURT keys of pywb. Findings go to standard error.

Example:
  ltp index /crawls/job7/*.warc.gz > job7.cdx`,
		Action: s.action(1, -1, func(c *cli.Context, paths []string) error {
			if !s.json && !term.IsTerminal(int(os.Stdout.Fd())) {
				findings, err := pipeline.Index(c.Context, s.out, paths...)
				s.findingsToStderr(findings)
				return verdict(err, findings)
			}
			return s.indexByLines(c, paths)
		}),
	}
}

// indexByLines prints the index as JSON, or escaped for a terminal.
func (s *session) indexByLines(c *cli.Context, paths []string) error {
	reader, writer := io.Pipe()
	stream := s.jsonStream(`"lines"`)
	printed := make(chan struct{})
	go func() {
		defer close(printed)
		for lines := bufio.NewReader(reader); ; {
			line, err := lines.ReadString('\n')
			if err != nil {
				return
			}
			line = line[:len(line)-1]
			stream.add(line, func() { s.linef("%s", line) })
		}
	}()
	findings, err := pipeline.Index(c.Context, writer, paths...)
	writer.Close()
	<-printed
	stream.end(err, jsonMember("findings", findings))
	s.findingsToStderr(findings)
	return verdict(err, findings)
}
