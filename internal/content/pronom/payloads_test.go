package pronom

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/dev/testenv"
)

type payload struct {
	timestamp string
	hint      Hint
	body      []byte
}

// payloads returns the decoded payloads of a container.
func payloads(tb testing.TB, path string) (all []payload) {
	tb.Helper()
	file, err := os.Open(path)
	must(tb, err)
	defer file.Close()
	decoder := container.NewDecoder(tb.TempDir())
	defer decoder.Close()
	_, err = container.Scan(tb.Context(), file, container.Options{TempDir: tb.TempDir()}, func(r *container.Record) error {
		if !r.HasPayload() {
			return nil
		}
		data, err := decoder.Body(r)
		if err != nil {
			return err
		}
		body := make([]byte, data.Size())
		_, err = io.ReadFull(data.Reader(), body)
		all = append(all, payload{r.Timestamp(), Hint{URL: r.URI, MIME: r.DeclaredType()}, body})
		return err
	})
	must(tb, err)
	return all
}

func corpusPayloads(tb testing.TB) (all []payload) {
	for _, row := range readTable(tb, testenv.Data(tb, "corpus", "containers", "expected", "containers.tsv")) {
		all = append(all, payloads(tb, testenv.Data(tb, "corpus", "containers", row["file"]))...)
	}
	return all
}

func TestPayloadsGetSiegfriedsPUIDs(t *testing.T) {
	matcher := published(t, "V118").NewMatcher(t.TempDir())
	byFile := map[string][]payload{}
	for _, row := range readTable(t, testenv.Data(t, "corpus", "containers", "expected", "payload-puids.tsv")) {
		if byFile[row["file"]] == nil {
			byFile[row["file"]] = payloads(t, testenv.Data(t, "corpus", "containers", row["file"]))
		}
		var got []string
		for _, p := range byFile[row["file"]] {
			if p.timestamp == row["timestamp"] && p.hint.URL == row["url"] {
				got = append(got, answer(identify(t, matcher, p.body, p.hint)))
			}
		}
		if !slices.Contains(got, row["puid_v118"]) {
			t.Errorf("%v: got %v", row, got)
		}
	}
}

// disagreements counts the payloads for which the starter set and V118 differ.
func disagreements(tb testing.TB, all []payload) (count int) {
	starter, registry := Starter().NewMatcher(tb.TempDir()), published(tb, "V118").NewMatcher(tb.TempDir())
	for _, p := range all {
		if got, want := answer(identify(tb, starter, p.body, p.hint)), answer(identify(tb, registry, p.body, p.hint)); got != want {
			tb.Logf("%v: %s, V118 gives %s", p.hint, got, want)
			count++
		}
	}
	return count
}

func TestStarterAgreementOnPayloads(t *testing.T) {
	all := corpusPayloads(t)
	different := disagreements(t, all)
	t.Logf("the same answer for %d of %d payloads", len(all)-different, len(all))
	if different*100 > len(all) {
		t.Error("agreement is below 99%")
	}
}

func TestStarterAgreesOnTheHeadsOfContainers(t *testing.T) {
	var heads []payload
	for _, row := range readTable(t, testenv.Data(t, "corpus", "containers", "expected", "containers.tsv")) {
		content, err := os.ReadFile(testenv.Data(t, "corpus", "containers", row["file"]))
		must(t, err)
		outer := content[:min(len(content), 64<<10)]
		inner := outer
		if inflated, err := gzip.NewReader(bytes.NewReader(content)); err == nil {
			inner, _ = io.ReadAll(io.LimitReader(inflated, 64<<10)) // some samples are damaged
		}
		hint := Hint{Name: strings.TrimSuffix(row["file"], ".gz")}
		heads = append(heads, payload{hint: hint, body: inner}, payload{hint: hint, body: outer})
	}
	if different := disagreements(t, heads); different > 0 {
		t.Errorf("%d of %d heads differ", different, len(heads))
	}
}

func cpuTime(tb testing.TB, who int, work func()) time.Duration {
	read := func() time.Duration {
		var usage syscall.Rusage
		must(tb, syscall.Getrusage(who, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	runtime.GC()
	before := read()
	work()
	return read() - before
}

func harvestContainers(b *testing.B) []string {
	dir := os.Getenv("LTP_BENCH_HARVEST")
	paths, err := filepath.Glob(filepath.Join(dir, "*arc.gz"))
	if dir == "" || err != nil || len(paths) == 0 {
		b.Skip("set LTP_BENCH_HARVEST to a folder of gzipped containers")
	}
	return paths
}

// BenchmarkHarvest gives the CPU time to load V118 and identify all payloads, as a share of that of gzip -t.
func BenchmarkHarvest(b *testing.B) {
	paths := harvestContainers(b)
	var load, match, gzip time.Duration
	for b.Loop() {
		var matcher *Matcher
		load += cpuTime(b, syscall.RUSAGE_SELF, func() { matcher = published(b, "V118").NewMatcher(b.TempDir()) })
		for _, path := range paths {
			all := payloads(b, path)
			match += cpuTime(b, syscall.RUSAGE_SELF, func() {
				for _, p := range all {
					identify(b, matcher, p.body, p.hint)
				}
			})
			gzip += cpuTime(b, syscall.RUSAGE_CHILDREN, func() { must(b, exec.Command(testenv.Tool(b, "gzip"), "-t", path).Run()) })
		}
	}
	b.ReportMetric(load.Seconds()/float64(b.N), "load-cpu-s")
	b.ReportMetric(match.Seconds()/float64(b.N), "identify-cpu-s")
	b.ReportMetric(gzip.Seconds()/float64(b.N), "gzip-cpu-s")
	b.ReportMetric((load+match).Seconds()/gzip.Seconds(), "x-gzip")
}

// BenchmarkStarterAgreement measures on a harvest what TestStarterAgreementOnPayloads does on the corpus.
func BenchmarkStarterAgreement(b *testing.B) {
	paths := harvestContainers(b)
	var total, different int
	for b.Loop() {
		total, different = 0, 0
		for _, path := range paths {
			all := payloads(b, path)
			total, different = total+len(all), different+disagreements(b, all)
		}
	}
	b.ReportMetric(float64(total), "payloads")
	b.ReportMetric(float64(different), "different")
}

func BenchmarkLoad(b *testing.B) {
	for b.Loop() {
		published(b, "V118")
	}
}

// BenchmarkHostile feeds V118 bytes that start many partial matches. Its speed must not fall with the size.
func BenchmarkHostile(b *testing.B) {
	matcher := published(b, "V118").NewMatcher(b.TempDir())
	for name, c := range map[string]struct{ head, filler string }{
		"mp3":   {"ID3", "\xFF\xFB\x10"},
		"pdf":   {"%PDF-1.4", "xmlns:pdfaid=pdfaid:part>"},
		"xml":   {`<?xml version="1.0"`, "<svg <x"},
		"zeros": {"II*\x00", "\x00"},
	} {
		for suffix, size := range map[string]int{"-1MiB": 1 << 20, "-16MiB": 16 << 20} {
			content := []byte(c.head + strings.Repeat(c.filler, size/len(c.filler)))
			b.Run(name+suffix, func(b *testing.B) {
				b.SetBytes(int64(len(content)))
				for b.Loop() {
					identify(b, matcher, content, Hint{})
				}
			})
		}
	}
}
