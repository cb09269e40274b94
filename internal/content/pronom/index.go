package pronom

import "encoding/binary"

// A candidate is a binary signature of a format.
type candidate struct {
	format    *formatRules
	signature signature
	guard     guard // of one in an offset table
}

// A guard holds what a signature asks of the eight bytes from its table's offset.
// It turns most candidates away without a look at the signature, which is seldom in the cache.
type guard struct{ mask, value uint64 }

const guardSize = 8

func guardAt(sig signature, offset int64) (g guard) {
	for _, s := range sig {
		at := s.start
		for _, st := range s.chains[0].steps {
			at = at.plus(st.gap)
			if at.min != at.max || s.pointer != nil {
				break
			}
			for i := range int64(guardSize) {
				if b, fixed := st.commonByte(offset + i - at.min); fixed {
					g.mask |= 0xff << (8 * i)
					g.value |= uint64(b) << (8 * i)
				}
			}
			at = at.plus(st.length())
		}
	}
	return g
}

// commonByte returns the plain byte that every alternative has at i, if there is one.
func (s step) commonByte(i int64) (byte, bool) {
	for _, p := range s.choices {
		if i < 0 || i >= p.size() || !p.isPlain(int(i)) || p.value[i] != s.choices[0].value[i] {
			return 0, false
		}
	}
	return s.choices[0].value[i], true
}

func (g guard) admits(data []byte) bool {
	return len(data) < guardSize || binary.LittleEndian.Uint64(data)&g.mask == g.value
}

// binaryIndex finds the few signatures that data may match.
type binaryIndex struct {
	fixed   []offsetTable // signatures that need a certain byte at a certain offset
	sieved  []candidate   // those that a sieve has taken
	sieves  []*sieve
	others  [][]candidate // grouped by their first sequence, which many share
	groupOf map[string]int
}

// newBinaryIndex has a fine sieve for the first few KiB, where most signatures look,
// and a coarse one for the few that look far.
func newBinaryIndex() *binaryIndex {
	return &binaryIndex{groupOf: map[string]int{}, sieves: []*sieve{
		{stride: 2, reach: 4096 + 128, grams: map[uint32][]sieveEntry{}},
		{stride: 8, reach: 65536 + 128, grams: map[uint32][]sieveEntry{}},
	}}
}

// maxOffsetTables bounds the memory of the index. Published releases need about 40.
const maxOffsetTables = 1024

type offsetTable struct {
	offset int64
	byByte *[256][]candidate
}

func (x *binaryIndex) add(c candidate) {
	offset, values := fixedByte(c.signature)
	if len(values) == 0 || len(x.fixed) == maxOffsetTables {
		x.addFloating(c)
		return
	}
	table := x.table(offset)
	c.guard = guardAt(c.signature, offset)
	var seen byteSet
	for _, b := range values {
		if !seen.has(b) {
			seen.add(b)
			table[b] = append(table[b], c)
		}
	}
}

func (x *binaryIndex) addFloating(c candidate) {
	for _, v := range x.sieves {
		if v.add(c.signature, len(x.sieved)) {
			x.sieved = append(x.sieved, c)
			return
		}
	}
	key := c.signature[0].key()
	if group, known := x.groupOf[key]; known {
		x.others[group] = append(x.others[group], c)
		return
	}
	x.groupOf[key] = len(x.others)
	x.others = append(x.others, []candidate{c})
}

func (x *binaryIndex) table(offset int64) *[256][]candidate {
	for _, table := range x.fixed {
		if table.offset == offset {
			return table.byByte
		}
	}
	x.fixed = append(x.fixed, offsetTable{offset, new([256][]candidate)})
	return x.fixed[len(x.fixed)-1].byByte
}

// fixedByte returns an offset in the head of the data and the values that the signature allows
// there, or no values.
func fixedByte(sig signature) (int64, []byte) {
	for _, s := range sig {
		at := s.start
		for _, st := range s.chains[0].steps {
			at = at.plus(st.gap)
			if at.min != at.max || at.min >= edgeSize || s.pointer != nil {
				break
			}
			if values := st.firstBytes(); values != nil {
				return at.min, values
			}
			at = at.plus(st.length())
		}
	}
	return 0, nil
}

func (s step) firstBytes() (values []byte) {
	for _, p := range s.choices {
		if !p.isPlain(0) {
			return nil
		}
		values = append(values, p.value[0])
	}
	return values
}

// hits appends the formats that have a signature which the scanner's data matches.
func (x *binaryIndex) hits(s *scanner, hits []*formatRules) []*formatRules {
	try := func(candidates []candidate) {
		for i := range candidates {
			if c := &candidates[i]; s.matches(c.signature) {
				hits = append(hits, c.format)
			}
		}
	}
	head := s.head()
	for _, table := range x.fixed {
		if table.offset >= int64(len(head)) {
			continue
		}
		data := head[table.offset:]
		candidates := table.byByte[data[0]]
		for i := range candidates {
			if candidates[i].guard.admits(data) {
				try(candidates[i : i+1])
			}
		}
	}
	s.alive = append(s.alive[:0], make([]bool, len(x.sieved))...)
	for _, v := range x.sieves {
		v.mark(head, s.alive)
	}
	for i, alive := range s.alive {
		if alive {
			try(x.sieved[i : i+1])
		}
	}
	for _, group := range x.others {
		if s.matchesSequence(group[0].signature[0]) {
			try(group)
		}
	}
	return hits
}
