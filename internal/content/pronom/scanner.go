package pronom

import (
	"cmp"
	"slices"

	"example.org/ltp/internal/spool"
)

// maxPlaces limits the places that one step of a signature may have open at once.
// Only a gap several times as wide as any that PRONOM has published can reach it.
const maxPlaces = 1 << 20

// scanner matches signatures against one piece of data at a time.
//
// It never backtracks. For each step of a chain it holds the ranges in which the step may start,
// finds the step in them, and merges the ranges that follow from those finds. So each step looks
// at each byte a bounded number of times, however many ways there are to fill the gaps.
type scanner struct {
	source
	round      uint64 // counts the pieces of data, to tell which entries of absences are current
	absences   []absence
	open, next []span
	alive      []bool // for binaryIndex
	overflowed bool   // maxPlaces was reached
}

// absence remembers that a pattern starts nowhere in a range.
type absence struct {
	round uint64
	span
}

func (s *scanner) reset(data spool.Data, patterns int) {
	s.source.reset(data)
	s.round++
	s.overflowed = false
	if len(s.absences) < patterns {
		s.absences = make([]absence, patterns)
	}
}

func (s *scanner) matches(sig signature) bool {
	for _, seq := range sig {
		if !s.matchesSequence(seq) {
			return false
		}
	}
	return true
}

// matchesSequence takes the match of each chain that ends first, which leaves the most room for the rest.
func (s *scanner) matchesSequence(seq *sequence) bool {
	starts := seq.start
	if seq.pointer != nil {
		base, ok := s.follow(seq.pointer)
		if !ok {
			return false
		}
		starts = starts.plus(span{base, base})
	}
	for i, c := range seq.chains {
		ends := span{0, s.size}
		if i == len(seq.chains)-1 {
			ends = span{s.size - seq.end.max, s.size - seq.end.min}
		}
		starts.min += c.skip
		if i == len(seq.chains)-1 && seq.end.max != unbounded && s.endsAtOnce(c, starts, ends) {
			return true
		}
		end := s.firstEnd(c, starts, ends)
		if end < 0 {
			return false
		}
		starts = span{end, unbounded}
	}
	return true
}

// endsAtOnce spares the search of a wide range for a trailer that stands at the very end, as most do.
func (s *scanner) endsAtOnce(c *chain, starts, ends span) bool {
	const near = 32
	return ends.max-ends.min > near && s.firstEnd(c, starts, span{ends.max - near, ends.max}) >= 0
}

func (s *scanner) follow(p *pointer) (offset int64, ok bool) {
	at := p.location
	if p.fromEnd {
		at = s.size - 1 - p.location
	}
	if at < 0 || at+p.length > s.size {
		return 0, false
	}
	var value uint64
	for i, b := range s.from(at, p.length)[:p.length] {
		if p.littleEndian {
			value |= uint64(b) << (8 * i)
		} else {
			value = value<<8 | uint64(b)
		}
	}
	return int64(value), value < uint64(s.size)
}

// firstEnd returns the least end of a match of the chain that starts and ends within the ranges, or -1.
func (s *scanner) firstEnd(c *chain, starts, ends span) int64 {
	best := int64(-1)
	starts.min = max(starts.min, ends.min-c.length.max)
	for {
		starts.max = min(starts.max, ends.max-c.length.min)
		if starts.min > starts.max {
			return best
		}
		// Starts are taken in blocks wider than the chain's slack, so that little is read twice.
		block := 4096 + c.length.max - c.length.min
		if c.anchor != nil {
			at := s.findAnchor(c, starts.min+c.lead.min, min(starts.max+c.lead.max, ends.max-c.anchor.size()))
			if at < 0 {
				return best
			}
			if len(c.steps) == 1 {
				return at + c.length.min
			}
			starts.min = max(starts.min, at-c.lead.max)
			block = 64 + c.length.max - c.length.min
		}
		if end := s.walk(c.steps, span{starts.min, min(starts.max, starts.min+block)}, ends); end >= 0 {
			best = end
			ends.max = end - 1
		}
		starts.min += block + 1
	}
}

// findAnchor skips matches that the next byte rules out, which for a short anchor are nearly all.
func (s *scanner) findAnchor(c *chain, from, to int64) int64 {
	for {
		at := s.find(c.anchor, from, to)
		next := at + c.anchor.size()
		if at < 0 || c.follower == nil || next >= s.size || c.follower.has(s.from(next, 1)[0]) {
			return at
		}
		from = at + 1
	}
}

// walk is firstEnd for one block of starts.
func (s *scanner) walk(steps []step, starts, ends span) int64 {
	s.open = append(s.open[:0], starts)
	last := len(steps) - 1
	for i := range last {
		s.advance(steps[i].choices, steps[i+1].gap, ends.max)
		if len(s.open) == 0 {
			return -1
		}
		if first := steps[i+1].first; first != nil {
			// One look at a single place spares a try of each alternative.
			s.open = slices.DeleteFunc(s.open, func(r span) bool {
				return r.min == r.max && r.min < s.size && !first.has(s.from(r.min, 1)[0])
			})
		}
	}
	best := int64(-1)
	for _, p := range steps[last].choices {
		for _, r := range s.open {
			if at := s.find(p, max(r.min, ends.min-p.size()), min(r.max, ends.max-p.size())); at >= 0 {
				best = at + p.size()
				ends.max = best - 1
				break
			}
		}
	}
	return best
}

// advance replaces the ranges in which a step may start by those of the step after it.
func (s *scanner) advance(choices []*pattern, gap span, limit int64) {
	s.next = s.next[:0]
	for _, p := range choices {
		for _, r := range s.open {
			r.max = min(r.max, limit-p.size())
			for at := s.find(p, r.min, r.max); at >= 0; at = s.find(p, at+1, r.max) {
				if len(s.next) == maxPlaces {
					s.overflowed = true
					s.open = s.open[:0]
					return
				}
				s.next = appendMerged(s.next, span{at + p.size() + gap.min, at + p.size() + gap.max})
			}
		}
	}
	if len(choices) > 1 {
		slices.SortFunc(s.next, func(a, b span) int { return cmp.Compare(a.min, b.min) })
	}
	s.open = s.open[:0]
	for _, r := range s.next {
		s.open = appendMerged(s.open, r)
	}
}

func appendMerged(ranges []span, r span) []span {
	if n := len(ranges) - 1; n >= 0 && r.min >= ranges[n].min && r.min <= ranges[n].max+1 {
		ranges[n].max = max(ranges[n].max, r.max)
		return ranges
	}
	return append(ranges, r)
}

// find returns the first offset in from..to at which the pattern starts, or -1.
// The pattern must fit into the data at to.
func (s *scanner) find(p *pattern, from, to int64) int64 {
	const minCachedRange = 256
	if to-from < minCachedRange {
		return s.search(p, from, to)
	}
	known := &s.absences[p.id]
	if known.round != s.round || from < known.min || from > known.max+1 {
		*known = absence{s.round, span{from, from - 1}}
	}
	at := s.search(p, known.max+1, to)
	if at < 0 {
		known.max = max(known.max, to)
	} else {
		known.max = at - 1
	}
	return at
}

func (s *scanner) search(p *pattern, from, to int64) int64 {
	for from <= to && s.err == nil {
		data := s.from(from, p.size())
		data = data[:min(int64(len(data)), to-from+p.size())]
		if at := p.index(data); at >= 0 {
			return from + int64(at)
		}
		from += int64(len(data)) - p.size() + 1
	}
	return -1
}
