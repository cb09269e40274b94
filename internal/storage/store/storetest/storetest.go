// Package storetest checks storage roots in tests with an independent OCFL validator.
package storetest

import (
	"os/exec"
	"testing"

	"example.org/ltp/internal/dev/testenv"
)

// Valid fails the test unless ocfl-go accepts each storage root and every object in it.
// Without the program tools/ocflvalidate it skips the rest of the test, so call it last.
func Valid(tb testing.TB, roots ...string) {
	tb.Helper()
	cmd := exec.CommandContext(tb.Context(), testenv.Tool(tb, "ocflvalidate"), roots...)
	if out, err := cmd.CombinedOutput(); err != nil {
		tb.Errorf("ocflvalidate: %v\n%s", err, out)
	}
}
