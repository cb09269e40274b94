package container

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"example.org/ltp/internal/dev/testenv"
)

func TestEmptyAndForeignFiles(t *testing.T) {
	for _, file := range []string{"", members("")} {
		scanWith(t, file, Options{Open: true}).expect(t, Damaged, CodeEmptyFile)
	}
	for _, content := range []string{"hello", "\n", "%PDF-1.4\n" + prose(1<<20), "WARC/1.0 is a format\n", strings.Repeat("\x00", 3<<20)} {
		for _, layout := range layouts {
			s := scanWith(t, layout(content), Options{Open: true})
			s.expect(t, Damaged, CodeNotContainer)
			format, err := Sniff(strings.NewReader(layout(content)))
			if format != Unknown || err != nil || s.Format != Unknown {
				t.Errorf("%.20q: Sniff %v, %v; Scan %v", content, format, err, s.Format)
			}
		}
	}
}

func TestCutAtEveryByte(t *testing.T) {
	for _, b := range builders {
		t.Run(b.name+" plain", func(t *testing.T) { cutAtEveryByte(t, b, plain, len(b.separator)) })
		t.Run(b.name+" per-record", func(t *testing.T) { cutAtEveryByte(t, b, members, 0) })
	}
}

// cutAtEveryByte expects only a warning when no more than the last spare bytes are cut.
func cutAtEveryByte(t *testing.T, b builder, layout func(...string) string, spare int) {
	start, file := len(layout(b.first, b.page("one"))), layout(b.first, b.page("one"), b.page(prose(60)))
	for size := range len(file) {
		closed, open := scan(t, file[:size]), scanWith(t, file[:size], Options{Open: true})
		switch {
		case size < start:
			if closed.Verdict() == Sound && (closed.Records != 1 || closed.records[0].Length != int64(size)) {
				t.Fatalf("cut to %d passes as sound", size)
			}
		case size == start:
			closed.expect(t, Sound)
		case size >= len(file)-spare:
			closed.expect(t, Warnings, CodeSeparator)
		default:
			closed.expect(t, Damaged, CodeCut)
			open.expect(t, Warnings, CodeCut)
			if at, got := *closed.Findings[0].Offset, closed.soundPayloads(); at != int64(start) || !slices.Equal(got, []string{"one"}) {
				t.Fatalf("cut to %d is reported at %d and leaves %q", size, at, got)
			}
		}
	}
}

// This is what a crawler leaves that goes on after a full disk, or a copy that was resumed wrongly.
func TestRecordCutInTheMiddleOfAFile(t *testing.T) {
	for _, b := range builders {
		for name, layout := range map[string]func(...string) string{"plain": plain, "per-record": members} {
			if b.name == "ARC" && name == "plain" {
				continue // An ARC record is known only at the start of a line.
			}
			broken := layout(b.page(prose(60)))
			for size := 1; size < len(broken)-len(b.separator); size++ {
				s := scanWith(t, layout(b.first)+broken[:size]+layout(b.page("one"), b.page("two")), Options{Open: true})
				if got := s.soundPayloads(); s.Verdict() != Damaged || !slices.Equal(got, []string{"one", "two"}) {
					t.Fatalf("%s %s, cut to %d: %q with %v", b.name, name, size, got, s.Findings)
				}
			}
		}
	}
}

func TestWrongLengthLosesNoOtherRecord(t *testing.T) {
	for _, b := range builders {
		for name, layout := range layouts {
			for _, length := range []string{"-5", "0", "45", "60", "90", "999999999999", "99999999999999999999999", "many"} {
				s := scanWith(t, layout(b.first, b.record(okHeader+"wrong", length), b.page("one"), b.page("two")), Options{Open: true})
				s.expect(t, Damaged, CodeWrongLength)
				if got := s.soundPayloads(); !slices.Equal(got, []string{"one", "two"}) || !s.records[1].Incomplete {
					t.Errorf("%s %s, length %s: %q", b.name, name, length, got)
				}
			}
		}
	}
}

func TestRecordsBeyondMemory(t *testing.T) {
	testenv.Slow(t)
	large := strings.Repeat(prose(1<<10), windowMemorySize>>10+3000)
	for _, b := range builders {
		parts := []string{b.first, b.page(large), b.record(okHeader, "999999999999"), b.page("one"), b.page(large + "."), b.page("two")}
		for name, layout := range layouts {
			file := layout(parts...)
			s := scanWith(t, file, Options{TempDir: t.TempDir()})
			s.expect(t, Damaged, CodeWrongLength)
			if !slices.Equal(s.soundPayloads(), []string{large, "one", large + ".", "two"}) {
				t.Errorf("%s %s: payloads differ", b.name, name)
			}
			missing := Options{TempDir: filepath.Join(t.TempDir(), "missing")}
			if _, err := Scan(t.Context(), strings.NewReader(file), missing, func(*Record) error { return nil }); err == nil {
				t.Errorf("%s %s: no error without a scratch file", b.name, name)
			}
		}
	}
}

