package main

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"github.com/xrash/smetrics"
)

// flagsFirst reorders a command line into command, flags, arguments. The parser stops at the first
// argument, and people type flags anywhere. All after "--" stays an argument.
func flagsFirst(app *cli.App, args []string) ([]string, error) {
	path := []string{args[0]}
	var flags, arguments []string
	subcommands := app.Commands
	known := slices.Concat(app.Flags, flagsBelow(subcommands))
	for rest := args[1:]; len(rest) > 0; rest = rest[1:] {
		switch word := rest[0]; {
		case word == "--":
			arguments = append(arguments, rest[1:]...)
			rest = rest[len(rest)-1:]
		case strings.HasPrefix(word, "-") && word != "-":
			taken, err := takeFlag(known, rest, helpName(path))
			if err != nil {
				return nil, err
			}
			flags = append(flags, taken...)
			rest = rest[len(taken)-1:]
		case len(subcommands) == 0:
			arguments = append(arguments, word)
		case word == "help":
			flags = append(flags, "--help")
		default:
			i := slices.IndexFunc(subcommands, func(c *cli.Command) bool { return c.HasName(word) })
			if i < 0 {
				return nil, usagef("there is no command %q; did you mean %q? `%s --help` lists them all", word, closest(subcommands, word), helpName(path))
			}
			command := subcommands[i]
			path = append(path, word)
			subcommands = command.Subcommands
			known = slices.Concat(command.Flags, flagsBelow(subcommands))
		}
	}
	if len(arguments) > 0 && !slices.Contains(flags, "--help") && !slices.Contains(flags, "-h") {
		flags = append(append(flags, "--"), arguments...)
	}
	return append(path, flags...), nil
}

// flagsBelow returns the flags that may stand before the name of their command. There, --version is the program's own.
func flagsBelow(commands []*cli.Command) (flags []cli.Flag) {
	for _, command := range commands {
		flags = slices.Concat(flags, command.Flags, flagsBelow(command.Subcommands))
	}
	return slices.DeleteFunc(flags, func(flag cli.Flag) bool { return flag.Names()[0] == "version" })
}

func helpName(path []string) string { return strings.Join(append([]string{"ltp"}, path[1:]...), " ") }

// documented returns the flags that the help shows.
func documented(flags []cli.Flag) (shown []cli.DocGenerationFlag) {
	for _, flag := range flags {
		if flag, is := flag.(cli.DocGenerationFlag); is && flag.(cli.VisibleFlag).IsVisible() {
			shown = append(shown, flag)
		}
	}
	return shown
}

// valueFlag returns the flag that a word names, if it is one that takes a value.
func valueFlag(flags []cli.Flag, word string) cli.DocGenerationFlag {
	for _, flag := range flags {
		flag, is := flag.(cli.DocGenerationFlag)
		if is && flag.TakesValue() && strings.HasPrefix(word, "-") && slices.Contains(flag.Names(), strings.TrimLeft(word, "-")) {
			return flag
		}
	}
	return nil
}

// placeholder returns the name that a flag's usage gives its value, between backquotes.
func placeholder(flag cli.DocGenerationFlag) string {
	_, rest, _ := strings.Cut(flag.GetUsage(), "`")
	name, _, _ := strings.Cut(rest, "`")
	return name
}

func closest(commands []*cli.Command, word string) (best string) {
	score := 0.0
	for _, command := range commands {
		if similarity := smetrics.JaroWinkler(command.Name, word, 0.7, 4); similarity >= score && !command.Hidden {
			best = command.Name
			score = similarity
		}
	}
	return best
}

// arguments returns a command's arguments if there are at least least and, unless most is negative, at most most.
func arguments(c *cli.Context, least, most int) ([]string, error) {
	if c.NArg() < least || most >= 0 && c.NArg() > most {
		return nil, usagef("usage: %s; see `%s --help`", strings.TrimSpace(c.Command.HelpName+" "+c.Command.ArgsUsage), c.Command.HelpName)
	}
	return expandPaths(c.Command, c.Args().Slice())
}

// required returns the value of a flag that must be given.
func required(c *cli.Context, flag string) (string, error) {
	if c.String(flag) == "" {
		return "", usagef("--%s is needed; see `%s --help`", flag, c.Command.HelpName)
	}
	return c.String(flag), nil
}
