package main

import (
	"bufio"
	"cmp"
	"errors"
	"log/slog"
	"os"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/typed"
	"example.org/ltp/pipeline"
)

// session is what the commands share: the output, and the way to the repository.
type session struct {
	out      *bufio.Writer
	progress *progress
	json     bool
	// wroteJSON keeps an error from adding a second document.
	wroteJSON bool
}

func newSession(stdout, stderr *os.File) *session {
	return &session{out: bufio.NewWriter(stdout), progress: newProgress(stderr)}
}

func commonFlags() []cli.Flag {
	const category = "For every command"
	return []cli.Flag{
		&cli.StringFlag{Name: "repo", Usage: "the repository's folder `DIR` (default: LTP_REPO, else ./ltp-repo)", Category: category},
		&cli.StringFlag{Name: "database", Usage: "keep catalog and queue in PostgreSQL at `URL` (default: LTP_DATABASE, else SQLite)", Category: category},
		&cli.BoolFlag{Name: "json", Usage: "print one JSON document", Category: category, DisableDefaultText: true},
		&cli.BoolFlag{Name: "quiet", Aliases: []string{"q"}, Usage: "report nothing but problems", Category: category, DisableDefaultText: true},
	}
}

func switchFlag(name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, DisableDefaultText: true}
}

func workersFlag() cli.Flag {
	return &cli.IntFlag{Name: "workers", Usage: "work on `N` containers at once", DefaultText: "the number of cores"}
}

func readLimitFlag() cli.Flag {
	return &cli.Float64Flag{Name: "read-limit", Usage: "read at most `MB` megabytes a second, such as 200 or 1.5GB", DefaultText: "no limit"}
}

func identifierFlag() cli.Flag {
	return &cli.StringFlag{Name: "identifier", Usage: "identify formats with `TOOL`: builtin, or an installed siegfried", DefaultText: "builtin"}
}

func encodingFlag() cli.Flag {
	return &cli.StringFlag{
		Name: "encoding", Usage: "read files that people saved, and that are not Unicode, in the encoding `NAME`, such as windows-1252",
		DefaultText: "the setting encoding",
	}
}

func harvestFlag() cli.Flag {
	return &cli.StringFlag{Name: "harvest", Usage: "only the packages of this `HARVEST`"}
}

func institutionFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "institution-name", Usage: "the archive's `NAME` in PREMIS and info.xml"},
		&cli.StringFlag{Name: "institution-code", Usage: "the archive's `CODE`, such as ABA001", DefaultText: "the code in harvest.xml"},
	}
}

// action wraps the work of a command that takes least to most arguments (any number if most is negative).
func (s *session) action(least, most int, work func(c *cli.Context, args []string) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		s.json = c.Bool("json")
		s.progress.quiet = c.Bool("quiet")
		args, err := arguments(c, least, most)
		if err != nil {
			return err
		}
		if c.IsSet("workers") && c.Int("workers") < 1 {
			return usagef("--workers must be 1 or more")
		}
		if _, err := typed.Path(os.Getenv("LTP_REPO")); err != nil && !c.IsSet("repo") {
			return usagef("LTP_REPO: %w", err)
		}
		return work(c, args)
	}
}

// archiveAction is action for a command that works in an existing repository.
func (s *session) archiveAction(least, most int, work func(c *cli.Context, archive *pipeline.Archive, args []string) error) cli.ActionFunc {
	return s.action(least, most, func(c *cli.Context, args []string) error {
		return withArchive(c, s.options(c), func(archive *pipeline.Archive) error { return work(c, archive, args) })
	})
}

func withArchive(c *cli.Context, options pipeline.Options, work func(*pipeline.Archive) error) error {
	archive, err := pipeline.Open(c.Context, options)
	if err != nil {
		return err
	}
	err = work(archive)
	if failure := archive.Close(); failure != nil {
		if errors.Is(err, errNeedsPerson) {
			return failure
		}
		return errors.Join(err, failure)
	}
	return err
}

// options reads the flags that override settings. One that the command lacks reads as zero.
func (s *session) options(c *cli.Context) pipeline.Options {
	return pipeline.Options{
		Dir: repositoryDir(c), Workers: c.Int("workers"), Database: c.String("database"), Identifier: c.String("identifier"),
		InstitutionName: c.String("institution-name"), InstitutionCode: c.String("institution-code"), ReadLimit: c.Float64("read-limit"),
		SettingsEncoding: c.String("encoding"),
		Log:              slog.New(logHandler{progress: s.progress}), Progress: s.progress,
	}
}

// creating is options for the commands that start a repository where there is none.
func (s *session) creating(c *cli.Context) pipeline.Options {
	options := s.options(c)
	options.Create = true
	return options
}

func repositoryDir(c *cli.Context) string {
	variable, _ := typed.Path(os.Getenv("LTP_REPO")) // action has checked it
	return cmp.Or(c.String("repo"), variable, "ltp-repo")
}
