package container

import (
	"bytes"
	"strings"
	"time"

	"example.org/ltp/internal/finding"
)

const (
	warcMagic = "WARC/"
	// warcStartSize is enough bytes to tell the start of a WARC header.
	warcStartSize = 24
)

// warcFields are the fields of a WARC header that the reader uses.
type warcFields struct {
	kind, id, uri, date, ip, contentType, length, filename string
	blockDigest, payloadDigest, truncated                  string
	segmentNumber, segmentOrigin, segmentTotal             string
	profile, concurrentTo                                  string
}

func (f *warcFields) named(name string) *string {
	var buffer [32]byte
	if len(name) > len(buffer) {
		return nil
	}
	for i := range len(name) {
		buffer[i] = name[i] | 0x20
	}
	switch string(buffer[:len(name)]) {
	case "warc-type":
		return &f.kind
	case "warc-record-id":
		return &f.id
	case "warc-target-uri":
		return &f.uri
	case "warc-date":
		return &f.date
	case "warc-ip-address":
		return &f.ip
	case "content-type":
		return &f.contentType
	case "content-length":
		return &f.length
	case "warc-filename":
		return &f.filename
	case "warc-block-digest":
		return &f.blockDigest
	case "warc-payload-digest":
		return &f.payloadDigest
	case "warc-truncated":
		return &f.truncated
	case "warc-profile":
		return &f.profile
	case "warc-concurrent-to":
		return &f.concurrentTo
	case "warc-segment-number":
		return &f.segmentNumber
	case "warc-segment-origin-id":
		return &f.segmentOrigin
	case "warc-segment-total-length":
		return &f.segmentTotal
	}
	return nil
}

// parse keeps the first value of each field, and describes the first line that should not be there.
func (f *warcFields) parse(text string) (anomaly string) {
	for text != "" {
		var name, value string
		name, value, text = nextField(text)
		switch field := f.named(name); {
		case field != nil && *field == "":
			*field = value
		case anomaly != "", field == &f.concurrentTo: // That one may be repeated.
		case field != nil:
			anomaly = "repeats " + quote(name)
		case name == "" && trimBlanks(value) != "":
			anomaly = "has the line " + quote(value) + ", which is no field"
		}
	}
	return anomaly
}

// isWARCStart reports whether text begins with a version line and something like a field.
func isWARCStart(text []byte) bool {
	rest, ok := bytes.CutPrefix(text[:min(len(text), warcStartSize)], []byte(warcMagic))
	if !ok {
		return false
	}
	version, field, _ := bytes.Cut(rest, []byte("\n"))
	major, minor, _ := strings.Cut(trimBlanks(string(version)), ".")
	return isDigits(major) && isDigits(minor) && len(field) > 0 && 'a' <= field[0]|0x20 && field[0]|0x20 <= 'z'
}

// indexWARCStart returns the index of the first WARC header in text, or -1.
func indexWARCStart(text []byte) int {
	for at := 0; ; at++ {
		skipped := bytes.Index(text[at:], []byte(warcMagic))
		if skipped < 0 {
			return -1
		}
		at += skipped
		if isWARCStart(text[at:]) {
			return at
		}
	}
}

// warcHeaderAt returns the header that begins at pos, if it ends within the limit; cut tells that the content ends first.
func (s *scanner) warcHeaderAt(pos int64) (header []byte, cut bool) {
	const usualSize = 2 << 10
	for size := 1; size <= maxHeaderSize; {
		text := s.in.view(pos, size)
		text = text[:min(len(text), max(2*size, usualSize), maxHeaderSize)]
		if length, closed := headerLength(text); closed {
			return text[:length], false
		}
		if len(text) < size {
			return nil, true
		}
		// Giving up on a run of broken headers keeps the search for a valid one linear.
		if second := indexWARCStart(text[1:]); second >= 0 && indexWARCStart(text[second+2:]) >= 0 {
			break
		}
		size = len(text) + 1
	}
	return nil, false
}

