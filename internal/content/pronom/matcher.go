package pronom

import (
	"bytes"
	"fmt"
	"slices"

	"example.org/ltp/internal/spool"
)

// Basis is the kind of evidence behind a result.
type Basis string

// The kinds of evidence.
const (
	BasisContainer Basis = "container" // entries of a ZIP or OLE2 file match a container signature
	BasisByte      Basis = "byte"      // the bytes match a binary signature
	BasisText      Basis = "text"      // the bytes look like text
	BasisExtension Basis = "extension" // the name matches one format that has no signature
	BasisMIME      Basis = "mime"      // the declared type does
	BasisMarkup    Basis = "markup"    // a payload has the tags of HTML, SVG or XML
	BasisEmpty     Basis = "empty"     // a payload has no bytes, and so no format
	BasisNone      Basis = "none"
)

// IsSignature tells whether a signature matched; any other basis is weak.
func (b Basis) IsSignature() bool { return b == BasisContainer || b == BasisByte }

// Hint is what is known about data besides its bytes. Any field may be empty.
type Hint struct {
	Name string // a file name or path
	URL  string // of a payload; gives the name if there is none
	MIME string // the declared type; parameters are ignored
}

// Result is the identification of one file or payload.
type Result struct {
	PUIDs []string // sorted; empty if the format is unknown
	Basis Basis
	// ExtensionMismatch is set if the name has an extension that a format found does not list.
	ExtensionMismatch bool
	// Problem describes a limit that was reached or a fault of the matcher.
	// The rest of the result is then the best that could be had.
	Problem string
}

// Matcher identifies data with one release. It reuses its buffers and serves one goroutine.
type Matcher struct {
	release *Release
	outer   scanner // of the data
	inner   scanner // of an entry in it
	entry   *spool.Buffer
	hits    []*formatRules
	problem string
}

// NewMatcher returns a matcher that keeps large entries of ZIP and OLE2 files in tempDir
// while it examines them. It holds no file between calls.
func (r *Release) NewMatcher(tempDir string) *Matcher {
	const entryMemory = 4 << 20
	return &Matcher{release: r, entry: spool.NewBuffer(tempDir, entryMemory)}
}

// Identify returns the formats of data. It fails only if data or the scratch folder cannot be used.
func (m *Matcher) Identify(data spool.Data, hint Hint) (result Result, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			result = Result{Basis: BasisNone, Problem: fmt.Sprintf("the format matcher failed: %v", fault)}
			err = nil
		}
	}()
	m.problem = ""
	m.hits = m.hits[:0]
	m.outer.reset(data, m.release.patterns)
	basis := m.matchSignatures(hint)
	extension := hint.Extension()
	if len(m.hits) == 0 {
		guess := m.release.guess
		if hint.URL != "" {
			guess = m.release.guessServed
		}
		var format *formatRules
		format, basis = guess(m.outer.head(), extension, hint.mediaType())
		if format != nil {
			m.hits = append(m.hits, format)
		}
	}
	if m.outer.err != nil {
		return Result{Basis: BasisNone}, m.outer.err
	}
	result = Result{Basis: basis, Problem: m.problem}
	for _, format := range m.hits {
		if slices.Contains(result.PUIDs, format.PUID) || isOutranked(format, m.hits) {
			continue
		}
		result.PUIDs = append(result.PUIDs, format.PUID)
		if extension != "" && len(format.Extensions) > 0 && !slices.Contains(format.Extensions, extension) {
			result.ExtensionMismatch = true
		}
	}
	if len(result.PUIDs) == 0 {
		result.Basis = BasisNone
	}
	slices.Sort(result.PUIDs)
	return result, nil
}

// matchSignatures fills m.hits. Container hits replace binary hits. It looks inside data that starts
// like a container, as siegfried does, or whose binary hit is a trigger, as DROID does.
func (m *Matcher) matchSignatures(hint Hint) Basis {
	tried := kindByMagic(m.outer.head())
	if hits := m.matchContainer(tried, hint); len(hits) > 0 {
		m.hits = hits
		return BasisContainer
	}
	m.hits = m.release.binary.hits(&m.outer, m.hits)
	m.noteOverflow(&m.outer)
	for _, format := range m.hits {
		if kind, triggers := m.release.triggers[format.PUID]; triggers && kind != tried {
			if hits := m.matchContainer(kind, hint); len(hits) > 0 {
				m.hits = hits
				return BasisContainer
			}
			tried = kind
		}
	}
	return BasisByte
}

func (m *Matcher) noteOverflow(s *scanner) {
	if s.overflowed {
		m.problem = fmt.Sprintf("a signature was given up at the limit of %d partial matches", maxPlaces)
	}
}

const (
	zipMagic  = "PK\x03\x04"
	ole2Magic = "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1"
	gzipMagic = "\x1F\x8B"
)

func kindByMagic(head []byte) containerKind {
	switch {
	case bytes.HasPrefix(head, []byte(zipMagic)):
		return kindZIP
	case bytes.HasPrefix(head, []byte(ole2Magic)):
		return kindOLE2
	}
	return ""
}

// isOutranked applies priorities as DROID does: in one pass, so a hit that loses still counts.
func isOutranked(format *formatRules, hits []*formatRules) bool {
	return slices.ContainsFunc(hits, func(other *formatRules) bool { return slices.Contains(other.outranks, format.PUID) })
}
