package pronom

import (
	"maps"
	"slices"
	"strings"
)

// readSignature reads an InternalSignature element.
func readSignature(r *xmlReader) signature {
	var sig signature
	r.each(func() { sig = append(sig, readSequence(r)) }, "ByteSequence")
	return sig
}

func readSequence(r *xmlReader) *sequence {
	ref, indirect := readReference(r)
	var e expression
	if text := r.attribute("Sequence"); text != "" {
		e = readExpression(r, text)
	} else {
		e = readSubsequences(r, ref)
	}
	if len(e.chains) == 0 {
		r.fail("a ByteSequence is empty")
	}
	s := e.sequence(ref)
	s.pointer = indirect
	return s
}

func readReference(r *xmlReader) (reference, *pointer) {
	switch name := strings.ToLower(r.attribute("Reference")); name {
	case "bofoffset":
		return fromStart, nil
	case "eofoffset":
		return fromEnd, nil
	case "indirectbofoffset", "indirecteofoffset":
		p := &pointer{
			location:     readOffset(r, "IndirectOffsetLocation"),
			length:       readOffset(r, "IndirectOffsetLength"),
			fromEnd:      name == "indirecteofoffset",
			littleEndian: strings.EqualFold(r.attribute("Endianness"), "Little-endian"),
		}
		if p.length > 8 {
			r.fail("IndirectOffsetLength is more than 8")
		}
		return fromStart, p
	case "", "variable":
	default:
		r.fail("unknown Reference %.40q", r.attribute("Reference"))
	}
	return anywhere, nil
}

// readSubsequences follows DROID: document order counts, not Position, and only the
// subsequence next to the start or end of the data has a greatest offset.
func readSubsequences(r *xmlReader, ref reference) (e expression) {
	r.each(func() {
		offsets := readSpan(r, "SubSeqMinOffset", "SubSeqMaxOffset")
		next := readChain(r)
		switch {
		case ref == fromEnd:
			next.skip = e.after.min
			e.after = offsets
		case len(e.chains) == 0:
			e.before = offsets
		default:
			next.skip = offsets.min
		}
		e.chains = append(e.chains, next)
	}, "SubSequence")
	return e
}

func readChain(r *xmlReader) *chain {
	var anchor []step
	left := map[int64]step{}
	right := map[int64]step{}
	for name := range r.children() {
		switch name {
		case "Sequence":
			anchor = readSteps(r)
		case "LeftFragment":
			readFragment(r, left)
		case "RightFragment":
			readFragment(r, right)
		}
	}
	if len(anchor) == 0 {
		r.fail("a SubSequence has no Sequence")
		return &chain{}
	}
	// The gap of a left fragment is on its right, so it belongs to the step that follows.
	var steps []step
	var gap span
	for _, fragment := range slices.Backward(outward(left)) {
		steps = append(steps, step{gap: gap, choices: fragment.choices})
		gap = fragment.gap
	}
	anchor[0].gap = gap
	return &chain{steps: append(append(steps, anchor...), outward(right)...)}
}

func outward(fragments map[int64]step) (steps []step) {
	if len(fragments) == 0 {
		return nil
	}
	for _, position := range slices.Sorted(maps.Keys(fragments)) {
		steps = append(steps, fragments[position])
	}
	return steps
}

// readFragment adds a fragment to the alternatives at its position.
func readFragment(r *xmlReader, side map[int64]step) {
	position := readOffset(r, "Position")
	gap := readSpan(r, "MinOffset", "MaxOffset")
	steps := readSteps(r)
	earlier, seen := side[position]
	switch {
	case len(steps) != 1:
		r.fail("a fragment must be one run of bytes")
	case seen && earlier.gap != gap:
		r.fail("fragments at position %d have different offsets", position)
	default:
		side[position] = step{gap: gap, choices: append(earlier.choices, steps[0].choices...)}
	}
}

func readSteps(r *xmlReader) []step {
	e := readExpression(r, r.content())
	if len(e.chains) != 1 || e.before != (span{}) || e.after != (span{}) {
		r.fail("a Sequence or fragment starts or ends with a gap, or holds one without a limit")
		return nil
	}
	return e.chains[0].steps
}

func readExpression(r *xmlReader, text string) expression {
	e, err := parseExpression(text)
	if err != nil {
		r.fail("%v", err)
	}
	return e
}

// readSpan takes a maximum that is absent or below the minimum for the minimum.
func readSpan(r *xmlReader, minName, maxName string) span {
	low := readOffset(r, minName)
	return span{low, max(low, readOffset(r, maxName))}
}

func readOffset(r *xmlReader, name string) int64 {
	text := r.attribute(name)
	if text == "" {
		return 0
	}
	n, ok := parseOffset(text)
	if !ok {
		r.fail("%s is %.40q, not a number from 0 to %d", name, text, int64(maxOffset))
		return 0
	}
	return n
}
