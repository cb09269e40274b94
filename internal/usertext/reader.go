package usertext

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// NewRawReader undoes a byte order mark, UTF-16 and CRLF, and passes all other bytes on. It suits
// logs and indexes, where a crawler may have written URLs in any encoding. Only r can make it fail.
func NewRawReader(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, err := in.Peek(headSize)
	r = in
	if err != nil {
		r = io.MultiReader(bytes.NewReader(head), failedReader{err})
	}
	if enc := wideEncoding(head); enc != nil {
		r = enc.NewDecoder().Reader(r)
	} else if bytes.HasPrefix(head, []byte(bom)) {
		_, _ = io.CopyN(io.Discard, r, int64(len(bom))) // already buffered
	}
	return transform.NewReader(r, lineEnds{})
}

type failedReader struct{ err error }

func (f failedReader) Read([]byte) (int, error) { return 0, f.err }

// lineEnds turns CRLF and CR into LF.
type lineEnds struct{ transform.NopResetter }

func (lineEnds) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	for nSrc < len(src) {
		run, _, found := bytes.Cut(src[nSrc:], []byte("\r"))
		n := copy(dst[nDst:], run)
		nDst += n
		nSrc += n
		switch {
		case n < len(run), found && nDst == len(dst):
			return nDst, nSrc, transform.ErrShortDst
		case !found:
			return nDst, nSrc, nil
		case nSrc+1 == len(src) && !atEOF:
			return nDst, nSrc, transform.ErrShortSrc
		case nSrc+1 == len(src) || src[nSrc+1] != '\n':
			dst[nDst] = '\n'
			nDst++
		}
		nSrc++
	}
	return nDst, nSrc, nil
}

// NewReader is Decoder.NewReader for a stream about which nothing is known.
func NewReader(r io.Reader) io.Reader { return Decoder{}.NewReader(r) }

// NewReader is Decode for a stream. It judges the encoding a block at a time.
func (d Decoder) NewReader(r io.Reader) io.Reader {
	return &reader{decoder: d, in: bufio.NewReaderSize(NewRawReader(r), blockSize)}
}

const blockSize = 256 << 10

type reader struct {
	in      *bufio.Reader
	text    string // decoded, not yet read
	lines   int
	decoder Decoder
	err     error
}

func (r *reader) Read(p []byte) (int, error) {
	for r.text == "" {
		if r.err != nil {
			return 0, r.err
		}
		r.err = r.decodeBlock()
	}
	n := copy(p, r.text)
	r.text = r.text[n:]
	return n, nil
}

func (r *reader) decodeBlock() error {
	block, readErr := r.in.Peek(blockSize)
	if readErr == nil {
		block = block[:blockEnd(block)]
	}
	text, err := r.decoder.DecodePart(block)
	if bad, ok := errors.AsType[*EncodingError](err); ok {
		bad.Line += r.lines
		return bad
	}
	r.text = text
	r.lines += bytes.Count(block, []byte("\n"))
	_, _ = r.in.Discard(len(block)) // already buffered
	return readErr
}

// DecodePart is Decode for one of the parts of a file. A code page that one part proves settles doubt in later ones.
func (d *Decoder) DecodePart(part []byte) (string, error) {
	text, enc, err := d.decode(part)
	if isCentral(enc) && d.Fallback == "" && slices.ContainsFunc(part, differs) {
		d.Fallback = Encoding(nameOf(enc))
	}
	return withPlainLines(text), err
}

// blockEnd returns where a full block may be cut without splitting a line, or at least a character.
func blockEnd(block []byte) int {
	if i := bytes.LastIndexByte(block, '\n'); i >= 0 {
		return i + 1
	}
	end := len(block) - 1
	for end > len(block)-utf8.UTFMax && !utf8.RuneStart(block[end]) {
		end--
	}
	return end
}
