package console

import (
	"fmt"
	"math"
)

// Charts give x in percent and y in pixels. So they fill any width, and their text keeps its size.

// segment is a part of a horizontal bar.
type segment struct {
	X, Width, Tone string
}

func inPercent(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }

// stack lays states end to end. One in ten thousand still shows.
func stack(tallies []tally) []segment {
	const leastShare = 0.008
	total := 0
	weights := 0.0
	for _, t := range tallies {
		total += t.Count
	}
	weight := func(t tally) float64 { return max(float64(t.Count), leastShare*float64(total*min(t.Count, 1))) }
	for _, t := range tallies {
		weights += weight(t)
	}
	var segments []segment
	x := 0.0
	for _, t := range tallies {
		if t.Count > 0 {
			segments = append(segments, segment{X: inPercent(x), Width: inPercent(weight(t) / weights), Tone: tone(t.State)})
			x += weight(t) / weights
		}
	}
	return segments
}

// share is a bar for a part of a whole.
func share(part, whole int64) []segment {
	if part <= 0 || whole <= 0 {
		return nil
	}
	return []segment{{X: "0", Width: inPercent(min(max(float64(part)/float64(whole), 0.008), 1))}}
}

// columnValue is a column of a chart: Added on top of Before.
type columnValue struct {
	Label         string
	Before, Added int64
}

type columnChart struct {
	Summary        string
	Height, LabelY int
	Grid           []gridLine
	Columns        []column
}

type gridLine struct {
	Y     int
	Label string
}

type column struct {
	Label, Value, X, Middle, Width string
	// The part that was added begins at Top, and the earlier part at Split.
	Top, AddedHeight, Split, BeforeHeight int
	// Labelled is set where the label fits on a wide screen, and Minor where it does not on a narrow one.
	Labelled, Minor bool
}

func newColumnChart(summary string, values []columnValue, word func(int64) string) columnChart {
	const top, bottom, widestColumn, labelsWide = 10, 180, 0.12, 10
	chart := columnChart{Summary: summary, Height: bottom + 24, LabelY: bottom + 19}
	var greatest int64
	for _, v := range values {
		greatest = max(greatest, v.Before+v.Added)
	}
	step := gridStep(greatest)
	ceiling := max((greatest+step-1)/step, 1) * step
	y := func(value int64) int { return bottom - int(math.Ceil(float64(value)/float64(ceiling)*(bottom-top))) }
	for value := int64(0); value <= ceiling; value += step {
		chart.Grid = append(chart.Grid, gridLine{Y: y(value), Label: word(value)})
	}
	slot := 1 / float64(max(len(values), 1))
	every := (len(values) + labelsWide - 1) / labelsWide
	width := min(0.72*slot, widestColumn)
	for i, v := range values {
		middle := (float64(i) + 0.5) * slot
		fromEnd := len(values) - 1 - i
		c := column{
			Label: v.Label, Value: word(v.Before + v.Added), X: inPercent(middle - width/2), Middle: inPercent(middle), Width: inPercent(width),
			Top: y(v.Before + v.Added), Split: y(v.Before), Labelled: fromEnd%every == 0, Minor: len(values) > labelsWide/2 && fromEnd%(2*every) != 0,
		}
		c.AddedHeight = c.Split - c.Top
		c.BeforeHeight = bottom - c.Split
		chart.Columns = append(chart.Columns, c)
	}
	return chart
}

// gridStep returns the least of 1, 2, 5, 10, 20 and so on with which five lines reach the value.
func gridStep(greatest int64) int64 {
	for power := int64(1); ; power *= 10 {
		for _, step := range []int64{power, 2 * power, 5 * power} {
			if (greatest+4)/5 <= step {
				return step
			}
		}
	}
}
