package pronom

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.org/ltp/internal/spool"
)

func TestSequenceKinds(t *testing.T) {
	indirect := func(attributes string) string {
		return `<ByteSequence IndirectOffsetLength="2" IndirectOffsetLocation="1" Sequence="'x'" Reference=` + attributes + "/>"
	}
	for _, c := range []struct{ sequence, hit, miss string }{
		{starting("'a' ?? 'b' {2} 'c'"), "a.b..c", "a.b.c"},
		{starting("'a' {2-*} 'b'"), "a.....b", "a.b"},
		{starting("'(a|b]' (22|27)"), "(a|b]'", "a'"},
		{starting("[!30:39]"), "a", "5"},
		{starting("[00 'A'-'Z' &amp;80]"), "\x81", "a"},
		{starting("[!&amp;03]"), "\x01", "\x07"},
		{starting("[!0000]"), "\x00\x01", "\x00\x00"},
		{starting("[22 27] 4d 5a"), "'MZ", "\"'MZ"},
		{starting("[0000:1000]"), "\x0F\xFF", "\x10\x01"},
		{`<ByteSequence Reference="EOFoffset" Sequence="'a' * 'b' {1}"/>`, "-a-b-b-", "-a-b"},
		{indirect(`"IndirectBOFoffset"`), "-\x00\x04-x", "-\x00\x09-x"},
		{indirect(`"IndirectBOFoffset" Endianness="Little-endian"`), "-\x04\x00-x", "-\x00\x04-x"},
		{indirect(`"IndirectEOFoffset"`), "-x\x00\x01", "x"},
	} {
		matcher := loadText(t, binaryXML(c.sequence)).NewMatcher("")
		for content, want := range map[string]string{c.hit: "fmt/0", c.miss: "UNKNOWN", "": "UNKNOWN"} {
			if got := identify(t, matcher, []byte(content), Hint{}); answer(got) != want || got.Problem != "" {
				t.Errorf("%s on %q: got %+v, want %s", c.sequence, content, got, want)
			}
		}
	}
}

func fromNotation(tb testing.TB, text string) *Release {
	tb.Helper()
	def, err := parseNotation(text)
	must(tb, err)
	return newRelease(Info{}, def)
}

func TestPrioritiesApplyInOnePass(t *testing.T) {
	matcher := fromNotation(t, "fmt/1 A\nany 'a'\nover fmt/2\nfmt/2 B\nany 'b'\nover fmt/3\nfmt/3 C\nany 'c'").NewMatcher("")
	for content, want := range map[string]string{"abc": "fmt/1", "bc": "fmt/2", "ac": "fmt/1,fmt/3"} {
		if got := answer(identify(t, matcher, []byte(content), Hint{})); got != want {
			t.Errorf("%s: got %s, want %s", content, got, want)
		}
	}
}

func TestWeakEvidence(t *testing.T) {
	matcher := Starter().NewMatcher("")
	for _, c := range []struct {
		content  string
		hint     Hint
		puid     string
		basis    Basis
		mismatch bool
	}{
		{"p{}", Hint{URL: "http://a.example/%zz/A.CSS?v=1.js#a.txt"}, "x-fmt/224", BasisExtension, false},
		{"p{}", Hint{URL: "http://a.example/style", MIME: "Text/CSS; charset=utf-8"}, "x-fmt/224", BasisMIME, false},
		{"p{}", Hint{Name: "a.css", MIME: "text/plain"}, "x-fmt/111", BasisText, true},
		{"p{}", Hint{Name: "a.css", MIME: "application/json"}, "UNKNOWN", BasisNone, false},
		{"<p>", Hint{Name: "a.php", MIME: "text/html"}, "x-fmt/169", BasisExtension, false},
		{"<p>", Hint{Name: "a.html"}, "UNKNOWN", BasisNone, false},
		{"words", Hint{URL: "http://example.js"}, "x-fmt/111", BasisText, false},
		{"words", Hint{Name: "a.js/what?"}, "x-fmt/111", BasisText, false},
		{"\xFF\xFEa\x00", Hint{}, "x-fmt/111", BasisText, false},
		{"a\x00", Hint{Name: "a.txt"}, "UNKNOWN", BasisNone, false},
		{"", Hint{Name: "a.txt"}, "x-fmt/111", BasisExtension, false},
		{"", Hint{MIME: "text/plain"}, "UNKNOWN", BasisNone, false},
		{"GIF89a;", Hint{Name: "a.css", MIME: "text/css"}, "fmt/4", BasisByte, true},
	} {
		if got := identify(t, matcher, []byte(c.content), c.hint); answer(got) != c.puid || got.Basis != c.basis || got.ExtensionMismatch != c.mismatch {
			t.Errorf("got %+v, want %+v", got, c)
		}
	}
}

