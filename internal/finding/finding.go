// Package finding describes the oddities that checks report.
//
// Each package declares its codes as commented constants of type Code in its codes.go;
// docs/findings.md is generated from those comments.
package finding

import (
	"fmt"
	"slices"
	"strings"
)

// Code names a kind of finding. Codes are stable: scripts and stored packages hold them.
type Code string

// Severity tells whether a finding needs a person (Error) or only goes on record.
type Severity string

// The severities, gravest first.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
	Info    Severity = "info"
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

// Errorf returns a finding that needs a person.
func Errorf(code Code, format string, args ...any) Finding {
	return Finding{Code: code, Severity: Error, Message: fmt.Sprintf(format, args...)}
}

// Warnf returns a finding about something off the standard that loses nothing.
func Warnf(code Code, format string, args ...any) Finding {
	return Finding{Code: code, Severity: Warning, Message: fmt.Sprintf(format, args...)}
}

// Infof returns a finding that only goes on record.
func Infof(code Code, format string, args ...any) Finding {
	return Finding{Code: code, Severity: Info, Message: fmt.Sprintf(format, args...)}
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

// FirstError returns the first finding that needs a person.
func FirstError(findings []Finding) (Finding, bool) {
	i := slices.IndexFunc(findings, func(f Finding) bool { return f.Severity == Error })
	if i < 0 {
		return Finding{}, false
	}
	return findings[i], true
}

// HasError reports whether any finding needs a person.
func HasError(findings []Finding) bool {
	_, found := FirstError(findings)
	return found
}
