// Package report holds the types of the results that package pipeline returns, and names by alias.
// They are plain data. Their JSON is what `ltp --json` prints.
package report

import (
	"fmt"
	"strings"
)

// Code names a kind of finding. Codes are stable: scripts and stored packages hold them.
type Code string

// Severity tells whether a finding needs a person (SeverityError) or only goes on record.
type Severity string

// The severities, gravest first.
const (
	// SeverityError means that a person is needed.
	SeverityError Severity = "error"
	// SeverityWarning means that something is off the standard, and nothing is lost.
	SeverityWarning Severity = "warning"
	// SeverityInfo means that it only goes on record.
	SeverityInfo Severity = "info"
)

// Finding is one oddity, or several of one kind in one file.
type Finding struct {
	Code     Code     `json:"code"`
	Severity Severity `json:"severity"`
	Message  string   `json:"message"`
	File     string   `json:"file,omitempty"`
	Offset   *int64   `json:"offset,omitempty"`
	// Count and Offsets (the first few) are set when the finding occurred more than once.
	Count   int64   `json:"count,omitempty"`
	Offsets []int64 `json:"offsets,omitempty"`
}

// In returns the finding with its file set.
func (f Finding) In(file string) Finding {
	f.File = file
	return f
}

// At returns the finding with its byte offset set.
func (f Finding) At(offset int64) Finding {
	f.Offset = &offset
	return f
}

// String gives the finding on one line. The text is not escaped.
func (f Finding) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s %s: ", f.Severity, f.Code)
	switch {
	case f.File != "" && f.Offset != nil:
		fmt.Fprintf(&b, "%s, offset %d: ", f.File, *f.Offset)
	case f.File != "":
		fmt.Fprintf(&b, "%s: ", f.File)
	case f.Offset != nil:
		fmt.Fprintf(&b, "offset %d: ", *f.Offset)
	}
	b.WriteString(f.Message)
	if f.Count > 1 {
		fmt.Fprintf(&b, " (%d times)", f.Count)
	}
	return b.String()
}
