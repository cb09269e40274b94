//go:build isal && cgo

package inflate

/*
#cgo LDFLAGS: -lisal
#cgo noescape inflate_whole
#cgo nocallback inflate_whole
#include <isa-l/igzip_lib.h>

typedef struct { int ok; uint32_t read, written; } inflated;

static inflated inflate_whole(uint8_t *in, uint32_t in_size, uint8_t *out, uint32_t out_size) {
	struct inflate_state state;
	isal_inflate_init(&state);
	state.next_in = in;
	state.avail_in = in_size;
	state.next_out = out;
	state.avail_out = out_size;
	state.crc_flag = ISAL_GZIP_NO_HDR_VER;
	int ok = isal_inflate(&state) == ISAL_DECOMP_OK && state.block_state == ISAL_BLOCK_FINISH;
	// ISA-L leaves the upper halves of the vector registers in use. Until they are cleared,
	// Go's SHA-256 runs many times slower on that thread.
#ifdef __x86_64__
	if (__builtin_cpu_supports("avx")) __asm__ volatile("vzeroupper");
#endif
	return (inflated){ok, in_size - state.avail_in - state.read_in_length / 8, out_size - state.avail_out};
}
*/
import "C"

import (
	"bytes"
	"encoding/binary"
)

// ISA-L gets the members on which it is the faster one: those of at least minSize bytes
// that inflate to at least minRatio times as much. It needs them whole, so at most maxSize.
const (
	minSize  = 4 << 10
	maxSize  = 512 << 10
	minRatio = 2
)

// Backend names the inflater in use: "Go" or "ISA-L".
func Backend() string { return "ISA-L" }

// inflateWhole inflates and checks the rest of a member in one call, or consumes nothing.
func (z *Reader) inflateWhole(out []byte) (extended []byte, ok bool) {
	in := z.Peek(maxSize)
	room := out[len(out):cap(out)]
	// The next magic number is only a guess at the member's end; a wrong one costs time and nothing else.
	if end := bytes.Index(in, []byte(Magic)); end >= 0 {
		in = in[:end]
	}
	if len(in) < minSize {
		return nil, false
	}
	if size := int64(binary.LittleEndian.Uint32(in[len(in)-4:])); size < minRatio*int64(len(in)) || size > int64(len(room)) {
		return nil, false
	}
	result := C.inflate_whole((*C.uint8_t)(&in[0]), C.uint32_t(len(in)), (*C.uint8_t)(&room[0]), C.uint32_t(min(len(room), 1<<30)))
	if result.ok == 0 {
		return nil, false
	}
	z.Discard(int(result.read))
	return out[:len(out)+int(result.written)], true
}
