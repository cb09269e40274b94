package main

import (
	"github.com/urfave/cli/v2"

	"example.org/ltp/pipeline"
)

// The headings of the command list.
const (
	groupIngest  = "Ingest"
	groupFormats = "Formats"
	groupLook    = "Look and export"
	groupFiles   = "Single files, without a repository"
)

func commands(s *session) []*cli.Command {
	return []*cli.Command{
		ingestCommand(s),
		preingestCommand(s),
		catalogueCommand(s),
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
	}
}
