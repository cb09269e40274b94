package pronom

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

const (
	maxEntries = 100_000
	// Entries are decompressed up to the lesser of these, summed over one container.
	maxDecoded      = 1 << 30
	maxDecodedRatio = 1000
)

// fileNameVariable stands in a path for the container's name without its extension.
const fileNameVariable = "{containerFileName}"

// containerIndex holds the container signatures of one kind. Their entry rules are numbered.
type containerIndex struct {
	signatures []numberedSignature
	rules      int
	byPath     map[string]*pathRules
	wildcards  []*pathRules // those of byPath that can match other paths too
}

type numberedSignature struct {
	format      *formatRules
	first, past int // its rules
}

// pathRules are all the rules for one path, so that the entry is read once.
type pathRules struct {
	path  string
	rules []numberedRule
	reach int64 // how much of the entry they need
}

type numberedRule struct {
	number     int
	signatures []signature
}

func (x *containerIndex) add(format *formatRules, sig containerSignature, patterns patternTable) {
	x.signatures = append(x.signatures, numberedSignature{format, x.rules, x.rules + len(sig.entries)})
	for _, entry := range sig.entries {
		group := x.byPath[entry.path]
		if group == nil {
			group = &pathRules{path: entry.path}
			x.byPath[entry.path] = group
			if strings.ContainsAny(entry.path, "*?") || strings.HasPrefix(entry.path, fileNameVariable) {
				x.wildcards = append(x.wildcards, group)
			}
		}
		for _, s := range entry.signatures {
			patterns.prepare(s)
			group.reach = max(group.reach, s.reach())
		}
		group.rules = append(group.rules, numberedRule{x.rules, entry.signatures})
		x.rules++
	}
}

func (x *containerIndex) rulesFor(entryPath, stem string) (groups []*pathRules) {
	if group := x.byPath[entryPath]; group != nil {
		groups = append(groups, group)
	}
	for _, group := range x.wildcards {
		glob := group.path
		name := entryPath
		ok := true
		if rest, variable := strings.CutPrefix(glob, fileNameVariable); variable {
			glob = rest
			name, ok = strings.CutPrefix(name, stem)
		}
		if matched, _ := path.Match(glob, name); ok && matched {
			groups = append(groups, group)
		}
	}
	return groups
}

// inspection is one look into a container.
type inspection struct {
	*Matcher
	directory directory
	reader    meteredReader
	budget    int64  // bytes that may still be decompressed
	satisfied []bool // by rule number
	buffer    []byte
}

// matchContainer returns the formats whose container signatures of that kind match the data.
// A container that cannot be read matches none.
func (m *Matcher) matchContainer(kind containerKind, hint Hint) (hits []*formatRules) {
	index := m.release.containers[kind]
	if index == nil {
		return nil
	}
	defer m.entry.Close()
	defer func() {
		if fault := recover(); fault != nil {
			m.problem = fmt.Sprintf("the %s reader failed: %v", kind, fault)
		}
	}()
	in := &inspection{Matcher: m, satisfied: make([]bool, index.rules), buffer: make([]byte, 16<<10)}
	if !in.open(kind) {
		return nil
	}
	stem := strings.TrimSuffix(hint.fileName(), path.Ext(hint.fileName()))
	for entry := range min(in.directory.count(), maxEntries) {
		for _, group := range index.rulesFor(in.directory.path(entry), stem) {
			in.examine(entry, group)
		}
	}
	for _, sig := range index.signatures {
		if !slices.Contains(in.satisfied[sig.first:sig.past], false) {
			hits = append(hits, sig.format)
		}
	}
	return hits
}

func (in *inspection) open(kind containerKind) bool {
	size := in.outer.size
	in.reader = meteredReader{source: &in.outer.source, left: maxDirectorySize}
	var err error
	in.directory, err = readDirectory(kind, &in.reader, size)
	if in.reader.left < 0 {
		in.problem = fmt.Sprintf("the %s directory is larger than the limit of %d MiB and was not examined", kind, maxDirectorySize>>20)
	} else if err == nil && in.directory.count() > maxEntries {
		in.problem = fmt.Sprintf("the %s file has %d entries; only the first %d were examined", kind, in.directory.count(), maxEntries)
	}
	// Entries may overlap, so what they read needs a limit just as what they yield does.
	in.reader.left = 2*size + maxDirectorySize
	in.budget = min(maxDecoded, maxDecodedRatio*size)
	return err == nil
}

// examine marks the rules that an entry satisfies.
func (in *inspection) examine(entry int, group *pathRules) {
	whole := in.unpack(entry, group.reach)
	in.inner.reset(in.entry.Data(), in.release.patterns)
	matches := func(sig signature) bool { return (whole || !sig.looksAtEnd()) && in.inner.matches(sig) }
	for _, rule := range group.rules {
		if !in.satisfied[rule.number] {
			in.satisfied[rule.number] = len(rule.signatures) == 0 || slices.ContainsFunc(rule.signatures, matches)
		}
	}
	in.noteOverflow(&in.inner)
	in.outer.fail(in.inner.err)
}

// unpack puts up to reach bytes of the entry into the entry buffer, and tells whether that is all of it.
func (in *inspection) unpack(entry int, reach int64) (whole bool) {
	in.entry.Reset()
	if reach == 0 {
		return false
	}
	reader, err := in.directory.open(entry)
	if err != nil {
		return false
	}
	defer reader.Close()
	content := &damageTolerant{reader: reader}
	limit := min(reach, in.budget)
	n, err := io.CopyBuffer(in.entry, io.LimitReader(content, limit), in.buffer)
	if err != nil {
		in.outer.fail(fmt.Errorf("keep an entry in the scratch folder: %w", err))
	}
	in.budget -= n
	if (n == limit && limit < reach) || in.reader.left < 0 {
		in.problem = fmt.Sprintf("the entries overlap, or decompress past the limit of %d GiB or %d times the file's size; the rest was not examined",
			maxDecoded>>30, maxDecodedRatio)
	}
	return n < limit && !content.damaged
}
