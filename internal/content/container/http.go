package container

import (
	"bytes"
	"cmp"
	"net/http"
	"strconv"
	"strings"
)

// HTTP is what a record's HTTP header says, or that of a similar protocol. The values are as sent.
type HTTP struct {
	// Present tells whether the block begins with such a header.
	Present bool
	// Method is that of a request, in upper case. It is empty if the first line has none.
	Method string
	// Status is that of the final response. It is 0 for a request and for a status line without a number.
	Status int
	// ContentType includes parameters such as the charset.
	ContentType, Location             string
	ContentEncoding, TransferEncoding string
	// ContentLength is 0 if there is none.
	ContentLength int64
	// Unusual tells that other readers may see another header: it is not HTTP, or it follows stray lines or an interim response.
	Unusual bool
	// Padding counts the line ends at the start of the payload that are not part of the body.
	Padding int64

	encodingRenamed bool // a crawler renamed Content-Encoding, as it does when it stores the body decoded
}

// header is the header at the start of a block.
type header struct {
	HTTP
	// start is where the final header begins, after stray lines and interim responses.
	start, stray int
	// interimEnd is where the first interim response ends, if there is one.
	interimEnd int
	length     int
	// open tells that no blank line was found, so that all of the text counts as header.
	open bool
}

// parseRequest takes any first line, because browsers' recorders write it in many ways.
func parseRequest(text []byte) header {
	h := header{HTTP: HTTP{Present: true}}
	first, _, _ := bytes.Cut(text, []byte("\n"))
	h.readFields(text)
	if h.open && !bytes.Contains(first, []byte(" HTTP/")) {
		return header{}
	}
	const maxMethodSize = 20
	method, _, found := bytes.Cut(first, []byte(" "))
	if found && len(method) <= maxMethodSize && !bytes.ContainsFunc(method, func(r rune) bool { return !isLetter(r) && r != '-' }) {
		h.Method = strings.ToUpper(string(method))
	}
	return h
}

// parseResponse reads the header of the final response, leniently.
func parseResponse(text []byte) header {
	var h header
	status, found := parseStatusLine(text)
	if !found {
		h.stray = strayBeforeStatusLine(text)
		h.start = h.stray
		status, found = parseStatusLine(text[h.start:])
	}
	if !found {
		return header{}
	}
	for status/100 == 1 || status/100 == 2 || status == http.StatusProxyAuthRequired {
		length, _ := headerLength(text[h.start:])
		next := len(text) - len(bytes.TrimLeft(text[h.start+length:], "\r\n"))
		final, found := parseStatusLine(text[next:])
		if !found || status/100 != 1 && !isFromProxy(text[h.start:next]) {
			break
		}
		h.interimEnd = cmp.Or(h.interimEnd, h.start+length)
		h.start = next
		status = final
	}
	h.HTTP = HTTP{Present: true, Status: status, Unusual: h.start > 0 || !hasHTTPName(text)}
	h.readFields(text)
	return h
}

// isFromProxy tells a proxy's answer to CONNECT from a response whose body begins with a status line.
func isFromProxy(text []byte) bool {
	line, _, _ := bytes.Cut(bytes.ToLower(text), []byte("\n"))
	if bytes.Contains(line, []byte("established")) || bytes.Contains(line, []byte(" 407")) {
		return true
	}
	var h header
	h.readFields(text)
	return h.ContentType == "" && h.ContentLength == 0 && h.TransferEncoding == ""
}

// strayBeforeStatusLine returns the index of a status line that follows a few stray lines or bytes, or 0.
func strayBeforeStatusLine(text []byte) int {
	const maxStraySize, maxStrayLines = 4 << 10, 8
	at := bytes.Index(text[:min(len(text), maxStraySize)], []byte("HTTP/1."))
	if at <= 0 {
		return 0
	}
	stray := text[:at]
	sameLine := stray[bytes.LastIndexByte(stray, '\n')+1:]
	isPage := bytes.HasPrefix(bytes.TrimSpace(stray), []byte("<"))
	if isPage || len(bytes.Trim(sameLine, "\x00\t\r \ufeff")) > 0 || bytes.Count(stray, []byte("\n")) > maxStrayLines {
		return 0
	}
	status, _ := parseStatusLine(text[at:])
	if _, closed := headerLength(text[at:]); !closed || status < 100 {
		return 0
	}
	return at
}

