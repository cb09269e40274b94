package inflate

import (
	"math/bits"
	"sync"
)

// A table is indexed by the next bits of input. Longer codes go on in a subtable.
// An entry holds, from its lowest bit:
//
//	 8 bits  bits to consume: the code and its extra bits
//	 4 bits  length of the code, or the index bits of a subtable
//	 4 bits  flags
//	16 bits  literal, base of a length or distance, or start of a subtable
const (
	flagLiteral  = 1 << 15
	flagSubtable = 1 << 14
	flagEnd      = 1 << 13
	flagInvalid  = 1 << 12
	flagsRare    = flagSubtable | flagEnd | flagInvalid

	maxCodeLength = 15
	literalBits   = 11
	distanceBits  = 8
	precodeBits   = 7
	// Canonical codes leave few subtables that are not full, so these sizes hold any set of
	// lengths, complete or not. They are powers of two so that a mask bounds an index.
	literalTableSize  = 4096
	distanceTableSize = 1024
)

type tables struct {
	literal  [literalTableSize]uint32
	distance [distanceTableSize]uint32
}

// The entries of each symbol, still without the length of its code.
var literalSymbols, distanceSymbols, precodeSymbols = symbolEntries()

func symbolEntries() (literal [288]uint32, distance [32]uint32, precode [19]uint32) {
	for symbol := range uint32(256) {
		literal[symbol] = symbol<<16 | flagLiteral
	}
	literal[256] = flagEnd
	for i, base := 0, uint32(3); i < 28; i++ {
		extra := uint32(max(i/4-1, 0))
		literal[257+i] = base<<16 | extra
		base += 1 << extra
	}
	literal[285] = maxMatch << 16
	literal[286] = flagInvalid
	literal[287] = flagInvalid
	for i, base := 0, uint32(1); i < 30; i++ {
		extra := uint32(max(i/2-1, 0))
		distance[i] = base<<16 | extra
		base += 1 << extra
	}
	distance[30] = flagInvalid
	distance[31] = flagInvalid
	for symbol := range precode {
		precode[symbol] = uint32(symbol) << 16
	}
	return literal, distance, precode
}

var fixedTables = sync.OnceValue(func() *tables {
	var lengths [288 + 32]uint8
	for symbol := range lengths {
		switch {
		case symbol >= 288:
			lengths[symbol] = 5
		case symbol < 144 || symbol >= 280:
			lengths[symbol] = 8
		case symbol < 256:
			lengths[symbol] = 9
		default:
			lengths[symbol] = 7
		}
	}
	t := new(tables)
	t.build(lengths[:288], lengths[288:])
	return t
})

// codeKind is what a set of code lengths describes, from best to worst.
type codeKind int

const (
	completeCode   codeKind = iota
	singleCode              // one code of one bit, or none: zlib allows that for literals and distances
	incompleteCode          // other codes are unused too
	invalidCode
)

// build returns the worse kind of the two codes.
func (t *tables) build(literalLengths, distanceLengths []uint8) codeKind {
	literal := buildTable(t.literal[:], literalBits, literalLengths, literalSymbols[:])
	distance := buildTable(t.distance[:], distanceBits, distanceLengths, distanceSymbols[:])
	return max(literal, distance)
}

// buildTable fills the table unless the code is invalid. Like ISA-L, it accepts one that
// leaves codes unused; meeting such a code is the fault.
func buildTable(table []uint32, mainBits int, lengths []uint8, entries []uint32) codeKind {
	var counts, next [maxCodeLength + 1]uint16
	for _, length := range lengths {
		if length != 0 {
			counts[length&maxCodeLength]++
		}
	}
	free := 1
	used := uint16(0)
	for length := 1; length <= maxCodeLength; length++ {
		free = 2*free - int(counts[length])
		if free < 0 {
			return invalidCode
		}
		next[length] = used
		used += counts[length]
	}
	var sorted [288]uint16
	for symbol, length := range lengths {
		if length != 0 {
			sorted[next[length&maxCodeLength]] = uint16(symbol)
			next[length&maxCodeLength]++
		}
	}

	// The table doubles with each length, which repeats the entries of shorter codes.
	symbols := sorted[:used]
	code := uint16(0) // code is aligned to the top bit
	table[0] = flagInvalid
	for length := 1; length <= mainBits; length++ {
		copy(table[1<<(length-1):1<<length], table)
		both := uint32(length) * 0x101
		step := uint16(1) << (16 - length)
		for _, symbol := range symbols[:counts[length]] {
			table[bits.Reverse16(code)] = entries[symbol] + both
			code += step
		}
		symbols = symbols[counts[length]:]
	}
	if len(symbols) > 0 {
		buildSubtables(table, mainBits, code, symbols, lengths, entries)
	}
	switch {
	case free == 0:
		return completeCode
	case used == counts[1]:
		return singleCode
	}
	return incompleteCode
}

func buildSubtables(table []uint32, mainBits int, code uint16, symbols []uint16, lengths []uint8, entries []uint32) {
	for start := 1 << mainBits; len(symbols) > 0; {
		sharing := 0 // symbols whose codes begin with the same main bits
		for space := 1 << (16 - mainBits); space > 0 && sharing < len(symbols); sharing++ {
			space -= 1 << (16 - lengths[symbols[sharing]])
		}
		subBits := int(lengths[symbols[sharing-1]]) - mainBits
		subtable := table[start : start+1<<subBits]
		for i := range subtable {
			subtable[i] = flagInvalid
		}
		table[bits.Reverse16(code)] = uint32(start<<16 | flagSubtable | subBits<<8 | mainBits)
		for _, symbol := range symbols[:sharing] {
			rest := int(lengths[symbol]) - mainBits
			for i := int(bits.Reverse16(code) >> mainBits); i < len(subtable); i += 1 << rest {
				subtable[i] = entries[symbol] + uint32(rest)*0x101
			}
			code += 1 << (16 - lengths[symbol])
		}
		symbols = symbols[sharing:]
		start += len(subtable)
	}
}
