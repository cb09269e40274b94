package sip

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
)

const (
	// maxName is the longest file name, in bytes, that common file systems take.
	maxName = 255
	// maxStem leaves room for the longest ending that a package adds.
	maxStem = maxName - len(".formats.jsonl.gz")
)

// Stem returns a stored name without .gz, .warc and .arc. Other endings, such as .wacz and .zst, stay:
// the paths in stored packages follow from the stem.
func Stem(storedName string) string {
	stem, _ := cutSuffix(storedName, ".gz")
	stem, _ = cutSuffix(stem, ".warc", ".arc")
	return stem
}

// MigrationName returns the name of the WARC that is made from an ARC or a WACZ.
func MigrationName(storedName string) string {
	if name := Stem(storedName) + ".warc.gz"; !strings.EqualFold(name, storedName) {
		return name
	}
	return Stem(storedName) + "-migrated.warc.gz"
}

// cutSuffix removes one of the endings, in any letter case, unless no name would be left.
func cutSuffix(name string, endings ...string) (string, bool) {
	for _, ending := range endings {
		at := len(name) - len(ending)
		if at > 0 && strings.EqualFold(name[at:], ending) && strings.Trim(name[strings.LastIndexByte(name, '/')+1:at], ".") != "" {
			return name[:at], true
		}
	}
	return name, false
}

// finished returns a name or path without the endings that mark a crawler's unfinished files.
func finished(name string) string {
	for cut := true; cut; {
		name, cut = cutSuffix(name, ".open", ".invalid")
	}
	return name
}

func isOpen(name string) bool {
	return strings.Contains(strings.ToLower(name[len(finished(name)):]), ".open")
}

// tagged puts a short digest of key before a name's ending, and shortens the rest as needed.
func tagged(name, ending, key string, try int) string {
	sum := sha256.Sum256([]byte(key))
	tag := fmt.Sprintf("-%x", sum[:4])
	if try > 0 {
		tag += fmt.Sprintf("-%d", try)
	}
	stem := strings.TrimSuffix(name, ending)
	if room := min(maxStem, maxName-len(ending)) - len(tag); len(stem) > room {
		for !utf8.RuneStart(stem[room]) {
			room--
		}
		stem = stem[:room]
	}
	return stem + tag + ending
}

// AssignNames sets each container's StoredName: its file name, escaped and without .open or
// .invalid. A name that is taken or too long gets a digest of the container's Rel.
//
// known maps Rel to the names that earlier runs gave. They stay with their files, also with one
// that was finished or moved since, and no other file gets them.
func (s *SIP) AssignNames(known map[string]string) {
	waiting := make([]*Container, len(s.Containers))
	for i := range s.Containers {
		waiting[i] = &s.Containers[i]
		waiting[i].StoredName = ""
	}
	slices.SortStableFunc(waiting, byClaim)
	n := namer{waiting: waiting, given: map[string]bool{}}
	n.offer(func(c *Container) string { return known[c.Rel] })
	n.inherit(known)

	for _, name := range known {
		n.given[name] = true
	}
	n.offer(func(c *Container) string {
		if name := c.plainName(); len(Stem(name)) <= maxStem {
			return name
		}
		return ""
	})
	for try := 0; len(n.waiting) > 0; try++ {
		n.offer(func(c *Container) string {
			name := c.plainName()
			return tagged(name, name[len(Stem(name)):], c.Rel, try)
		})
	}
	for i := range s.Containers {
		s.Containers[i].reportRenaming()
	}
}

func (c *Container) plainName() string { return safe.Name(finished(c.File)) }

func (c *Container) reportRenaming() {
	c.Findings = slices.DeleteFunc(c.Findings, func(f finding.Finding) bool { return f.Code == CodeRenamed })
	if c.StoredName != c.plainName() {
		c.report(finding.Infof(CodeRenamed, "stored as %s, because its own name is taken or too long", c.StoredName))
	}
}

// byClaim orders containers by their claim to a name that several want.
func byClaim(a, b *Container) int {
	return cmp.Or(
		cmp.Compare(rank(a.Listed == nil), rank(b.Listed == nil)),
		cmp.Compare(rank(a.plainName() != a.File), rank(b.plainName() != b.File)),
		cmp.Compare(strings.Count(a.Rel, "/"), strings.Count(b.Rel, "/")),
	)
}

func rank(later bool) int {
	if later {
		return 1
	}
	return 0
}

type namer struct {
	waiting []*Container
	given   map[string]bool
}

// offer gives each waiting container the name proposed for it, if there is one and it is free.
func (n *namer) offer(propose func(*Container) string) {
	n.waiting = slices.DeleteFunc(n.waiting, func(c *Container) bool {
		name := propose(c)
		if name == "" || n.given[name] {
			return false
		}
		c.StoredName = name
		n.given[name] = true
		return true
	})
}

// inherit passes the names of files that are gone to new files of the same name. The longer the
// common end of the two paths, the better the claim.
func (n *namer) inherit(known map[string]string) {
	rels := slices.Sorted(maps.Keys(known))
	depth := 0
	for _, rel := range rels {
		depth = max(depth, strings.Count(rel, "/")+2)
	}
	for ; depth > 0 && len(n.waiting) > 0; depth-- {
		free := map[string][]string{}
		for _, rel := range rels {
			if name := known[rel]; !n.given[name] {
				free[tail(rel, depth)] = append(free[tail(rel, depth)], name)
			}
		}
		n.offer(func(c *Container) string {
			key := tail(c.Rel, depth)
			names := free[key]
			if len(names) == 0 {
				return ""
			}
			free[key] = names[1:]
			return names[0]
		})
	}
}

// tail returns the last parts of a path, of which the harvest's folder counts as the first.
func tail(rel string, depth int) string {
	parts := strings.Split("./"+finished(rel), "/")
	return strings.Join(parts[max(0, len(parts)-depth):], "/")
}

func newContainer(file, rel string) Container {
	return Container{Path: file, Rel: rel, File: path.Base(rel), Open: isOpen(rel)}
}
