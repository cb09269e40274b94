package store

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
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
	if d.filled += n; d.filled < chunkSize {
		return
	}
	full, md5Turn, outTurn := d.chunk, d.md5Turn, d.outTurn
	md5Done, outDone := make(chan struct{}), make(chan struct{})
	d.chunk, d.filled, d.md5Turn, d.outTurn = nil, 0, md5Done, outDone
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
		d.chunk, d.filled = nil, 0
	}
	return digests{hex.EncodeToString(d.sha256.Sum(nil)), hex.EncodeToString(d.md5.Sum(nil)), d.size}, d.err()
}

// openRegular refuses a pipe or device that stands in a file's place, which could block for ever.
func openRegular(name string) (*os.File, error) {
	f, err := os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = &fs.PathError{Op: "open", Path: name, Err: errors.New("not a regular file")}
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// maxInventory is the limit for JSON input.
const maxInventory = 256 << 20

// readRegular reads an inventory or a smaller file.
func readRegular(name string) ([]byte, error) {
	f, err := openRegular(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > maxInventory {
		return nil, &fs.PathError{Op: "read", Path: name, Err: errors.New("larger than the limit of 256 MiB")}
	}
	data := make([]byte, info.Size())
	_, err = io.ReadFull(f, data)
	return data, err
}
