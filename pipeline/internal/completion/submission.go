package completion

import (
	"cmp"
	"os"
	"slices"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/curators"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/usertext"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline/internal/cause"
)

// CheckHarvest reports a path that is neither a folder nor a container.
func CheckHarvest(harvest string) error {
	info, err := os.Stat(harvest)
	if err != nil || !info.Mode().IsRegular() {
		return CheckFolder(harvest)
	}
	if isContainer, err := sip.IsContainer(harvest); err == nil && !isContainer { // the plan reports a file that cannot be read
		return cause.Usagef("%s is not a folder, and no ARC, WARC or WACZ; name a container, or the folder that holds the containers", harvest)
	}
	return nil
}

// CheckFolder reports a path that cannot be a harvest's folder.
func CheckFolder(harvest string) error {
	info, err := os.Stat(harvest)
	if err != nil {
		return cause.Usagef("%w; name the folder that the crawler wrote", err)
	}
	if !info.IsDir() {
		return cause.Usagef("%s is not a folder; name the folder that holds the containers", harvest)
	}
	return nil
}

// IdentityOf returns the identifier, the name and the institution's code of a harvest.
func IdentityOf(found *sip.SIP, name string) (harvest journal.Harvest) {
	title := ""
	if found.Harvest != nil {
		harvest.ID = found.Harvest.ID
		harvest.Institution = found.Harvest.Creator
		title = found.Harvest.Title
	}
	harvest.Name = safe.Name(cmp.Or(strings.TrimSpace(name), title, found.Name()))
	harvest.ID = cmp.Or(harvest.ID, packages.HarvestID(harvest.Name))
	return harvest
}

// CheckSubmission returns the findings that need no repository.
func CheckSubmission(found *sip.SIP, strict bool, curatorsFile, encoding string) ([]finding.Finding, error) {
	findings := slices.Clone(found.Findings)
	if strict && !finding.HasError(findings) {
		findings = append(findings, found.Incomplete()...)
	}
	if curatorsFile != "" {
		_, faults, err := curators.Read(curatorsFile, usertext.Encoding(encoding))
		if err != nil {
			return nil, cause.Usagef("--curators: %w", err)
		}
		findings = append(findings, faults...)
	}
	return finding.Escaped(findings), nil
}
