package container

import (
	"errors"
	"io"

	"example.org/ltp/internal/content/inflate"
)

const (
	chunkSize = 2 << 20
	// A chunk is handed over at the first end of a member past batchSize, so that most records are in one chunk.
	batchSize     = 256 << 10
	maxChunkMarks = 4096
	firstReadSize = 8 << 10
)

// Positions count the bytes after decompression; offsets count those of the file.

// mark is the start or the end of a gzip member or zstd frame that has content.
type mark struct {
	pos, offset int64
	start       bool
}

// fault is damage in the compression. The content breaks off there and may go on after it.
type fault struct {
	kind           inflate.Fault
	pos            int64 // where the damaged member's content begins
	offset, resume int64
	last           bool // nothing readable follows
}

// chunk is a stretch of content, with the marks in it or at its ends.
type chunk struct {
	buffer []byte // data, preceded by the history that inflating it needed
	data   []byte
	marks  []mark
	fault  *fault
	last   bool
	err    error
}

// source turns a file, compressed or not, into chunks.
type source struct {
	z          inflate.Reader
	fewRecords bool // only a record or so is wanted
	codec      codec
	reader     memberReader    // nil without compression
	frames     *inflate.Frames // kept from one open to the next, with its dictionary
	pos        int64
	inMember   bool
	member     mark
	history    []byte
	magic      []byte // the first bytes of the file
	memberCounts
}

// memberCounts is what the members of a file were like.
type memberCounts struct {
	members    int64 // with content
	checksums  int64
	empty      occurrences
	incomplete occurrences // have an incomplete Huffman code
}

// occurrences counts members of one kind, and keeps the offset of the first.
type occurrences struct{ count, first int64 }

func (o *occurrences) add(offset int64) {
	if o.count == 0 {
		o.first = offset
	}
	o.count++
}

func (s *source) compressed() bool { return s.reader != nil }

func (s *source) open(r io.Reader, fewRecords bool) {
	const magicSize, searchSize = 16, 1 << 20
	s.fewRecords = fewRecords
	s.pos = 0
	s.inMember = false
	s.memberCounts = memberCounts{}
	s.codec = codec{}
	s.reader = nil
	if fewRecords {
		s.z.ResetForFew(r)
	} else {
		s.z.Reset(r)
	}
	s.magic = append(s.magic[:0], s.z.Peek(magicSize)...)
	switch n := min(len(s.magic), 2); {
	case n > 0 && string(s.magic[:n]) == inflate.Magic[:n]:
		s.useGzip()
	case inflate.IsZstd(s.magic):
		s.useZstd()
	case fewRecords || holdsRecordStart(s.z.Peek(firstReadSize)):
	// Damage to the first bytes must not hide the members that follow.
	case inflate.FindMember(s.z.Peek(searchSize), holdsRecordStart) >= 0:
		s.useGzip()
	case inflate.NewFrames(&s.z).Find(s.z.Peek(searchSize), holdsRecordStart) >= 0:
		s.useZstd()
	}
}

func (s *source) useGzip() {
	s.codec = gzipCodec()
	s.reader = &s.z
}

func (s *source) useZstd() {
	if s.frames == nil {
		s.frames = inflate.NewFrames(&s.z)
	}
	s.codec = zstdCodec()
	s.reader = s.frames
}

// release forgets the zstd dictionary and window, which the next file must not inherit.
func (s *source) release() {
	s.frames = nil
	s.reader = nil
}

func (s *source) fill(c *chunk) {
	if c.buffer == nil {
		c.buffer = make([]byte, 0, chunkSize)
	}
	*c = chunk{buffer: c.buffer, marks: c.marks[:0]}
	if s.compressed() {
		s.inflate(c)
	} else {
		size := batchSize
		if s.fewRecords {
			size = int(min(firstReadSize+s.pos, batchSize))
		}
		c.data = c.buffer[:copy(c.buffer[:size], s.z.Peek(size))]
		s.z.Discard(len(c.data))
		s.pos += int64(len(c.data))
		c.last = len(c.data) < size
	}
	c.err = s.z.Err()
	if c.err != nil {
		c.last = true
	}
}

