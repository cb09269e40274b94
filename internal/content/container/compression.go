package container

import (
	"bytes"
	"io"
	"path"
	"strings"

	"example.org/ltp/internal/content/inflate"
	"example.org/ltp/internal/finding"
)

// codec is a compression that is read. The zero value is none.
type codec struct {
	member, checksum string // as messages call them
	damaged          finding.Code
}

func gzipCodec() codec { return codec{"gzip member", "gzip CRC", CodeGzipDamaged} }
func zstdCodec() codec { return codec{"zstd frame", "zstd checksum", CodeZstdDamaged} }

// memberReader reads the members of a gzip file or the frames of a zstd file. Both are called members here.
type memberReader interface {
	Next() error
	Start() int64
	HasChecksum() bool
	Inflate(out []byte) (extended []byte, done bool, err error)
	Recover(wanted func(content []byte) bool)
}

// otherCompressions are those that are not read. Some have no magic number.
var otherCompressions = []struct{ name, magic, extension string }{
	{"bzip2", "BZh", ".bz2"},
	{"bzip3", "BZ3v1", ".bz3"},
	{"xz", "\xfd7zXZ\x00", ".xz"},
	{"lzma", "\x5d\x00\x00", ".lzma"},
	{"lzip", "LZIP\x01", ".lz"},
	{"lz4", "\x04\x22\x4d\x18", ".lz4"},
	{"lz4", "\x02\x21\x4c\x18", ".lz4"},
	{"lzop", "\x89LZO\x00", ".lzo"},
	{"compress", "\x1f\x9d", ".z"},
	{"snappy", "\xff\x06\x00\x00sNaPpY", ".sz"},
	{"snappy", "", ".snappy"},
	{"brotli", "", ".br"},
	{"7-Zip", "7z\xbc\xaf\x27\x1c", ".7z"},
	{"RAR", "Rar!\x1a\x07", ".rar"},
	{"ZIP", "PK\x03\x04", ".zip"},
}

// OtherCompression names the compression of a file, such as "bzip2", if it is one that Scan does not read.
// Otherwise it returns "". The file's first 16 bytes decide; if they show nothing known, its name does.
// Either may be empty.
func OtherCompression(name string, head []byte) string {
	for _, other := range otherCompressions {
		if other.magic != "" && bytes.HasPrefix(head, []byte(other.magic)) {
			return other.name
		}
	}
	if bytes.HasPrefix(head, []byte(inflate.Magic)) || inflate.IsZstd(head) || formatOf(head) != Unknown {
		return ""
	}
	for _, other := range otherCompressions {
		if strings.EqualFold(path.Ext(name), other.extension) {
			return other.name
		}
	}
	return ""
}

// Sniff tells a file's format from its first few kilobytes, compressed or not.
// Of a zstd file it also reads the dictionary.
func Sniff(r io.Reader) (Format, error) {
	head, err := Head(r, firstReadSize)
	return formatOf(head), err
}

// Head returns the beginning of a file with gzip or zstd undone: at most size bytes, and less if that
// is enough to tell the format of a container. Damage only makes it shorter; an error comes from r.
func Head(r io.Reader, size int) ([]byte, error) {
	const searchLimit = 64 << 10
	s := new(source)
	s.open(r, true)
	if !s.compressed() {
		return s.z.Peek(size), s.z.Err()
	}
	head := make([]byte, 0, size)
	err := s.reader.Next()
	limit := s.z.Offset() + searchLimit
	for err == nil {
		var done bool
		head, done, _ = s.reader.Inflate(head) // What comes before a fault tells the format as well.
		if !done || formatOf(head) != Unknown || s.z.Offset() >= limit {
			break
		}
		err = s.reader.Next()
	}
	return head, s.z.Err()
}

// noteFault reports damage in the compression.
func (s *scanner) noteFault(f *fault) {
	codec := s.source.codec
	at := place{offset: f.offset}
	size := f.resume - f.offset
	switch {
	case f.kind == inflate.NoMember:
		s.noteAt(at, finding.Errorf(CodeJunk, "%d bytes, up to offset %d, are no %s", size, f.resume, codec.member))
	case f.kind == inflate.Cut && f.last:
		s.noteAt(at, s.cutOff("the file ends %d bytes into a %s", size, codec.member))
	default:
		s.noteAt(at, finding.Errorf(codec.damaged, "the %s %v; %d bytes, up to offset %d, are lost or unreliable", codec.member, f.kind, size, f.resume))
	}
}
