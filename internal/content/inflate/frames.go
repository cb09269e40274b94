package inflate

import (
	"bytes"
	"errors"
	"io"

	"github.com/klauspost/compress/zstd"
)

const (
	frameMagic      = "\x28\xb5\x2f\xfd"
	dictionaryMagic = "\x37\xa4\x30\xec"
	// dictionaryFrameID marks the skippable frame in which a .warc.zst keeps its dictionary.
	dictionaryFrameID = 0xd

	maxWindowSize     = 128 << 20 // as much as the zstd program allows unless it is told otherwise
	maxDictionarySize = 32 << 20
	maxBlockSize      = 128 << 10
	blockHeaderSize   = 3
	checksumSize      = 4
)

// IsZstd reports whether head begins with a zstd frame, or with one that zstd skips.
func IsZstd(head []byte) bool {
	if len(head) < len(frameMagic) {
		return false
	}
	return string(head[:4]) == frameMagic || head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18"
}

// Frames reads zstd frames in the way that Reader reads gzip members.
type Frames struct {
	in          *input
	decoder     *zstd.Decoder
	frame       frameBytes
	start       int64
	hasChecksum bool
}

// NewFrames returns a reader of the frames in z's source. It keeps its dictionary when z is reset.
func NewFrames(z *Reader) *Frames {
	// Only an option out of range is an error. With a concurrency of 1 there is nothing to close.
	decoder, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindowSize))
	return &Frames{in: &z.in, decoder: decoder}
}

// Start is the offset of the frame that Next began, or failed to begin.
func (f *Frames) Start() int64 { return f.start }

// HasChecksum reports whether the current frame has a checksum of its content.
func (f *Frames) HasChecksum() bool { return f.hasChecksum }

// Next begins the next frame. It loads a dictionary and passes other skippable frames.
// It returns io.EOF at the end of the source, or a Fault.
func (f *Frames) Next() error {
	for {
		f.start = f.in.offset()
		header, err := f.readHeader()
		switch {
		case err != nil:
		case !header.Skippable:
			f.hasChecksum = header.HasCheckSum
			f.frame = frameBytes{in: f.in, left: header.HeaderSize, hasChecksum: header.HasCheckSum}
			return f.decoder.Reset(&f.frame)
		case header.SkippableID == dictionaryFrameID:
			err = f.loadDictionary(header)
		default:
			err = f.passSkippable(header, io.Discard)
		}
		if err != nil {
			return err
		}
	}
}

func (f *Frames) readHeader() (header zstd.Header, err error) {
	head := f.in.peek(zstd.HeaderMaxSize)
	if len(head) == 0 {
		return header, io.EOF
	}
	if !IsZstd(head) && !bytes.HasPrefix([]byte(frameMagic), head) {
		return header, NoMember
	}
	err = header.Decode(head)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return header, Cut
	}
	if err != nil {
		return header, Corrupt
	}
	return header, nil
}

// passSkippable consumes a skippable frame and gives its content to w, which must not fail.
func (f *Frames) passSkippable(header zstd.Header, w io.Writer) error {
	f.in.pos += header.HeaderSize
	for left := int64(header.SkippableSize); left > 0; {
		ahead := f.in.peek(1)
		if len(ahead) == 0 {
			return Cut
		}
		n, _ := w.Write(ahead[:min(int64(len(ahead)), left)])
		f.in.pos += n
		left -= int64(n)
	}
	return nil
}

func (f *Frames) loadDictionary(header zstd.Header) error {
	if header.SkippableSize > maxDictionarySize {
		return BadDictionary
	}
	var stored bytes.Buffer
	if err := f.passSkippable(header, &stored); err != nil {
		return err
	}
	dictionary := stored.Bytes()
	if IsZstd(dictionary) {
		err := f.decoder.Reset(bytes.NewReader(dictionary))
		if err == nil {
			dictionary, err = io.ReadAll(io.LimitReader(f.decoder, maxDictionarySize+1))
		}
		if err != nil || len(dictionary) > maxDictionarySize {
			return BadDictionary
		}
	}
	// Joined files have one dictionary each. Only the latest is kept, so that memory is bounded.
	if f.decoder.ResetWithOptions(nil, zstd.WithDecoderDictDelete(), zstd.WithDecoderDicts(dictionary)) != nil {
		return BadDictionary
	}
	return nil
}

