package container

import (
	"bytes"
	"crypto/sha512"
	"errors"
	"fmt"

	"example.org/ltp/internal/finding"
)

// scanner splits content into records.
type scanner struct {
	opts    Options
	source  *source
	in      window
	pos     int64 // where the next record should begin
	tally   finding.Tally
	summary Summary
	visited int64

	// The record being read.
	record        Record
	fields        warcFields
	place         place
	beginsMember  bool
	payloadHashed bool
	interimEnd    int64

	hasInfo      bool
	legendFields int
	segmented    []segmented
	hashers      hashers
	blockSum     [sha512.Size]byte
	decoder      *Decoder // nil until it is needed
	ids          idSet
	exchanges    Pairs[exchangePart]
}

// close frees the scratch files.
func (s *scanner) close() error {
	err := errors.Join(s.in.close(), s.ids.close())
	if s.decoder != nil {
		err = errors.Join(err, s.decoder.Close())
	}
	return err
}

// place is a spot in the file: an offset and, in a gzip member, how far into its content.
type place struct{ offset, within int64 }

func (s *scanner) locate(pos int64) place {
	if !s.source.compressed() {
		return place{offset: pos}
	}
	member := s.in.memberAround(pos)
	return place{offset: member.offset, within: pos - member.pos}
}

func (s *scanner) noteAt(p place, f finding.Finding) {
	if p.within > 0 {
		f.Message += fmt.Sprintf(" (%d bytes into the content of this %s)", p.within, s.source.codec.member)
	}
	s.tally.Add(f.In(s.opts.Name).At(p.offset))
}

// note records a finding about the current record.
func (s *scanner) note(f finding.Finding) {
	s.record.Damaged = s.record.Damaged || f.Severity == finding.Error
	s.noteAt(s.place, f)
}

// name is what messages call the current record.
func (s *scanner) name() string {
	if s.record.URI == "" {
		return "record " + quote(s.record.ID)
	}
	return "record " + quote(s.record.URI)
}

func (s *scanner) cutOff(format string, args ...any) finding.Finding {
	if s.opts.Open {
		return finding.Warnf(CodeCut, format, args...)
	}
	return finding.Errorf(CodeCut, format, args...)
}

// next reads the next record, passing and reporting whatever is not one.
func (s *scanner) next() bool {
	for s.in.err == nil {
		s.in.discardBefore(s.pos)
		switch {
		case !s.in.endsAt(s.pos):
			if s.readRecord() {
				return s.in.err == nil
			}
			s.skipJunk()
		case s.in.fault != nil:
			s.noteFault(s.in.fault)
			s.in.resume()
		default:
			return false
		}
	}
	return false
}

// breaksOffAt reports whether the content up to pos comes from a damaged gzip member and ends there.
// The fault is then the one cause to report.
func (s *scanner) breaksOffAt(pos int64) bool {
	return s.in.fault != nil && s.in.end == pos && s.in.fault.pos < pos
}

func (s *scanner) skipJunk() {
	start := s.pos
	at := s.locate(s.pos)
	s.pos = s.skipLineEnds(start)
	if s.pos > start {
		s.noteAt(at, finding.Warnf(CodeSeparator, "%d bytes of line ends belong to no record", s.pos-start))
		return
	}
	cut := s.isCutHeader(start)
	var found bool
	s.pos, found = s.seek(start, endless, true)
	switch size := s.pos - start; {
	case !found && s.breaksOffAt(s.pos) && (cut || s.in.fault.pos <= start): // The fault explains it.
	case !found && cut && s.in.fault == nil:
		s.noteAt(at, s.cutOff("the file ends %d bytes into a record header", size))
	case found:
		s.noteAt(at, finding.Errorf(CodeJunk, "%d bytes before the next record are no record, or one whose header is broken or over 1 MiB", size))
	default:
		s.noteAt(at, finding.Errorf(CodeJunk, "%d bytes after the last readable record are no record", size))
	}
}

