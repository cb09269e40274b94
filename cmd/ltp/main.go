// Command ltp preserves web archives: it checks a crawler's output, identifies its formats,
// migrates ARC to WARC and keeps the result as OAIS packages. Run `ltp --help` to begin.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/content/inflate"
	"example.org/ltp/internal/version"
	"example.org/ltp/pipeline"
)

// The exit codes, on which scripts depend.
const (
	exitDone        = 0
	exitSystem      = 1
	exitUsage       = 2
	exitContent     = 3
	exitInterrupted = 130
)

// errNeedsPerson ends a command whose output has already said what is wrong.
var errNeedsPerson = errors.New("content needs a person")

type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// errTerminated is the cause of the context's end after SIGTERM, which is how a service is stopped.
var errTerminated = errors.New("terminated")

func main() {
	tuneCollector()
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		received := <-signals
		signal.Stop(signals) // a second signal ends the process at once, which is as safe
		if received == syscall.SIGTERM {
			cancel(fmt.Errorf("%w: %w", errTerminated, context.Canceled))
		}
		cancel(nil)
	}()
	os.Exit(run(ctx, os.Args))
}

func run(ctx context.Context, args []string) int {
	s := newSession(os.Stdout, os.Stderr)
	s.json = slices.Contains(args, "--json") // also for a command line that cannot be parsed
	app := newApp(s)
	args, err := flagsFirst(app, args)
	if err == nil {
		err = app.RunContext(ctx, args)
	}
	s.progress.stop()
	if err != nil && ctx.Err() != nil {
		s.reportError(errors.New("interrupted; nothing is lost, and the same command goes on from here"))
		return exitInterrupted
	}
	if err != nil && !errors.Is(err, errNeedsPerson) {
		s.reportError(withoutPasswords(err))
	}
	if failure := s.out.Flush(); failure != nil && err == nil {
		s.reportError(fmt.Errorf("write the output: %w", failure))
		return exitSystem
	}
	return exitCode(err)
}

var passwordPattern = regexp.MustCompile(`(?i)(postgres(?:ql)?:/+[^:/@\s]*:)\S*(@)|(\bpassword=)[^&\s"]+`)

// withoutPasswords guards against a database address that was typed in the wrong place, and so is quoted as a name.
func withoutPasswords(err error) error {
	return errors.New(passwordPattern.ReplaceAllString(err.Error(), "${1}${3}***${2}"))
}

func exitCode(err error) int {
	_, isUsage := errors.AsType[usageError](err)
	switch cause := pipeline.CauseOf(err); {
	case err == nil:
		return exitDone
	case isUsage || cause == pipeline.Usage:
		return exitUsage
	case errors.Is(err, errNeedsPerson) || cause == pipeline.Content:
		return exitContent
	}
	return exitSystem
}

func newApp(s *session) *cli.App {
	app := &cli.App{
		Name:    "ltp",
		Usage:   "preserve web archives",
		Version: fmt.Sprintf("%s (inflate: %s)", version.Number, inflate.Backend()),
		Description: `ltp checks a crawler's output, identifies its formats by PRONOM, migrates ARC to WARC
and stores OAIS packages in an OCFL repository.

Examples:
  ltp ingest /crawls/Serials-2012-09-1M    store a harvest
  ltp status                               see what needs a decision
  ltp COMMAND --help                       the flags of a command, with examples

Exit codes: 0 done, 1 the system failed, 2 wrong usage, 3 content needs a person, 130 interrupted.`,
		Flags:                     commonFlags(),
		Commands:                  commands(s),
		Writer:                    s.out,
		DisableSliceFlagSeparator: true,
		ExitErrHandler:            func(*cli.Context, error) {}, // run chooses the exit code
		OnUsageError:              onUsageError,
	}
	for _, command := range app.Commands {
		complete(command)
	}
	return app
}

// complete gives a command what all have.
func complete(command *cli.Command) {
	command.Flags = append(command.Flags, commonFlags()...)
	command.OnUsageError = onUsageError
	command.HideHelpCommand = true
	for _, sub := range command.Subcommands {
		complete(sub)
	}
}

func onUsageError(c *cli.Context, err error, _ bool) error {
	return usagef("%w; see `%s --help`", err, c.Command.HelpName)
}
