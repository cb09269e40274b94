package main

import (
	"cmp"
	"errors"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

func signaturesCommand(s *session) *cli.Command {
	return &cli.Command{
		Name: "signatures", Category: groupFormats, Usage: "install, choose and compare PRONOM releases",
		Description: `The release added last is in use; until then, the built-in starter set is.

Examples:
  ltp signatures update
  ltp signatures add DROID_SignatureFile_V122.xml container-signature-20260119.xml
  ltp signatures diff V118 V122`,
		Subcommands: []*cli.Command{
			{Name: "list", Usage: "list the releases", Action: s.archiveAction(0, 0, s.listReleases)},
			{
				Name: "add", ArgsUsage: "FILE...", Usage: "install a DROID signature file and its container signature file",
				Action: s.action(1, -1, s.addRelease),
			},
			{
				Name: "update", Usage: "download and install the latest release",
				Flags:  []cli.Flag{&cli.StringFlag{Name: "url", Usage: "the base `URL` of a mirror", DefaultText: "the setting signatures_url, else The National Archives"}},
				Action: s.action(0, 0, s.updateRelease),
			},
			{
				Name: "use", ArgsUsage: "RELEASE", Usage: `put an installed release, or "starter", in use`,
				Action: s.archiveAction(1, 1, func(c *cli.Context, archive *pipeline.Archive, args []string) error {
					release, err := archive.UseRelease(c.Context, args[0])
					return s.releaseInUse(c, release, err)
				}),
			},
			{
				Name: "diff", ArgsUsage: "RELEASE RELEASE", Usage: "show what is new, changed and withdrawn, and how much of the archive each touches",
				Action: s.archiveAction(2, 2, s.diffReleases),
			},
		},
	}
}

func (s *session) addRelease(c *cli.Context, files []string) error {
	for _, file := range files {
		if _, err := os.Stat(file); err != nil {
			return usagef("%w; check the path", err)
		}
	}
	if errors.Is(repository.Check(repositoryDir(c)), repository.ErrNone) { // a refusal must not create one
		if _, err := pronom.Load(files...); err != nil {
			return err
		}
	}
	return withArchive(c, s.creating(c), func(archive *pipeline.Archive) error {
		release, err := archive.AddRelease(c.Context, files...)
		return s.releaseInUse(c, release, err)
	})
}

func (s *session) updateRelease(c *cli.Context, _ []string) error {
	return withArchive(c, s.creating(c), func(archive *pipeline.Archive) error {
		release, err := archive.UpdateRelease(c.Context, c.String("url"))
		return s.releaseInUse(c, release, err)
	})
}

func (s *session) releaseInUse(c *cli.Context, release pipeline.Release, err error) error {
	if err != nil {
		return err
	}
	s.result(release, func() {
		s.notef("%s is in use (%s).", release.Name, units.Count(release.Formats, "format"))
		if release.BinaryFile != "" && release.ContainerFile == "" {
			s.notef("It has no container signatures, so most office documents come out as ZIP or OLE2. Add container-signature-*.xml the same way.")
		}
		if release.Behind > 0 {
			s.notef("It has not identified %s yet: %s", units.Count(release.Behind, "container"), commandLine(c, "reidentify"))
		}
	})
	return nil
}

func (s *session) listReleases(c *cli.Context, archive *pipeline.Archive, _ []string) error {
	releases, err := archive.Releases(c.Context)
	if len(releases) == 0 {
		return err
	}
	s.result(struct {
		Releases []pipeline.Release `json:"releases"`
	}{releases}, func() {
		s.table("", []string{"RELEASE", "STATE", "FORMATS", "ADDED", "SHA-256", "FILES"}, rowsOf(releases, func(r pipeline.Release) []string {
			state := "-"
			if r.InUse {
				state = "in use"
			}
			files := cmp.Or(strings.TrimSpace(r.BinaryFile+" "+r.ContainerFile), "built in")
			return []string{r.Name, state, units.Number(r.Formats), moment(r.Added), r.Digest[:min(12, len(r.Digest))], files}
		}))
	})
	return err
}

func (s *session) diffReleases(c *cli.Context, archive *pipeline.Archive, args []string) error {
	diff, err := archive.DiffReleases(c.Context, args[0], args[1])
	if err != nil {
		return err
	}
	s.result(diff, func() {
		row := func(change pipeline.FormatChange) []string {
			touched := "-"
			if change.Count > 0 {
				touched = units.Count(change.Count, "file") + ", " + units.Bytes(change.Bytes)
			}
			return []string{change.PUID, touched, cmp.Or(strings.Join(change.Aspects, ", "), "-"), change.Name}
		}
		header := []string{"PUID", "TOUCHES HERE", "CHANGE", "NAME"}
		s.section("New", header, rowsOf(diff.New, row))
		s.section("Changed", header, rowsOf(diff.Changed, row))
		s.section("Withdrawn", header, rowsOf(diff.Withdrawn, row))
		s.linef("")
		s.linef("%s to %s: %d new, %d changed, %d withdrawn. New formats may also claim some of this archive's %s.", diff.From, diff.To,
			len(diff.New), len(diff.Changed), len(diff.Withdrawn), units.Count(diff.Unknown, "unidentified payload"))
	})
	return nil
}
