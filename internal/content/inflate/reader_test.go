package inflate

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"
)

// sample mixes what takes different paths through a decoder: words, runs, short periods, noise and rare bytes.
func sample(seed uint64, size int) []byte {
	random := rand.New(rand.NewPCG(seed, 0))
	var out []byte
	for len(out) < size {
		switch n := 1 + random.IntN(300); random.IntN(12) {
		case 0:
			out = append(out, bytes.Repeat(out[max(len(out)-1-random.IntN(20), 0):], n/8)...)
		case 1:
			for range n / 4 {
				out = append(out, byte(random.ExpFloat64()*20))
			}
		case 2:
			from := max(len(out)-random.IntN(History), 0)
			out = append(out, out[from:min(from+n, len(out))]...)
		default:
			out = fmt.Appendf(out, "word%d ", n)
		}
	}
	return out[:size]
}

func compress(level int, content []byte) []byte {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, level)
	_, _ = w.Write(content)
	_ = w.Close()
	return out.Bytes()
}

type member struct {
	start, end int64
	content    string
	err        error
}

// readAll inflates through a buffer with the given room, recovering at any member after a fault.
func readAll(z *Reader, room int) (members []member) {
	buffer := make([]byte, 0, History+room)
	for {
		m := member{start: z.Offset()}
		if m.err = z.Next(); errors.Is(m.err, io.EOF) {
			return members
		}
		var content []byte
		for done := false; !done && m.err == nil; {
			history := content[max(len(content)-History, 0):]
			var out []byte
			out, done, m.err = z.Inflate(append(buffer[:0:len(history)+room], history...))
			content = append(content, out[len(history):]...)
		}
		if m.err != nil {
			z.Recover(func(content []byte) bool { return len(content) > 0 })
		}
		m.end, m.content = z.Offset(), string(content)
		members = append(members, m)
	}
}

func read(file []byte) []member {
	z := new(Reader)
	z.Reset(bytes.NewReader(file))
	return readAll(z, 256<<10)
}

// readInGo never uses ISA-L, and takes the careful paths often.
func readInGo(file []byte, room int) []member {
	z := new(Reader)
	z.ResetForFew(iotest.HalfReader(bytes.NewReader(file)))
	return readAll(z, room)
}

func TestReadsWhatGzipWrites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var file []byte
		var want []member
		for range rapid.IntRange(1, 3).Draw(t, "members") {
			content := sample(rapid.Uint64().Draw(t, "seed"), rapid.SampledFrom([]int{0, 1, 300, 5000, 90_000}).Draw(t, "size"))
			start := int64(len(file))
			file = append(file, compress(rapid.IntRange(gzip.HuffmanOnly, 9).Draw(t, "level"), content)...)
			want = append(want, member{start, int64(len(file)), string(content), nil})
		}
		if !slices.Equal(read(file), want) || !slices.Equal(readInGo(file, rapid.IntRange(maxMatch, 9000).Draw(t, "room")), want) {
			t.Fatal("members differ")
		}
	})
}

func TestMemberLargerThanTheBuffers(t *testing.T) {
	content := sample(1, 6<<20)
	for _, level := range []int{gzip.NoCompression, gzip.BestSpeed} {
		file := compress(level, content)
		if !slices.Equal(read(file), []member{{0, int64(len(file)), string(content), nil}}) {
			t.Errorf("level %d: content differs", level)
		}
	}
}

func TestOptionalHeaderFields(t *testing.T) {
	header := []byte(Magic + "\x1e\x00\x00\x00\x00\x00\x03" + "\x02\x00sl" + "name\x00" + "comment\x00")
	header = binary.LittleEndian.AppendUint16(header, uint16(crc32.ChecksumIEEE(header)))
	file := slices.Concat(header, compress(6, []byte("text"))[10:])
	if got := read(file); len(got) != 1 || got[0].content != "text" || got[0].err != nil {
		t.Errorf("got %v", got)
	}
	for size := 1; size < len(file); size++ {
		if got := read(file[:size]); len(got) != 1 || !errors.Is(got[0].err, Cut) {
			t.Errorf("cut to %d: %v", size, got)
		}
	}
	file[15]++
	if got := read(file); !errors.Is(got[0].err, Corrupt) {
		t.Errorf("wrong header CRC: %v", got)
	}
}

func TestEveryCutIsAFault(t *testing.T) {
	content := sample(2, 1500)
	for _, level := range []int{gzip.NoCompression, gzip.HuffmanOnly, 6} {
		file := compress(level, content)
		for size := 1; size < len(file); size++ {
			got := readInGo(file[:size], 2000)
			if len(got) != 1 || !errors.Is(got[0].err, Cut) || !strings.HasPrefix(string(content), got[0].content) {
				t.Fatalf("level %d, cut to %d: %v", level, size, got)
			}
		}
	}
}

