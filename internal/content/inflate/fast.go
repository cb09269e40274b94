package inflate

import (
	"encoding/binary"
	"unsafe"
)

// One round of decodeFast refills twice, each time reading 8 bytes and advancing by at most 7.
// It writes at most 4 literals and a match, whose copy may run up to 31 bytes past its end.
const (
	fastInputMargin  = 32
	fastOutputMargin = 4 + maxMatch + 32
)

func load64(p unsafe.Pointer) uint64 { return binary.LittleEndian.Uint64((*[8]byte)(p)[:]) }

func copy16(to, from unsafe.Pointer) { *(*[16]byte)(to) = *(*[16]byte)(from) }

// decodeFast decodes symbols until the block ends or a margin is reached. The margins stand in for
// bounds checks. It is one function so that its state stays in registers.
//
//nolint:gocognit // see above
func (d *decoder) decodeFast(in *input, out []byte, floor int) ([]byte, error) {
	const literalMask, distanceMask = 1<<literalBits - 1, 1<<distanceBits - 1
	var (
		t        = d.current
		source   = unsafe.Pointer(unsafe.SliceData(in.buf))
		target   = unsafe.Pointer(unsafe.SliceData(out))
		from, to = unsafe.Add(source, in.pos), unsafe.Add(target, len(out))
		bounds   = fastBounds{
			from:  unsafe.Add(source, len(in.buf)-fastInputMargin),
			to:    unsafe.Add(target, cap(out)-fastOutputMargin),
			floor: unsafe.Add(target, floor),
		}
		bits  = d.bits
		count = uint32(d.count) // only its low 6 bits count, so that whole entries can be subtracted
	)
	d.bounds = bounds
	d.corrupt = false
	bits |= load64(from) << (count & 63)
	from = unsafe.Add(from, ^count>>3&7)
	count |= 56
	entry := t.literal[bits&literalMask]

	for uintptr(from) < uintptr(d.bounds.from)+8 && uintptr(to) < uintptr(d.bounds.to) {
		// Here there are 56 bits, and entry is that of the next code.
		if entry&flagLiteral != 0 {
			bits >>= entry & 63
			count -= entry
			*(*byte)(to) = byte(entry >> 16)
			to = unsafe.Add(to, 1)
			entry = t.literal[bits&literalMask]
			if entry&flagLiteral != 0 {
				bits >>= entry & 63
				count -= entry
				*(*byte)(to) = byte(entry >> 16)
				to = unsafe.Add(to, 1)
				entry = t.literal[bits&literalMask]
				if entry&flagLiteral != 0 {
					bits >>= entry & 63
					count -= entry
					*(*byte)(to) = byte(entry >> 16)
					to = unsafe.Add(to, 1)
					entry = t.literal[bits&literalMask]
					if entry&flagLiteral != 0 {
						bits >>= entry & 63
						count -= entry
						*(*byte)(to) = byte(entry >> 16)
						to = unsafe.Add(to, 1)
						entry = t.literal[bits&literalMask]
					}
				}
			}
			bits |= load64(from) << (count & 63)
			from = unsafe.Add(from, ^count>>3&7)
			count |= 56
			if entry&flagLiteral != 0 {
				continue
			}
		}
		if entry&flagsRare != 0 {
			if entry&flagSubtable != 0 {
				bits >>= literalBits
				count -= literalBits
				entry = t.literal[subtableIndex(entry, bits)%literalTableSize]
			}
			if entry&(flagLiteral|flagEnd|flagInvalid) != 0 {
				bits >>= entry & 63
				count -= entry
				if entry&flagLiteral == 0 {
					d.phase = betweenBlocks
					d.corrupt = entry&flagInvalid != 0
					break
				}
				*(*byte)(to) = byte(entry >> 16)
				to = unsafe.Add(to, 1)
				bits |= load64(from) << (count & 63)
				from = unsafe.Add(from, ^count>>3&7)
				count |= 56
				entry = t.literal[bits&literalMask]
				continue
			}
		}
		length := valueOf(entry, bits)
		bits >>= entry & 63
		count -= entry

		entry = t.distance[bits&distanceMask]
		if entry&flagsRare != 0 {
			if entry&flagSubtable != 0 {
				bits >>= distanceBits
				count -= distanceBits
				entry = t.distance[subtableIndex(entry, bits)%distanceTableSize]
			}
			if entry&flagInvalid != 0 {
				d.corrupt = true
				break
			}
		}
		distance := valueOf(entry, bits)
		bits >>= entry & 63
		count -= entry
		if uintptr(distance) > uintptr(to)-uintptr(d.bounds.floor) {
			d.corrupt = true
			break
		}
		bits |= load64(from) << (count & 63)
		from = unsafe.Add(from, ^count>>3&7)
		count |= 56
		entry = t.literal[bits&literalMask]

		match := unsafe.Add(to, -distance)
		switch {
		case distance >= 16:
			copy16(to, match)
			copy16(unsafe.Add(to, 16), unsafe.Add(match, 16))
			for i := 32; i < length; i += 32 {
				copy16(unsafe.Add(to, i), unsafe.Add(match, i))
				copy16(unsafe.Add(to, i+16), unsafe.Add(match, i+16))
			}
		case distance == 1:
			run := uint64(*(*byte)(match)) * 0x0101010101010101
			for i := 0; i < length; i += 8 {
				binary.LittleEndian.PutUint64((*[8]byte)(unsafe.Add(to, i))[:], run)
			}
		default: // Each step gets at least distance bytes right.
			for i := 0; i < length; i += min(distance, 8) {
				binary.LittleEndian.PutUint64((*[8]byte)(unsafe.Add(to, i))[:], load64(unsafe.Add(match, i)))
			}
		}
		to = unsafe.Add(to, length)
	}

	d.bits = bits
	d.count = int(count & 63)
	in.pos = int(uintptr(from) - uintptr(source))
	out = out[:uintptr(to)-uintptr(target)]
	if d.corrupt {
		return out, Corrupt
	}
	return out, nil
}

// fastBounds are kept in the decoder, where they take no registers.
type fastBounds struct{ from, to, floor unsafe.Pointer }
