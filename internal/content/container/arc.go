package container

import (
	"bytes"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"example.org/ltp/internal/finding"
)

// arcLine is an ARC record line, split by its shape:
//
//	URL IP date type length
//	URL IP date type status checksum location offset filename length
type arcLine struct {
	url, ip, date, contentType, length string
	fields                             int
	swapped                            bool
	// certain tells that the line has both an address and a date.
	certain bool
}

// parseARCLine anchors on the address and the date, because the URL and the type may hold spaces.
func parseARCLine(text string) (line arcLine, ok bool) {
	text = strings.TrimRight(text, " \r\n")
	cut := strings.LastIndexByte(text, ' ')
	if cut < 0 {
		return line, false
	}
	line.length = text[cut+1:]
	text = text[:cut]
	rest, found := line.anchor(text)
	if !found || !line.certain && (scheme(line.url) == "" || !isDigits(strings.TrimPrefix(line.length, "-"))) {
		return line, false
	}
	line.contentType = rest
	line.fields = 5
	if strings.Count(rest, " ") >= 5 {
		words := strings.Split(rest, " ")
		if offset := words[len(words)-2]; isDigits(offset) || offset == "-" {
			status := 1
			for status < len(words)-5 && !isDigits(words[status]) {
				status++
			}
			line.contentType = strings.Join(words[:status], " ")
			line.fields = 10
		}
	}
	return line, true
}

// anchor finds the pair of words that is most like an address and a date, and returns what follows it.
func (l *arcLine) anchor(text string) (rest string, found bool) {
	const either, swapped, both = 1, 2, 3
	best := 0
	for urlEnd := strings.IndexByte(text, ' '); urlEnd > 0 && best < both; {
		first, after, more := strings.Cut(text[urlEnd+1:], " ")
		if !more {
			break
		}
		second, tail, _ := strings.Cut(after, " ")
		rank := 0
		hasIP := isIP(first)
		hasDate := looksLikeDate(second)
		switch {
		case hasIP && hasDate:
			rank = both
		case looksLikeDate(first) && isIP(second):
			rank = swapped
		case hasIP || hasDate:
			rank = either
		}
		if rank > best {
			best = rank
			rest = tail
			l.url = text[:urlEnd]
			l.ip = first
			l.date = second
		}
		urlEnd += 1 + len(first)
	}
	l.certain = best >= swapped
	l.swapped = best == swapped
	if l.swapped {
		l.ip, l.date = l.date, l.ip
	}
	return rest, best > 0
}

// looksLikeDate allows other characters after the digits only if these are a real date.
func looksLikeDate(word string) bool {
	digits := dateDigits(word)
	return digits != "" && (digits == word || !parseARCDate(word).IsZero())
}

// dateDigits returns the digits that word begins with, if a date can have so many.
func dateDigits(word string) string {
	size := 0
	for size < len(word) && isDigit(word[size]) {
		size++
	}
	if size < 8 || size > 18 {
		return ""
	}
	return word[:size]
}

func isIP(word string) bool {
	if len(word) < 2 || len(word) > 45 {
		return false
	}
	address, err := netip.ParseAddr(word)
	return err == nil && address.Zone() == ""
}

const maxSchemeLength = 32

// scheme returns the URL's scheme in lower case, or "".
func scheme(url string) string {
	return lowerASCII(url[:schemeLength(url)])
}

func schemeLength[T string | []byte](url T) int {
	for i := range min(len(url), maxSchemeLength) {
		switch c := url[i]; {
		case c == ':':
			return i
		case 'a' <= c|0x20 && c|0x20 <= 'z':
		case i == 0 || !isDigit(c) && c != '+' && c != '-' && c != '.':
			return 0
		}
	}
	return 0
}

func isCommonScheme(name string) bool {
	switch name {
	case "http", "https", "dns", "ftp", "metadata", "filedesc", "whois":
		return true
	}
	return false
}

