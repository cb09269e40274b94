package migration

import (
	"encoding/binary"
	"strings"

	"github.com/google/uuid"

	"example.org/ltp/internal/content/container"
)

const (
	dateLayout = "2006-01-02T15:04:05Z"
	// maxValueSize keeps a header, which holds the URL twice, within what readers accept.
	maxValueSize = 256 << 10
)

// idNamespace is the UUID namespace of record IDs. Changing it would change every ID.
var idNamespace = uuid.MustParse("6f3c1d0e-52b7-4c89-9a41-d7e08b25c6f3")

// recordID names the record at ordinal in the migration of an ARC; the warcinfo is at 0.
func recordID(arcSHA256 [32]byte, ordinal int64) string {
	return uuid.NewSHA1(idNamespace, binary.BigEndian.AppendUint64(arcSHA256[:], uint64(ordinal))).URN()
}

// classify gives the WARC-Type and Content-Type for an ARC record.
func classify(arc *container.Record) (warcType, contentType string) {
	switch {
	case arc.Type == "filedesc":
		return "metadata", "text/plain"
	case arc.HTTP.Present:
		return "response", "application/http;msgtype=response"
	case arc.Type == "dns":
		return "resource", "text/dns"
	case isMediaType(arc.ContentType):
		return "resource", strings.TrimSpace(arc.ContentType)
	}
	return "resource", "application/octet-stream"
}

func isMediaType(contentType string) bool {
	isToken := func(s string) bool { return s != "" && !strings.ContainsAny(s, ` ()<>@,:\"/[]?=`) }
	name, _, _ := strings.Cut(contentType, ";")
	major, minor, _ := strings.Cut(strings.TrimSpace(name), "/")
	return isToken(major) && isToken(minor) && len(contentType) < 256 && !strings.Contains(contentType, "=?") &&
		!strings.ContainsFunc(contentType, func(r rune) bool { return r < ' ' || r > '~' })
}

// escapeURI escapes the bytes that no URI may hold, and the brackets that readers would strip.
func escapeURI(uri string) string {
	return escape(uri, func(i int) bool { return uri[i] == ' ' || uri[i] == '<' || uri[i] == '>' })
}

// escapeText makes any bytes a field value from which percent-decoding gives them back.
// Readers trim spaces, and take "=?" for the start of an encoded word.
func escapeText(text string) string {
	return escape(text, func(i int) bool {
		return text[i] == '%' || text[i] == ' ' && (i == 0 || i == len(text)-1) || text[i] == '?' && i > 0 && text[i-1] == '='
	})
}

// escape percent-escapes control and non-ASCII bytes, and those at the indexes that also picks.
func escape(text string, also func(i int) bool) string {
	const digits = "0123456789ABCDEF"
	var escaped []byte
	copied := 0
	for i := range len(text) {
		if c := text[i]; c < ' ' || c > '~' || also(i) {
			escaped = append(append(escaped, text[copied:i]...), '%', digits[c>>4], digits[c&15])
			copied = i + 1
		}
	}
	if escaped == nil {
		return text
	}
	return string(escaped) + text[copied:]
}

// fields is a WARC header or a warc-fields block being built.
type fields []byte

// add appends a field unless its value is empty.
func (f *fields) add(name, value string) {
	if value != "" {
		*f = append(append(append(append(*f, name...), ": "...), value...), "\r\n"...)
	}
}

func bracketed(id string) string { return "<" + id + ">" }
