package sip

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/bagit"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/safe"
)

// isManifest reports whether a file, with its Rel escaped or not, is a manifest of one of the bags.
func (s *SIP) isManifest(rel string) bool {
	return bagit.IsManifest(path.Base(rel)) && slices.ContainsFunc(s.Bags, func(bag string) bool {
		return bag == "." || strings.HasPrefix(safe.Name(rel), safe.Name(bag)+"/")
	})
}

// readBags reads each bag in the folder. A bag inside another is only that one's payload.
func (l *lookup) readBags() error {
	if l.Single {
		return l.readAbove()
	}
	tagFiles := map[string][]string{}
	for _, f := range l.Files {
		dir := path.Dir(f.Rel)
		tagFiles[dir] = append(tagFiles[dir], path.Base(f.Rel))
	}
	dirs := slices.SortedFunc(maps.Keys(tagFiles), func(a, b string) int { return strings.Compare(prefixOf(a), prefixOf(b)) })
	for _, dir := range dirs {
		names := tagFiles[dir]
		isBag := slices.Contains(names, bagit.Declaration) || slices.ContainsFunc(names, bagit.IsManifest) && l.exists(path.Join(dir, bagit.Payload))
		if !isBag || slices.ContainsFunc(l.Bags, func(outer string) bool { return strings.HasPrefix(prefixOf(dir), prefixOf(outer)) }) {
			continue
		}
		l.Bags = append(l.Bags, dir)
		folder := filepath.Dir(l.Files[l.files[path.Join(dir, names[0])]].Path)
		bag, err := bagit.Read(os.DirFS(folder), names)
		if errors.Is(err, fs.ErrPermission) {
			l.report(unreadable(), dir)
			continue
		} else if err != nil {
			return err
		}
		for _, f := range bag.Findings {
			l.report(f, prefixOf(dir)+f.File)
		}
		check := bagCheck{lookup: l, Bag: bag, prefix: prefixOf(dir), folder: folder, listings: map[string]int{}}
		check.run()
	}
	return nil
}

// prefixOf returns what the Rels below a folder begin with.
func prefixOf(dir string) string { return strings.TrimPrefix(dir+"/", "./") }

// bagCheck compares one bag with the files that are there.
type bagCheck struct {
	*lookup
	bagit.Bag
	prefix, folder string
	// listings counts the payload manifests that list each Rel.
	listings map[string]int
	tally    finding.Tally
}

func (b *bagCheck) run() {
	needed := 0
	for _, manifest := range b.Manifests {
		listed := map[string]bool{}
		for _, entry := range manifest.Entries {
			listed[b.take(manifest, entry)] = true
		}
		if manifest.Tags {
			continue
		}
		for rel := range listed {
			b.listings[rel]++
		}
		needed++
	}
	if !b.Strict {
		needed = min(needed, 1)
	}
	b.checkPayload(needed)
	b.SIP.Findings = append(b.SIP.Findings, b.tally.Findings()...)
}

// take gives an entry's digest to its file, and returns that file's Rel.
func (b *bagCheck) take(manifest bagit.Manifest, entry bagit.Entry) string {
	claim := digests.Claim{List: b.prefix + manifest.Name, Algorithm: manifest.Algorithm, Digest: entry.Digest}
	note := func(f finding.Finding) { b.tally.Add(f.In(safe.Name(claim.List))) }
	wanted := b.prefix + entry.Path
	rel, found := b.exact(wanted)
	if !found {
		rel, found = b.first(slices.Concat(placesOf(claim.List, strings.TrimRight(entry.Literal, " \t")), b.byFoldedPath[folded(wanted)]))
		if found {
			note(finding.Warnf(bagit.CodeOddity, "its path %+q is taken for the file %+q", entry.Literal, strings.TrimPrefix(rel, b.prefix)))
		}
	}
	remedy := "put it back"
	if b.Fetched[entry.Path] {
		remedy = "ltp does not fetch what fetch.txt names, so download it"
	}
	switch {
	case found:
		b.claim(rel, claim)
	case slices.ContainsFunc(strings.Split(path.Dir(entry.Path), "/"), isSystemFolder) || isSystemFile(path.Base(entry.Path), false):
		note(finding.Warnf(bagit.CodeOddity, "it lists the system file %s, which is neither checked nor stored", safe.Name(entry.Path)))
	case containerName.MatchString(strings.TrimSpace(wanted)):
		b.addListedMissing(strings.TrimRight(wanted, " \t"), claim, finding.Errorf(CodeMissing, "listed in %s but not in the bag; %s and retry, or skip it", safe.Name(claim.List), remedy))
	default:
		note(finding.Errorf(checksums.CodeFileMissing, "it lists %s, which is not in the bag; %s", safe.Name(entry.Path), remedy))
	}
	return rel
}

func isSystemFolder(name string) bool { return isSystemFile(name, true) }

// checkPayload finds the files that are in fewer manifests than needed, and links that lead out of the bag.
func (b *bagCheck) checkPayload(needed int) {
	const unlisted = "it is in the bag, but not in each of its manifests; find out where it came from, and "
	payload := b.prefix + bagit.Payload
	var size, count int64
	for _, f := range b.Files {
		if !strings.HasPrefix(f.Rel, payload) {
			continue
		}
		size += f.Size
		count++
		if b.listings[f.Rel] < needed {
			b.report(finding.Errorf(bagit.CodeUnlisted, unlisted+"move it out of the bag"), f.Rel)
		}
	}
	for i := range b.Containers {
		c := &b.Containers[i]
		if c.Missing || !strings.HasPrefix(c.Rel, payload) {
			continue
		}
		size += c.Size
		count++
		if b.listings[c.Rel] < needed {
			c.report(finding.Errorf(bagit.CodeUnlisted, unlisted+"accept or skip it"))
		}
		if b.leadsOut(c.Path) {
			c.Missing = true
			c.report(finding.Errorf(CodeMissing, "it is a link that leads out of the bag; put the container there and retry, or skip it"))
		}
	}
	if actual := fmt.Sprintf("%d.%d", size, count); b.Oxum != "" && b.Oxum != actual {
		b.report(finding.Warnf(bagit.CodeOddity, "its Payload-Oxum is %.50q, and the bytes and files found give %s", b.Oxum, actual), b.prefix+"bag-info.txt")
	}
}

func (b *bagCheck) leadsOut(file string) bool {
	folder, folderErr := filepath.EvalSymlinks(b.folder)
	resolved, err := filepath.EvalSymlinks(file)
	return folderErr == nil && err == nil && !within(resolved, folder)
}
