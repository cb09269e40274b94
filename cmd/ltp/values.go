package main

import (
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/typed"
)

// plainValue rewrites a flag's value as people type it into the form that the parser and the commands
// expect. The flag's type and the placeholder in its usage say which kind of value it is.
func plainValue(flag cli.DocGenerationFlag, value string) (string, error) {
	_, isWhole := flag.(*cli.IntFlag)
	switch kind := placeholder(flag); {
	case isPath(kind):
		return typed.Path(value)
	case isWhole && flag.Names()[0] == "version":
		number, err := typed.Version(value)
		return strconv.Itoa(number), err
	case isWhole:
		if number, err := strconv.Atoi(strings.TrimSpace(value)); err == nil { // the parser takes 010 for octal
			return strconv.Itoa(number), nil
		}
	case kind == "MB":
		rate, err := typed.Rate(value)
		return strconv.FormatFloat(rate, 'g', -1, 64), err
	case kind == "TIME":
		return strings.ToLower(strings.ReplaceAll(value, " ", "")), nil
	case kind == "TOOL", kind == "CODE" && flag.Names()[0] == "code":
		return strings.ToLower(strings.TrimSpace(value)), nil
	}
	return value, nil
}

func isPath(placeholder string) bool {
	return slices.Contains([]string{"DIR", "FOLDER", "FILE", "PATH", "ARC"}, placeholder)
}

// argumentKind returns the placeholder of a command's first argument.
func argumentKind(command *cli.Command) string {
	kind, _, _ := strings.Cut(command.ArgsUsage, " ")
	return strings.Trim(kind, "[.]")
}

// takeFlag returns the flag at the start of some words, as one word or two, and its value made plain.
func takeFlag(known []cli.Flag, words []string, help string) ([]string, error) {
	name, value, joined := strings.Cut(words[0], "=")
	flag := valueFlag(known, name)
	switch {
	case flag == nil:
		return words[:1], nil
	case !joined && len(words) == 1:
		return nil, usagef("%s needs a value; see `%s --help`", name, help)
	case !joined:
		value = words[1]
	}
	value, err := plainValue(flag, value)
	if err != nil {
		return nil, usagef("%s: %w", name, err)
	}
	if joined {
		return []string{name + "=" + value}, nil
	}
	return []string{name, value}, nil
}

// expandPaths expands ~ in a command's arguments, if they are paths.
func expandPaths(command *cli.Command, args []string) ([]string, error) {
	if !isPath(argumentKind(command)) {
		return args, nil
	}
	expanded := make([]string, len(args))
	for i, arg := range args {
		path, err := typed.Path(arg)
		if err != nil {
			return nil, usagef("%s: %w", arg, err)
		}
		expanded[i] = path
	}
	return expanded, nil
}
