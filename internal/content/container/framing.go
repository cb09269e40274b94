package container

import (
	"bytes"
	"math"
	"strconv"
	"strings"

	"example.org/ltp/internal/finding"
)

const (
	maxHeaderSize = 1 << 20
	// endless is a position that no content reaches and to which any length can be added.
	endless = math.MaxInt64 / 2
)

// frame tells where a record's block ends and where the record does.
type frame struct {
	blockEnd, end int64
	// problem is what is wrong with the framing, if it has a code.
	problem    finding.Finding
	incomplete bool
}

// frameBlock finds the end of the record whose block begins at start. The declared length is
// believed if a record or the end of the content follows it.
func (s *scanner) frameBlock(start int64, declared string) frame {
	length, err := strconv.ParseInt(declared, 10, 62)
	if err != nil || length < 0 {
		next, _ := s.seek(start, endless, false)
		return s.shortened(start, next, declared)
	}
	blockEnd := s.reachBlockEnd(start, start+length)
	if blockEnd < start+length {
		if next, found := s.seek(start, blockEnd, false); found || !s.in.endsAt(blockEnd) {
			return s.shortened(start, next, declared)
		}
		return frame{blockEnd, blockEnd, s.cutOff("%s declares %d bytes, but the file ends after %d",
			s.name(), length, blockEnd-start), true}
	}

	end, regular := s.skipSeparator(blockEnd)
	if !s.isRecordBoundary(end, regular, end > blockEnd) {
		return s.frameBeforeJunk(start, blockEnd, end, regular, declared)
	}
	f := frame{blockEnd: blockEnd, end: end}
	if !regular {
		f.problem = finding.Warnf(CodeSeparator, "%s ends in %d bytes of line ends, where the format has %q",
			s.name(), end-blockEnd, s.separator())
	}
	return f
}

// frameBeforeJunk frames a record whose declared length leads to no other record.
func (s *scanner) frameBeforeJunk(start, blockEnd, end int64, regular bool, declared string) frame {
	if s.summary.Format == WARC { // Its separator is sign enough, even if the junk begins with line ends.
		regular = string(s.in.peek(blockEnd, len(s.separator()))) == s.separator()
	}
	if !regular || !s.isBlockProven(start, blockEnd) {
		if next, found := s.seek(start, blockEnd, false); found {
			return s.shortened(start, next, declared)
		}
	}
	if regular && !s.beginsMember {
		return frame{blockEnd: blockEnd, end: end}
	}
	next, _ := s.seek(end, endless, false)
	if next == end {
		return frame{blockEnd, end, finding.Warnf(CodeSeparator, "no line end follows the block of %s", s.name()), false}
	}
	return frame{blockEnd, next, finding.Errorf(CodeWrongLength,
		"%s declares %s bytes, but %d more follow before the next record or the end; they are not read",
		s.name(), declared, next-blockEnd), true}
}

// shortened ends a block at the record that begins at next.
func (s *scanner) shortened(start, next int64, declared string) frame {
	blockEnd := next
	separator := s.separator()
	if at := next - int64(len(separator)); at >= start && string(s.in.peek(at, len(separator))) == separator {
		blockEnd = at
	}
	return frame{blockEnd, next, finding.Errorf(CodeWrongLength,
		"%s declares the length %s, but has %d bytes before the next record or the end",
		s.name(), quote(declared), blockEnd-start), true}
}

// reachBlockEnd reads ahead to want, but not into a gzip member that begins with another record.
func (s *scanner) reachBlockEnd(pos, want int64) int64 {
	for {
		if member, ok := s.in.nextMember(pos, want); ok {
			if s.startsRecord(member) {
				return member
			}
			s.in.forgetMember(member)
			pos = member
		} else if s.in.end >= want || !s.in.more() {
			return min(want, s.in.end)
		}
	}
}

func (s *scanner) separator() string {
	if s.summary.Format == ARC {
		return "\n"
	}
	return "\r\n\r\n"
}

// skipSeparator passes the line ends at pos and tells whether they are as the format has them.
func (s *scanner) skipSeparator(pos int64) (end int64, regular bool) {
	separator := s.separator()
	size := int64(len(separator))
	regular = string(s.in.peek(pos, len(separator))) == separator
	end = pos
	if regular {
		end += size
	}
	if _, memberEnds := s.in.memberEnd(end); !regular || !memberEnds {
		end = s.skipLineEnds(end)
	}
	if s.record.Type == "filedesc" { // Writers disagree on whether its length includes the closing blank line.
		return end, end-pos <= 2
	}
	return end, regular && end-pos == size
}

