package pronom

import (
	"cmp"
	"slices"
)

// patternTable numbers the distinct patterns of a release, so that what one signature's search
// found out serves the others.
type patternTable map[string]int

// prepare works out how to search for a signature, and puts its cheapest sequence first.
func (t patternTable) prepare(sig signature) {
	for _, s := range sig {
		for _, c := range s.chains {
			t.prepareChain(c)
		}
	}
	slices.SortStableFunc(sig, func(a, b *sequence) int { return cmp.Compare(a.positionsToTry(), b.positionsToTry()) })
}

func (t patternTable) prepareChain(c *chain) {
	c.length = span{}
	c.anchor = nil
	for i, st := range c.steps {
		if len(st.choices) > 1 {
			c.steps[i].first = setOf(st.firstBytes())
		}
		c.length = c.length.plus(st.gap)
		for _, p := range st.choices {
			p.chooseRarest()
			key := p.key()
			if _, known := t[key]; !known {
				t[key] = len(t)
			}
			p.id = t[key]
		}
		if p := st.choices[0]; len(st.choices) == 1 && (c.anchor == nil || p.selectivity() > c.anchor.selectivity()) {
			c.anchor = p
			c.lead = c.length
			c.follower = nil
			if i+1 < len(c.steps) && c.steps[i+1].gap == (span{}) {
				c.follower = setOf(c.steps[i+1].firstBytes())
			}
		}
		c.length = c.length.plus(st.length())
	}
}

func setOf(values []byte) *byteSet {
	if values == nil {
		return nil
	}
	var set byteSet
	for _, b := range values {
		set.add(b)
	}
	return &set
}

// selectivity is higher for a pattern that is quicker to find and less often found.
func (p *pattern) selectivity() int {
	if p.rarest < 0 {
		return 0
	}
	return 16*min(len(p.value), 8) + len(commonBytes) - commonness(p.value[p.rarest])
}

func (s step) length() span {
	length := span{unbounded, 0}
	for _, p := range s.choices {
		length = span{min(length.min, p.size()), max(length.max, p.size())}
	}
	return length
}

// positionsToTry is the number of places that must be tried to rule the sequence out.
func (s *sequence) positionsToTry() int64 {
	if len(s.chains) > 1 {
		return s.start.max - s.start.min
	}
	return min(s.start.max-s.start.min, s.end.max-s.end.min)
}

// reach is how many bytes from the start decide whether the signature matches.
func (sig signature) reach() (reach int64) {
	for _, s := range sig {
		if len(s.chains) > 1 || s.pointer != nil || s.end != (span{0, unbounded}) {
			return unbounded
		}
		reach = max(reach, s.start.plus(s.chains[0].length).max)
	}
	return reach
}

func (sig signature) looksAtEnd() bool {
	return slices.ContainsFunc(sig, func(s *sequence) bool {
		return s.end.max != unbounded || (s.pointer != nil && s.pointer.fromEnd)
	})
}
