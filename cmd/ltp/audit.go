package main

import "github.com/urfave/cli/v2"

func custodyCommands(*session) []*cli.Command { return nil }
