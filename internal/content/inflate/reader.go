// Package inflate reads a file of gzip members or zstd frames one at a time, straight into the caller's
// buffer, tells where each is, and finds the next one after damage.
//
// Built with the tag isal, it offers suitable members to ISA-L. Whatever ISA-L does not inflate
// in one call is read by the Go decoder from its start, so damage looks the same in both builds.
package inflate

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
)

const (
	// History is how far back deflate refers.
	History = 32 << 10
	// Magic begins every gzip member.
	Magic = "\x1f\x8b\x08"

	// lookBehind is how far before a fault the search for the next member begins: a member
	// that was cut short is decoded on into those that follow it.
	lookBehind   = 256 << 10
	bulkReadSize = 256 << 10
	maxNameSize  = 64 << 10
	trialSize    = 8 << 10
)

// Fault is a kind of damage.
type Fault int

// The faults.
const (
	NoMember      Fault = iota + 1 // no member begins here
	Cut                            // the file ends inside the member
	Corrupt                        // the member cannot be decoded
	Checksum                       // the member's content does not match its checksum or size
	NoDictionary                   // the zstd frame names a dictionary that is not there
	BadDictionary                  // the zstd frame holds no usable dictionary
	LargeWindow                    // the zstd frame needs too much memory
)

func (f Fault) Error() string {
	return [...]string{
		NoMember: "has no header", Cut: "is cut off", Corrupt: "cannot be decoded", Checksum: "fails its CRC check",
		NoDictionary:  "needs a dictionary that is not in the file",
		BadDictionary: "holds a dictionary that is damaged or over 32 MiB",
		LargeWindow:   "needs more than 128 MiB of memory, so it is damaged or must be compressed again without --long",
	}[f]
}

// Reader reads gzip members. A failure of its source looks like the end of the file until Err is asked.
type Reader struct {
	in            input
	decoder       decoder
	bulk          bool
	start         int64 // offset of the current member
	size          int64 // bytes inflated from it
	crc           uint32
	atMemberStart bool // nothing of it is inflated yet
	endKnown      bool // in spite of a fault
}

// Reset prepares to read all of r.
func (z *Reader) Reset(r io.Reader) {
	z.in = input{source: r, buf: z.in.buf[:0], readSize: bulkReadSize}
	z.bulk = true
}

// ResetForFew prepares to read a few members of r, taking little more from it than they need.
func (z *Reader) ResetForFew(r io.Reader) {
	z.Reset(r)
	z.in.readSize = trialSize
	z.bulk = false
}

// Err returns the error of the source, if it failed.
func (z *Reader) Err() error { return z.in.err }

// Offset is the position in the source up to which it has been consumed.
func (z *Reader) Offset() int64 { return z.in.offset() }

// Peek returns the next n bytes of the source as they are, or all that are left.
func (z *Reader) Peek(n int) []byte {
	ahead := z.in.peek(n)
	return ahead[:min(n, len(ahead))]
}

// Discard consumes n bytes that Peek has returned.
func (z *Reader) Discard(n int) { z.in.pos += n }

// Start is the offset of the member that Next began, or failed to begin.
func (z *Reader) Start() int64 { return z.start }

// HasChecksum is true, because every gzip member has a CRC.
func (*Reader) HasChecksum() bool { return true }

// IncompleteCode reports whether the current member has a Huffman code that gzip and zlib refuse,
// because it leaves codes unused. It is false for a member that ISA-L inflated.
func (z *Reader) IncompleteCode() bool { return z.decoder.incomplete }

// Next begins the member at Offset. It returns io.EOF at the end of the source, or a Fault.
func (z *Reader) Next() error {
	z.start = z.Offset()
	z.size = 0
	z.crc = 0
	z.atMemberStart = true
	z.endKnown = false
	z.decoder.reset()
	const fixedSize, reservedFlags = 10, 0xe0
	head := z.Peek(fixedSize)
	switch n := min(len(head), len(Magic)); {
	case n == 0:
		return io.EOF
	case string(head[:n]) != Magic[:n]:
		return NoMember
	case len(head) < fixedSize:
		return Cut
	case head[3]&reservedFlags != 0:
		return Corrupt
	}
	size, err := z.optionalFields(head[3], fixedSize)
	if err == nil {
		z.Discard(size)
	}
	return err
}

