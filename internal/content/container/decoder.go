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
		copying: make([]byte, 32<<10),
	}
}

// Body returns r's payload with chunking, gzip, deflate, brotli and zstd undone. A cut body gives as much
// as decodes. An encoding that cannot be undone is left in place; past the limit (see Limited) the stored bytes are returned.
// The data is valid until the next call, and no longer than r. Only scratch files cause errors.
func (d *Decoder) Body(r *Record) (spool.Data, error) {
	d.limited = false
	body := r.Payload.Slice(r.HTTP.Padding, r.Payload.Size())
	if r.HTTP.ContentEncoding == "" && r.HTTP.TransferEncoding == "" || body.Size() == 0 {
		return body, nil
	}
	encodings := strings.Split(lowerASCII(r.HTTP.ContentEncoding+","+r.HTTP.TransferEncoding), ",")
	limit := min(maxBodySize, maxBodyRatio*r.Payload.Size())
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
	sample, _ := d.in.Peek(textSampleSize)
	mayBePlain := isText(sample)
	// Other bytes can pass for the start of a stream that has no magic number.
	hasMagic := encoding != "br" && (encoding != "deflate" || hasZlibHeader(sample) && !mayBePlain)
	if decoded, ok := d.open(encoding); ok {
		err = d.copy(out, decoded, limit)
	}
	if size := out.Data().Size(); errors.Is(err, errUndecodable) && encoding != "chunked" && size > 0 {
		if hasMagic || errors.Is(err, io.ErrUnexpectedEOF) && !mayBePlain && size > body.Size() {
			err = nil
		}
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
		if head, _ := d.in.Peek(2); !hasZlibHeader(head) {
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

func hasZlibHeader(head []byte) bool {
	return len(head) >= 2 && head[0]&0x0f == 8 && (int(head[0])<<8|int(head[1]))%31 == 0
}

const textSampleSize = 256

// isText reports whether a sample has none of the control bytes that compressed data is full of.
func isText(sample []byte) bool {
	return !slices.ContainsFunc(sample, func(c byte) bool { return c < ' ' && c != '\t' && c != '\n' && c != '\r' })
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
			return errors.Join(errUndecodable, readErr)
		}
	}
}

// chunkReader undoes HTTP chunking. It accepts bare line feeds, padded sizes and an early end, once
// a whole chunk or a size line in the standard form has shown that the body is chunked.
type chunkReader struct {
	in            *bufio.Reader
	left          int64
	begun, proven bool
	standardLine  bool
}

func (c *chunkReader) Read(p []byte) (int, error) {
	if c.left == 0 {
		if err := c.nextChunk(); err != nil {
			return 0, err
		}
	}
	n, err := c.in.Read(p[:min(int64(len(p)), c.left)])
	c.left -= int64(n)
	c.proven = c.proven || c.standardLine && n > 0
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
	size, ok := parseChunkSize(line)
	if !ok {
		return errUndecodable
	}
	if size == 0 {
		return io.EOF
	}
	c.left = size
	c.standardLine = bytes.HasSuffix(line, []byte("\r\n"))
	c.begun = true
	return nil
}

func parseChunkSize(line []byte) (size int64, ok bool) {
	digits, _, _ := bytes.Cut(line, []byte(";"))
	n, err := strconv.ParseUint(string(bytes.TrimSpace(digits)), 16, 63)
	return int64(n), err == nil
}
