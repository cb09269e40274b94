package ingest

import (
	"context"
	"slices"
	"strings"

	"example.org/ltp/internal/content/wacz"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/premis"
)

// verdicts are the findings of a container's checks, by the event that records them.
type verdicts struct {
	fixity, wacz, validation, migration, identification, text []finding.Finding
}

func (v verdicts) all() []finding.Finding {
	return finding.Escaped(slices.Concat(v.fixity, v.wacz, v.validation, v.migration, v.identification, v.text))
}

// judge gathers the findings, and lets the container go on unless it needs a person or was skipped.
func (a *attempt) judge(context.Context) error {
	s := a.scanned
	ownDigests, structure := wacz.SplitFixity(s.Summary.Findings)
	a.verdicts = verdicts{
		wacz:           ownDigests,
		fixity:         checksums.Compare(a.name(), a.Source.Claims(), s.Sums),
		validation:     finding.InFile(a.name(), slices.Concat(a.succession, a.Source.Findings, structure, s.IndexFindings, a.checkFormat())),
		identification: s.FormatFindings,
		text:           finding.InFile(a.name(), s.TextFindings),
	}
	if s.Migration != nil {
		a.verdicts.migration = finding.InFile(a.name(), s.Migration.Findings)
	}
	a.MD5 = s.Original.MD5
	a.Records = s.Summary.Records
	a.Findings = a.verdicts.all()
	a.Failures = 0
	if !a.decisionHolds() {
		a.Decision = nil
	}
	switch {
	case a.decided(journal.Skip):
		return change(&a.Container, stillSkipped)
	case finding.HasError(a.Findings) && !a.decided(journal.Accept):
		return change(&a.Container, held)
	}
	return nil
}

// checkFormat applies the setting container_formats.
func (a *attempt) checkFormat() []finding.Finding {
	accepted := a.job.Settings.ContainerFormats
	inner := a.scanned.Layers[len(a.scanned.Layers)-1]
	if len(accepted) == 0 || slices.ContainsFunc(inner, func(f premis.Format) bool { return slices.Contains(accepted, f.PUID) }) {
		return nil
	}
	return []finding.Finding{finding.Errorf(jobcode.FormatRefused,
		"its format is %s, and container_formats allows only %s; change the setting and retry, or accept or skip it",
		aip.LayerKey(inner), strings.Join(accepted, ", "))}
}

// decisionHolds reports whether the decision on record is about the bytes just read. One made
// before they were read holds for any, except that skipping a missing file says nothing of it.
func (a *attempt) decisionHolds() bool {
	d := a.Decision
	return d != nil && (d.MD5 == a.MD5 || d.Action == journal.Retry || d.MD5 == "" && d.Action == journal.Accept)
}

func (a *attempt) decided(action journal.Action) bool {
	return a.Decision != nil && a.Decision.Action == action
}
