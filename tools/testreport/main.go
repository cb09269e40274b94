// Command testreport runs `go test` with its arguments. It prints what go test prints without -v,
// and then which tests were skipped and why. If CI is set, a skipped test is a failure.
// With -short, the tests that are left to `make test-all` are listed apart and are no failure.
package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "testreport:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	cmd := exec.Command("go", append([]string{"test", "-json"}, args...)...)
	cmd.Stderr = os.Stderr
	pipe, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return err
	}
	r := newReport(os.Stdout)
	r.quick = slices.Contains(args, "-short")
	for events := bufio.NewReader(pipe); err == nil; {
		var line []byte
		line, err = events.ReadBytes('\n')
		r.add(line)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	if failure := cmd.Wait(); failure != nil {
		err = errors.Join(err, fmt.Errorf("go test: %w", failure))
	}
	return errors.Join(err, r.finish(os.Getenv("CI") != ""))
}
