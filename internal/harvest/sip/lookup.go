package sip

import (
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/safe"
)

// lookup finds the container or file that a list names, and gives it the list's checksum.
type lookup struct {
	*SIP
	containers, files map[string]int
	// byReal and byLink lead from a second path to the Rel that was taken.
	byReal map[string]takenPath
	byLink map[string]string
	// byFoldedPath and byFoldedName hold the Rels under keys that survive copying between systems.
	byFoldedPath, byFoldedName map[string][]string
	// lastWords holds the end of each container's name, as checksums.Mentions would find it.
	lastWords map[string]bool
	// shortened is a list whose paths are cut short, if there is one.
	shortened string
}

func (s *SIP) newLookup(w *walker) *lookup {
	l := &lookup{
		SIP: s, containers: s.containersByRel(), files: map[string]int{}, byReal: w.taken, byLink: map[string]string{},
		byFoldedPath: map[string][]string{}, byFoldedName: map[string][]string{}, lastWords: map[string]bool{},
	}
	add := func(rel string) {
		key := folded(rel)
		l.byFoldedPath[key] = append(l.byFoldedPath[key], rel)
		l.byFoldedName[path.Base(key)] = append(l.byFoldedName[path.Base(key)], rel)
	}
	for _, c := range s.Containers {
		add(c.Rel)
		name := finished(norm.NFC.String(strings.ToLower(c.File)))
		l.lastWords[name[strings.LastIndexFunc(name, checksums.IsSeparator)+1:]] = true
	}
	for i, f := range s.Files {
		l.files[f.Rel] = i
		add(f.Rel)
	}
	for _, a := range w.aliases {
		l.byLink[a.Rel] = a.target
	}
	return l
}

func folded(rel string) string { return finished(strings.ToLower(norm.NFC.String(safe.Name(rel)))) }

// exact returns the Rel under which the file at a path was taken. It looks at nothing outside the harvest.
func (l *lookup) exact(rel string) (string, bool) {
	_, isContainer := l.containers[rel]
	_, isFile := l.files[rel]
	if isContainer || isFile {
		return rel, true
	}
	if target, found := l.byLink[rel]; found {
		return target, true
	}
	if !filepath.IsLocal(rel) {
		return "", false
	}
	resolved, err := filepath.EvalSymlinks(filepath.Join(l.folder(), rel))
	taken, found := l.byReal[resolved]
	_, isContainer = l.containers[taken.rel]
	_, isFile = l.files[taken.rel]
	return taken.rel, err == nil && found && (isContainer || isFile)
}

// exists reports whether anything is at a path in the harvest, whether it was taken or not.
func (l *lookup) exists(rel string) bool {
	if !filepath.IsLocal(rel) {
		return false
	}
	_, err := os.Lstat(filepath.Join(l.folder(), rel))
	return err == nil
}

func (l *lookup) claim(rel string, claim digests.Claim) {
	claim.List = safe.Name(claim.List)
	if i, found := l.containers[rel]; found {
		l.Containers[i].Checksums = withClaim(l.Containers[i].Checksums, claim)
	} else if i, found := l.files[rel]; found {
		l.Files[i].Checksums = withClaim(l.Files[i].Checksums, claim)
	}
}

func withClaim(claims []digests.Claim, claim digests.Claim) []digests.Claim {
	if slices.Contains(claims, claim) {
		return claims
	}
	return append(claims, claim)
}

// addListedMissing holds the place of a container that a list names. No name may make a path that leads out of the folder.
func (l *lookup) addListedMissing(rel string, claim digests.Claim, why finding.Finding) {
	if !filepath.IsLocal(rel) {
		rel = path.Base(rel)
	}
	if i, found := l.containers[rel]; found && !l.Containers[i].Missing {
		rel = path.Join("elsewhere", rel)
	}
	if _, found := l.containers[rel]; !found {
		c := newContainer(filepath.Join(l.folder(), rel), rel)
		c.Missing = true
		c.report(why)
		l.containers[rel] = len(l.Containers)
		l.Containers = append(l.Containers, c)
	}
	l.claim(rel, claim)
}
