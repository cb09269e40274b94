package main

import "github.com/urfave/cli/v2"

func nightCommands(*session) []*cli.Command { return nil }
