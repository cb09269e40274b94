package pipeline

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.org/ltp/internal/storage/catalog"
)

// Profile tells what the archive or a harvest holds.
type Profile struct {
	// Harvest is the ID of the harvest, or empty for the archive.
	Harvest    string `json:"harvest,omitempty"`
	Harvests   int    `json:"harvests"`
	Containers int    `json:"containers"`
	// Size counts the content of all versions of all packages, in one copy.
	Size          int64     `json:"size"`
	OldestCapture time.Time `json:"oldest_capture,omitzero"`
	// Payloads counts each once, also one that stands under several formats.
	Payloads     int64 `json:"payloads"`
	PayloadBytes int64 `json:"payload_bytes"`
	// UnknownShare is the part of the payloads that are unidentified, from 0 to 1.
	UnknownShare float64 `json:"unknown_share"`
	// Formats counts payloads, the unidentified under "UNKNOWN". It, TLDs and Unknown have the greatest count first.
	Formats []FormatCount `json:"formats"`
	TLDs    []DomainCount `json:"tlds"`
	Years   []YearCount   `json:"years"`
	// Unknown counts the unidentified payloads by the type that their server declared.
	Unknown []TypeCount `json:"unknown"`
	// Risks has the formats of the policy that are held, the earliest end of support first.
	Risks []FormatRisk `json:"risks"`
}

// DomainCount counts the captures in a top-level domain.
type DomainCount struct {
	TLD   string `json:"tld"`
	Count int64  `json:"count"`
}

// YearCount counts the harvests and containers whose first capture is of one year.
type YearCount struct {
	Year       int   `json:"year"`
	Harvests   int   `json:"harvests"`
	Containers int64 `json:"containers"`
	// Bytes is the size of the containers as they were found.
	Bytes int64 `json:"bytes"`
}

// TypeCount counts the payloads of one declared media type.
type TypeCount struct {
	MIME  string `json:"mime"`
	Count int64  `json:"count"`
	Bytes int64  `json:"bytes"`
}

// FormatRisk is a format of the policy, with how many payloads and container files are of it.
type FormatRisk struct {
	FormatCount
	Risk string `json:"risk,omitempty"`
	// SupportedUntil is a date such as 2030-12-31. Expired is set from the day after.
	SupportedUntil string `json:"supported_until,omitempty"`
	Expired        bool   `json:"expired"`
	Packages       int    `json:"packages"`
}

// Profile sums up a harvest, named by its ID, the beginning of that, or its name; with "" the
// archive. It reads only the catalog.
func (a *Archive) Profile(ctx context.Context, harvest string) (Profile, error) {
	id, err := a.harvestID(ctx, harvest)
	if err != nil {
		return Profile{}, err
	}
	extent, err := a.repo.Catalog.Extent(ctx, id)
	if err != nil {
		return Profile{}, err
	}
	totals, err := a.repo.Catalog.Totals(ctx, id)
	if err != nil {
		return Profile{}, err
	}
	profile := Profile{
		Harvest: id, Harvests: len(extent.HarvestStarts), Containers: extent.Containers, Size: extent.Size, OldestCapture: extent.OldestCapture,
		Formats: formatCounts(totals, catalog.Formats), Years: yearCounts(totals, extent.HarvestStarts), TLDs: []DomainCount{}, Unknown: []TypeCount{},
	}
	var unknown int64
	for _, total := range totals {
		switch {
		case total.Kind == catalog.Payloads:
			profile.Payloads, profile.PayloadBytes = total.Count, total.Bytes
		case total.Kind == catalog.TLDs:
			profile.TLDs = append(profile.TLDs, DomainCount{TLD: total.Key, Count: total.Count})
		case total.Kind == catalog.Unknowns:
			profile.Unknown = append(profile.Unknown, TypeCount{MIME: total.Key, Count: total.Count, Bytes: total.Bytes})
		case total.Kind == catalog.Formats && total.Key == unknownPUID:
			unknown = total.Count
		}
	}
	if profile.Payloads > 0 {
		profile.UnknownShare = float64(unknown) / float64(profile.Payloads)
	}
	profile.Risks, err = a.risks(ctx, id, totals)
	return profile, err
}

func yearCounts(totals []catalog.Count, harvestStarts []time.Time) []YearCount {
	byYear := map[int]YearCount{}
	for _, total := range totals {
		if year, err := strconv.Atoi(total.Key); err == nil && total.Kind == catalog.Years {
			byYear[year] = YearCount{Year: year, Containers: total.Count, Bytes: total.Bytes}
		}
	}
	for _, start := range harvestStarts {
		if count := byYear[start.Year()]; !start.IsZero() {
			count.Year = start.Year()
			count.Harvests++
			byYear[count.Year] = count
		}
	}
	years := slices.AppendSeq([]YearCount{}, maps.Values(byYear))
	slices.SortFunc(years, func(a, b YearCount) int { return cmp.Compare(a.Year, b.Year) })
	return years
}

func (a *Archive) risks(ctx context.Context, harvest string, totals []catalog.Count) (risks []FormatRisk, err error) {
	risks = []FormatRisk{}
	for puid, policy := range a.repo.Settings.Formats {
		risk, kinds := FormatRisk{Risk: policy.Risk}, 0
		for _, total := range totals {
			if (total.Kind == catalog.Formats || total.Kind == catalog.FileFormats) && strings.EqualFold(total.Key, strings.TrimSpace(puid)) {
				risk.FormatCount = FormatCount{PUID: total.Key, Name: total.Name, Count: risk.Count + total.Count, Bytes: risk.Bytes + total.Bytes}
				risk.Packages = int(total.Packages)
				kinds++
			}
		}
		if kinds == 0 {
			continue
		}
		if kinds > 1 { // a package may both be of the format and hold it
			if risk.Packages, err = a.repo.Catalog.CountPackages(ctx, catalog.PackageFilter{Harvest: harvest, PUIDs: []string{risk.PUID}}); err != nil {
				return nil, err
			}
		}
		if policy.SupportedUntil != nil {
			risk.SupportedUntil = policy.SupportedUntil.String()
			risk.Expired = risk.SupportedUntil < a.now().Format(time.DateOnly)
		}
		risks = append(risks, risk)
	}
	const afterAnyDate = "~"
	slices.SortFunc(risks, func(x, y FormatRisk) int {
		return cmp.Or(cmp.Compare(cmp.Or(x.SupportedUntil, afterAnyDate), cmp.Or(y.SupportedUntil, afterAnyDate)), cmp.Compare(x.PUID, y.PUID))
	})
	return risks, nil
}
