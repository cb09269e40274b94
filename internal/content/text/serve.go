package text

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"strings"
	"syscall"
	"time"
)

// childName, as the program's name, makes it serve its parent instead of running main.
// Deciding that here lets every program that imports the package, tests included, be its own child.
const childName = "ltp (document reader)"

func init() {
	if len(os.Args) == 1 && os.Args[0] == childName {
		serve()
	}
}

// What the child may use beyond what it starts with.
const (
	collectAbove  = 24 << 20 // the garbage collector aims for this
	memoryLimit   = 40 << 20 // checked every few milliseconds
	mappingLimit  = 64 << 20
	addressLimit  = 120 << 20 // one more heap arena of 64 MiB, but not two
	stackLimit    = 8 << 20
	memoryMessage = "reading it needs more than the limit of 40 MiB of memory"
)

// serve answers requests until the parent goes away. It never returns.
func serve() {
	signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP) // the parent decides what these mean
	requests := make(chan request)
	go func() {
		for in := json.NewDecoder(os.Stdin); ; {
			var next request
			if in.Decode(&next) != nil {
				os.Exit(0) // also in the middle of an endless document
			}
			requests <- next
		}
	}()
	watch := limitMemory()
	shared := os.NewFile(3, "scratch file")
	out := json.NewEncoder(os.Stdout)
	var p parser
	for answer := (reply{}); out.Encode(answer) == nil; {
		watch.Stop()
		next := <-requests
		watch.Reset(watchInterval)
		answer = p.answer(next, shared)
	}
	os.Exit(1)
}

func (p *parser) answer(r request, shared *os.File) reply {
	text := io.NewOffsetWriter(shared, r.Size)
	p.out.reset(text, expansionLimit(r.Size))
	doubt, err := p.readBinary(r.Kind, io.NewSectionReader(shared, 0, r.Size))
	if err == nil || p.out.err != nil {
		err = p.out.close()
	}
	if _, ofFile := errors.AsType[*fs.PathError](p.out.err); ofFile {
		return reply{SystemError: err.Error()}
	}
	if err != nil {
		return reply{Unreadable: fmt.Sprintf("%.200s", err)}
	}
	size, _ := text.Seek(0, io.SeekCurrent)
	return reply{Size: size, Doubt: doubt}
}

func (p *parser) readBinary(kind kind, file *io.SectionReader) (doubt string, err error) {
	defer recoverAsUnreadable(&err)
	if kind == kindPDF {
		return readPDF(file, &p.out)
	}
	return "", p.readOffice(kind, file)
}

const watchInterval = 5 * time.Millisecond

// limitMemory makes the process die if it outgrows its limits. It checks while the ticker runs.
func limitMemory() *time.Ticker {
	atStart := memoryInUse()
	debug.SetMemoryLimit(atStart + collectAbove)
	debug.SetGCPercent(400)
	debug.SetMaxStack(stackLimit)
	if !raceDetector() {
		// Go maps memory over addresses that it has reserved, and the first such mapping past the data limit succeeds.
		limitGrowth(syscall.RLIMIT_DATA, "VmData:", mappingLimit)
		limitGrowth(syscall.RLIMIT_AS, "VmSize:", addressLimit)
	}
	watch := time.NewTicker(watchInterval)
	go func() {
		for range watch.C {
			if memoryInUse() > atStart+memoryLimit {
				fmt.Fprintln(os.Stderr, memoryMessage)
				os.Exit(1)
			}
		}
	}()
	return watch
}

func memoryInUse() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}

// limitGrowth has Linux stop a single huge allocation. Elsewhere, or if it refuses, only the ticker holds.
func limitGrowth(resource int, statusField string, growth uint64) {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), statusField)
	var kilobytes uint64
	if _, err := fmt.Sscan(rest, &kilobytes); err == nil {
		limit := kilobytes<<10 + growth
		_ = syscall.Setrlimit(resource, &syscall.Rlimit{Cur: limit, Max: limit})
	}
}

// raceDetector reports whether the program is built with it; it maps many times what it watches.
func raceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
