package main

import (
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
)

// result prints a command's result as JSON, or else through text.
func (s *session) result(value any, text func()) {
	s.progress.stop()
	if !s.json {
		text()
		return
	}
	encoder := json.NewEncoder(orderedJSON{s.out})
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // a failed write shows when the output is flushed
	s.wroteJSON = true
}

// orderedJSON keeps a name from reversing the text on a terminal. An encoder writes whole values.
type orderedJSON struct{ io.Writer }

func (w orderedJSON) Write(value []byte) (int, error) {
	_, err := io.WriteString(w.Writer, safe.Ordered(string(value)))
	return len(value), err
}

// linef prints a line. It may hold text from a crawl, so nothing in it can steer the terminal.
func (s *session) linef(format string, args ...any) {
	fmt.Fprintln(s.out, safe.Terminal(fmt.Sprintf(format, args...)))
}

// notef is linef for what is no problem, and so is left out with --quiet.
func (s *session) notef(format string, args ...any) {
	if !s.progress.quiet {
		s.linef(format, args...)
	}
}

// table prints aligned columns. A table without rows is left out.
func (s *session) table(indent string, header []string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	if header != nil {
		rows = append([][]string{header}, rows...)
	}
	columns := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = safe.Terminal(cell)
		}
		fmt.Fprintln(columns, indent+strings.Join(cells, "\t"))
	}
	columns.Flush()
}

// section prints a table under a title.
func (s *session) section(title string, header []string, rows [][]string) {
	if len(rows) > 0 {
		s.linef("")
		s.linef("%s", title)
		s.table("  ", header, rows)
	}
}

func rowsOf[T any](items []T, row func(T) []string) [][]string {
	rows := make([][]string, len(items))
	for i, item := range items {
		rows[i] = row(item)
	}
	return rows
}

func (s *session) findings(indent string, findings []finding.Finding) {
	for _, f := range findings {
		if f.Severity == finding.Info {
			s.notef("%s%s", indent, f)
		} else {
			s.linef("%s%s", indent, f)
		}
	}
}

// findingsToStderr reports on standard error, for commands whose output is data.
func (s *session) findingsToStderr(findings []finding.Finding) {
	for _, f := range findings {
		if f.Severity != finding.Info {
			s.progress.say(f.String())
		}
	}
}

// verdict turns an error among the findings into the exit code 3, unless the command has failed.
func verdict(err error, findings []finding.Finding) error {
	if err == nil && finding.HasError(findings) {
		return errNeedsPerson
	}
	return err
}

func (s *session) reportError(err error) {
	if s.json && !s.wroteJSON {
		s.result(struct {
			Error string `json:"error"`
		}{err.Error()}, nil)
	}
	_ = s.out.Flush() // the error goes last, whatever became of the output
	for line := range strings.Lines(err.Error()) {
		s.progress.say("ltp: " + strings.TrimSuffix(line, "\n"))
	}
}

var plainWord = regexp.MustCompile(`^[\pL\pN\pM_./@:+=,][\pL\pN\pM_./@:+=,~-]*$`)

// commandLine words a command that the user can paste, for the same repository.
func commandLine(c *cli.Context, words ...string) string {
	if c.IsSet("repo") {
		words = append(words, "--repo", c.String("repo"))
	}
	line := "ltp"
	for _, word := range words {
		if !plainWord.MatchString(strings.TrimPrefix(word, "--")) {
			word = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
		line += " " + word
	}
	return line
}

func moment(t time.Time) string {
	if t.IsZero() {
		return "-"
	}
	return t.UTC().Format("2006-01-02 15:04:05Z")
}
