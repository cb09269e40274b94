package container

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"

	"example.org/ltp/internal/finding"
)

// exchangePart is what the check of bodies keeps of a request or response until the other is known.
type exchangePart struct {
	isHEAD bool
	// ifNotHEAD is the finding on a response without a body.
	ifNotHEAD *finding.Finding
	place     place
}

// checkBody warns of an HTTP body that is shorter than its header says.
func (s *scanner) checkBody() {
	r := &s.record
	if !r.HTTP.Present || s.source.fewRecords {
		return
	}
	part := exchangePart{isHEAD: r.HTTP.Method == http.MethodHead, place: s.place}
	if shortfall := s.bodyShortfall(); shortfall != "" {
		f := finding.Warnf(CodeBodyCut, "the HTTP body of %s %s", s.name(), shortfall)
		if r.Payload.Size() > 0 || r.Format == ARC {
			s.note(f)
		} else {
			part.ifNotHEAD = &f
		}
	}
	if r.Format == WARC {
		s.exchanges.Add(r, part, 0)
		s.releaseExchanges(false)
	}
}

func (s *scanner) releaseExchanges(all bool) {
	s.in.fail(s.exchanges.Release(all, func(response, request exchangePart) error {
		if response.ifNotHEAD != nil && !request.isHEAD {
			s.noteAt(response.place, *response.ifNotHEAD)
		}
		return nil
	}))
}

// bodyShortfall says how the body is too short, if it is and the record does not admit it.
func (s *scanner) bodyShortfall() string {
	r := &s.record
	h := &r.HTTP
	size := r.Payload.Size()
	switch {
	case !r.HasPayload(), r.Damaged, r.Segment.Number > 0, s.fields.truncated != "":
	case h.Status/100 == 1, h.Status == http.StatusNoContent, h.Status == http.StatusNotModified:
	case size == 0 && h.Status/100 == 3 && h.Location != "": // Browsers do not read the body of a redirect.
	case strings.Contains(lowerASCII(h.TransferEncoding), "chunked"):
		if s.lacksLastChunk() {
			return "ends before its last chunk"
		}
	case size < h.ContentLength && (size == 0 || !s.isStoredDecoded()):
		return fmt.Sprintf("has %d of the %d bytes that its Content-Length declares", size, h.ContentLength)
	}
	return ""
}

// lacksLastChunk is false for a body that is not chunked, whatever its header says.
func (s *scanner) lacksLastChunk() bool {
	const maxLineSize = 256
	rest := s.record.Payload
	for first := true; ; first = false {
		text := s.head(rest, maxLineSize)
		skipped := 0
		if !first {
			skipped = len(text) - len(bytes.TrimLeft(text, "\r\n"))
		}
		line, _, complete := bytes.Cut(text[skipped:], []byte("\n"))
		size, ok := parseChunkSize(line)
		if !complete {
			return !first && len(text) < maxLineSize && (len(line) == 0 || ok && size > 0)
		}
		if !ok || size == 0 {
			return false
		}
		rest = rest.Slice(int64(skipped+len(line)+1), rest.Size())
		if size > rest.Size() {
			return !first || bytes.HasSuffix(line, []byte("\r")) && rest.Size() > 0
		}
		rest = rest.Slice(size, rest.Size())
	}
}

// isStoredDecoded reports whether the crawler undid a compression, so that Content-Length is not that of the payload.
func (s *scanner) isStoredDecoded() bool {
	h := &s.record.HTTP
	encodings := strings.Split(lowerASCII(h.ContentEncoding), ",")
	switch trimBlanks(encodings[len(encodings)-1]) {
	case "gzip", "x-gzip":
		return !s.mayBeginWith("\x1f\x8b")
	case "zstd":
		return !s.mayBeginWith("\x28\xb5\x2f\xfd")
	case "br", "deflate": // They have no magic number, but are never text.
		return isText(s.head(s.record.Payload, textSampleSize))
	}
	return h.encodingRenamed
}

// mayBeginWith is also true for a payload that is cut inside the magic number.
func (s *scanner) mayBeginWith(magic string) bool {
	head := s.head(s.record.Payload, int64(len(magic)))
	return string(head) == magic[:len(head)]
}

// leadingLineEnds counts those that a payload begins with, as far as they could be left over from the header.
func (s *scanner) leadingLineEnds() int64 {
	const maxPadding = 8
	text := s.head(s.record.Payload, maxPadding)
	return int64(len(text) - len(bytes.TrimLeft(text, "\r\n")))
}