// readerFunc is a file that a test makes up as it is read.
type readerFunc func(p []byte, offset int64) (int, error)

func (f readerFunc) ReadAt(p []byte, offset int64) (int, error) { return f(p, offset) }

func TestAFileIsScannedInWindows(t *testing.T) {
	const size = 5 << 30
	pieces := map[int64]string{0: "head", 1<<32 + 5: "middle", size - 4: "tail"}
	file := readerFunc(func(p []byte, offset int64) (int, error) {
		if len(p) > windowSize {
			t.Fatalf("a read of %d bytes", len(p))
		}
		clear(p)
		for at, piece := range pieces {
			if at >= offset && at < offset+int64(len(p)) {
				copy(p[at-offset:], piece)
			}
		}
		return len(p), nil
	})
	matcher := fromNotation(t, "fmt/1 A\nstart 'head' * 'middle' and end 'tail'").NewMatcher("")
	if got, err := matcher.Identify(spool.File(file, size), Hint{}); err != nil || answer(got) != "fmt/1" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAFailingDiskIsAnErrorAndAPanicAProblem(t *testing.T) {
	matcher, broken := Starter().NewMatcher(""), errors.New("bad sector")
	for _, head := range []string{"%PDF-1.4", zipMagic} {
		file := readerFunc(func(p []byte, offset int64) (int, error) {
			if offset > 0 {
				return 0, broken
			}
			copy(p, head)
			return len(p), nil
		})
		if _, err := matcher.Identify(spool.File(file, 1<<20), Hint{}); !errors.Is(err, broken) {
			t.Errorf("%q: got %v", head, err)
		}
	}
	if _, err := matcher.Identify(spool.File(strings.NewReader("short"), 100), Hint{}); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a file that shrank: got %v", err)
	}
	got, err := matcher.Identify(spool.File(readerFunc(func([]byte, int64) (int, error) { panic("boom") }), 9), Hint{})
	if err != nil || got.Basis != BasisNone || !strings.Contains(got.Problem, "boom") {
		t.Errorf("a panic: got %+v, %v", got, err)
	}
	if got := identify(t, matcher, []byte("GIF89a;"), Hint{}); answer(got) != "fmt/4" || got.Problem != "" {
		t.Errorf("afterwards: got %+v", got)
	}
}

// Backtracking would try about 100^30 ways to fill these gaps.
func TestGapsCauseNoExplosion(t *testing.T) {
	matcher := fromNotation(t, "fmt/1 A\nany "+strings.Repeat("('a'|'aaa') {0-99} ", 30)+"('b'|'c')").NewMatcher("")
	content := bytes.Repeat([]byte("a"), 20_000)
	if got := identify(t, matcher, content, Hint{}); answer(got) != "UNKNOWN" || got.Problem != "" {
		t.Errorf("got %+v", got)
	}
	if got := identify(t, matcher, append(content, 'c'), Hint{}); answer(got) != "fmt/1" {
		t.Errorf("got %+v", got)
	}
}

func TestPartialMatchesAreLimited(t *testing.T) {
	matcher := fromNotation(t, "fmt/1 A\nstart 'a' {0-99999999} 'b' ('c'|'d')").NewMatcher("")
	if got := identify(t, matcher, bytes.Repeat([]byte("ab"), maxPlaces+9), Hint{}); !strings.Contains(got.Problem, "partial matches") {
		t.Errorf("got %+v", got)
	}
}

func TestMatchersShareAReleaseAndFilesMatchAsMemoryDoes(t *testing.T) {
	release, all := published(t, "V118"), samples(t, "real")
	var group sync.WaitGroup
	for half := range slices.Chunk(all, len(all)/2) {
		group.Go(func() {
			matcher := release.NewMatcher(t.TempDir())
			for _, s := range half {
				got, err := matcher.Identify(spool.File(bytes.NewReader(s.content), int64(len(s.content))), Hint{})
				if want, _ := matcher.Identify(spool.Bytes(s.content), Hint{}); err != nil || answer(got) != answer(want) {
					t.Errorf("%s: got %+v, %v; in memory %+v", s.name, got, err, want)
				}
			}
		})
	}
	group.Wait()
}

func FuzzIdentify(f *testing.F) {
	f.Add(zipOf(f, "mimetype", "application/epub+zip"), "http://a.example/b.epub")
	f.Add(ole2Of("WordDocument", "\x01CompObj"), "a.doc")
	f.Add([]byte("%PDF-1.4 pdfaid:part>1 %%EOF"), "")
	matcher := Starter().NewMatcher(f.TempDir())
	f.Fuzz(func(t *testing.T, content []byte, url string) {
		got := identify(t, matcher, content, Hint{URL: url})
		if strings.Contains(got.Problem, "matcher failed") || (got.Basis == BasisNone) != (len(got.PUIDs) == 0) {
			t.Errorf("got %+v", got)
		}
	})
}
