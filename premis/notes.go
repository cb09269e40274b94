package premis

import (
	"encoding/json"
	"strings"

	"example.org/ltp/validate"
)

// Notes are the details of an event's outcome. PREMIS has only free text for them, so each
// is written as a keyword and a JSON value, which both people and programs can read.
type Notes struct {
	Text       []string
	Signatures []Signatures
	// Files lists the formats of the container files, Payloads those of their content,
	// and Unknown the unidentified payloads by declared media type.
	Files, Payloads, Unknown []Count
	// Totals counts all payloads and the empty ones, under the keys AllPayloads and EmptyPayloads.
	// Release 1.0.0 wrote neither them nor Mismatches.
	Totals []Count
	// Mismatches counts the payloads whose declared media type contradicts their format.
	// A key is that type, a space, and the PUIDs joined by commas.
	Mismatches []Count
	// Generated lists the files of a harvest package that ltp supplied.
	Generated []string
	Findings  []validate.Finding
}

// The keys of Notes.Totals.
const (
	AllPayloads   = "all"
	EmptyPayloads = "empty"
)

// Signatures names the signature release used for an identification.
type Signatures struct {
	Name   string `json:"name"`
	Digest string `json:"digest"`
	// Partial is set if only payloads that the release could affect were examined.
	Partial bool `json:"partial,omitempty"`
}

// Count says how much there is of a format (Key is a PUID) or of a media type.
type Count struct {
	Key   string `json:"key"`
	Name  string `json:"name,omitempty"`
	Count int64  `json:"count"`
	Bytes int64  `json:"bytes"`
}

func (n Notes) lines() []string {
	lines := append([]string(nil), n.Text...)
	lines = appendLines(lines, "signatures", n.Signatures)
	lines = appendLines(lines, "file", n.Files)
	lines = appendLines(lines, "payloads", n.Payloads)
	lines = appendLines(lines, "unknown", n.Unknown)
	lines = appendLines(lines, "total", n.Totals)
	lines = appendLines(lines, "mismatch", n.Mismatches)
	lines = appendLines(lines, "generated", n.Generated)
	return appendLines(lines, "finding", n.Findings)
}

func (n *Notes) parseLine(line string) {
	known := parseInto(line, "signatures", &n.Signatures) || parseInto(line, "file", &n.Files) ||
		parseInto(line, "payloads", &n.Payloads) || parseInto(line, "unknown", &n.Unknown) ||
		parseInto(line, "total", &n.Totals) || parseInto(line, "mismatch", &n.Mismatches) ||
		parseInto(line, "generated", &n.Generated) || parseInto(line, "finding", &n.Findings)
	if !known {
		n.Text = append(n.Text, line)
	}
}

type noteValue interface {
	Signatures | Count | string | validate.Finding
}

func appendLines[T noteValue](lines []string, keyword string, values []T) []string {
	for _, value := range values {
		var line strings.Builder
		encoder := json.NewEncoder(&line)
		encoder.SetEscapeHTML(false)
		_ = encoder.Encode(value) // these types always encode
		lines = append(lines, keyword+" "+strings.TrimSpace(line.String()))
	}
	return lines
}

func parseInto[T noteValue](line, keyword string, values *[]T) bool {
	text, found := strings.CutPrefix(line, keyword+" ")
	var value T
	if !found || json.Unmarshal([]byte(text), &value) != nil {
		return false
	}
	*values = append(*values, value)
	return true
}
