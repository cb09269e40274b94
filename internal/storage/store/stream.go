package store

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"sync"
	"sync/atomic"
)

const (
	chunkSize = 256 << 10
	// chunksInFlight bounds the memory of one digester.
	chunksInFlight = 4
)

type chunk [chunkSize]byte

var chunks = sync.Pool{New: func() any { return new(chunk) }}

// digester hashes a stream and passes it on. Each full chunk gets a goroutine, which takes its
// turn at MD5 and then at SHA-256 and the output, so the two overlap each other and the caller.
// A stream shorter than a chunk starts no goroutine, and an abandoned one leaves none behind.
type digester struct {
	out         io.Writer
	md5, sha256 hash.Hash
	size        int64

	chunk  *chunk
	filled int

	slots            chan struct{}
	md5Turn, outTurn chan struct{} // closed when the previous chunk is through
	failure          atomic.Pointer[error]
}

func newDigester(out io.Writer) *digester {
	open := make(chan struct{})
	close(open)
	return &digester{
		out: out, md5: md5.New(), sha256: sha256.New(),
		slots: make(chan struct{}, chunksInFlight), md5Turn: open, outTurn: open,
	}
}

func (d *digester) err() error {
	if err := d.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Write may report the failure of an earlier Write.
func (d *digester) Write(p []byte) (int, error) {
	for done := 0; done < len(p); {
		if err := d.err(); err != nil {
			return done, err
		}
		n := copy(d.room(), p[done:])
		d.advance(n)
		done += n
	}
	return len(p), nil
}

type meterKey struct{}

// WithMeter returns a context under which meter is told of all stored content that is read.
// It may hold the reader back.
func WithMeter(ctx context.Context, meter func(bytes int)) context.Context {
	return context.WithValue(ctx, meterKey{}, meter)
}

// readAll stops early if the output fails, which is for finish to report.
func (d *digester) readAll(ctx context.Context, r io.Reader) error {
	meter, _ := ctx.Value(meterKey{}).(func(int))
	for ctx.Err() == nil && d.err() == nil {
		n, err := r.Read(d.room())
		d.advance(n)
		if meter != nil {
			meter(n)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (d *digester) room() []byte {
	if d.chunk == nil {
		d.chunk = chunks.Get().(*chunk)
	}
	return d.chunk[d.filled:]
}

func (d *digester) advance(n int) {
	d.size += int64(n)
	d.filled += n
	if d.filled < chunkSize {
		return
	}
	full := d.chunk
	md5Turn := d.md5Turn
	outTurn := d.outTurn
	md5Done := make(chan struct{})
	outDone := make(chan struct{})
	d.chunk = nil
	d.filled = 0
	d.md5Turn = md5Done
	d.outTurn = outDone
	d.slots <- struct{}{}
	go func() {
		<-md5Turn
		d.md5.Write(full[:])
		close(md5Done)
		<-outTurn
		d.emit(full[:])
		close(outDone)
		chunks.Put(full)
		<-d.slots
	}()
}

func (d *digester) emit(p []byte) {
	d.sha256.Write(p)
	if len(p) > 0 && d.err() == nil {
		if _, err := d.out.Write(p); err != nil {
			d.failure.Store(&err)
		}
	}
}

// finish waits for all bytes to reach the output.
func (d *digester) finish() (digests, error) {
	<-d.outTurn
	if d.chunk != nil {
		d.md5.Write(d.chunk[:d.filled])
		d.emit(d.chunk[:d.filled])
		chunks.Put(d.chunk)
		d.chunk = nil
		d.filled = 0
	}
	return digests{hex.EncodeToString(d.sha256.Sum(nil)), hex.EncodeToString(d.md5.Sum(nil)), d.size}, d.err()
}
