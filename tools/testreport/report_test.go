package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// reportOn runs the real go test on a module with one test function.
func reportOn(t *testing.T, body string, strict, quick bool) (string, error) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"go.mod":    "module sample\n\ngo 1.24\n",
		"a_test.go": "package sample\nimport \"testing\"\nfunc TestA(t *testing.T) {" + body + "}\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	events, _ := exec.CommandContext(t.Context(), "go", "-C", dir, "test", "-json", "-vet=off", "-timeout=1s").Output()
	var out strings.Builder
	r := newReport(&out)
	r.quick = quick
	for line := range bytes.Lines(events) {
		r.add(line)
	}
	err := r.finish(strict)
	return out.String(), err
}

func TestReport(t *testing.T) {
	for name, c := range map[string]struct {
		body, want     string
		strict, refuse bool
		quick          bool
	}{
		"pass":          {body: `t.Log("chatter")`, want: "ok  \tsample"},
		"failure":       {body: `t.Error("wrong digest")`, want: "wrong digest"},
		"build failure": {body: `missing()`, want: "undefined: missing"},
		"time-out":      {body: `select {}`, want: "test timed out"},
		"skip":          {body: `t.Log("chatter"); t.Skip("needs tar")`, want: "skipped 1: needs tar [sample]\n0 passed, 0 failed, 1 skipped\n"},
		"skip in CI":    {body: `t.Run("b", func(t *testing.T) { t.SkipNow() })`, strict: true, refuse: true, want: "[sample.TestA/b]"},
		"excused in CI": {body: `t.Skip("set LTP_TEST_SF")`, strict: true, want: "skipped 1: set LTP_TEST_SF"},

		"slow in the quick suite": {body: `t.Skip("left to make test-all")`, strict: true, quick: true, want: "1 left to make test-all:\n  sample.TestA\n"},
		"slow in the full suite":  {body: `t.Skip("left to make test-all")`, strict: true, refuse: true, want: "[sample.TestA]"},
		"skip in the quick suite": {body: `t.Skip("needs tar")`, strict: true, quick: true, refuse: true, want: "[sample.TestA]"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out, err := reportOn(t, c.body, c.strict, c.quick)
			if !strings.Contains(out, c.want) || strings.Contains(out, "chatter") || (err != nil) != c.refuse {
				t.Errorf("got error %v and\n%s\nwant %q", err, out, c.want)
			}
		})
	}
}
