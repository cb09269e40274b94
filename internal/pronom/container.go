package pronom

import (
	"errors"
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
		glob, name, ok := group.path, entryPath, true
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

// matchContainer returns the formats whose container signatures of that kind match the data.
// A container that cannot be read matches none.
func (m *Matcher) matchContainer(kind containerKind, hint Hint) (hits []*formatRules) {
	index := m.release.containers[kind]
	if index == nil {
		return nil
	}
	defer m.entry.Close()
	entries, err := listEntries(kind, &m.outer.source)
	if errors.Is(err, errTooManyEntries) || len(entries) > maxEntries {
		m.problem = fmt.Sprintf("the %s directory is past the limit of %d entries or %d MiB; not all of it was examined",
			kind, maxEntries, maxDirectorySize>>20)
	}
	stem := strings.TrimSuffix(hint.fileName(), path.Ext(hint.fileName()))
	satisfied := make([]bool, index.rules)
	budget := min(maxDecoded, maxDecodedRatio*m.outer.size)
	for _, e := range entries[:min(len(entries), maxEntries)] {
		for _, group := range index.rulesFor(e.path, stem) {
			m.examine(e, group, satisfied, &budget)
		}
	}
	for _, sig := range index.signatures {
		if !slices.Contains(satisfied[sig.first:sig.past], false) {
			hits = append(hits, sig.format)
		}
	}
	return hits
}

// examine marks the rules that an entry satisfies.
func (m *Matcher) examine(e entry, group *pathRules, satisfied []bool, budget *int64) {
	whole := m.unpack(e, group.reach, budget)
	m.inner.reset(m.entry.Data(), m.release.patterns)
	matches := func(sig signature) bool {
		// The end of what was read is not the end of the entry.
		return (whole || !sig.looksAtEnd()) && m.inner.matches(sig)
	}
	for _, rule := range group.rules {
		if !satisfied[rule.number] {
			satisfied[rule.number] = len(rule.signatures) == 0 || slices.ContainsFunc(rule.signatures, matches)
		}
	}
	m.noteOverflow(&m.inner)
	if m.outer.err == nil {
		m.outer.err = m.inner.err
	}
}

// unpack puts up to reach bytes of the entry into m.entry, and tells whether that is all of it.
func (m *Matcher) unpack(e entry, reach int64, budget *int64) (whole bool) {
	m.entry.Reset()
	if reach == 0 {
		return false
	}
	content := &damageTolerant{reader: e.open()}
	limit := min(reach, *budget)
	n, err := io.Copy(m.entry, io.LimitReader(content, limit))
	if err != nil && m.outer.err == nil {
		m.outer.err = fmt.Errorf("keep an entry in the scratch folder: %w", err)
	}
	if *budget -= n; n == limit && limit < reach {
		m.problem = fmt.Sprintf("entries decompress to more than the limit of %d GiB or %d times the size of the file; the rest was not examined",
			maxDecoded>>30, maxDecodedRatio)
	}
	return n < limit && !content.damaged
}

// damageTolerant ends where its reader fails: the sound start of an entry still tells its format.
type damageTolerant struct {
	reader  io.Reader
	damaged bool
}

func (d *damageTolerant) Read(p []byte) (int, error) {
	n, err := d.reader.Read(p)
	if err != nil {
		d.damaged, err = !errors.Is(err, io.EOF), io.EOF
	}
	return n, err
}

func (sig signature) looksAtEnd() bool {
	return slices.ContainsFunc(sig, func(s *sequence) bool {
		return s.end.max != unbounded || (s.pointer != nil && s.pointer.fromEnd)
	})
}
