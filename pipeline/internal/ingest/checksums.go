package ingest

import (
	"context"
	"io"
	"slices"
	"strings"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/premis"
)

// newHasher returns a hasher for the supplied checksums, apart from the two that every read computes.
func (a *attempt) newHasher() digests.Hasher {
	hasher := digests.NewHasher(a.Source.Checksums)
	delete(hasher, digests.MD5)
	delete(hasher, digests.SHA256)
	return hasher
}

// tryOtherAlgorithms reads the container again if a list names no algorithm and the usual one disagrees.
func (a *attempt) tryOtherAlgorithms(ctx context.Context, sums digests.Sums) error {
	return checksums.TryOtherAlgorithms(a.Source.Checksums, sums, a.job.Meter.Limited(ctx, io.NewSectionReader(a.source, 0, a.Source.Size)))
}

// algorithmOf does not put a guess on record.
func algorithmOf(claim digests.Claim, sums digests.Sums) string {
	if algorithm, met := claim.MetBy(sums); met {
		return string(algorithm)
	} else if claim.Guessed {
		return "an unnamed algorithm"
	}
	return string(claim.Algorithm)
}

// addFixityChecks records one check for each list that names the container.
func (a *attempt) addFixityChecks(original premis.Object) {
	claims := a.Source.Claims()
	var recorded []string
	for _, first := range claims {
		if slices.Contains(recorded, first.List) {
			continue
		}
		recorded = append(recorded, first.List)
		ofList := slices.DeleteFunc(slices.Clone(claims), func(c digests.Claim) bool { return c.List != first.List })
		var algorithms []string
		for _, claim := range ofList {
			algorithms = append(algorithms, algorithmOf(claim, a.scanned.Sums))
		}
		a.draft.AddEvent(premis.Event{
			Type: premis.FixityCheck, Detail: strings.Join(algorithms, " and ") + " against " + first.List, Objects: []string{original.ID},
			Notes: premis.Notes{Findings: checksums.Compare(a.name(), ofList, a.scanned.Sums)},
		}, aip.ThisProgram())
	}
}

// unrecorded returns the errors that are not among the recorded findings.
func unrecorded(findings, recorded []finding.Finding) []finding.Finding {
	return slices.DeleteFunc(finding.Escaped(findings), func(f finding.Finding) bool {
		isSame := func(r finding.Finding) bool { return r.Code == f.Code && r.Message == f.Message }
		return f.Severity != finding.Error || slices.ContainsFunc(recorded, isSame)
	})
}

// lateChecksums names the stored containers whose checksum came after they were read, unless it is their known MD5.
func lateChecksums(found *sip.SIP, containers []catalog.Container) []finding.Finding {
	claims := make(map[journal.Path][]digests.Claim, len(found.Containers))
	for _, c := range found.Containers {
		claims[journal.Path(c.Path)] = c.Claims()
	}
	var tally finding.Tally
	for _, c := range containers {
		if c.State != journal.Stored && c.State != journal.Staged {
			continue
		}
		for _, claim := range claims[c.Source.Path] {
			late := finding.Warnf(checksums.CodeUnchecked, "its checksum in %s came after it was stored; ingest the folder again to check it", claim.List)
			if claim.Algorithm == digests.MD5 && !claim.Guessed {
				late = finding.Warnf(checksums.CodeDiffers, "it was stored with the MD5 %s, but %s now lists %s; copy it again from the crawler, "+
					"and ingest the folder again", c.MD5, claim.List, claim.Digest)
			}
			if !areChecked([]digests.Claim{claim}, c) {
				tally.Add(late.In(string(c.Source.Rel)))
			}
		}
	}
	return tally.Findings()
}
