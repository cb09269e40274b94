package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"example.org/ltp/internal/units"
)

type bench struct {
	settings
	out, log io.Writer
}

func (b *bench) printVersions(ctx context.Context) error {
	for _, program := range b.programs {
		_, version, err := measure(ctx, b.workDir, []string{program, "--version"})
		if err != nil {
			return err
		}
		fmt.Fprintf(b.out, "%s: %s\n", filepath.Base(program), strings.TrimSpace(version.head))
	}
	signatures := "the starter set"
	if len(b.signatures) > 0 {
		signatures = filepath.Base(b.signatures[0])
	}
	fmt.Fprintf(b.out, "%s/%s, %s, %s, %s; medians of %s, and the highest peak of memory\n", runtime.GOOS, runtime.GOARCH,
		units.Count(runtime.NumCPU(), "core"), units.Count(b.workers, "worker"), signatures, units.Count(b.rounds, "round"))
	return nil
}

func (b *bench) measureHarvests(ctx context.Context) error {
	if err := writeOtherRelease(b.workDir); err != nil {
		return err
	}
	for _, folder := range b.folders {
		h, err := openHarvest(folder)
		if err != nil {
			return err
		}
		if _, err := b.compare(ctx, h, b.everydayJobs(h)); err != nil {
			return err
		}
	}
	if len(b.folders) > 0 {
		return nil
	}
	for _, arc := range []bool{false, true} {
		if _, err := b.compareGenerated(ctx, recipe{"mixed", arc, 4, mixed(b.scaled(50e6))}, b.everydayJobs); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) scaled(size float64) int64 { return max(int64(size*b.scale), 1) }

// measureExtremes is for what must hold at any size: bounded memory, linear time and the use of two cores.
func (b *bench) measureExtremes(ctx context.Context) error {
	for _, arc := range []bool{false, true} {
		pairs := [][2]recipe{
			{{"tenth-of-large-container", arc, 1, mixed(b.scaled(1e8))}, {"large-container", arc, 1, mixed(b.scaled(1e9))}},
			{{"tenth-of-tiny-records", arc, 2, tiny(b.scaled(1e5))}, {"tiny-records", arc, 2, tiny(b.scaled(1e6))}},
		}
		for _, pair := range pairs {
			tenth, err := b.compareGenerated(ctx, pair[0], b.ingestJobs)
			if err != nil {
				return err
			}
			whole, err := b.compareGenerated(ctx, pair[1], b.ingestJobs)
			if err != nil {
				return err
			}
			printGrowth(b.out, tenth, whole)
		}
		if _, err := b.compareGenerated(ctx, recipe{"huge-record", arc, 1, huge(b.scaled(2.2e9))}, b.ingestJobs); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) compareGenerated(ctx context.Context, r recipe, jobs func(harvest) []job) ([]row, error) {
	if !b.generate.MatchString(r.folder()) {
		return nil, nil
	}
	fmt.Fprintf(b.log, "generating %s\n", r.folder())
	h, err := r.write(ctx, b.workDir)
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(h.dir)
	return b.compare(ctx, h, jobs(h))
}

// compare runs the jobs in turn, round after round, so that a change in the machine's load hits all alike.
func (b *bench) compare(ctx context.Context, h harvest, jobs []job) ([]row, error) {
	rows := []row{{job: job{name: "gzip -t", commands: h.forEach("gzip", "-t")}}}
	for _, j := range jobs {
		if b.only.MatchString(j.name) {
			rows = append(rows, row{job: j})
		}
	}
	for round := range b.rounds {
		fmt.Fprintf(b.log, "%s: round %d of %d\n", filepath.Base(h.dir), round+1, b.rounds)
		for i := range rows {
			if err := b.runOnce(ctx, &rows[i]); err != nil {
				return nil, fmt.Errorf("%s: %w", rows[i].name, err)
			}
		}
	}
	return rows, printTable(b.out, h, rows)
}

// runOnce runs a job in an empty folder, and adds its cost to the row.
func (b *bench) runOnce(ctx context.Context, r *row) error {
	dir, err := os.MkdirTemp(b.workDir, "run-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	for _, command := range r.setUp {
		if _, _, err := measure(ctx, dir, command); err != nil {
			return err
		}
	}
	var total cost
	var printed output
	for _, command := range r.commands {
		c, o, err := measure(ctx, dir, command)
		if err != nil && r.peer && ctx.Err() == nil {
			r.note, _, _ = strings.Cut(fmt.Sprintf("NOT COMPARABLE: %.200v", err), "\n")
		} else if err != nil {
			return err
		}
		total = total.then(c)
		printed.lines += o.lines
		printed.head = o.head
	}
	r.costs = append(r.costs, total)
	if r.check == nil || r.note != "" {
		return nil
	}
	r.note, err = r.check(dir, printed)
	return err
}
