// Command bench measures the ltp program beside `gzip -t` and other tools. docs/speed.md has the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"syscall"
)

type settings struct {
	programs   []string
	signatures []string
	folders    []string
	workDir    string
	only       regexp.Regexp
	generate   regexp.Regexp
	rounds     int
	workers    int
	scale      float64
	extremes   bool
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func parse(args []string, usage io.Writer) (s settings, err error) {
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(usage)
	flags.Usage = func() {
		fmt.Fprintln(usage, "Usage: make bench BENCH_ARGS='[FLAG...] [HARVEST...]'\nWithout a harvest folder, it generates a WARC and an ARC harvest.")
		flags.PrintDefaults()
	}
	flags.Func("ltp", "the `PROGRAM` to measure; repeat it to compare builds (default ./ltp)", appendPath(&s.programs))
	flags.Func("signatures", "a DROID signature `FILE` (repeatable; default: the starter set)", appendPath(&s.signatures))
	all := regexp.MustCompile("")
	flags.TextVar(&s.only, "only", all, "run only the work whose name matches this `PATTERN`")
	flags.TextVar(&s.generate, "generate", all, "generate only the harvests whose name matches this `PATTERN`")
	flags.StringVar(&s.workDir, "dir", "", "the `DIR` for repositories and generated harvests (default: the temporary folder)")
	flags.IntVar(&s.rounds, "rounds", 3, "how often everything is run")
	flags.IntVar(&s.workers, "workers", 2, "containers that ltp works on at once")
	flags.Float64Var(&s.scale, "scale", 1, "multiply the size of what is generated")
	flags.BoolVar(&s.extremes, "extremes", false, "ingest huge containers, huge records and countless tiny ones instead; needs 12 GB in -dir")
	for err = flags.Parse(args); err == nil && flags.NArg() > 0; err = flags.Parse(flags.Args()[1:]) {
		if err := appendPath(&s.folders)(flags.Arg(0)); err != nil {
			return s, err
		}
	}
	switch {
	case err != nil:
		return s, err
	case s.rounds < 1 || s.workers < 1 || s.scale <= 0:
		return s, errors.New("-rounds, -workers and -scale must be above 0")
	case s.extremes && len(s.folders) > 0:
		return s, errors.New("-extremes generates its own harvests; leave out the folders")
	case len(s.programs) == 0:
		if err := appendPath(&s.programs)("ltp"); err != nil {
			return s, fmt.Errorf("%w; run `make build`, or give -ltp", err)
		}
	}
	return s, nil
}

func appendPath(list *[]string) func(string) error {
	return func(path string) error {
		path, err := filepath.Abs(path)
		if err == nil {
			_, err = os.Stat(path)
		}
		*list = append(*list, path)
		return err
	}
}

func run(ctx context.Context, args []string, out, log io.Writer) error {
	s, err := parse(args, log)
	if err != nil {
		return err
	}
	s.workDir, err = os.MkdirTemp(s.workDir, "ltp-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(s.workDir)
	s.workDir, err = filepath.Abs(s.workDir)
	if err != nil {
		return err
	}
	b := &bench{settings: s, out: out, log: log}
	if err := b.printVersions(ctx); err != nil {
		return err
	}
	if s.extremes {
		return b.measureExtremes(ctx)
	}
	return b.measureHarvests(ctx)
}
