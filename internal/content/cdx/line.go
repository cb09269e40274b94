package cdx

import (
	"cmp"
	"encoding/base32"
	"strconv"
	"strings"
	"unicode"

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

// AddRecord adds the line of a response, resource or revisit record, or of an ARC's capture.
// It ignores other records, and dns: lookups.
func (s *Sorter) AddRecord(r *container.Record, fileName string) error {
	revisit := r.Format != container.ARC && r.Type == "revisit"
	if !r.HasPayload() && !revisit || strings.EqualFold(r.URI[:min(len(r.URI), len("dns:"))], "dns:") {
		return nil
	}
	mime := cmp.Or(r.DeclaredType(), "application/octet-stream")
	digest := r.PayloadDigest.Sum
	// What has no status gets 200, so that replay tools serve it.
	status := cmp.Or(r.HTTP.Status, 200)
	redirect := r.HTTP.Location
	if revisit {
		mime = revisitType
		redirect = ""
	} else if digest == nil {
		digest = r.PayloadSHA1[:]
	}
	if max(len(r.URI), len(mime), len(redirect)) > maxValueBytes {
		f := finding.Warnf(CodeShortened, "the index holds only the first 64 KiB of the URL, type or redirect of %.100s", column(r.URI)).In(fileName)
		if r.Offset >= 0 {
			f = f.At(r.Offset)
		}
		s.findings.Add(f)
	}
	line := s.line[:0]
	for _, value := range [...]string{
		SURT(shortened(r.URI)), r.Timestamp(), column(r.URI), column(mime), strconv.Itoa(status), base32.StdEncoding.EncodeToString(digest),
		column(redirect), absent, number(r.Length), number(r.Offset), column(fileName),
	} {
		line = append(append(line, cmp.Or(value, absent)...), ' ')
	}
	s.line = line
	return s.AddLine(line[:len(line)-1])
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