func (s *scanner) skipLineEnds(pos int64) int64 {
	for {
		text := s.in.view(pos, 1)
		rest := bytes.TrimLeft(text, "\r\n")
		pos += int64(len(text) - len(rest))
		if len(rest) > 0 || len(text) == 0 {
			return pos
		}
	}
}

// isRecordBoundary reports whether a record can end at pos.
func (s *scanner) isRecordBoundary(pos int64, regular, separated bool) bool {
	if _, memberEnds := s.in.memberEnd(pos); memberEnds || s.in.endsAt(pos) {
		return true
	}
	if s.summary.Format == WARC {
		return s.startsRecord(pos) || regular && s.isCutHeader(pos)
	}
	line, ok := parseARCLine(string(s.lineAt(pos)))
	if !separated { // What is left of a line whose first bytes the block has swallowed still looks like one.
		return ok && isCommonScheme(scheme(line.url))
	}
	return ok || regular && s.isCutHeader(pos)
}

// lineAt returns the line at pos with its line feed, or nil if it has none within the limit.
func (s *scanner) lineAt(pos int64) []byte {
	for size := 1; size <= maxHeaderSize; {
		text := s.in.view(pos, size)
		if end := bytes.IndexByte(text[:min(len(text), maxHeaderSize)], '\n'); end >= 0 {
			return text[:end+1]
		}
		if len(text) < size {
			break
		}
		size = len(text) + 1
	}
	return nil
}

func (s *scanner) startsRecord(pos int64) bool {
	return s.formatAt(pos, true) != Unknown
}

// formatAt tells which kind of header begins at pos, of those that this container can have.
func (s *scanner) formatAt(pos int64, lineStart bool) Format {
	text := s.in.view(pos, maxSchemeLength)
	switch {
	case s.summary.Format != ARC && isWARCStart(text):
		return WARC
	case s.summary.Format != WARC && lineStart && schemeLength(text) > 0 && isARCStart(s.lineAt(pos)):
		return ARC
	}
	return Unknown
}

// isCutHeader reports whether the content ends in a header that begins at pos.
func (s *scanner) isCutHeader(pos int64) bool {
	format := s.summary.Format
	if format == Unknown {
		format = formatOf(s.in.peek(pos, warcStartSize))
	}
	if format == WARC && strings.HasPrefix(warcMagic, string(s.in.peek(pos, len(warcMagic)))) {
		_, cut := s.warcHeaderAt(pos)
		return cut
	}
	if format != ARC || s.lineAt(pos) != nil {
		return false
	}
	text := s.in.peek(pos, maxHeaderSize)
	return len(text) < maxHeaderSize && schemeLength(string(text[:min(len(text), maxSchemeLength)])+":") > 0
}

// seek returns the first position in from..limit at which a record starts; failing that, limit or
// the end of the content. With junk, no usable record starts at from, and the bytes passed are discarded.
func (s *scanner) seek(from, limit int64, junk bool) (pos int64, found bool) {
	const stride = 16 << 10
	lineStart := true
	for pos = from; pos < limit; {
		if s.in.endsAt(pos) {
			break
		}
		_, memberStart := s.in.nextMember(pos, pos+1)
		if (!junk || pos > from) && s.formatAt(pos, lineStart || memberStart) != Unknown {
			return pos, true
		}
		if memberStart && !junk && pos > s.in.keep {
			s.in.forgetMember(pos)
		}
		text := s.in.peek(pos, int(min(stride, limit-pos)))
		if member, ok := s.in.nextMember(pos+1, pos+int64(len(text))); ok {
			text = text[:min(member-pos, int64(len(text)))]
		}
		if len(text) == 0 {
			break
		}
		step := 1
		for step < len(text) && text[step-1] != '\n' && text[step] != warcMagic[0] {
			step++
		}
		pos += int64(step)
		lineStart = text[step-1] == '\n'
		if junk {
			s.in.discardBefore(pos)
		}
	}
	return pos, false
}

// holdsRecordStart reports whether a record of either format starts anywhere in text.
func holdsRecordStart(text []byte) bool {
	if indexWARCStart(text) >= 0 {
		return true
	}
	for line := range bytes.Lines(text) {
		if isARCStart(line) {
			return true
		}
	}
	return false
}
