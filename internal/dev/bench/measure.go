package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// cost is what a process took, with the processes that it started.
type cost struct {
	cpu, wall time.Duration
	// childCPU is their part of cpu. Only Linux tells it.
	childCPU time.Duration
	memory   int64
}

func (c cost) then(next cost) cost {
	return cost{c.cpu + next.cpu, c.wall + next.wall, c.childCPU + next.childCPU, max(c.memory, next.memory)}
}

// output keeps the beginning of what a process prints, and counts its lines.
type output struct {
	head  string
	lines int
}

func (o *output) Write(p []byte) (int, error) {
	o.head += string(p[:min(len(p), 1<<20-len(o.head))])
	o.lines += bytes.Count(p, []byte("\n"))
	return len(p), nil
}

// measure runs a command in dir.
func measure(ctx context.Context, dir string, command []string) (c cost, printed output, err error) {
	process := exec.CommandContext(ctx, command[0], command[1:]...)
	var stderr output
	process.Dir = dir
	process.Stderr = &stderr
	// LTP_REPO or LTP_DATABASE would put the harvests into a real archive.
	process.Env = slices.DeleteFunc(process.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "LTP_") })
	stdout, err := process.StdoutPipe()
	if err != nil {
		return c, printed, err
	}
	started := time.Now()
	if err := process.Start(); err != nil {
		return c, printed, err
	}
	procDir := "/proc/" + strconv.Itoa(process.Process.Pid)
	ended := make(chan struct{})
	peak := make(chan int64)
	go func() { peak <- watchMemory(procDir, ended) }()
	_, _ = io.Copy(&printed, stdout) // to the process's end, which Wait reports on
	c.childCPU = childCPU(procDir)
	close(ended)
	c.memory = <-peak
	err = process.Wait()
	c.wall = time.Since(started)
	if state := process.ProcessState; state != nil {
		c.cpu = state.UserTime() + state.SystemTime()
		c.memory = max(c.memory, peakAtExit(state))
	}
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%.2000s", filepath.Base(command[0]), command[1], err, stderr.head+printed.head)
	}
	return c, printed, err
}

// watchMemory returns the highest sum of a process's peak so far and what its children hold.
// Pages of the program's file count once, since the children share them.
func watchMemory(procDir string, ended <-chan struct{}) (peak int64) {
	for tick := time.Tick(20 * time.Millisecond); ; {
		sum := statusBytes(procDir, "VmHWM:")
		lists, _ := filepath.Glob(procDir + "/task/*/children")
		for _, list := range lists {
			children, _ := os.ReadFile(list)
			for child := range strings.FieldsSeq(string(children)) {
				if hasOwnMemory("/proc/" + child) {
					sum += statusBytes("/proc/"+child, "RssAnon:")
				}
			}
		}
		peak = max(peak, sum)
		select {
		case <-tick:
		case <-ended:
			return peak
		}
	}
}

// hasOwnMemory is false between fork and exec, when a child shows its parent's.
func hasOwnMemory(procDir string) bool {
	const flagsField, forkedWithoutExec = 9, 0x40
	return statField(procDir, flagsField)&forkedWithoutExec == 0
}

// peakAtExit is the kernel's own figure, which misses nothing between samples. On Linux it begins at
// the peak of the process that started the program, so it says something only above that.
func peakAtExit(state *os.ProcessState) int64 {
	usage, ok := state.SysUsage().(*syscall.Rusage)
	switch {
	case !ok:
		return 0
	case runtime.GOOS == "darwin":
		return usage.Maxrss
	case usage.Maxrss<<10 <= statusBytes("/proc/self", "VmHWM:"):
		return 0
	}
	return usage.Maxrss << 10
}

// childCPU is that of the children that a process has waited for. It can be read until the process is waited for itself.
func childCPU(procDir string) time.Duration {
	const userField, systemField, tick = 16, 17, 10 * time.Millisecond
	return time.Duration(statField(procDir, userField)+statField(procDir, systemField)) * tick
}

// statusBytes is 0 if the process has ended, or the system has no /proc.
func statusBytes(procDir, name string) int64 {
	status, _ := os.ReadFile(procDir + "/status")
	_, rest, _ := strings.Cut(string(status), name)
	var kilobytes int64
	_, _ = fmt.Sscan(rest, &kilobytes)
	return kilobytes << 10
}

// statField counts fields as proc(5) does.
func statField(procDir string, number int) int64 {
	stat, _ := os.ReadFile(procDir + "/stat")
	const firstAfterName = 3
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	if number-firstAfterName >= len(fields) {
		return 0
	}
	value, _ := strconv.ParseInt(fields[number-firstAfterName], 10, 64)
	return value
}
