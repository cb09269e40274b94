package container

import (
	"bytes"
	"hash"
	"slices"
	"strconv"

	"example.org/ltp/internal/finding"
)

// Segment is the place of a record among the segments of a larger one. The zero value means that it is whole.
type Segment struct {
	// Number counts from 1.
	Number int
	// Origin is the ID of the first segment.
	Origin string
	Last   bool
}

func (f *warcFields) segment() Segment {
	if f.segmentNumber == "" {
		return Segment{}
	}
	number, err := strconv.Atoi(f.segmentNumber)
	if err != nil || number < 1 {
		return Segment{}
	}
	origin := f.segmentOrigin
	if number == 1 {
		origin = f.id
	}
	return Segment{Number: number, Origin: stripBrackets(origin), Last: f.segmentTotal != ""}
}

const maxOpenSegmented = 64

// segmented is a record whose later segments are still awaited.
type segmented struct {
	id    string
	place place
	// next is the first segment that did not come in order. count and size cover all that came.
	next, count int
	size        int64
	// last is 0 until the last segment has come. total is what it declares, or -1.
	last  int
	total int64

	digest       Digest
	hasher       hash.Hash // nil if the digest cannot be checked
	blocksIntact bool
	onlyWarn     bool
}

// checkSegment checks the length and the payload digest of a segmented record once all its segments are read.
func (s *scanner) checkSegment(blockIntact bool) {
	r := &s.record
	if r.Segment.Number == 1 {
		s.beginSegmented()
	}
	i := slices.IndexFunc(s.segmented, func(open segmented) bool { return open.id == r.Segment.Origin && open.next <= r.Segment.Number })
	if i < 0 {
		s.note(finding.Warnf(CodeSegmentMissing, "the first segment of %s is not in this file, so its length and payload digest were not checked", s.name()))
		return
	}
	open := &s.segmented[i]
	open.count++
	open.size += r.Block.Size()
	open.blocksIntact = open.blocksIntact && blockIntact
	if r.Segment.Number == open.next {
		open.next++
	} else {
		open.hasher = nil
	}
	if open.hasher != nil {
		_, err := r.Payload.WriteTo(open.hasher)
		s.in.fail(err)
	}
	if r.Segment.Last {
		open.last = r.Segment.Number
		if total, err := strconv.ParseInt(s.fields.segmentTotal, 10, 64); err == nil {
			open.total = total
		}
	}
	if open.count == open.last {
		s.finishSegmented(open)
		s.segmented = slices.Delete(s.segmented, i, i+1)
	}
}

func (s *scanner) beginSegmented() {
	r := &s.record
	if len(s.segmented) == maxOpenSegmented {
		s.abandonSegmented(1)
	}
	first := segmented{id: r.ID, place: s.place, next: 1, total: -1, digest: r.PayloadDigest, blocksIntact: true}
	// A body that is chunked may have its digest in either form, which cannot be told across segments.
	first.onlyWarn = r.HTTP.TransferEncoding != ""
	if s.isCheckable(first.digest) {
		first.hasher = algorithms[first.digest.Algorithm].new()
	}
	s.segmented = append(s.segmented, first)
}

func (s *scanner) finishSegmented(whole *segmented) {
	proven := whole.hasher != nil && bytes.Equal(whole.digest.Sum, whole.hasher.Sum(nil))
	if whole.hasher != nil {
		s.summary.Checked.PayloadDigests++
	}
	switch {
	case whole.size < whole.total && !proven:
		s.noteAt(whole.place, whole.loss())
		return
	case whole.size != whole.total && whole.total >= 0:
		s.note(finding.Warnf(CodeSegmentLength, "the segments of %s have %d bytes, but declare %d", s.name(), whole.size, whole.total))
	}
	switch {
	case whole.next <= whole.last:
		s.note(finding.Warnf(CodeSegmentMissing, "the segments of %s are out of order, so they were not joined", s.name()))
	case whole.hasher != nil && !proven:
		s.notePayloadMismatch("joined payload", whole.digest, whole.blocksIntact, whole.onlyWarn || s.fields.truncated != "")
	}
}

func (g *segmented) loss() finding.Finding {
	return finding.Errorf(CodeSegmentLength, "%d of the %d bytes of the segmented record %s are missing", g.total-g.size, g.total, quote(g.id))
}

// abandonSegmented gives up waiting for the n oldest segmented records.
func (s *scanner) abandonSegmented(n int) {
	for _, open := range s.segmented[:n] {
		// Segments are written in order, so one between two of this file cannot be in another.
		if open.size < open.total {
			s.noteAt(open.place, open.loss())
			continue
		}
		s.noteAt(open.place, finding.Warnf(CodeSegmentMissing,
			"the segments from number %d of record %s are not in this file", open.next, quote(open.id)))
	}
	s.segmented = slices.Delete(s.segmented, 0, n)
}
