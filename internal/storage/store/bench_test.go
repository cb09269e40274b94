package store

import (
	"context"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/google/uuid"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/fsys"
)

func ownCPU(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// toolsCPU runs md5sum and openssl on a file. Like Verify, they get it from the disk once.
func toolsCPU(b *testing.B, name string) (cpu time.Duration) {
	f, err := os.Open(name)
	check(b, err)
	defer f.Close()
	fsys.DropCache(f)
	for _, args := range [][]string{{"md5sum", name}, {"openssl", "dgst", "-sha256", name}} {
		cmd := exec.CommandContext(b.Context(), testenv.Tool(b, args[0]), args[1:]...)
		check(b, cmd.Run())
		cpu += cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	}
	return cpu
}

const benchSize = 256 << 20

func storeLarge(b *testing.B, s site) {
	d := s.draft(nil)
	w, err := d.Create("data/a.warc")
	check(b, err)
	piece := noise(64 << 10)
	for range benchSize / len(piece) {
		_, err := w.Write(piece)
		check(b, err)
	}
	check(b, w.Close())
	check(b, d.Seal(b.Context(), Version{}))
	_, _, err = s.Commit(context.Background(), d.Dir(), s.temp)
	check(b, err)
}

// BenchmarkVerify reports the CPU time of Verify over that of md5sum plus openssl dgst -sha256.
func BenchmarkVerify(b *testing.B) {
	s := newSite(b).through(fsys.OS{})
	storeLarge(b, s)
	var own, tools time.Duration
	for b.Loop() {
		start := ownCPU(b)
		equal(b, "problems", s.problems(), nil)
		own += ownCPU(b) - start
		tools += toolsCPU(b, s.path(container))
	}
	b.ReportMetric(own.Seconds()/tools.Seconds(), "cpu/tools")
	b.ReportMetric(own.Seconds()/float64(b.N)*1e9/benchSize, "cpu-s/GB")
}

// BenchmarkStoreLarge reports the same ratio for writing, syncing, reading back and committing.
func BenchmarkStoreLarge(b *testing.B) {
	var own, tools time.Duration
	for b.Loop() {
		s := newSite(b).through(fsys.OS{})
		start := ownCPU(b)
		storeLarge(b, s)
		own += ownCPU(b) - start
		tools += toolsCPU(b, s.path(container))
		check(b, os.RemoveAll(s.root))
	}
	b.ReportMetric(own.Seconds()/tools.Seconds(), "cpu/tools")
	b.ReportMetric(own.Seconds()/float64(b.N)*1e9/benchSize, "cpu-s/GB")
}

// BenchmarkStoreSmall commits packages of eight tiny files, with real syncs.
func BenchmarkStoreSmall(b *testing.B) {
	s := newSite(b).through(fsys.OS{})
	state := files{}
	for _, name := range []string{"info", "mets", "md5", "data/warc", "amd/premis", "amd/cdx", "amd/formats", "amd/offsets"} {
		state[name] = name
	}
	start := ownCPU(b)
	for b.Loop() {
		s.put(uuid.NewString(), state)
	}
	b.ReportMetric((ownCPU(b)-start).Seconds()*1000/float64(b.N), "cpu-ms/op")
}
