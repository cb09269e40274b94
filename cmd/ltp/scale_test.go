package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/fixtures"
)

// BenchmarkManyContainers ingests 1,000 and 10,000 small containers with the real program, and gives
// the cost of a container in the larger harvest as a multiple of that in the smaller.
func BenchmarkManyContainers(b *testing.B) {
	type cost struct{ cpu, wall, peakMB float64 }
	measure := func(repo string, args ...string) cost {
		// On Linux a child's peak starts at its parent's, so that is brought down first.
		debug.FreeOSMemory()
		_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)
		command, started := exec.CommandContext(b.Context(), "ltp", append(args, "--repo", repo, "--json")...), time.Now()
		if err := command.Run(); err != nil {
			b.Fatalf("ltp %v: %v", args, err)
		}
		state := command.ProcessState
		peak := float64(state.SysUsage().(*syscall.Rusage).Maxrss) / 1e6
		if runtime.GOOS == "linux" {
			peak *= 1024
		}
		return cost{cpu: (state.UserTime() + state.SystemTime()).Seconds(), wall: time.Since(started).Seconds(), peakMB: peak}
	}
	ingest := func(containers int) (repo string, _ cost) {
		dir, repo := filepath.Join(b.TempDir(), "crawl"), b.TempDir()
		fixtures.WriteHarvest(b, dir, fixtures.Harvest{Containers: containers})
		return repo, measure(repo, "ingest", dir, "--workers", "2")
	}
	for b.Loop() {
		_, small := ingest(1_000)
		repo, large := ingest(10_000)
		b.ReportMetric(large.cpu/10/small.cpu, "cpu-ratio")
		b.ReportMetric(large.wall/10/small.wall, "wall-ratio")
		b.ReportMetric(large.cpu/10, "cpu-ms/container")
		b.ReportMetric(large.peakMB, "peak-MB")
		b.ReportMetric(measure(repo, "status").wall, "status-s")
		b.ReportMetric(measure(repo, "list").wall, "list-s")
	}
}
