// Package container reads ARC and WARC files in one pass, checks them and recovers from damage.
//
// A source inflates the file into chunks, a window gives random access to the record being read,
// and a scanner frames, parses and checks records in it. docs/containers.md describes the behaviour.
package container

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"example.org/ltp/internal/finding"
)

// Options configure Scan.
type Options struct {
	// Name is the File of findings.
	Name string
	// TempDir holds the scratch file for large records.
	TempDir string
	// Open marks a file that its crawler never closed: a cut last record is then a warning.
	Open bool
}

var idleFeeds = sync.Pool{New: func() any { return new(readAhead) }}

// Scan reads r to its very end, whatever it holds, and calls visit for each record in order, damaged ones
// included. The record and its data are valid only during the call; its strings can be kept. Bad content
// gives findings: an error comes from r, visit, ctx or a scratch file.
//
// r is read by another goroutine than the one that calls visit, and not after Scan returns.
func Scan(ctx context.Context, r io.Reader, opts Options, visit func(*Record) error) (_ Summary, err error) {
	feed := idleFeeds.Get().(*readAhead)
	defer idleFeeds.Put(feed)
	defer feed.source.release()
	feed.source.open(contextReader{ctx, r}, false)
	feed.start()
	defer feed.stop()

	s := newScanner(opts, &feed.source, feed)
	defer func() {
		if closeErr := s.close(); closeErr != nil {
			err = errors.Join(err, closeErr)
		}
	}()
	return s.run(ctx, visit)
}

func newScanner(opts Options, source *source, feed feed) *scanner {
	return &scanner{opts: opts, source: source, in: window{feed: feed, tempDir: opts.TempDir}, ids: idSet{tempDir: opts.TempDir, limit: idsInMemory}}
}

func (s *scanner) run(ctx context.Context, visit func(*Record) error) (Summary, error) {
	var captures, all period
	var unaligned *place
	for s.next() {
		record := &s.record
		all.add(record.Time)
		if record.HasPayload() || record.Type == "revisit" {
			captures.add(record.Time)
		}
		if record.Offset < 0 && unaligned == nil {
			unaligned = &place{offset: s.place.offset}
		}
		if err := ctx.Err(); err != nil {
			return Summary{}, err
		}
		if err := visit(record); err != nil {
			return Summary{}, err
		}
	}
	s.releaseExchanges(true)
	s.finishIDs(ctx)
	if s.in.err != nil {
		return Summary{}, s.in.err
	}
	if captures.first.IsZero() {
		captures = all
	}
	s.summary.First = captures.first
	s.summary.Last = captures.last
	return s.summarise(unaligned), nil
}

// summarise adds what can be said only at the end. unaligned is the first record without a member of its own.
func (s *scanner) summarise(unaligned *place) Summary {
	s.abandonSegmented(len(s.segmented))
	s.summariseMembers(unaligned)
	s.summary.Records = s.visited
	s.summary.Findings = s.tally.Findings()
	if s.visited == 0 {
		s.summary.Findings = s.explainNoRecords()
	}
	// A few records may show through a light compression, so it is named even if some were found.
	if other := OtherCompression(s.opts.Name, s.source.magic); other != "" && finding.HasError(s.summary.Findings) {
		named := finding.Errorf(CodeNotContainer, "the file is compressed with %s, which ltp does not read; unpack it first", other)
		rest := slices.DeleteFunc(s.summary.Findings, func(f finding.Finding) bool { return f.Code == CodeNotContainer })
		s.summary.Findings = slices.Insert(rest, 0, named.In(s.opts.Name))
	}
	return s.summary
}

func (s *scanner) summariseMembers(unaligned *place) {
	source := s.source
	if !source.compressed() {
		return
	}
	member := source.codec.member
	s.summary.Checked.Checksums = source.checksums
	s.summary.checksumName = source.codec.checksum
	s.summary.Compression = PerRecord
	if unaligned != nil {
		s.summary.Compression = Misaligned
		cause := "records share " + member + "s"
		if source.members == 1 {
			s.summary.Compression = WholeFile
			cause = "the whole file is one " + member
		}
		s.noteAt(*unaligned, finding.Warnf(CodeNoOffsets, "%s, so a CDX cannot give offsets", cause))
	}
	if source.empty.count > 0 {
		s.noteAt(place{offset: source.empty.first}, finding.Warnf(CodeEmptyMember, "%d %ss are empty", source.empty.count, member))
	}
	if source.incomplete.count > 0 {
		f := finding.Warnf(CodeIncompleteHuffman, "the gzip member passes its CRC check, but gzip and zlib refuse it, because a Huffman code in it is incomplete")
		if source.incomplete.count > 1 {
			f.Count = source.incomplete.count
		}
		s.noteAt(place{offset: source.incomplete.first}, f)
	}
}

func (s *scanner) explainNoRecords() []finding.Finding {
	var causes []finding.Finding
	for _, f := range s.tally.Findings() {
		if f.Code == s.source.codec.damaged || f.Code == CodeCut {
			causes = append(causes, f)
		}
	}
	verdict := finding.Errorf(CodeNotContainer, "the file holds no readable ARC or WARC record")
	if s.in.end == 0 && len(causes) == 0 {
		verdict = finding.Errorf(CodeEmptyFile, "the file is empty")
	}
	return append(causes, verdict.In(s.opts.Name))
}

type contextReader struct {
	ctx context.Context
	r   io.Reader
}

func (c contextReader) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.r.Read(p)
}
