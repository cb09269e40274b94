package container

import (
	"bytes"
	"strings"
)

// HTTP is what a record's HTTP header says. The values are as sent.
type HTTP struct {
	// Present tells whether the block begins with an HTTP header.
	Present bool
	// Status is 0 for a request and for a status line without a number.
	Status int
	// ContentType includes parameters such as the charset.
	ContentType, Location             string
	ContentEncoding, TransferEncoding string
}

// parseHTTP reads the header at the start of text, leniently, and returns its length.
// Without a blank line all of text is header; closed tells which.
func parseHTTP(text []byte, request bool) (h HTTP, length int, closed bool) {
	first, _, _ := bytes.Cut(text, []byte("\n"))
	if request {
		h.Present = bytes.Contains(first, []byte(" HTTP/"))
	} else {
		h.Status, h.Present = parseStatusLine(first)
	}
	if !h.Present {
		return HTTP{}, 0, true
	}
	length, closed = headerLength(text)
	for fields := string(text[min(len(first)+1, length):length]); fields != ""; {
		var name, value string
		name, value, fields = nextField(fields)
		switch {
		case isNamed(name, "Content-Type") && h.ContentType == "":
			h.ContentType = value
		case isNamed(name, "Location") && h.Location == "":
			h.Location = value
		case isNamed(name, "Content-Encoding"):
			h.ContentEncoding = joinList(h.ContentEncoding, value)
		case isNamed(name, "Transfer-Encoding"):
			h.TransferEncoding = joinList(h.TransferEncoding, value)
		}
	}
	return h, length, closed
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

func parseStatusLine(line []byte) (status int, ok bool) {
	if len(line) < 5 || !bytes.EqualFold(line[:4], []byte("HTTP")) || line[4] != '/' && line[4] != ' ' {
		return 0, false
	}
	version, rest, _ := bytes.Cut(line, []byte(" "))
	rest = bytes.TrimLeft(rest, " ")
	digits := 0
	for ; digits < min(len(rest), 4) && isDigit(rest[digits]); digits++ {
		status = status*10 + int(rest[digits]-'0')
	}
	if digits != 3 {
		return 0, len(version) > len("HTTP")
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

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isDigits(s string) bool {
	for i := range len(s) {
		if !isDigit(s[i]) {
			return false
		}
	}
	return s != ""
}
