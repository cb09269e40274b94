package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
)

// excused marks the one skip that CI allows: siegfried cannot be installed from a registry.
const excused = "LTP_TEST_SF"

// slowReason is what testenv.Slow says when it leaves a test out of the quick suite.
const slowReason = "left to make test-all"

// event is a line of `go test -json`.
type event struct{ Action, Package, Test, Output string }

type test struct{ pkg, name string }

type report struct {
	out io.Writer
	// running holds the output of unfinished tests, and of their packages under an empty name.
	running map[test][]string
	// skipped holds tests by reason.
	skipped        map[string][]test
	passed, failed int
	// quick is set for a run with -short. Only such a run may leave out slow tests.
	quick bool
	slow  []string
}

func newReport(out io.Writer) *report {
	return &report{out: out, running: map[test][]string{}, skipped: map[string][]test{}}
}

func (r *report) add(line []byte) {
	var e event
	if json.Unmarshal(line, &e) != nil {
		r.print(string(line))
		return
	}
	t := test{e.Package, e.Test}
	switch {
	case e.Action == "build-output":
		r.print(e.Output)
	case e.Action == "output" && !strings.HasPrefix(e.Output, "=== "):
		r.running[t] = append(r.running[t], e.Output)
	case e.Action != "pass" && e.Action != "fail" && e.Action != "skip":
	case e.Test == "":
		r.endPackage(t, e.Action)
	default:
		r.endTest(t, e.Action)
	}
}

func (r *report) endTest(t test, action string) {
	switch action {
	case "pass":
		r.passed++
	case "fail":
		r.failed++
		r.print(r.running[t]...)
	case "skip":
		reason := skipReason(r.running[t])
		if r.quick && reason == slowReason {
			r.slow = append(r.slow, path.Base(t.pkg)+"."+t.name)
		} else {
			r.skipped[reason] = append(r.skipped[reason], t)
		}
	}
	delete(r.running, t)
}

func (r *report) endPackage(pkg test, action string) {
	output := r.running[pkg]
	delete(r.running, pkg)
	for t, unfinished := range r.running { // cut off by a crash or a time-out
		if t.pkg == pkg.pkg {
			r.print(unfinished...)
			delete(r.running, t)
		}
	}
	if action == "fail" {
		r.print(output...)
	} else if action == "pass" && len(output) > 0 {
		r.print(output[len(output)-1])
	}
}

var logPrefix = regexp.MustCompile(`^\s*\S+\.go:\d+:`)

// skipReason returns the last message that a test logged.
func skipReason(output []string) string {
	reason := ""
	for _, line := range output {
		if prefix := logPrefix.FindString(line); prefix != "" {
			reason = strings.TrimSpace(line[len(prefix):])
		}
	}
	return cmp.Or(reason, "no reason given")
}

// finish prints the totals. If strict, a skip that is not excused is an error.
func (r *report) finish(strict bool) (err error) {
	skipped := 0
	for _, reason := range slices.Sorted(maps.Keys(r.skipped)) {
		tests := r.skipped[reason]
		skipped += len(tests)
		forbidden := strict && !strings.Contains(reason, excused)
		var where []string
		for _, t := range tests {
			where = append(where, path.Base(t.pkg))
			if forbidden {
				where[len(where)-1] += "." + t.name
				err = errors.New("CI may not skip tests")
			}
		}
		slices.Sort(where)
		fmt.Fprintf(r.out, "skipped %d: %s [%s]\n", len(tests), reason, strings.Join(slices.Compact(where), ", "))
	}
	if len(r.slow) > 0 {
		slices.Sort(r.slow)
		fmt.Fprintf(r.out, "%d %s:\n  %s\n", len(r.slow), slowReason, strings.Join(r.slow, "\n  "))
	}
	fmt.Fprintf(r.out, "%d passed, %d failed, %d skipped\n", r.passed, r.failed, skipped)
	return err
}

func (r *report) print(lines ...string) { fmt.Fprint(r.out, strings.Join(lines, "")) }
