package main

import "github.com/urfave/cli/v2"

func consoleCommands(*session) []*cli.Command { return nil }
