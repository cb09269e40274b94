package pronom

import (
	"cmp"
	"slices"
	"strings"
)

// Aspect is a part of a format's entry that bears on identification.
type Aspect string

// The aspects that Diff compares.
const (
	AspectSignature Aspect = "signature"
	AspectPriority  Aspect = "priority"
	AspectExtension Aspect = "extension"
	AspectMIME      Aspect = "mime"
)

// Change is a format that differs between two releases.
type Change struct {
	Format           // as the newer release has it, unless it is withdrawn
	Aspects []Aspect // of a changed format
	// Displaces lists, sorted, the formats that a new or changed one may take files from: those that it
	// outranks, and the plain ZIP or OLE2 formats if its container signatures are new or changed.
	Displaces []string
}

// Changes is the difference between two releases. Each list is in the order of PUIDs.
type Changes struct {
	New, Changed, Withdrawn []Change
	touched                 map[string]bool
}

// Diff compares what two releases can identify. Names and descriptions do not count.
func Diff(older, newer *Release) Changes {
	c := Changes{touched: map[string]bool{}}
	record := func(list *[]Change, change Change) {
		*list = append(*list, change)
		c.touched[change.PUID] = true
		for _, puid := range change.Displaces {
			c.touched[puid] = true
		}
	}
	for puid, now := range newer.byPUID {
		if before, known := older.byPUID[puid]; !known {
			record(&c.New, Change{Format: now.Format, Displaces: newer.displacedBy(&formatRules{}, now)})
		} else if aspects := changedAspects(before, now); len(aspects) > 0 {
			record(&c.Changed, Change{Format: now.Format, Aspects: aspects, Displaces: newer.displacedBy(before, now)})
		}
	}
	for puid, before := range older.byPUID {
		if newer.byPUID[puid] == nil {
			record(&c.Withdrawn, Change{Format: before.Format})
		}
	}
	for _, list := range [][]Change{c.New, c.Changed, c.Withdrawn} {
		slices.SortFunc(list, func(a, b Change) int { return comparePUIDs(a.PUID, b.PUID) })
	}
	return c
}

// Affects tells whether the newer release may answer otherwise for a payload with this result of
// the older one. It misses a payload that gains a hit unranked against the one it has.
func (c Changes) Affects(puids []string, basis Basis) bool {
	if len(puids) == 0 || !basis.IsSignature() {
		return len(c.touched) > 0
	}
	return slices.ContainsFunc(puids, func(puid string) bool { return c.touched[puid] })
}

func (r *Release) displacedBy(before, now *formatRules) []string {
	puids := slices.Clone(now.outranks)
	if !sameSet(containerKeys(before), containerKeys(now)) {
		for puid, kind := range r.triggers {
			if slices.ContainsFunc(now.containers, func(sig containerSignature) bool { return sig.kind == kind }) {
				puids = append(puids, puid)
			}
		}
	}
	slices.SortFunc(puids, comparePUIDs)
	return slices.Compact(puids)
}

// comparePUIDs puts fmt/9 before fmt/10.
func comparePUIDs(a, b string) int {
	prefixA, _, _ := strings.Cut(a, "/")
	prefixB, _, _ := strings.Cut(b, "/")
	return cmp.Or(cmp.Compare(prefixA, prefixB), cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}

func changedAspects(a, b *formatRules) (aspects []Aspect) {
	if !sameSet(signatureKeys(a.signatures), signatureKeys(b.signatures)) || !sameSet(containerKeys(a), containerKeys(b)) {
		aspects = append(aspects, AspectSignature)
	}
	if !sameSet(a.outranks, b.outranks) {
		aspects = append(aspects, AspectPriority)
	}
	if !sameSet(a.Extensions, b.Extensions) {
		aspects = append(aspects, AspectExtension)
	}
	if !sameSet(a.MIMETypes, b.MIMETypes) {
		aspects = append(aspects, AspectMIME)
	}
	return aspects
}

func sameSet(a, b []string) bool { return slices.Equal(sortedSet(a), sortedSet(b)) }