func TestJunkIsReportedWithOffsetAndSize(t *testing.T) {
	junk := strings.Repeat("\x00junk\n", 100_000)
	for _, b := range builders {
		for _, layout := range []func(...string) string{plain, members} {
			parts := []string{layout(b.first), layout(b.page("one")), layout(b.page("two"))}
			for i := range len(parts) + 1 {
				s := scan(t, plain(slices.Insert(slices.Clone(parts), i, junk)...))
				s.expect(t, Damaged, CodeJunk)
				f := s.Findings[0]
				if *f.Offset != int64(len(plain(parts[:i]...))) || !strings.HasPrefix(f.Message, "600000 bytes") || len(s.soundPayloads()) != 2 {
					t.Errorf("%s, junk before part %d: %v, %q", b.name, i, f, s.soundPayloads())
				}
			}
		}
	}
}

func TestHeaderOverTheLimitIsSkipped(t *testing.T) {
	for _, b := range builders {
		long := strings.Replace(b.page("x"), "a.cz/", "a.cz/"+strings.Repeat("x", maxHeaderSize), 1)
		s := scan(t, members(b.first, long, b.page("one")))
		s.expect(t, Damaged, CodeJunk)
		if got := s.soundPayloads(); !slices.Equal(got, []string{"one"}) {
			t.Errorf("%s: %q", b.name, got)
		}
	}
}

// Each of these would take minutes if the search for the next record were quadratic.
func TestRunsOfFalseStartsEnd(t *testing.T) {
	for _, b := range builders {
		for _, start := range []string{"WARC/1.0\nA", "xWARC/1.0\r\nA: b", "http://a 1.2.3.4 ", b.record("", "999999999")} {
			s := scan(t, b.first+strings.Repeat(start, (1<<20)/len(start)/2)+"\n\n"+b.page("last"))
			if got := s.soundPayloads(); s.Verdict() != Damaged || !slices.Contains(got, "last") {
				t.Errorf("%s, %q: %v", b.name, start, s.Findings)
			}
		}
	}
}

// Built with the tag isal, this also compares the two back ends.
func TestFlippedBitIsFoundAndStaysInItsMember(t *testing.T) {
	body := prose(30_000)
	for _, b := range builders {
		before, member, after := members(b.first), members(b.page(body)), members(b.page("next"))
		for at := range len(member) {
			if at > 100 && at < len(member)-12 && at%97 != 0 {
				continue
			}
			flipped := []byte(member)
			flipped[at] ^= 1 << (at % 8)
			file := before + string(flipped) + after
			s := scan(t, file)
			if !reflect.DeepEqual(s, scanInGo(t, file)) {
				t.Fatalf("%s, flip at %d: the back ends differ", b.name, at)
			}
			want := []string{body, "next"}
			if s.Verdict() != Sound {
				want = want[1:]
				if at := *s.Findings[0].Offset; s.Verdict() != Damaged || at != int64(len(before)) {
					t.Fatalf("%s: %v", b.name, s.Findings)
				}
			}
			if !slices.Equal(s.soundPayloads(), want) {
				t.Fatalf("%s, flip at %d: %d sound payloads with %v", b.name, at, len(s.soundPayloads()), s.Findings)
			}
		}
	}
}

func TestAnyBlocksSurviveAnyLayout(t *testing.T) {
	filler := prose(400_000)
	pieces := rapid.SampledFrom([]string{"\n", "\r\n\r\n", "x", "WARC/1.0\r\nA", filedesc, "\x1f\x8b\x08", filler[:9000], filler})
	rapid.Check(t, func(t *rapid.T) {
		b := builders[rapid.IntRange(0, 1).Draw(t, "format")]
		parts := []string{b.first}
		var want []string
		for i := range rapid.IntRange(1, 4).Draw(t, "records") {
			want = append(want, strconv.Itoa(i)+plain(rapid.SliceOfN(pieces, 0, 4).Draw(t, "body")...))
			parts = append(parts, b.page(want[len(want)-1]))
		}
		all := plain(parts...)
		cut := rapid.IntRange(1, len(b.first)-1).Draw(t, "cut")
		for i, file := range []string{all, members(parts...), members(all[:cut], all[cut:])} {
			s := scan(t, file)
			if !slices.Equal(s.soundPayloads(), want) || s.codes() != nil {
				t.Fatalf("layout %d: %d payloads with %v", i, len(s.soundPayloads()), s.Findings)
			}
			single := NewRecordReader(strings.NewReader(file), "")
			for _, r := range s.records {
				if again, err := single.ReadAt(r.Offset); r.Offset >= 0 && (err != nil || text(t, again.Block) != r.block || again.Length != r.Length) {
					t.Fatalf("layout %d: ReadAt(%d) differs: %v", i, r.Offset, err)
				}
			}
		}
	})
}

