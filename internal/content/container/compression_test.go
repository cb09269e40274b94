package container

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/klauspost/compress/zstd"
)

func newFramer(options ...zstd.EOption) func(parts ...string) string {
	encoder, err := zstd.NewWriter(nil, append(options, zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest))...)
	if err != nil {
		panic(err)
	}
	return func(parts ...string) string {
		var out []byte
		for _, part := range parts {
			out = encoder.EncodeAll([]byte(part), out)
		}
		return string(out)
	}
}

var plainFramer = sync.OnceValue(func() func(...string) string { return newFramer() })

// frames makes a zstd frame of each part.
func frames(parts ...string) string { return plainFramer()(parts...) }

func skippable(id byte, content string) string {
	return string(binary.LittleEndian.AppendUint32([]byte{0x50 | id, 0x2a, 0x4d, 0x18}, uint32(len(content)))) + content
}

func dictionary(t *testing.T) []byte {
	t.Helper()
	page := builders[0].page(prose(2000))
	built, err := zstd.BuildDict(zstd.BuildDictOptions{
		ID: 40000, History: []byte(page), Offsets: [3]int{1, 4, 8}, Level: zstd.SpeedFastest,
		Contents: [][]byte{[]byte(builders[0].page(strings.ToUpper(prose(20_000)) + prose(20_000)))},
	})
	if err != nil {
		t.Fatal(err)
	}
	return built
}

func TestZstd(t *testing.T) {
	b := builders[0]
	words := dictionary(t)
	withDictionary := newFramer(zstd.WithEncoderDict(words))
	bodies := []string{prose(500), strings.Repeat("\x00", chunkSize+maxHeaderSize), "two"}
	for name, c := range map[string]struct {
		start    string
		compress func(...string) string
		checks   int64
	}{
		"no dictionary":         {"", frames, 5},
		"no checksums":          {"", newFramer(zstd.WithEncoderCRC(false)), 0},
		"dictionary":            {skippable(0xd, string(words)), withDictionary, 5},
		"compressed dictionary": {skippable(0xd, frames(string(words))), withDictionary, 5},
	} {
		split := b.page(bodies[0])
		records := []string{c.compress(b.first), c.compress(split[:100], split[100:]), c.compress(b.page(bodies[1])), c.compress(b.page(bodies[2]))}
		file := c.start + strings.Join(records, skippable(1, "passed over")) + skippable(0xe, "seek table")
		s := scan(t, file)
		s.expect(t, Sound)
		if !slices.Equal(s.soundPayloads(), bodies) || s.Compression != PerRecord || s.Checked.Checksums != c.checks {
			t.Errorf("%s: %d payloads, %v, %+v", name, len(s.soundPayloads()), s.Compression, s.Checked)
		}
		if format, err := Sniff(strings.NewReader(file)); format != WARC || err != nil {
			t.Errorf("%s: Sniff gives %v, %v", name, format, err)
		}
		single := NewRecordReader(strings.NewReader(file), t.TempDir())
		for i, r := range slices.Backward(s.records) {
			again, err := single.ReadAt(r.Offset)
			if file[r.Offset:r.Offset+r.Length] != records[i] || err != nil || text(t, again.Block) != r.block || again.Length != r.Length {
				t.Errorf("%s: record %d at %d+%d, %v", name, i, r.Offset, r.Length, err)
			}
		}
	}

	records := withDictionary(b.first, b.page("one"))
	for cause, file := range map[string]string{
		"needs a dictionary":         records,
		"dictionary that is damaged": skippable(0xd, frames(string(words[:20]))) + records,
		"more than 128 MiB":          "\x28\xb5\x2f\xfd\x00\xa0\x09\x00\x00x",
	} {
		s := scan(t, file)
		s.expect(t, Damaged, CodeZstdDamaged, CodeNotContainer)
		if !strings.Contains(s.Findings[0].Message, cause) {
			t.Errorf("%s: %v", cause, s.Findings)
		}
	}
	if s := scan(t, frames(b.first+b.page("one"))); s.Compression != WholeFile || s.Records != 2 || s.Verdict() != Warnings {
		t.Errorf("one frame: %+v", s.Summary)
	}
}

func TestZstdDamageStaysInItsFrame(t *testing.T) {
	b := builders[0]
	cutAtEveryByte(t, b, frames, 0)
	before := frames(b.first)
	frame := frames(b.page(prose(300)))
	after := frames(b.page("next"))
	for at := 1; at < len(frame); at += 3 {
		flipped := []byte(frame)
		flipped[at] ^= 1 << (at % 8)
		for _, broken := range []string{string(flipped), frame[:at]} {
			s := scan(t, before+broken+after)
			want := []string{"next"}
			if s.Verdict() == Sound && len(broken) == len(frame) { // The bit was one that means nothing.
				want = []string{prose(300), "next"}
			} else if s.Verdict() != Damaged || *s.Findings[0].Offset != int64(len(before)) {
				t.Fatalf("damage at %d: %v", at, s.Findings)
			}
			if !slices.Equal(s.soundPayloads(), want) {
				t.Fatalf("damage at %d leaves %q with %v", at, s.soundPayloads(), s.Findings)
			}
		}
	}
	wrongChecksum := frame[:len(frame)-1] + string([]byte{^frame[len(frame)-1]})
	s := scan(t, before+wrongChecksum+after)
	s.expect(t, Damaged, CodeZstdDamaged)
	if s.Records != 3 || !s.records[1].Damaged {
		t.Errorf("%d records", s.Records)
	}
	scan(t, strings.Repeat("\x00", 2*firstReadSize)+before+after).expect(t, Damaged, CodeJunk)
}

