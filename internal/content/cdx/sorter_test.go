package cdx

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func randomLines(seed uint64, n int) (lines []string) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range n {
		lines = append(lines, fmt.Sprintf("%c%x", "aZž\x01"[random.IntN(5)], random.IntN(5000)))
	}
	return lines
}

func sortedIndex(lines []string) string {
	return strings.Join(append([]string{Legend}, slices.Sorted(slices.Values(lines))...), "\n") + "\n"
}

func TestSorterSortsBytewiseWhateverItsMemory(t *testing.T) {
	for _, c := range []struct{ lines, memory int }{{0, sortMemory}, {3000, sortMemory}, {3000, 4000}, {3000, 10}} {
		dir, lines := t.TempDir(), randomLines(1, c.lines)
		sorter := NewSorter(dir)
		sorter.memoryLimit = c.memory
		for _, line := range lines {
			if err := sorter.AddLine([]byte(line)); err != nil {
				t.Fatal(err)
			}
		}
		for range 2 {
			if written(t, sorter) != sortedIndex(lines) || sorter.Lines() != int64(c.lines) {
				t.Errorf("%+v: wrong output", c)
			}
		}
		if left, _ := os.ReadDir(dir); sorter.Close() != nil || len(left) > 0 {
			t.Errorf("%+v: left %v", c, left)
		}
	}
}

func TestSorterReportsAScratchFailure(t *testing.T) {
	sorter := NewSorter(filepath.Join(t.TempDir(), "missing"))
	sorter.memoryLimit = 1
	if err := errors.Join(sorter.AddLine([]byte("a")), sorter.AddLine([]byte("b"))); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

type countedFile struct {
	io.Reader
	open *int
}

func (c countedFile) Close() error {
	*c.open--
	return nil
}

func TestMergeOpensAFewFilesAtATime(t *testing.T) {
	for _, files := range []int{0, 1, fanIn, fanIn + 1, fanIn*fanIn + 5} {
		var all []string
		var sources []Source
		open, peak := 0, 0
		for i := range files {
			lines := randomLines(uint64(i), (i+1)%7)
			all = append(all, lines...)
			sources = append(sources, Source{"part", func() (io.ReadCloser, error) {
				open++
				peak = max(peak, open)
				return countedFile{strings.NewReader(sortedIndex(lines)), &open}, nil
			}})
		}
		var merged strings.Builder
		lines, err := Merge(t.Context(), &merged, t.TempDir(), sources)
		if err != nil || merged.String() != sortedIndex(all) || lines != int64(len(all)) || peak > fanIn || open != 0 {
			t.Errorf("%d files: %d lines, %d open at once, %d left open, error %v", files, lines, peak, open, err)
		}
	}
}

func TestMergeNamesFileAndLineOfBadInput(t *testing.T) {
	for text, want := range map[string]string{
		Legend + "\na\nc\nb\n": "bad.cdx, line 4: the index is not sorted",
		Legend + "\na\nb":      "bad.cdx, line 3: the file ends in the middle",
		"CDX a b\n":            "bad.cdx, line 1: the legend",
		"":                     "bad.cdx, line 1: the legend",
		Legend + "\n" + strings.Repeat("a", maxLineBytes+1) + "\n": "bad.cdx, line 2: the line is longer than the limit of 1 MiB",
	} {
		_, err := Merge(t.Context(), io.Discard, t.TempDir(), []Source{source("good.cdx", Legend+"\na\nbb\nd\n"), source("bad.cdx", text)})
		if err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestMergeStopsWhenInterrupted(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	stop()
	if _, err := Merge(ctx, io.Discard, t.TempDir(), []Source{source("a", Legend+"\na\n")}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// generatedIndex has lines that interleave with those of the other files.
func generatedIndex(file, lines int) Source {
	return Source{"generated", func() (io.ReadCloser, error) {
		text := []byte(Legend + "\n")
		for i := range lines {
			text = fmt.Appendf(text, "org,example,s%05d)/%x 20120925140111 http://s%05[1]d.example.org/%x text/html 200 %s - - 7454 %[1]d a-%05[4]d.warc.gz\n",
				i, uint32(file)*2654435761, "NTDAZHD7WTQLP3RLDMCGWZKITSTUAZMF", file)
		}
		return io.NopCloser(strings.NewReader(string(text))), nil
	}}
}

func generatedIndexes(files, lines int) (sources []Source) {
	for file := range files {
		sources = append(sources, generatedIndex(file, lines))
	}
	return sources
}

// reportPeakMemory is that of the whole process, so run one benchmark at a time.
func reportPeakMemory(b *testing.B) {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	if runtime.GOOS == "linux" {
		usage.Maxrss <<= 10
	}
	b.ReportMetric(float64(usage.Maxrss)/1e6, "peak-MB")
}

func BenchmarkMergeTenMillionLines(b *testing.B) {
	for b.Loop() {
		if lines, err := Merge(b.Context(), io.Discard, b.TempDir(), generatedIndexes(10_000, 1000)); err != nil || lines != 10_000_000 {
			b.Fatal(lines, err)
		}
	}
	reportPeakMemory(b)
}

func BenchmarkCompareAMillionCaptures(b *testing.B) {
	indexes := generatedIndexes(1000, 1000)
	for b.Loop() {
		if found, err := Compare(b.Context(), Comparison{Supplied: indexes, Own: indexes, TempDir: b.TempDir()}); err != nil || len(found) > 0 {
			b.Fatal(found, err)
		}
	}
	reportPeakMemory(b)
}