// optionalFields returns the size of the header, given that of its fixed part.
func (z *Reader) optionalFields(flags byte, size int) (int, error) {
	const hasCRC, hasExtra, hasName, hasComment = 2, 4, 8, 16
	if flags&hasExtra != 0 {
		head := z.Peek(size + 2)
		if len(head) < size+2 {
			return 0, Cut
		}
		size += 2 + int(binary.LittleEndian.Uint16(head[size:]))
	}
	for _, flag := range [...]byte{hasName, hasComment} {
		if flags&flag == 0 {
			continue
		}
		head := z.Peek(size + maxNameSize)
		length := bytes.IndexByte(head[min(size, len(head)):], 0)
		if length < 0 && len(head) < size+maxNameSize {
			return 0, Cut
		} else if length < 0 {
			return 0, Corrupt
		}
		size += length + 1
	}
	if flags&hasCRC != 0 {
		size += 2
	}
	head := z.Peek(size)
	if len(head) < size {
		return 0, Cut
	}
	if flags&hasCRC != 0 && binary.LittleEndian.Uint16(head[size-2:]) != uint16(crc32.ChecksumIEEE(head[:size-2])) {
		return 0, Corrupt
	}
	return size, nil
}

// Inflate appends the member's content to out, within its capacity, and returns done once the member
// has ended and passed its checks. Otherwise, unless it returns a Fault, out is nearly full: call again with
// a buffer that ends in the last History bytes of out. Spare capacity is overwritten.
func (z *Reader) Inflate(out []byte) (extended []byte, done bool, err error) {
	before := len(out)
	if z.atMemberStart && z.bulk {
		if extended, ok := z.inflateWhole(out); ok {
			return extended, true, nil
		}
	}
	z.atMemberStart = false
	out, done, err = z.decoder.decode(&z.in, out, before-int(min(z.size, int64(before))))
	z.crc = crc32.Update(z.crc, crc32.IEEETable, out[before:])
	z.size += int64(len(out) - before)
	if !done {
		return out, false, err
	}
	trailer := z.Peek(trailerSize)
	z.Discard(len(trailer))
	if len(trailer) < trailerSize {
		return out, false, Cut
	}
	z.endKnown = binary.LittleEndian.Uint32(trailer[4:]) == uint32(z.size)
	if !z.endKnown || binary.LittleEndian.Uint32(trailer) != z.crc {
		return out, false, Checksum
	}
	return out, true, nil
}

const trailerSize = 8

// Recover moves, after a Fault, to the next member whose first bytes are wanted, or to the end of the source.
func (z *Reader) Recover(wanted func(content []byte) bool) {
	if z.endKnown {
		return
	}
	z.in.backTo(z.start + 1)
	const step = 64 << 10
	for {
		window := z.Peek(step + trialSize)
		if at := FindMember(window, wanted); at >= 0 && at < step {
			z.Discard(at)
			return
		}
		if len(window) == 0 {
			return
		}
		z.Discard(min(step, len(window)))
	}
}

// FindMember returns the index of the first member in data whose first bytes are wanted, or -1.
func FindMember(data []byte, wanted func(content []byte) bool) int {
	var trial *Reader
	var content []byte
	for at := 0; ; at++ {
		skipped := bytes.Index(data[at:], []byte(Magic))
		if skipped < 0 {
			return -1
		}
		at += skipped
		if trial == nil {
			trial = new(Reader)
			content = make([]byte, 0, trialSize)
		}
		trial.in = input{buf: data[at:min(at+trialSize, len(data))], ended: true}
		if trial.Next() != nil {
			continue
		}
		// A fault further on, if only the end of the trial, does not make it less of a member.
		content, _, _ = trial.Inflate(content[:0])
		if wanted(content) {
			return at
		}
	}
}
