package sip

import (
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/harvest/harvestxml"
	"example.org/ltp/internal/safe"
)

// An alias is a second path to a container.
type alias struct {
	Container
	target string // Rel of the container that is taken
}

// compareWithList pairs the entries of harvest.xml with the containers and reports the differences.
func (s *SIP) compareWithList(aliases []alias) {
	entries := distinct(s.Harvest.Files)
	entries = pair(entries, s.Containers)
	entries = s.pairAliases(entries, aliases)
	entries = s.pairOtherFiles(entries)
	if !s.Single {
		s.addMissing(entries)
	}
	for i := range s.Containers {
		s.Containers[i].checkListing()
	}
}

// distinct leaves out entries that only repeat an earlier one.
func distinct(files []harvestxml.File) (entries []*harvestxml.File) {
	type identity struct {
		name, md5, other string
		size             int64
	}
	seen := map[identity]bool{}
	for i, f := range files {
		if id := (identity{f.Name, f.MD5, f.OtherChecksum, f.Size}); !seen[id] {
			seen[id] = true
			entries = append(entries, &files[i])
		}
	}
	return entries
}

// looseKey removes what copying between systems may change in a name.
func looseKey(rel string) string {
	return strings.ToLower(norm.NFC.String(safe.Name(strings.TrimSpace(path.Base(rel)))))
}

// pair sets Listed and returns the entries left over. Exact matches go first, and among files of
// one name those of the listed size, so that a looser match never takes another file's entry.
func pair(entries []*harvestxml.File, containers []Container) []*harvestxml.File {
	for _, sameSize := range []bool{true, false} {
		for _, key := range []func(string) string{path.Clean, path.Base, looseKey} {
			entries = pairBy(entries, containers, key, sameSize)
		}
	}
	return pairBy(entries, containers, func(rel string) string { return finished(looseKey(rel)) }, false)
}

func pairBy(entries []*harvestxml.File, containers []Container, key func(string) string, sameSize bool) []*harvestxml.File {
	if len(entries) == 0 {
		return nil
	}
	type slot struct {
		name string
		size int64
	}
	slotOf := func(name string, size int64) slot {
		if !sameSize {
			size = 0
		}
		return slot{key(name), size}
	}
	free := map[slot][]*Container{}
	for i := range containers {
		if c := &containers[i]; c.Listed == nil {
			at := slotOf(c.Rel, c.Size)
			free[at] = append(free[at], c)
		}
	}
	take := func(entry *harvestxml.File, name string) bool {
		at := slotOf(name, entry.Size)
		if len(free[at]) == 0 {
			return false
		}
		free[at][0].Listed = entry
		free[at] = free[at][1:]
		return true
	}
	entries = slices.DeleteFunc(entries, func(e *harvestxml.File) bool { return take(e, e.Name) })
	return slices.DeleteFunc(entries, func(e *harvestxml.File) bool {
		return slices.ContainsFunc(e.Spellings, func(name string) bool { return take(e, name) })
	})
}

func (s *SIP) containersByRel() map[string]int {
	byRel := make(map[string]int, len(s.Containers))
	for i, c := range s.Containers {
		byRel[c.Rel] = i
	}
	return byRel
}

// pairAliases lets an entry that names a link stand for the link's target. Where both are
// listed, the harvest is meant to hold both.
func (s *SIP) pairAliases(entries []*harvestxml.File, aliases []alias) []*harvestxml.File {
	links := make([]Container, len(aliases))
	for i, a := range aliases {
		links[i] = a.Container
	}
	entries = pair(entries, links)
	byRel := s.containersByRel()
	for i, link := range links {
		switch target := &s.Containers[byRel[aliases[i].target]]; {
		case link.Listed == nil:
		case target.Listed == nil:
			target.Listed = link.Listed
		default:
			s.Containers = append(s.Containers, link)
			s.Findings = slices.DeleteFunc(s.Findings, func(f finding.Finding) bool { return f.Code == CodeSecondPath && f.File == safe.Name(link.Rel) })
		}
	}
	return entries
}

// pairOtherFiles makes a container of a listed file that neither is named like one nor begins
// like one, so that its damage is seen. A listed index or log stays what it is.
func (s *SIP) pairOtherFiles(entries []*harvestxml.File) []*harvestxml.File {
	candidates := make([]Container, len(s.Files))
	for i, f := range s.Files {
		candidates[i] = newContainer(f.Path, f.Rel)
		candidates[i].Size = f.Size
		candidates[i].ModTime = f.ModTime
	}
	entries = pair(entries, candidates)
	var files []File
	for i, f := range s.Files {
		if f.Role == Other && candidates[i].Listed != nil && !checksums.IsList(f.Rel) {
			s.Containers = append(s.Containers, candidates[i])
		} else {
			files = append(files, f)
		}
	}
	s.Files = files
	return entries
}

func (s *SIP) addMissing(entries []*harvestxml.File) {
	byRel := s.containersByRel()
	for _, entry := range entries {
		// No entry may make a path that leads out of the folder.
		rel := path.Clean(entry.Name)
		if !filepath.IsLocal(rel) || rel == "." {
			rel = path.Base(path.Join("/unnamed", path.Base(path.Clean("/"+rel))))
		}
		if i, present := byRel[rel]; present {
			if c := &s.Containers[i]; !finding.HasError(c.Findings) {
				c.report(finding.Errorf(CodeListedTwice, "harvest.xml has a second entry of this name (%d bytes, MD5 %s) that no file answers to; "+
					"remove the wrong entry or put the other file back, then retry", entry.Size, entry.MD5))
			}
			continue
		}
		c := newContainer(filepath.Join(s.folder(), rel), rel)
		c.Listed = entry
		c.Missing = true
		c.report(finding.Errorf(CodeMissing, "listed in harvest.xml but not in the folder; put it back and retry, or skip it"))
		byRel[rel] = len(s.Containers)
		s.Containers = append(s.Containers, c)
	}
}

func (c *Container) checkListing() {
	if c.Listed != nil && c.Listed.OtherChecksum != "" {
		if algorithm, known := digests.Named(c.Listed.OtherType); known {
			c.Checksums = []digests.Claim{{List: digests.HarvestXML, Algorithm: algorithm, Digest: c.Listed.OtherChecksum}}
		}
	}
	switch {
	case c.Missing, c.Listed == nil && c.Open:
	case c.Listed == nil:
		c.report(finding.Warnf(CodeNotListed, "not listed in harvest.xml, so there is no earlier checksum to compare it with"))
	case c.Listed.Size >= 0 && c.Listed.Size != c.Size:
		c.report(finding.Errorf(CodeSizeDiffers, "has %d bytes, but harvest.xml says %d; copy it again and retry, or accept it as it is", c.Size, c.Listed.Size))
	case len(c.Claims()) > 0:
	case c.Listed.OtherChecksum != "":
		c.report(finding.Warnf(CodeListedWithoutMD5, "harvest.xml gives a checksum of the type %.40q, which ltp cannot compute", c.Listed.OtherType))
	default:
		c.report(finding.Warnf(CodeListedWithoutMD5, "harvest.xml gives no checksum to compare it with"))
	}
}
