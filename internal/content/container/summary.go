package container

import (
	"time"

	"example.org/ltp/internal/finding"
)

// Format is the kind of a container.
type Format int

// The formats.
const (
	Unknown Format = iota
	ARC
	WARC
)

func (f Format) String() string { return [...]string{"unknown", "ARC", "WARC"}[f] }

// Compression tells how gzip members and records are aligned with each other.
type Compression int

// The kinds of compression.
const (
	None Compression = iota
	PerRecord
	WholeFile
	Misaligned
)

// Summary describes a container that was read to its end.
type Summary struct {
	Format Format
	// Version is such as "1.0"; empty for an ARC without a filedesc.
	Version     string
	Compression Compression
	// Records counts the records visited, damaged ones included.
	Records  int64
	Findings []finding.Finding
	Info     Info
	// First and Last bound the times of the captures, or of all records if there are no captures.
	First, Last time.Time
}

// period is the span of the times added to it.
type period struct{ first, last time.Time }

func (p *period) add(t time.Time) {
	if t.IsZero() {
		return
	}
	if p.first.IsZero() || t.Before(p.first) {
		p.first = t
	}
	if t.After(p.last) {
		p.last = t
	}
}
