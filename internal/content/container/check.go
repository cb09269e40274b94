package container

import (
	"bytes"
	"io"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/spool"
)

// matches reports whether data, which is an end of the block, has the digest d.
func (s *scanner) matches(d Digest, data spool.Data) bool {
	if d.Sum == nil {
		return false
	}
	if d.Algorithm == "sha1" && data.Size() == s.record.Payload.Size() && s.payloadHashed {
		return bytes.Equal(d.Sum, s.record.PayloadSHA1[:]) // The data is the payload, or a block that is all payload.
	}
	return s.hashMatches(d, data)
}

func (s *scanner) hashMatches(d Digest, data spool.Data) bool {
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
	intact := s.checkBlockDigest()
	if s.record.Segment.Number > 0 {
		s.checkSegment(intact)
	} else if s.record.Type != "revisit" {
		s.checkPayloadDigest(intact)
	}
}

// checkBlockDigest reports whether a digest proves that the block is as it was written.
func (s *scanner) checkBlockDigest() (intact bool) {
	r := &s.record
	d := parseDigest(s.fields.blockDigest, s.blockSum[:0])
	if !s.isCheckable(d) {
		return false
	}
	s.summary.Checked.BlockDigests++
	switch {
	case s.matches(d, r.Block):
		return true
	case r.Type == "revisit":
		s.note(s.mismatch(CodeBlockDigest, "block", d, true))
	case r.HTTP.Present && (s.matches(d, r.Payload) || s.matchesDechunked(d) || s.matchesDecoded(d)):
		s.note(finding.Warnf(CodeBlockDigestOfPayload, "the block digest of %s is that of its payload, so its HTTP header was not checked", s.name()))
	default:
		s.note(s.mismatch(CodeBlockDigest, "block", d, false))
	}
	return false
}

// checkPayloadDigest tries each way in which writers are known to make the digest.
func (s *scanner) checkPayloadDigest(blockIntact bool) {
	r := &s.record
	d := r.PayloadDigest
	if !s.isCheckable(d) {
		return
	}
	s.summary.Checked.PayloadDigests++
	switch {
	case s.matches(d, r.Payload):
	case s.matchesDechunked(d):
		s.note(finding.Infof(CodePayloadDigestDechunked, "the payload digest of %s is that of the body without chunking", s.name()))
	case r.HTTP.Present && s.matches(d, r.Block):
		s.note(finding.Warnf(CodePayloadDigestOfBlock, "the payload digest of %s covers its HTTP header too", s.name()))
	case s.interimEnd > 0 && s.matchesFrom(d, s.interimEnd): // Many writers take the first header for the only one.
	case !r.HTTP.Present && s.findPayloadByDigest(d):
	case r.HTTP.Present && s.matchesShifted(d):
		s.note(finding.Warnf(CodePayloadDigest, "the payload digest of %s matches only if the HTTP header is taken to end at another line end", s.name()))
	case s.matchesDecoded(d):
		s.note(finding.Warnf(CodePayloadDigest, "the payload digest of %s is that of the body after decompression", s.name()))
	default:
		s.notePayloadMismatch("payload", d, blockIntact, s.fields.truncated != "")
	}
}

func (s *scanner) mismatch(code finding.Code, part string, d Digest, onlyWarn bool) finding.Finding {
	f := finding.Errorf(code, "the %s of %s does not match its digest %s", part, s.name(), quote(d.String()))
	if onlyWarn {
		f.Severity = finding.Warning
	}
	return f
}

func (s *scanner) notePayloadMismatch(part string, d Digest, blockIntact, onlyWarn bool) {
	f := s.mismatch(CodePayloadDigest, part, d, blockIntact || onlyWarn)
	if blockIntact {
		f.Message += "; the block digest matches, so the record is as it was written"
	}
	s.note(f)
}

func (s *scanner) matchesFrom(d Digest, start int64) bool {
	block := s.record.Block
	return s.matches(d, block.Slice(start, block.Size()))
}

// matchesShifted tries a payload that begins a few line ends later or earlier.
func (s *scanner) matchesShifted(d Digest) bool {
	r := &s.record
	start := r.Block.Size() - r.Payload.Size()
	for size := int64(1); size <= s.leadingLineEnds(); size++ {
		if s.matchesFrom(d, start+size) {
			r.HTTP.Padding = size
			return true
		}
	}
	for _, size := range [...]int64{1, 2, 4} {
		if size < start && s.matchesFrom(d, start-size) {
			return true
		}
	}
	return false
}

// findPayloadByDigest handles a protocol that is not known here. Its header may be one line, or end at an empty line.
func (s *scanner) findPayloadByDigest(d Digest) bool {
	r := &s.record
	if r.Type != "response" && r.Type != "request" {
		return false
	}
	const headerLimit = 64 << 10
	text := s.head(r.Block, headerLimit)
	starts := []int{bytes.IndexByte(text, '\n') + 1}
	if length, closed := headerLength(text); closed {
		starts = append(starts, length)
	}
	for _, start := range starts {
		if s.matchesFrom(d, int64(start)) {
			s.setPayload(int64(start))
			return true
		}
	}
	return false
}

func (s *scanner) matchesDechunked(d Digest) bool {
	if s.record.HTTP.TransferEncoding == "" || d.Sum == nil {
		return false
	}
	source := spool.Watch(s.record.Payload.Reader())
	decoder := s.bodyDecoder()
	decoder.in.Reset(source)
	hasher := s.hashers.start(d.Algorithm)
	_, err := io.CopyBuffer(hasher, &chunkReader{in: decoder.in}, decoder.copying)
	s.in.fail(source.Failure())
	return err == nil && bytes.Equal(d.Sum, hasher.Sum(nil))
}

func (s *scanner) matchesDecoded(d Digest) bool {
	if s.record.HTTP.ContentEncoding == "" || d.Sum == nil {
		return false
	}
	body, err := s.bodyDecoder().Body(&s.record)
	s.in.fail(err)
	return s.hashMatches(d, body)
}

func (s *scanner) bodyDecoder() *Decoder {
	if s.decoder == nil {
		s.decoder = NewDecoder(s.in.tempDir)
	}
	return s.decoder
}

// head returns up to size bytes from the start of data.
func (s *scanner) head(data spool.Data, size int64) []byte {
	size = min(size, data.Size())
	if memory, ok := data.InMemory(); ok {
		return memory[:size]
	}
	buffer := make([]byte, size)
	_, err := io.ReadFull(data.Reader(), buffer)
	s.in.fail(err)
	return buffer
}
