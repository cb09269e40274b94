package siegfried

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/spool"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fakeScript answers, last file first, with each file's content as its PUID and its name as the format's name.
// Some contents make it misbehave.
const fakeScript = `
shift 4
version=9.9 files=
for name; do
	content=probe
	[ "$name" = - ] || read -r content < "$name"
	matches='{"ns":"tika","id":"text/plain"},{"ns":"pronom","id":"'$content'","format":"'$name'","mime":"a/B, c/d",
		"basis":"extension match gif; byte match at 0, 6","warning":"extension mismatch"}'
	case $content in
	crash) echo 'panic: index out of range' >&2; exit 2;;
	killed) kill -9 $$;;
	garbage) echo 'Segmentation fault'; exit;;
	missing) continue;;
	unread) matches=;;
	upgrade) version=10.0;;
	esac
	files='{"filename":"'$name'","errors":"","matches":['$matches']}'${files:+,}$files
done
echo '{"siegfried":"'$version'","signature":"default.sig","created":"2024-05-01",
	"identifiers":[{"name":"tika"},{"name":"pronom","details":"V118"}],"files":['$files']}'
`

func program(t *testing.T, script string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sf")
	must(t, os.WriteFile(path, []byte("#!/bin/sh\n"+script), 0o777))
	return path
}

func openFake(t *testing.T) *Tool {
	t.Helper()
	tool, err := Open(t.Context(), program(t, fakeScript))
	must(t, err)
	return tool
}

func runBatch(ctx context.Context, t *testing.T, tool *Tool, contents ...string) ([]pronom.Result, error) {
	t.Helper()
	temp := t.TempDir()
	batch := tool.NewBatch(temp)
	for _, content := range contents {
		must(t, batch.Add(spool.Bytes([]byte(content)), pronom.Hint{}))
	}
	results, err := batch.Run(ctx)
	if left, _ := os.ReadDir(temp); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	return results, err
}

func TestResultsComeInOrderAndNamesAreSafe(t *testing.T) {
	tool := openFake(t)
	if got, want := tool.Info().Description(), "siegfried 9.9 with default.sig, built 2024-05-01 from V118"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	cases := []struct{ puid, url, name string }{
		{"fmt/1", "http://a.example/x.GIF?y=z.png", "000000.gif"},
		{"fmt/2", "http://a.example", "000001"},
		{"fmt/3", "http://a.example/a.b%2F..%2F..%2Fc", "000002"},
		{"fmt/4", "http://a.example/a.\"x y\n", "000003"},
		{"fmt/5", "http://a.example/a." + strings.Repeat("x", 300), "000004"},
	}
	batch := tool.NewBatch(t.TempDir())
	for range 2 {
		for _, c := range cases {
			must(t, batch.Add(spool.Bytes([]byte(c.puid)), pronom.Hint{URL: c.url}))
		}
		results, err := batch.Run(t.Context())
		must(t, err)
		for i, c := range cases {
			if diff := cmp.Diff(pronom.Result{PUIDs: []string{c.puid}, Basis: pronom.BasisByte, ExtensionMismatch: i == 0}, results[i]); diff != "" {
				t.Error(diff)
			}
			if format, _ := tool.Format(c.puid); format.Name != c.name || !cmp.Equal(format.MIMETypes, []string{"a/b", "c/d"}) {
				t.Errorf("%q: got %+v, want the name %s", c.url, format, c.name)
			}
		}
	}
}

func TestABatchFillsUp(t *testing.T) {
	batch := openFake(t).NewBatch(t.TempDir())
	for i := range maxFiles {
		if batch.Full() {
			t.Fatalf("full after %d payloads", i)
		}
		must(t, batch.Add(spool.Data{}, pronom.Hint{}))
	}
	if !batch.Full() {
		t.Error("not full")
	}
	must(t, batch.Close())
	if results, err := batch.Run(t.Context()); len(results) > 0 || err != nil || batch.Full() {
		t.Errorf("after Close: %v, %v", results, err)
	}
}

func TestOpenRefusesWhatDoesNotWork(t *testing.T) {
	for path, want := range map[string]string{
		filepath.Join(t.TempDir(), "absent"):                                     "cannot run siegfried",
		program(t, "echo 'error opening signature file' >&2; exit 1"):            "error opening signature file",
		program(t, "echo '{}'"):                                                  "not siegfried's JSON",
		program(t, `echo '{"siegfried":"1.9","identifiers":[{"name":"tika"}]}'`): "no PRONOM identifier",
	} {
		if _, err := Open(t.Context(), path); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestABadAnswerFailsTheBatch(t *testing.T) {
	tool := openFake(t)
	for contents, want := range map[string]string{
		"fmt/1 garbage":           `not siegfried's JSON: "Segmentation fault\n"`,
		"fmt/1 missing":           "leaves out 000001",
		"unread fmt/1":            "no result for 000000",
		"upgrade":                 "was replaced by",
		"killed":                  "signal: killed",
		"crash crash crash crash": "panic: index out of range",
	} {
		if _, err := runBatch(t.Context(), t, tool, strings.Fields(contents)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", contents, err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := runBatch(ctx, t, tool, "fmt/1"); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the cancellation", err)
	}
}

func TestOneCrashCostsOnePayload(t *testing.T) {
	results, err := runBatch(t.Context(), t, openFake(t), "fmt/1", "UNKNOWN", "crash", "fmt/4")
	must(t, err)
	want := []pronom.Result{
		{PUIDs: []string{"fmt/1"}, Basis: pronom.BasisByte},
		{Basis: pronom.BasisNone},
		{Basis: pronom.BasisNone, Problem: `siegfried failed (exit status 2): "panic: index out of range"`},
		{PUIDs: []string{"fmt/4"}, Basis: pronom.BasisByte},
	}
	if diff := cmp.Diff(want, results); diff != "" {
		t.Error(diff)
	}
}