// Inflate appends the frame's content to out, within its capacity, and returns done once the frame
// has ended and passed its checks. Otherwise, unless it returns a Fault, out is full: call again.
func (f *Frames) Inflate(out []byte) (extended []byte, done bool, err error) {
	for len(out) < cap(out) {
		n, err := f.decoder.Read(out[len(out):cap(out)])
		out = out[:len(out)+n]
		if errors.Is(err, zstd.ErrCRCMismatch) { // The decoder hands out the last block only after this error.
			n, _ = f.decoder.Read(out[len(out):cap(out)])
			return out[:len(out)+n], false, Checksum
		}
		if err != nil {
			fault := f.faultOf(err)
			return out, fault == nil, fault
		}
	}
	return out, false, nil
}

func (f *Frames) faultOf(err error) error {
	switch {
	case f.frame.cut:
		return Cut
	case errors.Is(err, io.EOF):
		return nil
	case errors.Is(err, zstd.ErrUnknownDictionary):
		return NoDictionary
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return LargeWindow
	}
	return Corrupt
}

// Recover moves, after a Fault, to the next frame whose first bytes are wanted, or to the end of the source.
func (f *Frames) Recover(wanted func(content []byte) bool) {
	const step = 256 << 10
	f.in.backTo(f.start + 1)
	for {
		const trialInput = zstd.HeaderMaxSize + maxBlockSize + checksumSize
		window := f.in.peek(step + trialInput)
		window = window[:min(len(window), step+trialInput)]
		if at := f.Find(window, wanted); at >= 0 && at < step {
			f.in.pos += at
			return
		}
		if len(window) == 0 {
			return
		}
		f.in.pos += min(step, len(window))
	}
}

// Find returns the index of the first frame in data whose first bytes are wanted, or -1.
// It ends the reading of the current frame.
func (f *Frames) Find(data []byte, wanted func(content []byte) bool) int {
	content := make([]byte, trialSize)
	for at := 0; ; at++ {
		skipped := bytes.Index(data[at:], []byte(frameMagic))
		if skipped < 0 {
			return -1
		}
		at += skipped
		if f.decoder.Reset(bytes.NewReader(data[at:])) != nil {
			continue
		}
		n, _ := f.decoder.Read(content) // One read gives no more than the first block.
		// A dictionary is made of pieces of records, so it may look like one.
		if !bytes.HasPrefix(content[:n], []byte(dictionaryMagic)) && wanted(content[:n]) {
			return at
		}
	}
}

// frameBytes reads the compressed bytes of one frame, because the decoder would go on into the next.
type frameBytes struct {
	in          *input
	left        int // of the frame's header, or of the current block
	hasChecksum bool
	lastBlock   bool
	cut         bool
}

func (b *frameBytes) Read(p []byte) (int, error) {
	if b.left == 0 && b.lastBlock {
		return 0, io.EOF
	}
	needed := 1
	if b.left == 0 {
		needed = blockHeaderSize
	}
	ahead := b.in.peek(needed)
	if len(ahead) < needed {
		b.in.pos += len(ahead)
		b.cut = true
		return 0, io.ErrUnexpectedEOF
	}
	if b.left == 0 {
		b.beginBlock(int(ahead[0]) | int(ahead[1])<<8 | int(ahead[2])<<16)
	}
	n := copy(p, ahead[:min(len(ahead), b.left)])
	b.in.pos += n
	b.left -= n
	return n, nil
}

// beginBlock follows RFC 8878, section 3.1.1.2.
func (b *frameBytes) beginBlock(header int) {
	const repeatedByte = 1
	size := header >> 3
	if header>>1&3 == repeatedByte {
		size = 1
	}
	b.left = blockHeaderSize + size
	b.lastBlock = header&1 != 0
	if b.lastBlock && b.hasChecksum {
		b.left += checksumSize
	}
}
