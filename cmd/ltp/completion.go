package main

import (
	"embed"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

//go:embed completion
var completionScripts embed.FS

// The first line that `completion words` prints tells the script what to offer.
const (
	offerWords   = "words" // the lines that follow: a word, a tab and a description
	offerFiles   = "files"
	offerFolders = "folders"
)

func completionCommand(s *session) *cli.Command {
	command := &cli.Command{
		Name: "completion", Category: groupShell, Usage: "print the script that completes commands in a shell",
		Description: `The .deb and ` + "`make install`" + ` put these scripts in place.

Examples:
  source <(ltp completion bash)
  ltp completion fish > ~/.config/fish/completions/ltp.fish`,
	}
	for _, shell := range []string{"bash", "zsh", "fish"} {
		command.Subcommands = append(command.Subcommands, &cli.Command{
			Name: shell, Usage: "print the script for " + shell,
			Action: s.action(0, 0, func(*cli.Context, []string) error {
				script, err := completionScripts.ReadFile("completion/ltp." + shell)
				if err == nil {
					_, err = s.out.Write(script)
				}
				return err
			}),
		})
	}
	command.Subcommands = append(command.Subcommands, &cli.Command{
		Name: "words", Hidden: true, ArgsUsage: "-- WORD...", Usage: "tell the scripts what can stand for the last word",
		Action: s.action(1, -1, func(c *cli.Context, words []string) error {
			last := len(words) - 1
			_, err := s.out.WriteString(strings.Join(completions(c.App, words[:last], words[last]), "\n") + "\n")
			return err
		}),
	})
	return command
}

// completions returns what to offer for the word being typed after some others.
func completions(app *cli.App, before []string, typed string) []string {
	command := &cli.Command{Subcommands: app.Commands, Flags: app.Flags}
	flagsEnded := false
	for i := 0; i < len(before) && !flagsEnded; i++ {
		flagsEnded = before[i] == "--"
		if flag := valueFlag(command.Flags, before[i]); flag != nil {
			i++
			if i == len(before) {
				return completionsFor(placeholder(flag))
			}
		} else if sub := command.Command(before[i]); sub != nil && before[i] != "help" {
			command = sub
		}
	}
	offer := []string{offerWords}
	add := func(word, description string) {
		if strings.HasPrefix(word, typed) {
			offer = append(offer, word+"\t"+description)
		}
	}
	switch name, _, hasValue := strings.Cut(typed, "="); {
	case flagsEnded || len(command.Subcommands) == 0 && !strings.HasPrefix(typed, "-"):
		return completionsFor(argumentKind(command))
	case hasValue && valueFlag(command.Flags, name) != nil:
		return completionsFor(placeholder(valueFlag(command.Flags, name)))
	case strings.HasPrefix(typed, "-"):
		for _, flag := range documented(command.Flags) {
			add("--"+flag.Names()[0], strings.ReplaceAll(flag.GetUsage(), "`", ""))
		}
		if !slices.Contains(command.Flags, cli.HelpFlag) {
			add("--help", "show help")
		}
	default:
		for _, sub := range command.VisibleCommands() {
			add(sub.Name, sub.Usage)
		}
	}
	return offer
}

// completionsFor chooses by the name that the help gives to a value.
func completionsFor(placeholder string) []string {
	switch placeholder {
	case "DIR", "FOLDER":
		return []string{offerFolders}
	case "FILE", "PATH", "ARC":
		return []string{offerFiles}
	}
	return []string{offerWords}
}
