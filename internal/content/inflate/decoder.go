package inflate

import "encoding/binary"

const maxMatch = 258

type phase int

const (
	betweenBlocks phase = iota
	inStoredBlock
	inCodedBlock
)

// decoder decodes one deflate stream (RFC 1951) and can pause between any two symbols.
type decoder struct {
	bits    uint64
	count   int // of valid bits; negative once more were taken than the input has
	phase   phase
	final   bool
	stored  int // bytes left in a stored block
	current *tables
	bounds  fastBounds
	corrupt bool
	dynamic tables
	// incomplete tells that the stream had a code that zlib refuses.
	incomplete bool
}

func (d *decoder) reset() {
	d.bits = 0
	d.count = 0
	d.phase = betweenBlocks
	d.final = false
	d.incomplete = false
}

// decode appends to out until the stream ends or out is nearly full. Matches may refer to out[floor:].
func (d *decoder) decode(in *input, out []byte, floor int) (extended []byte, done bool, err error) {
	for err == nil {
		switch {
		case d.phase == betweenBlocks && d.final:
			d.alignToByte(in)
			return out, true, nil
		case d.phase == betweenBlocks:
			err = d.readBlockHeader(in)
		case cap(out)-len(out) < maxMatch:
			return out, false, nil
		case d.phase == inStoredBlock:
			out, err = d.copyStored(in, out)
		case len(in.peek(2*fastInputMargin)) > fastInputMargin && cap(out)-len(out) > fastOutputMargin:
			out, err = d.decodeFast(in, out, floor)
		default:
			out, err = d.decodeSymbol(in, out, floor)
		}
	}
	if d.count < 0 {
		err = Cut
	}
	return out, false, err
}

// refill leaves at least 56 valid bits, or all that the input has followed by zeros.
func (d *decoder) refill(in *input) {
	if len(in.buf)-in.pos >= 8 {
		d.bits |= binary.LittleEndian.Uint64(in.buf[in.pos:]) << (d.count & 63)
		in.pos += (63 - d.count) >> 3
		d.count |= 56
		return
	}
	for d.count < 56 && len(in.peek(1)) > 0 {
		d.bits |= uint64(in.buf[in.pos]) << d.count
		in.pos++
		d.count += 8
	}
}

func (d *decoder) take(n uint32) int {
	value := d.bits & (1<<(n&63) - 1)
	d.bits >>= n & 63
	d.count -= int(n)
	return int(value)
}

// alignToByte gives back the whole bytes that were read ahead.
func (d *decoder) alignToByte(in *input) {
	in.pos -= d.count >> 3
	d.bits = 0
	d.count = 0
}

func (d *decoder) readBlockHeader(in *input) error {
	d.refill(in)
	d.final = d.take(1) == 1
	kind := d.take(2)
	if d.count < 0 {
		return Cut
	}
	switch kind {
	case 0:
		d.alignToByte(in)
		header := in.peek(4)
		if len(header) < 4 {
			return Cut
		}
		in.pos += 4
		size := binary.LittleEndian.Uint16(header)
		if size != ^binary.LittleEndian.Uint16(header[2:]) {
			return Corrupt
		}
		d.phase = inStoredBlock
		d.stored = int(size)
	case 1:
		d.phase = inCodedBlock
		d.current = fixedTables()
	case 2:
		d.phase = inCodedBlock
		d.current = &d.dynamic
		return d.readCodes(in)
	default:
		return Corrupt
	}
	return nil
}

func (d *decoder) copyStored(in *input, out []byte) ([]byte, error) {
	ahead := in.peek(1)
	if len(ahead) == 0 && d.stored > 0 {
		return out, Cut
	}
	n := min(d.stored, len(ahead), cap(out)-len(out))
	in.pos += n
	d.stored -= n
	if d.stored == 0 {
		d.phase = betweenBlocks
	}
	return append(out, ahead[:n]...), nil
}

var precodeOrder = [...]uint8{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}

func (d *decoder) readCodes(in *input) error {
	literals := 257 + d.take(5)
	distances := 1 + d.take(5)
	precodes := 4 + d.take(4)
	var precodeLengths [len(precodeOrder)]uint8
	for _, symbol := range precodeOrder[:precodes] {
		if d.count < 3 {
			d.refill(in)
		}
		precodeLengths[symbol] = uint8(d.take(3))
	}
	var precode [1 << precodeBits]uint32
	precodeKind := buildTable(precode[:], precodeBits, precodeLengths[:], precodeSymbols[:])
	if literals > 286 || distances > 30 || precodeKind == invalidCode {
		return Corrupt
	}
	var all [286 + 30]uint8
	lengths := all[:literals+distances]
	if !d.readLengths(in, &precode, lengths) || d.count < 0 {
		return Corrupt
	}
	kind := d.dynamic.build(lengths[:literals], lengths[literals:])
	if kind == invalidCode {
		return Corrupt
	}
	d.incomplete = d.incomplete || kind == incompleteCode || precodeKind != completeCode
	return nil
}

func (d *decoder) readLengths(in *input, precode *[1 << precodeBits]uint32, lengths []uint8) bool {
	for i := 0; i < len(lengths); {
		if d.count < 2*precodeBits {
			d.refill(in)
		}
		entry := precode[d.bits%uint64(len(precode))]
		if entry&flagInvalid != 0 {
			return false
		}
		d.take(entry & 0xff)
		switch symbol := uint8(entry >> 16); symbol {
		case 16:
			end := i + 3 + d.take(2)
			if i == 0 || end > len(lengths) {
				return false
			}
			for ; i < end; i++ {
				lengths[i] = lengths[i-1]
			}
		case 17:
			i += 3 + d.take(3)
		case 18:
			i += 11 + d.take(7)
		default:
			lengths[i] = symbol
			i++
		}
		if i > len(lengths) {
			return false
		}
	}
	return true
}

// decodeSymbol is the careful way, for the ends of input and output.
func (d *decoder) decodeSymbol(in *input, out []byte, floor int) ([]byte, error) {
	d.refill(in)
	entry, value := d.lookUp(d.current.literal[:], literalBits)
	switch {
	case entry&flagInvalid != 0 || d.count < 0:
		return out, Corrupt
	case entry&flagLiteral != 0:
		return append(out, byte(value)), nil
	case entry&flagEnd != 0:
		d.phase = betweenBlocks
		return out, nil
	}
	entry, distance := d.lookUp(d.current.distance[:], distanceBits)
	if entry&flagInvalid != 0 || d.count < 0 || distance > len(out)-floor {
		return out, Corrupt
	}
	for range value {
		out = append(out, out[len(out)-distance])
	}
	return out, nil
}

func (d *decoder) lookUp(table []uint32, mainBits int) (entry uint32, value int) {
	entry = table[d.bits&(1<<mainBits-1)]
	if entry&flagSubtable != 0 {
		d.take(entry & 0xff)
		entry = table[subtableIndex(entry, d.bits)]
	}
	value = valueOf(entry, d.bits)
	d.take(entry & 0xff)
	return entry, value
}

func subtableIndex(entry uint32, bits uint64) uint32 {
	return entry>>16 + uint32(bits)&(1<<(entry>>8&15)-1)
}

// valueOf adds the extra bits, which follow the code, to the entry's base.
func valueOf(entry uint32, bits uint64) int {
	return int(entry>>16) + int(bits&(1<<(entry&63)-1)>>(entry>>8&15))
}
