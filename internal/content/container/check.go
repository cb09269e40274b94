package container

import (
	"bufio"
	"bytes"
	"hash"
	"io"
	"slices"
	"strconv"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/spool"
)

// matches reports whether data has the digest d.
func (s *scanner) matches(d Digest, data spool.Data) bool {
	if d.Sum == nil {
		return false
	}
	if d.Algorithm == "sha1" && data.Size() == s.record.Payload.Size() && s.payloadHashed {
		return bytes.Equal(d.Sum, s.record.PayloadSHA1[:]) // The data is the payload, or a block that is all payload.
	}
	sum, err := s.hashers.sum(d.Algorithm, data)
	s.in.fail(err)
	return bytes.Equal(d.Sum, sum)
}

// isBlockProven reports whether a block digest vouches for the length of the record being framed.
func (s *scanner) isBlockProven(start, end int64) bool {
	return s.matches(parseDigest(s.fields.blockDigest, nil), s.in.data(start, end))
}

func (s *scanner) isCheckable(d Digest) bool {
	_, known := algorithms[d.Algorithm]
	if !known && d.Text != "" {
		s.note(finding.Warnf(CodeDigestUnknown, "a digest of %s uses the unknown algorithm %s", s.name(), quote(d.Algorithm)))
	}
	return known
}

func (s *scanner) checkDigests() {
	r := &s.record
	if d := parseDigest(s.fields.blockDigest, s.blockSum[:0]); s.isCheckable(d) {
		s.summary.Checked.BlockDigests++
		if !s.matches(d, r.Block) {
			s.noteMismatch(CodeBlockDigest, "block", d, r.Type == "revisit")
		}
	}
	if s.fields.segmentNumber != "" {
		s.joinSegment()
		return
	}
	d := r.PayloadDigest
	if r.Type == "revisit" || !s.isCheckable(d) {
		return
	}
	s.summary.Checked.PayloadDigests++
	switch {
	case s.matches(d, r.Payload):
	case r.HTTP.TransferEncoding != "" && s.matchesDechunked(d):
		s.note(finding.Infof(CodePayloadDigestDechunked, "the payload digest of %s is that of the body without chunking", s.name()))
	case r.HTTP.Present && s.matches(d, r.Block):
		s.note(finding.Warnf(CodePayloadDigestOfBlock, "the payload digest of %s covers its HTTP header too", s.name()))
	default:
		s.noteMismatch(CodePayloadDigest, "payload", d, s.fields.truncated != "")
	}
}

func (s *scanner) noteMismatch(code finding.Code, part string, d Digest, onlyWarn bool) {
	f := finding.Errorf(code, "the %s of %s does not match its digest %s", part, s.name(), quote(d.String()))
	if onlyWarn {
		f.Severity = finding.Warning
	}
	s.note(f)
}

func (s *scanner) matchesDechunked(d Digest) bool {
	source := spool.Watch(s.record.Payload.Reader())
	if s.dechunking == nil {
		s.dechunking = bufio.NewReader(nil)
		s.copying = make([]byte, 32<<10)
	}
	s.dechunking.Reset(source)
	hasher := s.hashers.start(d.Algorithm)
	_, err := io.CopyBuffer(hasher, &chunkReader{in: s.dechunking}, s.copying)
	s.in.fail(source.Failure())
	return err == nil && bytes.Equal(d.Sum, hasher.Sum(nil))
}

const maxOpenSegmented = 64

// segmented is a record whose later segments are still awaited.
type segmented struct {
	id       string
	place    place
	next     int
	digest   Digest
	hasher   hash.Hash // nil if the digest cannot be checked
	onlyWarn bool
}

// joinSegment checks the payload digest of a segmented record once its last segment is read.
func (s *scanner) joinSegment() {
	r := &s.record
	number, _ := strconv.Atoi(s.fields.segmentNumber)
	origin := stripBrackets(s.fields.segmentOrigin)
	if number == 1 {
		if len(s.segmented) == maxOpenSegmented {
			s.abandonSegmented(1)
		}
		first := segmented{id: r.ID, place: s.place, next: 1, digest: r.PayloadDigest}
		// A body that is chunked may have its digest in either form, which cannot be told across segments.
		first.onlyWarn = r.HTTP.TransferEncoding != ""
		if s.isCheckable(first.digest) {
			first.hasher = algorithms[first.digest.Algorithm].new()
		}
		s.segmented = append(s.segmented, first)
		origin = r.ID
	}
	i := slices.IndexFunc(s.segmented, func(open segmented) bool { return open.id == origin && open.next == number })
	if i < 0 {
		s.note(finding.Warnf(CodeSegmentMissing, "the segments before number %d of %s are not in this file", number, s.name()))
		return
	}
	open := &s.segmented[i]
	open.next++
	if open.hasher != nil {
		_, err := r.Payload.WriteTo(open.hasher)
		s.in.fail(err)
	}
	if s.fields.segmentTotal == "" {
		return
	}
	if open.hasher != nil && !bytes.Equal(open.digest.Sum, open.hasher.Sum(nil)) {
		s.noteMismatch(CodePayloadDigest, "joined payload", open.digest, open.onlyWarn || s.fields.truncated != "")
	}
	s.segmented = slices.Delete(s.segmented, i, i+1)
}

// abandonSegmented gives up waiting for the n oldest segmented records.
func (s *scanner) abandonSegmented(n int) {
	for _, open := range s.segmented[:n] {
		s.noteAt(open.place, finding.Warnf(CodeSegmentMissing,
			"the segments from number %d of record %s are not in this file", open.next, quote(open.id)))
	}
	s.segmented = slices.Delete(s.segmented, 0, n)
}
