package pronom

// A candidate is a binary signature of a format.
type candidate struct {
	format    *formatRules
	signature signature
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
	x.groupOf[key], x.others = len(x.others), append(x.others, []candidate{c})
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
			if at = at.plus(st.gap); at.min != at.max || at.min >= edgeSize || s.pointer != nil {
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
		if table.offset < int64(len(head)) {
			try(table.byByte[head[table.offset]])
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