func TestOtherCompressionIsNamed(t *testing.T) {
	for _, c := range []struct{ name, file, want string }{
		{"a.warc.gz", "BZh91AY&SY", "bzip2"},
		{"a.warc", "\xfd7zXZ\x00\x00\x04", "xz"},
		{"a.warc.lz4", "\x04\x22\x4d\x18\x64\x40\xa7" + builders[0].first, "lz4"},
		{"A.WARC.BR", "\x1b\x03\x00", "brotli"},
	} {
		s := scanWith(t, c.file, Options{Name: c.name})
		if f := s.Findings[0]; s.Verdict() != Damaged || f.Code != CodeNotContainer || !strings.Contains(f.Message, "with "+c.want+",") {
			t.Errorf("%s: %v", c.name, s.Findings)
		}
	}
	for _, file := range []string{builders[0].first, members("x"), frames("x")} {
		if got := OtherCompression("a.warc.xz", []byte(file)); got != "" {
			t.Errorf("%.20q is called %s", file, got)
		}
	}
}

func TestChecksSaysWhatThereWasToCheck(t *testing.T) {
	both := warcRecord(okHeader+"x", "WARC-Block-Digest: "+sha1Of(okHeader+"x"), "WARC-Payload-Digest: "+sha1Of("x"))
	revisit := warcRecord(okHeader, "WARC-Type: revisit", "WARC-Block-Digest: "+sha1Of(okHeader), "WARC-Payload-Digest: "+sha1Of("x"))
	unknown := warcRecord(okHeader, "WARC-Block-Digest: blake3:00")
	for file, want := range map[string]string{
		filedesc + builders[1].page("x"): "0 block digests, 0 payload digests and 0 CRCs to check, so only its structure was checked.",
		members(both, revisit, unknown):  "2 block digests, 1 payload digest and 3 gzip CRCs to check.",
		frames(both):                     "1 block digest, 1 payload digest and 1 zstd checksum to check.",
	} {
		if got := scan(t, file).Checks(); got != fmt.Sprint("The container had ", want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// bitWriter writes a deflate stream by hand.
type bitWriter struct {
	bytes []byte
	count int
}

func (w *bitWriter) number(value, size int) {
	for i := range size {
		if w.count%8 == 0 {
			w.bytes = append(w.bytes, 0)
		}
		w.bytes[w.count/8] |= byte(value>>i&1) << (w.count % 8)
		w.count++
	}
}

func (w *bitWriter) code(value, size int) {
	for i := size - 1; i >= 0; i-- {
		w.number(value>>i, 1)
	}
}

// wastefulMember gives all 257 symbols a code of 9 bits, which leaves half of the codes unused.
func wastefulMember(content string) string {
	var w bitWriter
	w.number(0b101, 3) // the last block, with its own codes
	w.number(0, 10)    // 257 literal codes and 1 distance code
	w.number(3, 4)     // 7 lengths of the precode follow
	for _, length := range []int{0, 0, 0, 1, 0, 0, 1} {
		w.number(length, 3)
	}
	for range 257 {
		w.code(1, 1)
	}
	w.code(0, 1)
	for _, c := range []byte(content) {
		w.code(int(c), 9)
	}
	w.code(256, 9)
	usual := members(content)
	return usual[:10] + string(w.bytes) + usual[len(usual)-8:]
}

func TestIncompleteHuffmanCodeIsAWarning(t *testing.T) {
	b := builders[0]
	first := members(b.first)
	s := scan(t, first+wastefulMember(b.page("one"))+members(b.page("two")))
	s.expect(t, Warnings, CodeIncompleteHuffman)
	if f := s.Findings[0]; *f.Offset != int64(len(first)) || f.Count != 0 || !slices.Equal(s.soundPayloads(), []string{"one", "two"}) {
		t.Errorf("%v with %q", f, s.soundPayloads())
	}
}

func FuzzZstd(f *testing.F) {
	b := builders[0]
	f.Add([]byte(frames(b.first, b.page("one")) + skippable(2, "x") + frames(b.page("two"))))
	f.Add([]byte(skippable(0xd, frames("\x37\xa4\x30\xec")) + frames(b.first)))
	f.Fuzz(func(t *testing.T, file []byte) {
		s := scan(t, string(file))
		if _, err := Sniff(bytes.NewReader(file)); err != nil {
			t.Fatal(err)
		}
		end := int64(0)
		for _, r := range s.records {
			if r.Offset >= 0 && (r.Offset < end || r.Offset+r.Length > int64(len(file))) {
				t.Fatalf("record at %d+%d after %d", r.Offset, r.Length, end)
			}
			end = max(end, r.Offset+r.Length)
		}
	})
}