func (s *source) inflate(c *chunk) {
	out := c.buffer
	if s.inMember {
		out = append(out, s.history...)
	}
	from := len(out)
	var err error
	for {
		out, err = s.inflateMember(c, out)
		if err != nil || s.inMember {
			break
		}
		if len(out)-from >= batchSize || len(c.marks) >= maxChunkMarks || s.fewRecords {
			break
		}
	}
	c.data = out[from:]
	if err == nil {
		if s.inMember {
			s.history = append(s.history[:0], out[max(len(out)-inflate.History, 0):]...)
		}
		return
	}
	kind, damaged := errors.AsType[inflate.Fault](err)
	if !damaged {
		c.last = true
		return
	}
	s.reader.Recover(holdsRecordStart)
	c.last = len(s.z.Peek(1)) == 0
	s.inMember = false
	c.fault = &fault{kind: kind, pos: s.member.pos, offset: s.member.offset, resume: s.z.Offset(), last: c.last}
	if s.pos > s.member.pos {
		c.marks = append(c.marks, mark{pos: s.pos, offset: s.z.Offset()})
	}
}

// inflateMember appends the next member, or as much of the current one as fits.
func (s *source) inflateMember(c *chunk, out []byte) ([]byte, error) {
	if !s.inMember {
		err := s.reader.Next()
		s.member = mark{pos: s.pos, offset: s.reader.Start(), start: true}
		if err != nil {
			return out, err
		}
	}
	extended, done, err := s.reader.Inflate(out)
	if s.pos == s.member.pos && len(extended) > len(out) {
		c.marks = append(c.marks, s.member)
		s.members++
	}
	s.pos += int64(len(extended) - len(out))
	s.inMember = !done
	if (done || errors.Is(err, inflate.Checksum)) && s.reader.HasChecksum() {
		s.checksums++
	}
	if done {
		s.endMember(c)
	}
	return extended, err
}

func (s *source) endMember(c *chunk) {
	if s.pos > s.member.pos {
		c.marks = append(c.marks, mark{pos: s.pos, offset: s.z.Offset()})
	} else {
		s.empty.add(s.member.offset)
	}
	if s.codec == gzipCodec() && s.z.IncompleteCode() {
		s.incomplete.add(s.member.offset)
	}
}

// feed hands out chunks in order. Each is given back before the next is asked for.
type feed interface {
	next() *chunk
	giveBack(*chunk)
}

// onDemand fills a chunk when it is asked for.
type onDemand struct {
	source source
	chunk  chunk
}

func (f *onDemand) next() *chunk {
	f.source.fill(&f.chunk)
	return &f.chunk
}

func (*onDemand) giveBack(*chunk) {}

// readAhead fills chunks in a goroutine of its own, so that one container keeps two cores busy.
type readAhead struct {
	source      source
	chunks      [4]chunk
	free, ready chan *chunk
}

func (f *readAhead) start() {
	f.free = make(chan *chunk, len(f.chunks))
	f.ready = make(chan *chunk, len(f.chunks))
	for i := range f.chunks {
		f.free <- &f.chunks[i]
	}
	go func() {
		defer close(f.ready)
		for c := range f.free {
			f.source.fill(c)
			last := c.last
			f.ready <- c
			if last {
				return
			}
		}
	}()
}

func (f *readAhead) next() *chunk      { return <-f.ready }
func (f *readAhead) giveBack(c *chunk) { f.free <- c }

// stop returns once the goroutine has let go of the file.
func (f *readAhead) stop() {
	close(f.free)
	for range f.free { // taking the free chunks leaves the goroutine none to fill
	}
	for range f.ready { // closed when the goroutine ends
	}
}
