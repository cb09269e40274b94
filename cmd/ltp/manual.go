package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/version"
)

func manualCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "manual", Category: groupShell, Usage: "print the manual page",
		Description: `The help of every command, in the format that man reads.

Examples:
  ltp manual | man -l -`,
		Action: s.action(0, 0, func(c *cli.Context, _ []string) error {
			var page manualPage
			page.app(c.App)
			_, err := s.out.WriteString(page.String())
			return err
		}),
	}
}

type manualPage struct{ strings.Builder }

// line writes a line of roff, with the texts escaped so that they print as they are.
func (m *manualPage) line(format string, texts ...any) {
	escape := strings.NewReplacer(`\`, `\e`, "-", `\-`, `"`, `\(dq`, "'", `\(aq`, "`", `\(ga`, "~", `\(ti`, "^", `\(ha`)
	for i, text := range texts {
		var ascii strings.Builder
		for _, r := range escape.Replace(fmt.Sprint(text)) {
			if r > '~' {
				fmt.Fprintf(&ascii, `\[u%04X]`, r)
			} else {
				ascii.WriteRune(r)
			}
		}
		texts[i] = ascii.String()
	}
	fmt.Fprintf(m, format+"\n", texts...)
}

func (m *manualPage) app(app *cli.App) {
	m.line(`.TH LTP 1 "" "ltp %s" "User Commands"`, version.Number)
	m.line(".nh\n.ad l")
	m.line(".SH NAME\nltp \\- %s", app.Usage)
	m.line(".SH SYNOPSIS\n.B ltp\n.I COMMAND\n.RI [ FLAG ]...\n.RI [ ARGUMENT ]...")
	m.line(".SH DESCRIPTION")
	m.description(app.Description)
	m.line(".SH OPTIONS\nFlags may stand before or after arguments. Every command takes these:")
	m.flags(documented(commonFlags()))
	var groups []string
	for _, command := range app.VisibleCommands() {
		if command.Category != "" && !slices.Contains(groups, command.Category) {
			groups = append(groups, command.Category)
		}
	}
	for _, group := range groups {
		m.line(`.SH "COMMANDS: %s"`, strings.ToUpper(group))
		for _, command := range app.VisibleCommands() {
			if command.Category == group {
				m.command("ltp", command)
			}
		}
	}
	m.line(".SH \"SEE ALSO\"\nThe full manual is in\n.I /usr/share/doc/ltp\nor\n.IR /usr/local/share/doc/ltp .")
}

func (m *manualPage) command(parent string, command *cli.Command) {
	name := parent + " " + command.Name
	m.line(`.SS "%s"`, strings.TrimSpace(name+" "+command.ArgsUsage))
	m.line(`\&%s%s.`, strings.ToUpper(command.Usage[:1]), command.Usage[1:])
	m.description(command.Description)
	m.flags(slices.DeleteFunc(documented(command.Flags), func(flag cli.DocGenerationFlag) bool {
		return slices.ContainsFunc(append(commonFlags(), cli.HelpFlag), func(common cli.Flag) bool { return common.Names()[0] == flag.Names()[0] })
	}))
	for _, sub := range command.VisibleCommands() {
		m.command(name, sub)
	}
}

// description fills paragraphs, and keeps indented lines, which are examples, as they are.
func (m *manualPage) description(text string) {
	m.line(".PP")
	for line := range strings.Lines(text) {
		line = strings.TrimRight(line, "\n")
		switch {
		case line == "":
			m.line(".PP")
		case line[0] == ' ':
			m.line(".nf\n\\&%s\n.fi", line)
		default:
			m.line(`\&%s`, line)
		}
	}
}

func (m *manualPage) flags(flags []cli.DocGenerationFlag) {
	for _, flag := range flags {
		// As in --help: "--name VALUE<tab>usage (default: ...)".
		names, usage, _ := strings.Cut(flag.String(), "\t")
		m.line(".TP\n\\fB%s\\fP\n\\&%s", names, usage)
	}
}
