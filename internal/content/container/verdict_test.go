package container

import "example.org/ltp/internal/finding"

// The words of the corpus's table of expected values.

func (c Compression) String() string {
	return [...]string{"none", "per-record", "whole-file", "misaligned"}[c]
}

// Verdict sums up the findings on a container.
type Verdict int

// The verdicts.
const (
	Sound    Verdict = iota
	Warnings         // off the standard, but every record is recovered exactly
	Damaged
)

func (v Verdict) String() string { return [...]string{"sound", "warnings", "damaged"}[v] }

// Verdict gives the gravest kind of finding.
func (s Summary) Verdict() Verdict {
	verdict := Sound
	for _, f := range s.Findings {
		if f.Severity == finding.Error {
			return Damaged
		}
		if f.Severity == finding.Warning {
			verdict = Warnings
		}
	}
	return verdict
}
