package pronom

import "math"

// unbounded is an offset beyond any data, small enough that sums of offsets cannot overflow.
const unbounded = math.MaxInt64 / 4

// maxOffset is the largest offset or gap that a signature may state.
const maxOffset = 1 << 40

// span is an inclusive range of offsets or widths.
type span struct{ min, max int64 }

// A signature matches if all its sequences do, each on its own.
type signature []*sequence

// A sequence is a list of chains that follow each other at any distance. Every kind of DROID
// byte sequence comes down to a range for its start and a range for its end.
type sequence struct {
	start   span // bytes before the first chain
	end     span // bytes after the last chain
	chains  []*chain
	pointer *pointer // if set, start counts from the offset that the data holds here
}

// pointer locates an unsigned integer in the data.
type pointer struct {
	location, length      int64
	fromEnd, littleEndian bool
}

// A chain is a list of steps with gaps of bounded width between them: DROID's subsequence.
type chain struct {
	skip  int64 // least distance from the chain before
	steps []step

	// Set by prepare.
	length   span
	anchor   *pattern // the part to look for first; nil if every step has alternatives
	lead     span     // bytes from the start of the chain to the anchor
	follower *byteSet // the bytes that may stand directly after the anchor; nil if any may
}

// A step is a gap followed by one of several patterns.
type step struct {
	gap     span
	choices []*pattern
	first   *byteSet // set by prepare, if there are several choices: the bytes that they start with
}

// containerKind is the type of container that a container signature looks into.
type containerKind string

const (
	kindZIP  containerKind = "ZIP"
	kindOLE2 containerKind = "OLE2"
	kindGZIP containerKind = "GZIP"
)

// A containerSignature matches if every one of its entries is found.
type containerSignature struct {
	kind    containerKind
	entries []entryRule
}

// An entryRule asks for a path whose content matches any of the signatures, if there are any.
type entryRule struct {
	path       string
	signatures []signature
}

// Format describes a file format. Its slices belong to the release and must not be changed.
type Format struct {
	PUID       string
	Name       string
	Version    string
	MIMETypes  []string // lower case
	Extensions []string // lower case, without the dot
}

// formatRules is a format with all that a release says about recognizing it.
type formatRules struct {
	Format
	signatures []signature
	containers []containerSignature
	outranks   []string // PUIDs
}

func (f *formatRules) hasSignature() bool { return len(f.signatures)+len(f.containers) > 0 }

// definition is a release as read, before it is indexed.
type definition struct {
	formats  []*formatRules
	triggers map[string]containerKind // by PUID: the binary hits that lead to a look inside
}
