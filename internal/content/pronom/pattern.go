package pronom

import (
	"bytes"
	"strings"
)

// A pattern matches a fixed number of bytes.
type pattern struct {
	value  []byte // the bytes wanted, where no test covers them
	tests  []byteTest
	rarest int // index of the plain byte to search for; -1 if tests cover every byte
	second int // of the one to test next; -1 if there is none
	id     int // equal patterns of a release share it
}

// A byteTest covers the bytes of a pattern that are not plain: one byte from a set, or
// several that are between two byte strings.
type byteTest struct {
	at        int
	set       byteSet
	low, high string // empty for a set
	negated   bool
}

type byteSet [4]uint64

func (s *byteSet) add(b byte)      { s[b>>6] |= 1 << (b & 63) }
func (s *byteSet) has(b byte) bool { return s[b>>6]&(1<<(b&63)) != 0 }

func (t *byteTest) width() int { return max(1, len(t.low)) }

func (t *byteTest) passes(data []byte) bool {
	if t.low == "" {
		return t.set.has(data[0]) != t.negated
	}
	data = data[:len(t.low)]
	return (string(data) >= t.low && string(data) <= t.high) != t.negated
}

func (p *pattern) size() int64 { return int64(len(p.value)) }

func (p *pattern) addTest(t byteTest) {
	t.at = len(p.value)
	p.tests = append(p.tests, t)
	p.value = append(p.value, make([]byte, t.width())...)
}

// isPlain tells whether the byte at i must equal value[i].
func (p *pattern) isPlain(i int) bool {
	for k := range p.tests {
		if t := &p.tests[k]; i >= t.at && i < t.at+t.width() {
			return false
		}
	}
	return true
}

// matches tests the start of data, which is at least as long as the pattern.
func (p *pattern) matches(data []byte) bool {
	done := 0
	for i := range p.tests {
		t := &p.tests[i]
		if !bytes.Equal(data[done:t.at], p.value[done:t.at]) || !t.passes(data[t.at:]) {
			return false
		}
		done = t.at + t.width()
	}
	return bytes.Equal(data[done:len(p.value)], p.value[done:])
}

// index returns the offset of the first match in data, or -1.
func (p *pattern) index(data []byte) int {
	last := len(data) - len(p.value)
	for at := 0; at <= last; at++ {
		if p.rarest >= 0 && data[at+p.rarest] != p.value[p.rarest] {
			if at == last {
				break
			}
			skip := bytes.IndexByte(data[at+p.rarest:last+p.rarest+1], p.value[p.rarest])
			if skip < 0 {
				break
			}
			at += skip
		}
		if p.second >= 0 && data[at+p.second] != p.value[p.second] {
			continue
		}
		if p.matches(data[at:]) {
			return at
		}
	}
	return -1
}

// commonBytes lists the bytes that fill web pages and binary files, the most common last.
const commonBytes = "@QZJXKY%V+WUGHz!qj[]{}'?BMNRLFDOPECIATS987654\t3x&;#,2()_k:1w0\xc3\xffyvb\n-gfmu.h=/\"<>pdcrlonistae \x00"

// commonness ranks a byte by how often a search for it would stop in vain.
func commonness(b byte) int { return strings.IndexByte(commonBytes, b) + 1 }

func (p *pattern) chooseRarest() {
	p.rarest = p.rarestBut(-1)
	p.second = p.rarestBut(p.rarest)
}

func (p *pattern) rarestBut(taken int) int {
	best := -1
	least := len(commonBytes) + 1
	for i, b := range p.value {
		if rank := commonness(b); rank < least && i != taken && p.isPlain(i) {
			best = i
			least = rank
		}
	}
	return best
}
