package console

import (
	"context"
	"slices"
	"strconv"

	"example.org/ltp/pipeline/report"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

type profile struct {
	pipeline.Profile
	HarvestName string `json:"harvest_name,omitempty"`
	// Fixity is set for the archive, and not for a harvest.
	Fixity *pipeline.FixitySummary `json:"fixity,omitempty"`
	// Attention is set in a report, which has no overview.
	Attention *report.Attention `json:"-"`
}

func (r reader) profile(ctx context.Context, q params) (view profile, err error) {
	err = together(func() (err error) {
		view.Profile, err = r.archive.Profile(ctx, q.Harvest)
		return err
	}, func() error {
		if q.Harvest != "" {
			harvest, err := r.catalog.ResolveHarvest(ctx, q.Harvest)
			view.HarvestName = harvest.Name
			return err
		}
		fixity, err := r.archive.Fixity(ctx)
		view.Fixity = &fixity
		return err
	})
	return view, err
}

// leading returns as much of a ranking as a chart shows.
func leading[T any](ranking []T) []T { return ranking[:min(len(ranking), 12)] }

// formatTable is what the template of that table needs.
type formatTable struct {
	Formats []pipeline.FormatCount
	Harvest string
	Total   int64
}

func (p profile) FormatTable() formatTable {
	return formatTable{Formats: leading(p.Formats), Harvest: p.Harvest, Total: p.Payloads - p.Empty}
}

func (p profile) UnknownPercent() string {
	withBytes := p.Payloads - p.Empty
	return percent(int64(p.UnknownShare*float64(withBytes)+0.5), withBytes)
}

func (p profile) LeadingUnknown() []pipeline.TypeCount       { return leading(p.Unknown) }
func (p profile) LeadingMismatches() []pipeline.TypeMismatch { return leading(p.Mismatches) }
func (p profile) LeadingTLDs() []pipeline.DomainCount        { return leading(p.TLDs) }

func (p profile) Captures() (captures int64) {
	for _, domain := range p.TLDs {
		captures += domain.Count
	}
	return captures
}

type yearRow struct {
	pipeline.YearCount
	// Total is the size of the containers of this year and all before.
	Total int64
}

// YearRows adds the years without captures, except across a gap that only a wrong clock explains.
func (p profile) YearRows() (rows []yearRow) {
	const longestGap = 10
	var total int64
	for i, year := range p.Years {
		if i > 0 && year.Year-p.Years[i-1].Year <= longestGap {
			for empty := p.Years[i-1].Year + 1; empty < year.Year; empty++ {
				rows = append(rows, yearRow{pipeline.YearCount{Year: empty}, total})
			}
		}
		total += year.Bytes
		rows = append(rows, yearRow{year, total})
	}
	return rows
}

func (p profile) GrowthChart() columnChart {
	return newColumnChart("The size of all containers up to each year of capture; the table below has the figures",
		convert(p.YearRows(), func(y yearRow) columnValue {
			return columnValue{Label: strconv.Itoa(y.Year), Before: y.Total - y.Bytes, Added: y.Bytes}
		}), units.Bytes)
}

func (p profile) HarvestChart() columnChart {
	return newColumnChart("The harvests of each year of capture; the table below has the figures",
		convert(p.YearRows(), func(y yearRow) columnValue {
			return columnValue{Label: strconv.Itoa(y.Year), Added: int64(y.Harvests)}
		}), units.Number[int64])
}

func fixityTallies(f pipeline.FixitySummary) []tally {
	return []tally{
		{string(pipeline.FixityValidated), f.Validated}, {string(pipeline.FixityFirst), f.First},
		{string(pipeline.FixityToBeValidated), f.ToBeValidated}, {string(pipeline.FixityFailed), f.Failed},
		{string(pipeline.FixityFirstFailed), f.FirstFailed},
	}
}

func (p profile) FixityStates() []tally {
	return slices.DeleteFunc(fixityTallies(*p.Fixity), func(t tally) bool { return t.Count == 0 && t.State == string(pipeline.FixityFirstFailed) })
}

type formatList struct {
	Harvest     string `json:"harvest,omitempty"`
	HarvestName string `json:"harvest_name,omitempty"`
	// Payloads counts those of all formats.
	Payloads int64                  `json:"payloads"`
	Formats  []pipeline.FormatCount `json:"formats"`
	Paging   paging                 `json:"paging"`
}

func (l formatList) Table() formatTable {
	return formatTable{Formats: l.Formats, Harvest: l.Harvest, Total: l.Payloads}
}

func (r reader) formats(ctx context.Context, q params) (formatList, error) {
	p, err := r.profile(ctx, q)
	list := formatList{Harvest: p.Harvest, HarvestName: p.HarvestName, Payloads: p.Payloads - p.Empty}
	list.Formats, list.Paging = searchAndPage(p.Formats, q, func(f pipeline.FormatCount) string { return f.PUID + " " + f.Name })
	return list, err
}