func TestMatchCannotReachIntoAnotherMember(t *testing.T) {
	dictionary := sample(3, 20_000)
	content := slices.Concat(dictionary[10_000:], sample(4, 40_000))
	file := bytes.NewBuffer(compress(6, nil)[:10])
	w, _ := flate.NewWriterDict(file, 6, dictionary)
	_, _ = w.Write(content)
	_ = w.Close()
	whole := compress(6, content)
	file.Write(whole[len(whole)-trailerSize:])
	z := new(Reader)
	z.Reset(file)
	_ = z.Next()
	if _, _, err := z.Inflate(slices.Grow(dictionary, 1<<20)); !errors.Is(err, Corrupt) {
		t.Errorf("got %v", err)
	}
}

// Built with the tag isal, this compares the two back ends.
func TestDamageLooksTheSameOnEveryPath(t *testing.T) {
	first, second, third := compress(6, []byte("first")), compress(6, sample(5, 50_000)), compress(6, []byte("third"))
	z := new(Reader)
	z.Reset(bytes.NewReader(second))
	_ = z.Next()
	if _, ok := z.inflateWhole(make([]byte, 0, 1<<20)); ok != (Backend() == "ISA-L") {
		t.Fatalf("back end %s, but taken by ISA-L: %v", Backend(), ok)
	}
	for at := 0; at < len(second); at++ {
		if at > 150 && at < len(second)-20 {
			at += 61
		}
		at = min(at, len(second)-1)
		flipped := slices.Clone(second)
		flipped[at] ^= 1 << (at % 8)
		for _, damaged := range [][]byte{flipped, second[:at]} {
			file := slices.Concat(first, damaged, third)
			got := read(file)
			if !slices.Equal(got, readInGo(file, 3000)) {
				t.Fatalf("damage at %d: the paths differ", at)
			}
			if last := got[len(got)-1]; got[0].content != "first" || last.content != "third" || last.err != nil {
				t.Fatalf("damage at %d loses a neighbour", at)
			}
		}
	}
}

func TestSourceFailureIsKept(t *testing.T) {
	z := new(Reader)
	z.Reset(io.MultiReader(bytes.NewReader(compress(6, []byte("text"))), iotest.ErrReader(io.ErrClosedPipe)))
	if got := readAll(z, 1000); len(got) != 1 || !errors.Is(z.Err(), io.ErrClosedPipe) {
		t.Errorf("got %v, %v", got, z.Err())
	}
}

// Incomplete codes with many long ones need the most subtable space.
func TestTablesHoldAnyCode(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 0))
	built := 0
	for range 20_000 {
		var lengths [286 + 30]uint8
		for i, shortest := 0, 7+random.IntN(9); i < len(lengths); i++ {
			lengths[i] = uint8(shortest + random.IntN(16-shortest))
		}
		if new(tables).build(lengths[:286], lengths[286:]) != invalidCode {
			built++
		}
	}
	if built < 10_000 {
		t.Errorf("only %d codes were accepted", built)
	}
}

// FuzzAgainstFlate wraps any bytes as a member, with the trailer that compress/flate's reading asks for.
func FuzzAgainstFlate(f *testing.F) {
	for level := gzip.HuffmanOnly; level <= 6; level++ {
		file := compress(level, sample(7, 50<<(level+2)))
		f.Add(file[10 : len(file)-trailerSize])
	}
	header := compress(6, nil)[:10]
	f.Fuzz(func(t *testing.T, stream []byte) {
		stream = stream[:min(len(stream), 8<<10)]
		source := bytes.NewReader(stream)
		want, err := io.ReadAll(flate.NewReader(source))
		if err == nil {
			stream = stream[:len(stream)-source.Len()]
		}
		file := binary.LittleEndian.AppendUint32(slices.Concat(header, stream), crc32.ChecksumIEEE(want))
		file = binary.LittleEndian.AppendUint32(file, uint32(len(want)))
		got := read(file)
		if err == nil && !slices.Equal(got, []member{{0, int64(len(file)), string(want), nil}}) || !strings.HasPrefix(got[0].content, string(want)) {
			t.Fatalf("flate gives %d bytes and %v; we %d and %v", len(want), err, len(got[0].content), got[0].err)
		}
		if !slices.Equal(got, readInGo(file, maxMatch+20)) {
			t.Fatal("the fast and the careful path differ")
		}
	})
}

func BenchmarkInflate(b *testing.B) {
	content := sample(8, 200_000)
	file := compress(6, content)
	b.Run("standard library", func(b *testing.B) {
		b.SetBytes(int64(len(content)))
		var z gzip.Reader
		for b.Loop() {
			_ = z.Reset(bytes.NewReader(file))
			_, _ = io.Copy(io.Discard, &z)
		}
	})
	b.Run(Backend(), func(b *testing.B) {
		b.SetBytes(int64(len(content)))
		z, out := new(Reader), make([]byte, 0, 1<<20)
		for b.Loop() {
			z.Reset(bytes.NewReader(file))
			_ = z.Next()
			_, _, _ = z.Inflate(out)
		}
	})
}
