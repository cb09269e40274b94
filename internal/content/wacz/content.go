package wacz

import (
	"bufio"
	"errors"
	"hash/crc32"
	"io"

	"github.com/klauspost/compress/flate"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/spool"
)

// content gives the bytes of a file in a ZIP, and measures them. Damaged compression ends them early.
type content struct {
	entry
	said    listing
	raw     *spool.Watched
	decoded io.Reader
	hasher  digests.Hasher
	crc     uint32
	size    int64
	damage  error
}

func newContent(e entry, raw io.Reader, said listing) *content {
	c := &content{entry: e, said: said, raw: spool.Watch(raw), hasher: digests.NewHasher(said.claims)}
	c.decoded = c.raw
	if e.compressed() {
		// One byte more than it declares shows that a file is too long, and nothing expands further.
		c.decoded = io.LimitReader(flate.NewReader(bufio.NewReader(c.raw)), int64(e.UncompressedSize64)+1)
	}
	return c
}

func (c *content) Read(p []byte) (int, error) {
	n, err := c.decoded.Read(p)
	_, _ = c.hasher.Write(p[:n])
	c.crc = crc32.Update(c.crc, crc32.IEEETable, p[:n])
	c.size += int64(n)
	if failure := c.raw.Failure(); failure != nil {
		return n, failure
	}
	if err != nil && !errors.Is(err, io.EOF) {
		c.damage = err
		return n, io.EOF
	}
	return n, err
}

// finish reads what is left.
func (c *content) finish() error {
	if _, err := io.Copy(io.Discard, c); err != nil {
		return err
	}
	_, err := io.Copy(io.Discard, c.raw)
	return err
}
