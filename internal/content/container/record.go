package container

import (
	"crypto/sha1"
	"strings"
	"time"

	"example.org/ltp/internal/spool"
)

// Record is one record of a container. Its strings hold the bytes as written, which need not be UTF-8.
type Record struct {
	// Offset and Length give the record's gzip member or zstd frames or, without compression, its bytes
	// up to the next record. Both are -1 if the record shares a member with another.
	Offset, Length int64
	// Compressed tells that the container is gzip or zstd.
	Compressed bool
	Format     Format
	// Type is the WARC-Type in lower case or, in an ARC, the URL's scheme ("http" includes https).
	Type string
	// ID and URI are without angle brackets. ARC records have no ID.
	ID, URI string
	// ConcurrentTo is the first ID in WARC-Concurrent-To.
	ConcurrentTo string
	Segment      Segment
	// Time is zero if the record has no usable date.
	Time time.Time
	// IP is empty if the record names no valid address.
	IP string
	// ContentType is that of the record, not of its HTTP header.
	ContentType string
	// Header is the WARC header or the ARC record line, with its line ends.
	Header string
	// Payload is the part of Block after the HTTP header, not decoded; all of it without one.
	Block, Payload spool.Data
	HTTP           HTTP
	// PayloadSHA1 is computed from Payload.
	PayloadSHA1 [sha1.Size]byte
	// PayloadDigest is the declared one; of a revisit, it describes another record.
	PayloadDigest Digest
	// Damaged tells that an error was found in this record. Block holds what could be read.
	Damaged bool
	// Incomplete tells that Block is not known to be the whole block: its length was wrong or it was cut off.
	Incomplete bool
}

// Timestamp gives the record's time in 14 digits, all zero if it has no usable date.
func (r *Record) Timestamp() string {
	if r.Time.IsZero() {
		return "00000000000000"
	}
	return r.Time.Format(timestampLayout)
}

const timestampLayout = "20060102150405"

// HasPayload reports whether the record holds a captured file: a WARC response or resource,
// or any ARC record but the filedesc.
func (r *Record) HasPayload() bool {
	if r.Format == ARC {
		return r.Type != "filedesc"
	}
	return r.Type == "response" || r.Type == "resource"
}

// DeclaredType gives the payload's declared media type in lower case without parameters, or "".
func (r *Record) DeclaredType() string {
	if r.HTTP.Present {
		return mediaType(r.HTTP.ContentType)
	}
	declared := mediaType(r.ContentType)
	// These describe the record, or are an ARC writer's way to say that it does not know.
	if declared == "application/http" || r.Format == ARC && !strings.Contains(declared, "/") {
		return ""
	}
	return declared
}

func mediaType(contentType string) string {
	if end := strings.IndexAny(contentType, ";,"); end >= 0 {
		contentType = contentType[:end]
	}
	contentType = strings.TrimSpace(contentType)
	if end := strings.IndexAny(contentType, " \t"); end >= 0 {
		contentType = contentType[:end]
	}
	return lowerASCII(contentType)
}

// lowerASCII, unlike strings.ToLower, keeps bytes that are not UTF-8.
func lowerASCII(s string) string {
	var lowered []byte
	for i := range len(s) {
		if c := s[i]; 'A' <= c && c <= 'Z' {
			if lowered == nil {
				lowered = []byte(s)
			}
			lowered[i] = c | 0x20
		}
	}
	if lowered == nil {
		return s
	}
	return string(lowered)
}