// readRecord reads the record at pos, if a usable header is there.
func (s *scanner) readRecord() bool {
	start := s.pos
	format := s.summary.Format
	if format == Unknown {
		format = s.formatAt(start, true)
	}
	if format == Unknown && s.source.fewRecords { // The caller knows the offset, so a line without a scheme will do.
		format = ARC
	}
	s.record = Record{Format: format, Compressed: s.source.compressed()}
	s.payloadHashed = false
	s.place = s.locate(start)
	s.beginsMember = s.source.compressed() && s.place.within == 0
	var length string
	var ok bool
	switch format {
	case WARC:
		length, ok = s.readWARCHeader(start)
	case ARC:
		length, ok = s.readARCHeader(start)
	}
	if !ok {
		return false
	}
	s.summary.Format = format
	r := &s.record
	blockStart := start + int64(len(r.Header))
	f := s.frameBlock(blockStart, length)
	s.pos = f.end
	r.Incomplete = f.incomplete
	s.setExtent(start, f.end)
	broken := s.breaksOffAt(f.end)
	// A block that runs into junk between members is cut short, but not by the end of the file.
	if f.problem.Code == CodeCut && s.in.fault != nil {
		broken = true
	}
	if f.problem.Code != "" && !broken {
		s.note(f.problem)
	}
	r.Damaged = r.Damaged || broken || r.Incomplete
	s.readBlock(blockStart, f.blockEnd)
	if format == WARC && !broken && !r.Incomplete {
		s.checkID() // The start of a damaged record may have been written again.
		s.checkDigests()
	}
	s.checkBody()
	s.visited++
	return true
}

func (s *scanner) setExtent(start, end int64) {
	r := &s.record
	r.Offset = start
	r.Length = end - start
	if !s.source.compressed() {
		return
	}
	r.Offset = -1
	r.Length = -1
	if offset, ok := s.in.memberEnd(end); ok && s.beginsMember {
		r.Offset = s.place.offset
		r.Length = offset - s.place.offset
	}
}

func (s *scanner) readBlock(start, end int64) {
	r := &s.record
	text := s.in.peek(start, int(min(end-start, maxHeaderSize)))
	r.Block = s.in.data(start, end)
	if s.in.err != nil {
		return
	}
	s.setPayload(int64(s.readHTTP(text)))
	if extra := r.Payload.Size() - r.HTTP.ContentLength; extra > 0 && r.HTTP.ContentLength > 0 && extra <= s.leadingLineEnds() {
		r.HTTP.Padding = extra
	}

	switch {
	case r.Format == WARC && r.Type == "warcinfo" && !s.hasInfo:
		s.setInfo(warcInfo(r, s.fields.filename, text))
	case r.Format == ARC && r.Type == "filedesc":
		info, version, legendFields := arcInfo(r, text)
		s.legendFields = legendFields
		if version == "" && !r.Damaged {
			s.note(finding.Warnf(CodeLegend, "the filedesc has no version line"))
		}
		if !s.hasInfo {
			s.setInfo(info)
			s.summary.Version = version
		}
	}
}

// setPayload lets the payload begin at a position in the block.
func (s *scanner) setPayload(start int64) {
	r := &s.record
	r.Payload = r.Block.Slice(start, r.Block.Size())
	sum, err := s.hashers.sum("sha1", r.Payload)
	s.in.fail(err)
	copy(r.PayloadSHA1[:], sum)
	s.payloadHashed = true
}

// readHTTP reads the HTTP header of a block that begins with text and returns its length.
func (s *scanner) readHTTP(text []byte) int {
	r := &s.record
	s.interimEnd = 0
	if len(text) == 0 || r.Format == WARC && r.Type != "response" && r.Type != "request" && r.Type != "revisit" {
		return 0
	}
	var h header
	switch name := scheme(r.URI); {
	case name == "http" || name == "https" || r.Format == WARC && name != "gemini" && mediaType(r.ContentType) == "application/http":
		h = s.parseHTTP(text)
	case r.Format == ARC || r.Type == "request":
	case name == "gemini":
		h = parseGemini(text)
	case name == "icy" || name == "rtsp" || name == "sip":
		h = parseResponse(text)
	}
	r.HTTP = h.HTTP
	s.interimEnd = int64(h.interimEnd)
	return h.length
}

func (s *scanner) parseHTTP(text []byte) (h header) {
	r := &s.record
	request := r.Type == "request"
	if request {
		h = parseRequest(text)
	} else {
		h = parseResponse(text)
	}
	statusLine, _, _ := bytes.Cut(text[h.start:], []byte("\n"))
	var anomaly string
	switch {
	case h.open && int64(len(text)) < r.Block.Size():
		h = header{}
		anomaly = "an HTTP header over 1 MiB; the whole block counts as payload"
	case request || r.Damaged:
	case !h.Present:
		anomaly = "no HTTP status line"
	case h.stray > 0:
		anomaly = quote(string(text[:h.stray])) + " before its HTTP status line"
	case h.Status < 100 || bytes.HasSuffix(statusLine, []byte("\r\r")):
		anomaly = "the HTTP status line " + quote(string(statusLine))
	}
	if anomaly != "" {
		s.note(finding.Warnf(CodeHTTP, "%s has %s", s.name(), anomaly))
	}
	return h
}