func TestReadAtWhereNoRecordBegins(t *testing.T) {
	for _, layout := range layouts {
		file := layout(warcRecord(okHeader))
		for _, offset := range []int{-1, 1, len(file), len(file) + 1} {
			if _, err := NewRecordReader(strings.NewReader(file), "").ReadAt(int64(offset)); !errors.Is(err, ErrNoRecord) {
				t.Errorf("offset %d: %v", offset, err)
			}
		}
	}
}

func TestFailuresAreErrorsNotFindings(t *testing.T) {
	failure, ignore := errors.New("failure"), func(*Record) error { return nil }
	for name, layout := range layouts {
		file := layout(slices.Repeat([]string{warcRecord(prose(100_000))}, 30)...)
		for _, size := range []int{0, len(file) / 2, len(file)} {
			r := io.MultiReader(strings.NewReader(file[:size]), iotest.ErrReader(failure))
			if _, err := Scan(t.Context(), r, Options{}, ignore); !errors.Is(err, failure) {
				t.Errorf("%s, reader fails after %d: %v", name, size, err)
			}
		}
		if _, err := Scan(t.Context(), strings.NewReader(file), Options{}, func(*Record) error { return failure }); !errors.Is(err, failure) {
			t.Errorf("%s, visit fails: %v", name, err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		if _, err := Scan(ctx, strings.NewReader(file), Options{}, func(*Record) error { cancel(); return nil }); !errors.Is(err, context.Canceled) {
			t.Errorf("%s, cancelled: %v", name, err)
		}
		cancel()
	}
}

// FuzzScan reads the input as it is, and as gzip members split at its bars.
func FuzzScan(f *testing.F) {
	for _, b := range builders {
		f.Add(b.first + "|" + b.page("one") + "|" + b.record(okHeader, "999") + "|" + b.page("two"))
		f.Add(members(b.first, b.page("one"), b.page("two")))
	}
	f.Add(warcRecord("HTTP/1.1 200 OK\nTransfer-Encoding: chunked\nContent-Encoding: gzip\n\n1\r\nx\r\n0\r\n", "WARC-Payload-Digest: "+sha1Of("x")))
	f.Add(firstSegment("a", payloadDigest("x")) + segment(3, "two", 9))
	f.Add(warcRecord("a\nHTTP/1.1 100\n\nHTTP/1.1 200\nContent-Length: 9\n\n\nx", payloadDigest("x")) + warcRecord("HEAD /\n\n", "WARC-Type: request"))
	f.Fuzz(func(t *testing.T, input string) {
		for _, file := range []string{input, members(strings.SplitN(input, "|", 9)...)} {
			s := scan(t, file)
			if int(s.Records) != len(s.records) || !reflect.DeepEqual(s, scanInGo(t, file)) {
				t.Fatalf("two readings differ: %v", s.Findings)
			}
			end, gaps := int64(0), false
			for _, r := range s.records {
				if r.Offset < 0 {
					continue
				}
				if r.Offset < end || r.Offset+r.Length > int64(len(file)) || !strings.HasSuffix(r.block, r.payload) {
					t.Fatalf("record at %d+%d after %d", r.Offset, r.Length, end)
				}
				gaps, end = gaps || r.Offset > end || r.Damaged, r.Offset+r.Length
			}
			if s.Verdict() == Sound && (gaps || end != int64(len(file))) {
				t.Fatal("bytes were skipped in silence")
			}
		}
	})
}

func BenchmarkScan(b *testing.B) {
	for name, size := range map[string]int{"pages": 50_000, "tiny records": 10} {
		file := strings.Repeat(members(builders[0].page(prose(size))), 2000)
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(file)))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Scan(b.Context(), strings.NewReader(file), Options{}, func(*Record) error { return nil }); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
