package pronom

import (
	"bytes"
	"encoding/binary"
)

const (
	gramSize  = 4
	sieveBits = 18
)

// A sieve rules out many signatures in one pass over the head of the data. Each has a run of plain
// bytes that must be there, long enough that one of its first stride grams falls on an offset
// that is a multiple of stride. So only those offsets are looked up.
type sieve struct {
	stride int
	reach  int64 // it takes the signatures whose run ends within this many bytes
	filter [1 << sieveBits / 64]uint64
	grams  map[uint32][]sieveEntry
	extent int64 // the greatest limit of an entry
}

type sieveEntry struct {
	candidate int // an index into binaryIndex.sieved
	run       []byte
	before    int   // bytes of the run before the gram
	limit     int64 // the run ends within this many bytes
}

func gramHash(gram uint32) uint32 { return gram * 0x9E3779B1 >> (32 - sieveBits) }

// add takes a signature if it has a step whose every alternative holds a run.
func (v *sieve) add(sig signature, candidate int) bool {
	var best [][]byte
	var bestScore int
	var limit int64
	for _, s := range sig {
		at := s.start
		for _, st := range s.chains[0].steps {
			at = at.plus(st.gap).plus(st.length())
			if at.max > v.reach || s.pointer != nil {
				break
			}
			if runs, score := st.rarestRuns(v.stride + gramSize - 1); runs != nil && (best == nil || score < bestScore) {
				best = runs
				bestScore = score
				limit = at.max
			}
		}
	}
	for _, run := range best {
		for i := range v.stride {
			gram := binary.LittleEndian.Uint32(run[i:])
			hash := gramHash(gram)
			v.filter[hash/64] |= 1 << (hash % 64)
			v.grams[gram] = append(v.grams[gram], sieveEntry{candidate, run, i, limit})
		}
	}
	v.extent = max(v.extent, limit)
	return best != nil
}

// rarestRuns returns that many plain bytes of each alternative and how common they are, or nil.
func (s step) rarestRuns(length int) (runs [][]byte, total int) {
	for _, p := range s.choices {
		var best []byte
		var bestScore, score, plain int
		for i, b := range p.value {
			if !p.isPlain(i) {
				score = 0
				plain = 0
				continue
			}
			score += commonness(b)
			plain++
			if plain > length {
				score -= commonness(p.value[i-length])
			}
			if plain >= length && (best == nil || score < bestScore) {
				best = p.value[i+1-length : i+1]
				bestScore = score
			}
		}
		if best == nil {
			return nil, 0
		}
		runs = append(runs, best)
		total += bestScore
	}
	return runs, total
}

// mark sets alive for the signatures that the data may match.
func (v *sieve) mark(head []byte, alive []bool) {
	head = head[:min(int64(len(head)), v.extent)]
	for at := v.next(head, 0); at >= 0; at = v.next(head, at+v.stride) {
		for _, entry := range v.grams[binary.LittleEndian.Uint32(head[at:])] {
			if start := at - entry.before; start >= 0 && int64(at) < entry.limit && bytes.HasPrefix(head[start:], entry.run) {
				alive[entry.candidate] = true
			}
		}
	}
}

// next returns the first offset from at on whose gram passes the filter, or -1.
// On its own, its loop stays in registers.
//
//go:noinline
func (v *sieve) next(head []byte, at int) int {
	for stride, filter := v.stride, &v.filter; at+gramSize <= len(head); at += stride {
		if hash := gramHash(binary.LittleEndian.Uint32(head[at : at+gramSize : at+gramSize])); filter[hash/64]&(1<<(hash%64)) != 0 {
			return at
		}
	}
	return -1
}
