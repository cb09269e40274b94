package pipeline

import "example.org/ltp/pipeline/report"

// TypeMismatch counts the payloads of one format that were declared as a type that contradicts it.
type TypeMismatch = report.TypeMismatch
