package query

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/pipeline/report"
	"example.org/ltp/premis"
)

// Profile sums up a harvest, named by its ID, the beginning of that, or its name; with "" the
// archive. It reads only the catalog.
func (q Queries) Profile(ctx context.Context, harvest string) (report.Profile, error) {
	id, err := q.Catalog.HarvestID(ctx, harvest)
	if err != nil {
		return report.Profile{}, err
	}
	extent, err := q.Catalog.Extent(ctx, id)
	if err != nil {
		return report.Profile{}, err
	}
	totals, err := q.Catalog.Totals(ctx, id)
	if err != nil {
		return report.Profile{}, err
	}
	profile := report.Profile{
		Harvest: id, Harvests: len(extent.HarvestStarts), Containers: extent.Containers, Size: extent.Size, OldestCapture: extent.OldestCapture,
		Formats: formatCounts(totals, catalog.Formats), Years: yearCounts(totals, extent.HarvestStarts), TLDs: []report.DomainCount{}, Unknown: []report.TypeCount{},
		Mismatches: []report.TypeMismatch{}, NotCompared: extent.Containers,
	}
	var unknown int64
	for _, total := range totals {
		switch {
		case total.Kind == catalog.Payloads && total.Key == premis.EmptyPayloads:
			profile.Empty = total.Count
			profile.NotCompared = max(extent.Containers-int(total.Packages), 0)
		case total.Kind == catalog.Mismatches:
			profile.Mismatched += total.Count
			profile.Mismatches = append(profile.Mismatches, typeMismatch(total, profile.Formats))
		case total.Kind == catalog.Payloads:
			profile.Payloads = total.Count
			profile.PayloadBytes = total.Bytes
		case total.Kind == catalog.TLDs:
			profile.TLDs = append(profile.TLDs, report.DomainCount{TLD: total.Key, Count: total.Count})
		case total.Kind == catalog.Unknowns:
			profile.Unknown = append(profile.Unknown, report.TypeCount{MIME: total.Key, Count: total.Count, Bytes: total.Bytes})
		case total.Kind == catalog.Formats && total.Key == catalog.UnknownPUID:
			unknown = total.Count
		}
	}
	if profile.Payloads > profile.Empty {
		profile.UnknownShare = float64(unknown) / float64(profile.Payloads-profile.Empty)
	}
	profile.Risks, err = q.risks(ctx, id, totals)
	return profile, err
}

func typeMismatch(total catalog.Count, formats []report.FormatCount) report.TypeMismatch {
	declared, puids, _ := strings.Cut(total.Key, " ")
	mismatch := report.TypeMismatch{MIME: declared, PUID: puids, Count: total.Count, Bytes: total.Bytes}
	first, _, _ := strings.Cut(puids, ",")
	if i := slices.IndexFunc(formats, func(f report.FormatCount) bool { return f.PUID == first }); i >= 0 {
		mismatch.Name = formats[i].Name
	}
	return mismatch
}

func yearCounts(totals []catalog.Count, harvestStarts []time.Time) []report.YearCount {
	byYear := map[int]report.YearCount{}
	for _, total := range totals {
		if year, err := strconv.Atoi(total.Key); err == nil && total.Kind == catalog.Years {
			byYear[year] = report.YearCount{Year: year, Containers: total.Count, Bytes: total.Bytes}
		}
	}
	for _, start := range harvestStarts {
		if !start.IsZero() {
			count := byYear[start.Year()]
			count.Year = start.Year()
			count.Harvests++
			byYear[count.Year] = count
		}
	}
	years := slices.AppendSeq([]report.YearCount{}, maps.Values(byYear))
	slices.SortFunc(years, func(a, b report.YearCount) int { return cmp.Compare(a.Year, b.Year) })
	return years
}

func (q Queries) risks(ctx context.Context, harvest string, totals []catalog.Count) (risks []report.FormatRisk, err error) {
	risks = []report.FormatRisk{}
	for puid, policy := range q.Settings.Formats {
		risk := report.FormatRisk{Risk: policy.Risk}
		kinds := 0
		for _, total := range totals {
			if (total.Kind == catalog.Formats || total.Kind == catalog.FileFormats) && strings.EqualFold(total.Key, strings.TrimSpace(puid)) {
				risk.FormatCount = report.FormatCount{PUID: total.Key, Name: total.Name, Count: risk.Count + total.Count, Bytes: risk.Bytes + total.Bytes}
				risk.Packages = int(total.Packages)
				kinds++
			}
		}
		if kinds == 0 {
			continue
		}
		if kinds > 1 { // a package may both be of the format and hold it
			risk.Packages, err = q.Catalog.CountPackages(ctx, catalog.PackageFilter{Harvest: harvest, PUIDs: []string{risk.PUID}})
			if err != nil {
				return nil, err
			}
		}
		if policy.SupportedUntil != nil {
			risk.SupportedUntil = policy.SupportedUntil.String()
			risk.Expired = risk.SupportedUntil < q.Now().Format(time.DateOnly)
		}
		risks = append(risks, risk)
	}
	const afterAnyDate = "~"
	slices.SortFunc(risks, func(x, y report.FormatRisk) int {
		return cmp.Or(cmp.Compare(cmp.Or(x.SupportedUntil, afterAnyDate), cmp.Or(y.SupportedUntil, afterAnyDate)), cmp.Compare(x.PUID, y.PUID))
	})
	return risks, nil
}