// readWARCHeader fills in the record from the header at pos, if there is one.
func (s *scanner) readWARCHeader(pos int64) (length string, ok bool) {
	if !s.startsRecord(pos) {
		return "", false
	}
	header, _ := s.warcHeaderAt(pos)
	if header == nil {
		return "", false
	}
	r := &s.record
	f := &s.fields
	r.Header = string(header)
	*f = warcFields{}
	version, fields, _ := strings.Cut(r.Header[len(warcMagic):], "\n")
	anomaly := f.parse(fields)
	if anomaly != "" && indexWARCStart(header[1:]) >= 0 || f.kind == "" && f.length == "" {
		return "", false // It broke off and runs into the next header, or is only text that looks like one.
	}
	r.Type = lowerASCII(f.kind)
	r.ContentType = f.contentType
	r.ID = stripBrackets(f.id)
	r.URI = stripBrackets(f.uri)
	r.ConcurrentTo = stripBrackets(f.concurrentTo)
	r.Segment = f.segment()
	r.PayloadDigest = parseDigest(f.payloadDigest, nil)
	if isIP(f.ip) {
		r.IP = f.ip
	}
	version = trimBlanks(version)
	if s.summary.Version == "" {
		s.summary.Version = version
	}
	switch lacking := s.lackingFields(); {
	case version != "1.0" && version != "1.1" && version != "0.17" && version != "0.18":
		anomaly = "names the unknown version " + version
	case len(lacking) > 0:
		anomaly = "lacks " + strings.Join(lacking, " and ")
	case scheme(r.ID) == "" || strings.ContainsAny(r.ID, " \t"):
		anomaly = "has the WARC-Record-ID " + quote(f.id) + ", which is no URI"
	case f.segmentNumber != "" && r.Segment.Number == 0:
		anomaly = "has the WARC-Segment-Number " + quote(f.segmentNumber) + ", which is no number from 1 up"
	}
	if anomaly != "" {
		s.note(finding.Warnf(CodeHeader, "the header %s", anomaly))
	}
	s.readWARCDate(f.date)
	return f.length, true
}

// lackingFields lists what WARC 1.1, section 5, demands of this type of record, and the header does not have.
// The date and the length have findings of their own.
func (s *scanner) lackingFields() (names []string) {
	f := &s.fields
	demand := func(name, value string) {
		if value == "" {
			names = append(names, name)
		}
	}
	demand("WARC-Type", f.kind)
	demand("WARC-Record-ID", f.id)
	switch s.record.Type {
	case "response", "resource", "request", "conversion":
		demand("WARC-Target-URI", s.record.URI)
	case "revisit":
		demand("WARC-Target-URI", s.record.URI)
		demand("WARC-Profile", f.profile)
		if strings.Contains(f.profile, "identical-payload-digest") {
			demand("WARC-Payload-Digest", f.payloadDigest)
		}
	case "continuation":
		demand("WARC-Target-URI", s.record.URI)
		demand("WARC-Segment-Origin-ID", f.segmentOrigin)
		demand("WARC-Segment-Number", f.segmentNumber)
	}
	return names
}

func (s *scanner) readWARCDate(date string) {
	// WARC 1.1 allows every precision down to the year.
	for _, layout := range [...]string{time.RFC3339, "2006-01-02T15:04Z07:00", time.DateOnly, "2006-01", "2006"} {
		if t, err := time.Parse(layout, date); err == nil {
			s.record.Time = t.UTC()
			return
		}
	}
	digits, _, _ := strings.Cut(date, ".")
	digits = strings.NewReplacer("-", "", ":", "", "T", "", " ", "", "Z", "").Replace(digits)
	if isDigits(digits) { // What else follows the time may be a zone, which must not be dropped.
		s.record.Time = parseARCDate(digits)
	}
	if s.record.Time.IsZero() {
		s.note(finding.Warnf(CodeDate, "WARC-Date %s is no usable date", quote(date)))
	} else {
		s.note(finding.Warnf(CodeDate, "WARC-Date %s is read as %s", quote(date), s.record.Timestamp()))
	}
}

func stripBrackets(uri string) string {
	if len(uri) >= 2 && uri[0] == '<' && uri[len(uri)-1] == '>' {
		return uri[1 : len(uri)-1]
	}
	return uri
}
