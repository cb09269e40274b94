//go:build isal && cgo

package migration

/*
#cgo LDFLAGS: -lisal
#cgo noescape deflate_whole
#cgo nocallback deflate_whole
#include <isa-l/igzip_lib.h>

enum { tables_size = ISAL_DEF_LVL2_DEFAULT };

static uint32_t deflate_whole(uint8_t *in, uint32_t in_size, uint8_t *out, uint32_t out_size, uint8_t *tables) {
	struct isal_zstream stream;
	isal_deflate_stateless_init(&stream);
	stream.level = 2;
	stream.level_buf = tables;
	stream.level_buf_size = tables_size;
	stream.gzip_flag = IGZIP_GZIP;
	stream.end_of_stream = 1;
	stream.next_in = in;
	stream.avail_in = in_size;
	stream.next_out = out;
	stream.avail_out = out_size;
	int ok = isal_deflate_stateless(&stream) == COMP_OK;
	// As after inflating: vector registers that are left in use slow down SHA-256.
#ifdef __x86_64__
	if (__builtin_cpu_supports("avx")) __asm__ volatile("vzeroupper");
#endif
	return ok ? stream.total_out : 0;
}
*/
import "C"

import "slices"

// wholeDeflater compresses records with ISA-L, which needs them in one piece.
type wholeDeflater struct{ in, out, tables []byte }

// member returns a record as a gzip member, valid until the next call, or nil if it is left to the Go compressor.
func (d *wholeDeflater) member(header, block []byte) []byte {
	const maxSize, slack = 1 << 20, 1 << 10
	if len(header)+len(block) > maxSize {
		return nil
	}
	if d.tables == nil {
		d.tables = make([]byte, C.tables_size)
	}
	d.in = append(append(append(d.in[:0], header...), block...), recordEnd...)
	d.out = slices.Grow(d.out[:0], len(d.in)+slack)[:len(d.in)+slack]
	size := C.deflate_whole((*C.uint8_t)(&d.in[0]), C.uint32_t(len(d.in)), (*C.uint8_t)(&d.out[0]), C.uint32_t(len(d.out)), (*C.uint8_t)(&d.tables[0]))
	if size == 0 {
		return nil
	}
	return d.out[:size]
}
