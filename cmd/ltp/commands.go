package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"example.org/ltp/pipeline"
)

// The headings of the command list.
const (
	groupIngest  = "Ingest"
	groupNight   = "Night jobs"
	groupCustody = "Custody"
	groupFormats = "Formats"
	groupLook    = "Look and export"
	groupFiles   = "Single files, without a repository"
	groupShell   = "Shell"
)

func commands(s *session) []*cli.Command {
	return slices.Concat([]*cli.Command{
		ingestCommand(s),
		preingestCommand(s),
		bibliographyCommand(s),
		statusCommand(s),
		decisionCommand(s, pipeline.Retry),
		decisionCommand(s, pipeline.Skip),
		decisionCommand(s, pipeline.Accept),
		textCommand(s),

		signaturesCommand(s),
		reidentifyCommand(s),

		listCommand(s),
		showCommand(s),
		exportCommand(s),

		validateCommand(s),
		identifyCommand(s),
		migrateCommand(s),
		indexCommand(s),
	}, nightCommands(s), custodyCommands(s), consoleCommands(s), []*cli.Command{completionCommand(s), manualCommand(s)})
}
