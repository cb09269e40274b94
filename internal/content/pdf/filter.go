package pdf

import (
	"bufio"
	"bytes"
	"compress/lzw"
	"encoding/ascii85"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/flate"
	tifflzw "golang.org/x/image/tiff/lzw"
)

// reader returns the decoded data of a stream. Any other value has no data.
func (v value) reader() io.Reader {
	if v.kind != kindStream {
		return strings.NewReader("")
	}
	size := v.storedSize()
	if size == 0 {
		return strings.NewReader("")
	}
	var r io.Reader = io.NewSectionReader(v.doc.file, v.start, size)
	filters := v.key("Filter").list()
	parameters := v.key("DecodeParms").list()
	parameters = append(parameters, make([]value, len(filters))...)
	if cipher := v.doc.cipher; cipher != nil {
		method := cipher.streams
		if len(filters) > 0 && filters[0].name() == "Crypt" {
			method = cipher.method(parameters[0].key("Name").name())
		}
		r = cipher.decrypt(r, method, v.object, v.generation)
	}
	for i, filter := range filters {
		r = decode(r, filter.name(), parameters[i])
	}
	return r
}

// storedSize trusts the stream's length only if "endstream" comes after it.
func (v value) storedSize() int64 {
	const keyword = "endstream"
	size := max(int64(v.key("Length").number), 0)
	var after [32]byte
	n, _ := v.doc.file.ReadAt(after[:], v.start+size) // a short read does not match
	if bytes.HasPrefix(bytes.TrimSpace(after[:n]), []byte(keyword)) {
		return size
	}
	v.doc.seek(v.start)
	for in := &v.doc.lexer.in; in.skipPast(keyword[0]); {
		if in.need(len(keyword)-1) && bytes.HasPrefix(in.data, []byte(keyword[1:])) {
			return in.position() - 1
		}
	}
	return size
}

func decode(r io.Reader, filter string, parameters value) io.Reader {
	switch filter {
	case "FlateDecode", "Fl":
		return unpredict(inflate(r), parameters)
	case "LZWDecode", "LZW":
		if parameters.integerOr("EarlyChange", 1) == 0 {
			return unpredict(lzw.NewReader(r, lzw.MSB, 8), parameters)
		}
		return unpredict(tifflzw.NewReader(r, tifflzw.MSB, 8), parameters)
	case "BrotliDecode":
		return unpredict(brotli.NewReader(r), parameters)
	case "ASCII85Decode", "A85":
		return ascii85.NewDecoder(digits(r, '~', ""))
	case "ASCIIHexDecode", "AHx":
		return hex.NewDecoder(digits(r, '>', "0"))
	case "RunLengthDecode", "RL":
		return decodeRuns(bufio.NewReader(r))
	case "Crypt":
		return r
	}
	return failing(fmt.Errorf("a stream of the PDF has the unknown filter %q", filter))
}

// pieces is a reader of what next returns. A piece may come with the last error.
type pieces struct {
	next func() ([]byte, error)
	rest []byte
	err  error
}

func (p *pieces) Read(buffer []byte) (n int, err error) {
	for n < len(buffer) {
		if len(p.rest) == 0 && p.err != nil {
			return n, p.err
		}
		if len(p.rest) == 0 {
			p.rest, p.err = p.next()
		}
		copied := copy(buffer[n:], p.rest)
		p.rest = p.rest[copied:]
		n += copied
	}
	return n, nil
}

func failing(err error) io.Reader { return &pieces{err: err} }

// inflate does not read zlib's checksum, which many writers get wrong and viewers ignore.
func inflate(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	const headerSize = 2
	if _, err := buffered.Discard(headerSize); err != nil {
		return failing(err)
	}
	return flate.NewReader(buffered)
}

// digits reads up to the end mark without white space, and adds padding to an odd number of digits.
func digits(r io.Reader, end byte, padding string) io.Reader {
	buffer := make([]byte, 1<<10)
	count := 0
	return &pieces{next: func() ([]byte, error) {
		n, err := r.Read(buffer)
		piece, _, ended := bytes.Cut(buffer[:n], []byte{end})
		piece = slices.DeleteFunc(piece, isSpace)
		count += len(piece)
		if ended {
			err = io.EOF
		}
		if err != nil && count%2 == 1 {
			piece = append(piece, padding...)
		}
		return piece, err
	}}
}

func decodeRuns(r *bufio.Reader) io.Reader {
	const end = 128
	var run [end]byte
	return &pieces{next: func() ([]byte, error) {
		length, err := r.ReadByte()
		switch {
		case err != nil:
			return nil, err
		case length == end:
			return nil, io.EOF
		case length < end:
			n, err := io.ReadFull(r, run[:length+1])
			return run[:n], err
		}
		repeated, err := r.ReadByte()
		if err != nil {
			return nil, err
		}
		return bytes.Repeat([]byte{repeated}, 257-int(length)), nil
	}}
}

// readPiece fills buffer, and takes a short last piece for a clean end.
func readPiece(r io.Reader, buffer []byte) (n int, err error) {
	for n < len(buffer) && err == nil {
		var added int
		added, err = r.Read(buffer[n:])
		n += added
	}
	return n, err
}
