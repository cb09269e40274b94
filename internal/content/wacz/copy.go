package wacz

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"

	"github.com/klauspost/compress/gzip"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/inflate"
)

// Copy writes the records of a WACZ as one gzipped WARC, in which an offset leads to each.
type Copy struct {
	out *bufio.Writer
	// written and readBack digest the records of the WACZ and of the copy.
	written, readBack hash.Hash
}

// NewCopy starts a copy.
func NewCopy(w io.Writer) *Copy {
	return &Copy{out: bufio.NewWriterSize(w, 128<<10), written: sha256.New(), readBack: sha256.New()}
}

// scan is container.Scan, and appends the WARC. One that is gzipped keeps its bytes.
func (c *Copy) scan(ctx context.Context, source io.Reader, options container.Options, visit func(*container.Record) error) (container.Summary, error) {
	buffered := bufio.NewReader(source)
	magic, _ := buffered.Peek(len(inflate.Magic)) // a failure comes again with the next read
	source = buffered
	var member *gzip.Writer
	if string(magic) == inflate.Magic {
		source = io.TeeReader(buffered, c.out)
	} else {
		member = gzip.NewWriter(nil)
	}
	summary, err := container.Scan(ctx, source, options, func(record *container.Record) error {
		if member != nil {
			member.Reset(c.out)
			if err := writeRecord(member, record); err != nil {
				return err
			}
		}
		addRecord(c.written, record)
		return visit(record)
	})
	return summary, errors.Join(err, c.out.Flush())
}

func writeRecord(member *gzip.Writer, record *container.Record) error {
	if _, err := io.WriteString(member, record.Header); err != nil {
		return err
	}
	if _, err := io.Copy(member, record.Block.Reader()); err != nil {
		return err
	}
	_, err := io.WriteString(member, "\r\n\r\n")
	return errors.Join(err, member.Close())
}

func addRecord(digest hash.Hash, record *container.Record) {
	fmt.Fprintln(digest, record.Header, record.Block.Size(), record.PayloadSHA1)
}

// ReadBack visits the records of the finished copy, and reports whether they are those of the WACZ.
func (c *Copy) ReadBack(ctx context.Context, written io.Reader, options container.Options, visit func(*container.Record) error) (same bool, err error) {
	_, err = container.Scan(ctx, written, options, func(record *container.Record) error {
		addRecord(c.readBack, record)
		return visit(record)
	})
	return string(c.written.Sum(nil)) == string(c.readBack.Sum(nil)), err
}