// parseGemini reads the one line that is the header of a Gemini response, and gives it HTTP's nearest status.
func parseGemini(text []byte) header {
	const maxLineSize = 1029
	line, _, complete := bytes.Cut(text[:min(len(text), maxLineSize)], []byte("\n"))
	code, meta, _ := strings.Cut(trimBlanks(string(line)), " ")
	if !complete || len(code) != 2 || !isDigits(code) {
		return header{}
	}
	h := header{HTTP: HTTP{Present: true, Unusual: true}, length: len(line) + 1}
	switch {
	case code[0] == '2':
		h.Status = http.StatusOK
		h.ContentType = meta
	case code[0] == '3':
		h.Status = http.StatusFound
		h.Location = meta
	case code[0] == '4':
		h.Status = http.StatusServiceUnavailable
	case code == "51":
		h.Status = http.StatusNotFound
	default:
		h.Status = http.StatusBadRequest
	}
	return h
}

// readFields finds the end of the header that begins at h.start, and reads what follows its first line.
func (h *header) readFields(text []byte) {
	length, closed := headerLength(text[h.start:])
	h.length = h.start + length
	h.open = !closed
	_, fields, _ := strings.Cut(string(text[h.start:h.length]), "\n")
	for fields != "" {
		var name, value string
		name, value, fields = nextField(fields)
		const renamed = "-Content-Encoding"
		switch {
		case isNamed(name, "Content-Type") && h.ContentType == "":
			h.ContentType = value
		case isNamed(name, "Location") && h.Location == "":
			h.Location = value
		case isNamed(name, "Content-Encoding"):
			h.ContentEncoding = joinList(h.ContentEncoding, value)
		case isNamed(name, "Transfer-Encoding"):
			h.TransferEncoding = joinList(h.TransferEncoding, value)
		case isNamed(name, "Content-Length") && h.ContentLength == 0:
			if size, err := strconv.ParseInt(value, 10, 64); err == nil {
				h.ContentLength = max(size, 0)
			}
		case len(name) > len(renamed) && isNamed(name[len(name)-len(renamed):], renamed):
			h.encodingRenamed = true
		}
	}
}

// joinList adds the value of a repeated field. No real list of encodings comes near the bound.
func joinList(list, value string) string {
	if list == "" {
		return value
	}
	if len(list) > 256 {
		return list
	}
	return list + ", " + value
}

func hasHTTPName(text []byte) bool {
	return len(text) >= 5 && bytes.EqualFold(text[:4], []byte("HTTP")) && (text[4] == '/' || text[4] == ' ')
}

// parseStatusLine reads the first line of text. It also takes those of the protocols that copy HTTP's header.
func parseStatusLine(text []byte) (status int, ok bool) {
	isHTTP := hasHTTPName(text)
	if !isHTTP && !bytes.HasPrefix(text, []byte("ICY ")) && !bytes.HasPrefix(text, []byte("RTSP/")) && !bytes.HasPrefix(text, []byte("SIP/")) {
		return 0, false
	}
	line, _, _ := bytes.Cut(text, []byte("\n"))
	version, rest, _ := bytes.Cut(line, []byte(" "))
	rest = bytes.TrimLeft(rest, " ")
	digits := 0
	for ; digits < min(len(rest), 4) && isDigit(rest[digits]); digits++ {
		status = status*10 + int(rest[digits]-'0')
	}
	if digits != 3 {
		return 0, isHTTP && len(version) > len("HTTP")
	}
	return status, true
}

// headerLength finds the end of the first blank line, whatever its line ends.
func headerLength(text []byte) (length int, closed bool) {
	for {
		end := bytes.IndexByte(text[length:], '\n')
		if end < 0 {
			return len(text), false
		}
		length += end + 1
		next := length
		for next < len(text) && text[next] == '\r' {
			next++
		}
		if next < len(text) && text[next] == '\n' {
			return next + 1, true
		}
	}
}

// nextField cuts one "name: value" field from text and unfolds it. A line without a colon has no name.
func nextField(text string) (name, value, rest string) {
	line, rest, _ := strings.Cut(text, "\n")
	name, value, found := strings.Cut(line, ":")
	if !found {
		return "", line, rest
	}
	value = trimBlanks(value)
	if isFolded(rest) {
		parts := []string{value}
		for isFolded(rest) {
			line, rest, _ = strings.Cut(rest, "\n")
			parts = append(parts, trimBlanks(line))
		}
		value = trimBlanks(strings.Join(parts, " "))
	}
	return trimBlanks(name), value, rest
}

func isFolded(line string) bool { return line != "" && (line[0] == ' ' || line[0] == '\t') }

func trimBlanks(s string) string {
	blank := func(c byte) bool { return c == ' ' || c == '\t' || c == '\r' }
	for s != "" && blank(s[0]) {
		s = s[1:]
	}
	for s != "" && blank(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

func isNamed(name, want string) bool {
	return len(name) == len(want) && (name == want || strings.EqualFold(name, want))
}

func isLetter(r rune) bool { return 'a' <= r|0x20 && r|0x20 <= 'z' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isDigits(s string) bool {
	for i := range len(s) {
		if !isDigit(s[i]) {
			return false
		}
	}
	return s != ""
}
