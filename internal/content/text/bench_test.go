package text

import (
	"bytes"
	"errors"
	"flag"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/spool"
)

var harvest = flag.String("harvest", "", "folder of gzipped containers for BenchmarkHarvest, instead of generated pages")

// BenchmarkHarvest gives the CPU time of extraction, the child's included, as a multiple of gzip -t.
func BenchmarkHarvest(b *testing.B) {
	containers, _ := filepath.Glob(filepath.Join(*harvest, "*arc.gz"))
	if *harvest == "" {
		containers = fixtures.WriteHarvest(b, b.TempDir(), fixtures.Harvest{Captures: 20_000})
	}
	start := cpuTime()
	if err := exec.CommandContext(b.Context(), testenv.Tool(b, "gzip"), append([]string{"-t"}, containers...)...).Run(); err != nil {
		b.Fatal(err)
	}
	yardstick := cpuTime() - start
	groups := map[string][]Document{}
	for _, path := range containers {
		loadDocuments(b, path, groups)
	}
	for name, docs := range groups {
		b.Run(name, func(b *testing.B) {
			start, size := cpuTime(), int64(0)
			for b.Loop() {
				e := NewExtractor(io.Discard, b.TempDir())
				var err error
				for _, doc := range docs {
					err, size = errors.Join(err, e.Add(b.Context(), doc)), size+doc.Body.Size()
				}
				if err := errors.Join(err, e.Close()); err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(e.Documents()), "extracted")
			}
			used := cpuTime() - start
			b.ReportMetric(float64(len(docs)), "documents")
			b.ReportMetric(float64(size)/1e6/used.Seconds(), "MB/cpu-s")
			b.ReportMetric(float64(used)/float64(b.N)/float64(yardstick), "x-gzip")
		})
	}
}

func loadDocuments(b *testing.B, path string, groups map[string][]Document) {
	file, err := os.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	decoder := container.NewDecoder(b.TempDir())
	defer decoder.Close()
	_, err = container.Scan(b.Context(), file, container.Options{TempDir: b.TempDir()}, func(r *container.Record) error {
		kind := kindOfType(r.DeclaredType())
		if kind == kindNone || !r.HasPayload() {
			return nil
		}
		var kept bytes.Buffer
		body, err := decoder.Body(r)
		if err == nil {
			_, err = body.WriteTo(&kept)
		}
		group := "markup and text"
		if kind.isBinary() {
			group = "PDF and office"
		}
		groups[group] = append(groups[group], Document{URL: r.URI, ContentType: r.HTTP.ContentType, Body: spool.Bytes(kept.Bytes())})
		return err
	})
	if err != nil {
		b.Fatal(err)
	}
}

func cpuTime() (total time.Duration) {
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var usage syscall.Rusage
		_ = syscall.Getrusage(who, &usage)
		total += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	return total
}
