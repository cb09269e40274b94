// Package finding describes the oddities that checks report.
//
// Each package declares its codes as commented constants of type Code in its codes.go;
// docs/findings.md is generated from those comments.
package finding

import (
	"fmt"
	"slices"

	"example.org/ltp/internal/safe"
	"example.org/ltp/pipeline/report"
)

// Code is report.Code.
type Code = report.Code

// The severities, gravest first.
const (
	Error   = report.SeverityError
	Warning = report.SeverityWarning
	Info    = report.SeverityInfo
)

// Finding is defined in a public package, so that godoc shows its fields.
type Finding = report.Finding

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

// Has reports whether any finding has the code.
func Has(findings []Finding, code Code) bool {
	return slices.ContainsFunc(findings, func(f Finding) bool { return f.Code == code })
}

// Escaped escapes what JSON would lose of names and messages that are not UTF-8. The result is never nil.
func Escaped(findings []Finding) []Finding {
	escaped := make([]Finding, len(findings))
	for i, f := range findings {
		f.File = safe.Name(f.File)
		f.Message = safe.Name(f.Message)
		escaped[i] = f
	}
	return escaped
}

// InFile names the file in the findings that name none.
func InFile(file string, findings []Finding) []Finding {
	named := slices.Clone(findings)
	for i := range named {
		if named[i].File == "" {
			named[i].File = file
		}
	}
	return named
}
