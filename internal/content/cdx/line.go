package cdx

import (
	"bytes"
	"cmp"
	"encoding/base32"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
)

const (
	absent      = "-"
	revisitType = "warc/revisit"
	// maxValueBytes keeps a line under maxLineBytes even if escaping triples its five free-form columns.
	maxValueBytes = 64 << 10
)

// AddRecord adds the line of a response, resource or revisit record, or of an ARC's capture. A request
// that is not a GET changes the key of its response. Other records and dns: lookups are ignored.
// The records of one container come in their order, and those of several containers may be mixed.
func (s *Sorter) AddRecord(r *container.Record, fileName string) error {
	isWARC := r.Format != container.ARC
	if isWARC && r.Type == "request" {
		query, err := methodQuery(r)
		if err != nil {
			return err
		}
		return s.holdBack(r, fileName, exchangePart{query: query})
	}
	revisit := isWARC && r.Type == "revisit"
	if !r.HasPayload() && !revisit || strings.EqualFold(r.URI[:min(len(r.URI), len("dns:"))], "dns:") {
		return nil
	}
	mime := cmp.Or(r.DeclaredType(), "application/octet-stream")
	redirect := r.HTTP.Location
	if revisit {
		mime = revisitType
		redirect = ""
	}
	if max(len(r.URI), len(mime), len(redirect)) > maxValueBytes {
		f := finding.Warnf(CodeShortened, "the index holds only the first 64 KiB of the URL, type or redirect of %.100s", column(r.URI)).In(fileName)
		if r.Offset >= 0 {
			f = f.At(r.Offset)
		}
		s.findings.Add(f)
	}
	fields := lineFields{
		URL: column(r.URI), MIME: column(mime), Digest: digestOf(r, revisit), Redirect: column(redirect),
		Length: number(r.Length), Offset: number(r.Offset), Filename: fileName,
		Status: strconv.Itoa(cmp.Or(r.HTTP.Status, 200)), // What has no status gets 200, so that replay tools serve it.
	}
	s.line = fields.appendTo(append(append(s.line[:0], ' '), r.Timestamp()...))
	s.lines++
	return s.holdBack(r, fileName, exchangePart{uri: shortened(r.URI), afterKey: string(s.line)})
}

// digestOf prefers the declared digest even if it cannot be read, because that is what a revisit repeats.
func digestOf(r *container.Record, revisit bool) string {
	const maxDigestBytes = 256
	switch declared := r.PayloadDigest; {
	case declared.Sum != nil:
		return base32.StdEncoding.EncodeToString(declared.Sum)
	case declared.Text != "":
		text := declared.String()
		return column(text[:min(len(text), maxDigestBytes)])
	case revisit:
		return absent
	}
	return base32.StdEncoding.EncodeToString(r.PayloadSHA1[:])
}

// lineFields are those after key and timestamp, under pywb's names.
type lineFields struct {
	URL      string `json:"url"`
	MIME     string `json:"mime"`
	Status   string `json:"status"`
	Digest   string `json:"digest"`
	Redirect string `json:"redirect,omitempty"`
	Length   string `json:"length"`
	Offset   string `json:"offset"`
	Filename string `json:"filename"`
}

// appendTo writes the columns. A column cannot hold a space, and pywb does not undo escapes in a
// file name. So a name with a space makes the line CDXJ, which pywb reads among the others.
func (f lineFields) appendTo(line []byte) []byte {
	file := column(f.Filename)
	const maxNameBytes = 1024
	if file != f.Filename && utf8.ValidString(f.Filename) && len(f.Filename) <= maxNameBytes {
		out := bytes.NewBuffer(append(line, ' '))
		encoder := json.NewEncoder(out)
		encoder.SetEscapeHTML(false)
		_ = encoder.Encode(f) // Strings cannot fail.
		return bytes.TrimSuffix(out.Bytes(), []byte("\n"))
	}
	for _, value := range [...]string{f.URL, f.MIME, f.Status, f.Digest, f.Redirect, absent, f.Length, f.Offset, file} {
		line = append(append(line, ' '), cmp.Or(value, absent)...)
	}
	return line
}

// ownLine is a line that AddRecord made.
type ownLine struct {
	key, timestamp string
	lineFields
}

// isCDXJ looks at both ends, because a URL from a crawl may begin like JSON.
func isCDXJ(afterTimestamp []byte) bool {
	return bytes.HasPrefix(afterTimestamp, []byte(`{"url":"`)) && bytes.HasSuffix(afterTimestamp, []byte(`"}`))
}

func parseOwnLine(line []byte) (own ownLine, err error) {
	key, rest, _ := bytes.Cut(line, []byte{' '})
	timestamp, rest, _ := bytes.Cut(rest, []byte{' '})
	own.key = string(key)
	own.timestamp = string(timestamp)
	if isCDXJ(rest) {
		err = json.Unmarshal(rest, &own.lineFields)
		return own, err
	}
	c := strings.Split(string(rest), " ")
	if len(c) != 9 {
		return own, fmt.Errorf("%d columns instead of 11", bytes.Count(line, []byte{' '})+1)
	}
	own.lineFields = lineFields{URL: c[0], MIME: c[1], Status: c[2], Digest: c[3], Redirect: c[4], Length: c[6], Offset: c[7], Filename: c[8]}
	return own, nil
}

// withOffsets leaves out the lines that have no offset, since pywb fails on them.
func withOffsets(emit emitFunc) emitFunc {
	return func(line []byte) error {
		beforeFile := line[:max(bytes.LastIndexByte(line, ' '), 0)]
		if bytes.HasSuffix(beforeFile, []byte(" - - -")) || bytes.Contains(line, []byte(`,"offset":"-",`)) {
			if own, err := parseOwnLine(line); err == nil && own.Offset == absent {
				return nil
			}
		}
		return emit(line)
	}
}

func number(n int64) string {
	if n < 0 {
		return absent
	}
	return strconv.FormatInt(n, 10)
}

// column escapes whatever a reader could take for the end of a column or a line, or fail to decode.
func column(value string) string {
	value = shortened(value)
	for i := range len(value) {
		if value[i] <= ' ' || value[i] > '~' {
			return safe.Percent(value, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
		}
	}
	return value
}

func shortened(value string) string { return value[:min(len(value), maxValueBytes)] }