// isARCStart reports whether text begins with a record line that is convincing even among other bytes.
func isARCStart(text []byte) bool {
	if schemeLength(text) == 0 {
		return false
	}
	first, _, complete := bytes.Cut(text, []byte("\n"))
	line, ok := parseARCLine(string(first))
	return complete && ok && isDigits(strings.TrimPrefix(line.length, "-"))
}

// readARCHeader fills in the record from the line at pos, if it is one.
func (s *scanner) readARCHeader(pos int64) (length string, ok bool) {
	text := string(s.lineAt(pos))
	line, ok := parseARCLine(text)
	if !ok {
		return "", false
	}
	r := &s.record
	r.Header = text
	r.URI = line.url
	r.ContentType = line.contentType
	r.Type = scheme(line.url)
	if r.Type == "https" {
		r.Type = "http"
	}
	if s.visited == 0 && r.Type != "filedesc" && !s.source.fewRecords {
		s.note(finding.Errorf(CodeNoFiledesc, "the ARC does not begin with a filedesc record"))
	}
	if line.swapped {
		s.note(finding.Errorf(CodeFieldsSwapped, "the record line of %s has its date before its IP address", quote(r.URI)))
	}
	r.Time = parseARCDate(line.date)
	switch {
	case r.Time.IsZero():
		s.note(finding.Warnf(CodeDate, "%s is no usable date", quote(line.date)))
	case !isDigits(line.date):
		s.note(finding.Warnf(CodeDate, "the date %s is read as %s", quote(line.date), r.Timestamp()))
	case len(line.date) != len(timestampLayout):
		s.note(finding.Warnf(CodeDate, "the date %s has %d digits and is read as %s", line.date, len(line.date), r.Timestamp()))
	}
	if isIP(line.ip) {
		r.IP = line.ip
	} else if line.ip != "-" {
		s.note(finding.Warnf(CodeIP, "%s is no IP address", quote(line.ip)))
	}
	if anomaly := urlAnomaly(line.url); anomaly != "" && r.Type != "filedesc" {
		s.note(finding.Warnf(CodeURL, "the URL %s has %s", quote(line.url), anomaly))
	}
	if line.contentType == "" || strings.Contains(line.contentType, " ") {
		s.note(finding.Warnf(CodeContentType, "the content type %s is not one word", quote(line.contentType)))
	}
	if s.legendFields != 0 && s.legendFields != line.fields && r.Type != "filedesc" {
		s.note(finding.Warnf(CodeLegend, "the filedesc names %d fields, but the record line has %d", s.legendFields, line.fields))
	}
	return line.length, true
}

// parseARCDate pads or cuts the date to 14 digits. It returns zero if that makes no date.
func parseARCDate(date string) time.Time {
	date = dateDigits(date)
	if date == "" {
		return time.Time{}
	}
	const size = len(timestampLayout)
	t, err := time.Parse(timestampLayout, date[:min(size, len(date))]+strings.Repeat("0", max(size-len(date), 0)))
	if err != nil {
		return time.Time{}
	}
	return t
}

func urlAnomaly(url string) string {
	for i := range len(url) {
		if url[i] <= ' ' || url[i] >= 0x7f {
			return "spaces, control or non-ASCII bytes"
		}
	}
	name := scheme(url)
	if name == "" {
		return "no scheme"
	}
	if name != "http" && name != "https" {
		return ""
	}
	host, ok := strings.CutPrefix(url[len(name):], "://")
	if end := strings.IndexAny(host, "/?#"); end >= 0 {
		host = host[:end]
	}
	host = host[strings.LastIndexByte(host, '@')+1:]
	if strings.HasPrefix(host, "[") {
		return ""
	}
	host, port, _ := strings.Cut(host, ":")
	if !ok || host == "" || strings.ContainsAny(host, `%<>\^|"`) || port != "" && !isDigits(port) {
		return "an invalid host"
	}
	return ""
}

// quote makes bytes from a crawl suitable for a message.
func quote(text string) string {
	const limit = 200
	if len(text) > limit {
		return strconv.Quote(text[:limit]) + "..."
	}
	return strconv.Quote(text)
}
