package main

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"text/tabwriter"

	"example.org/ltp/internal/units"
)

// row is a job with its cost in each round. A table's first row is the baseline.
type row struct {
	job
	costs []cost
	note  string
}

func (r row) median(figure func(round int) float64) float64 {
	values := make([]float64, len(r.costs))
	for round := range values {
		values[round] = figure(round)
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func (r row) cpu(round int) float64      { return r.costs[round].cpu.Seconds() }
func (r row) childCPU(round int) float64 { return r.costs[round].childCPU.Seconds() }
func (r row) wall(round int) float64     { return r.costs[round].wall.Seconds() }

// ratio is the median of the ratios within each round.
func (r row) ratio(above, below func(int) float64) float64 {
	return r.median(func(round int) float64 { return above(round) / below(round) })
}

func printTable(out io.Writer, h harvest, rows []row) error {
	fmt.Fprintf(out, "\n%s: %s, %.0f MB\n", filepath.Base(h.dir), units.Count(len(h.containers), "container"), float64(h.size)/1e6)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "WORK\t  CPU s\tMULTIPLE\t WALL s\tWALL/CPU\tPEAK MB\tNOTE")
	baseline := rows[0]
	for _, r := range rows {
		var all cost
		for _, c := range r.costs {
			all = all.then(c)
		}
		fmt.Fprintf(table, "%s\t%7.2f\t%8.2f\t%7.2f\t%8.2f\t%7.0f\t%s\n",
			r.name, r.median(r.cpu), r.ratio(r.cpu, baseline.cpu), r.median(r.wall), r.ratio(r.wall, r.cpu), float64(all.memory)/1e6, r.note)

		without := slices.IndexFunc(rows, func(other row) bool { return other.name == r.addsTextTo })
		if without < 0 {
			continue
		}
		part := func(name string, cpu func(int) float64) {
			fmt.Fprintf(table, "  %s\t%7.2f\t%8.2f\t\t\t\t\n", name, r.median(cpu), r.ratio(cpu, baseline.cpu))
		}
		added := func(round int) float64 { return r.cpu(round) - r.childCPU(round) - rows[without].cpu(round) }
		if all.childCPU == 0 {
			part("text adds", added)
			continue
		}
		part("text of pages adds", added)
		part("text of PDF, DOCX, ODT adds", r.childCPU)
	}
	return table.Flush()
}

// printGrowth compares the same jobs on an input and on ten times as much.
func printGrowth(out io.Writer, tenth, whole []row) {
	for i, r := range whole[:min(len(tenth), len(whole))] {
		fmt.Fprintf(out, "Ten times the input costs %.1f times the CPU: %s\n", r.median(r.cpu)/tenth[i].median(tenth[i].cpu), r.name)
	}
}
