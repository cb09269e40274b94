package container

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"

	"example.org/ltp/internal/spool"
)

// Limits on a decoded body.
const (
	maxBodySize    = 1 << 30
	maxBodyRatio   = 1000
	maxEncodings   = 4
	maxZstdWindow  = 32 << 20
	bodyMemorySize = 4 << 20
)

var (
	errBodyLimit   = errors.New("decoded body passes the limit")
	errUndecodable = errors.New("body is not encoded as its header says")
)

// Decoder undoes the HTTP encodings of payloads, one at a time.
type Decoder struct {
	buffers [2]*spool.Buffer // each step reads one and writes the other
	in      *bufio.Reader
	copying []byte
	gzip    gzip.Reader
	brotli  *brotli.Reader
	zstd    *zstd.Decoder
	limited bool
}

// NewDecoder returns a decoder that keeps large bodies in scratch files in tempDir.
func NewDecoder(tempDir string) *Decoder {
	return &Decoder{
		buffers: [2]*spool.Buffer{spool.NewBuffer(tempDir, bodyMemorySize), spool.NewBuffer(tempDir, bodyMemorySize)},
		in:      bufio.NewReader(nil),
	}
}

// Body returns r's payload with chunking, gzip, deflate, brotli and zstd undone. An encoding that
// cannot be undone is left in place; past the limit (see Limited) the stored bytes are returned.
// The data is valid until the next call, and no longer than r. Only scratch files cause errors.
func (d *Decoder) Body(r *Record) (spool.Data, error) {
	d.limited = false
	if r.HTTP.ContentEncoding == "" && r.HTTP.TransferEncoding == "" || r.Payload.Size() == 0 {
		return r.Payload, nil
	}
	encodings := strings.Split(lowerASCII(r.HTTP.ContentEncoding+","+r.HTTP.TransferEncoding), ",")
	limit := min(maxBodySize, maxBodyRatio*r.Payload.Size())
	body := r.Payload
	steps := 0
	for _, encoding := range slices.Backward(encodings) {
		out := d.buffers[steps%2]
		switch err := d.undo(trimBlanks(encoding), body, out, limit); {
		case err == nil:
			body = out.Data()
			steps++
			if steps == maxEncodings {
				return body, nil
			}
		case errors.Is(err, errBodyLimit):
			d.limited = true
			return r.Payload, nil
		case !errors.Is(err, errUndecodable):
			return spool.Data{}, err
		}
	}
	return body, nil
}

// Limited reports whether the last Body gave the stored bytes because the decoded body would
// have passed 1 GiB or 1,000 times its stored size.
func (d *Decoder) Limited() bool { return d.limited }

// Close frees the scratch files.
func (d *Decoder) Close() error {
	if d.zstd != nil {
		d.zstd.Close()
		d.zstd = nil
	}
	return errors.Join(d.buffers[0].Close(), d.buffers[1].Close())
}

func (d *Decoder) undo(encoding string, body spool.Data, out *spool.Buffer, limit int64) error {
	if encoding == "" || encoding == "identity" {
		return errUndecodable
	}
	source := spool.Watch(body.Reader())
	d.in.Reset(source)
	out.Reset()
	err := errUndecodable
	if decoded, ok := d.open(encoding); ok {
		err = d.copy(out, decoded, limit)
	}
	if source.Failure() != nil {
		return source.Failure()
	}
	return err
}

func (d *Decoder) open(encoding string) (decoded io.Reader, ok bool) {
	var err error
	switch encoding {
	case "chunked":
		return &chunkReader{in: d.in}, true
	case "gzip", "x-gzip":
		return gzipBody{d}, d.openGzipMember()
	case "deflate": // Servers send it with and without the zlib wrapper.
		if head, _ := d.in.Peek(2); len(head) < 2 || head[0]&0x0f != 8 || (int(head[0])<<8|int(head[1]))%31 != 0 {
			return flate.NewReader(d.in), true
		}
		decoded, err = zlib.NewReader(d.in)
		return decoded, err == nil
	case "br":
		if d.brotli == nil {
			d.brotli = brotli.NewReader(nil)
		}
		return d.brotli, d.brotli.Reset(d.in) == nil
	case "zstd":
		if d.zstd == nil {
			d.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		}
		return d.zstd, err == nil && d.zstd.Reset(d.in) == nil
	}
	return nil, false
}

func (d *Decoder) openGzipMember() bool {
	err := d.gzip.Reset(d.in)
	d.gzip.Multistream(false)
	return err == nil
}

// gzipBody reads gzip members and, as browsers do, ignores what follows them.
type gzipBody struct{ d *Decoder }

func (g gzipBody) Read(p []byte) (int, error) {
	n, err := g.d.gzip.Read(p)
	if errors.Is(err, io.EOF) && g.d.openGzipMember() {
		err = nil
	}
	return n, err
}

func (d *Decoder) copy(out io.Writer, decoded io.Reader, limit int64) error {
	if d.copying == nil {
		d.copying = make([]byte, 32<<10)
	}
	for {
		n, readErr := decoded.Read(d.copying)
		limit -= int64(n)
		if limit < 0 {
			return errBodyLimit
		}
		if _, err := out.Write(d.copying[:n]); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			return nil
		}
		if readErr != nil {
			return errUndecodable
		}
	}
}

// chunkReader undoes HTTP chunking. It accepts bare line feeds, padded sizes and, once a whole
// chunk has shown that the body is chunked, an early end.
type chunkReader struct {
	in            *bufio.Reader
	left          int64
	begun, proven bool
}

func (c *chunkReader) Read(p []byte) (int, error) {
	if c.left == 0 {
		if err := c.nextChunk(); err != nil {
			return 0, err
		}
	}
	n, err := c.in.Read(p[:min(int64(len(p)), c.left)])
	c.left -= int64(n)
	if err != nil && !c.proven {
		err = errUndecodable
	}
	return n, err
}

func (c *chunkReader) nextChunk() error {
	if c.begun {
		if line, _ := c.in.ReadSlice('\n'); len(bytes.TrimSpace(line)) > 0 {
			return errUndecodable
		}
		c.proven = true
	}
	line, err := c.in.ReadSlice('\n')
	if err != nil && !c.proven {
		return errUndecodable
	}
	if len(line) == 0 {
		return io.EOF
	}
	digits, _, _ := bytes.Cut(line, []byte(";"))
	size, err := strconv.ParseUint(string(bytes.TrimSpace(digits)), 16, 63)
	if err != nil {
		return errUndecodable
	}
	if size == 0 {
		return io.EOF
	}
	c.left = int64(size)
	c.begun = true
	return nil
}
