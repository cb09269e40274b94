package container

import (
	"cmp"
	"fmt"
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

// Compression tells how gzip members, or zstd frames, and records are aligned with each other.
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
	Checked     Checked

	checksumName string
}

// Checked counts the digests and checksums that were compared with the bytes, whether they matched or not.
type Checked struct {
	BlockDigests, PayloadDigests int64
	// Checksums are the CRCs of gzip members, or the checksums of zstd frames.
	Checksums int64
}

// Checks says in a sentence what there was to check.
func (s Summary) Checks() string {
	count := func(n int64, thing string) string {
		if n == 1 {
			return "1 " + thing
		}
		return fmt.Sprintf("%d %ss", n, thing)
	}
	sentence := fmt.Sprintf("The container had %s, %s and %s to check", count(s.Checked.BlockDigests, "block digest"),
		count(s.Checked.PayloadDigests, "payload digest"), count(s.Checked.Checksums, cmp.Or(s.checksumName, "CRC")))
	if s.Checked == (Checked{}) {
		return sentence + ", so only its structure was checked."
	}
	return sentence + "."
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
