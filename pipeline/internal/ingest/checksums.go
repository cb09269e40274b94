package ingest

import (
	"slices"
	"strings"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/checksums"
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
			algorithms = append(algorithms, string(claim.Algorithm))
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
