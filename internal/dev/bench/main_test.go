package main

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"example.org/ltp/internal/dev/testenv"
)

func TestBench(t *testing.T) {
	testenv.Slow(t)
	testenv.Tool(t, "gzip")
	bin, work := t.TempDir(), t.TempDir()
	program := filepath.Join(bin, "ltp")
	if said, err := exec.CommandContext(t.Context(), "go", "build", "-o", program, "example.org/ltp/cmd/ltp").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	peers := map[string]string{"sf": "echo filename,id", "warcio": "echo broken >&2; exit 1", "warc": "true"}
	for name, script := range peers {
		if err := os.WriteFile(filepath.Join(bin, name), []byte("#!/bin/sh\n"+script+"\n"), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("LTP_REPO", filepath.Join(work, "the-real-archive"))

	const figures = `( +\d+\.\d\d){4} +\d+ +`
	for args, wanted := range map[string][]string{
		"-scale 0.005": {
			`mixed-warc: 4 containers`, `mixed-arc: 4 containers`, `gzip -t` + figures, `ltp ingest` + figures, `text (of pages )?adds`,
			`ltp identify --inside` + figures + `\d\d+ lines`, `ltp migrate` + figures + `WARC is 1\.0`,
			`ltp reidentify` + figures + `4 packages updated`, `ltp audit --all` + figures,
			`sf -z` + figures + `NOT COMPARABLE: 1 line`, `warcio check` + figures + `NOT COMPARABLE: .*exit status 1`,
			`warc convert arc` + figures + `NOT COMPARABLE`,
		},
		"-scale 0.0002 -extremes -only ingest$ -generate tiny.*warc|huge.*-arc": {`huge-record-arc: 1 container`, `\ntiny-records-warc: 2 containers`, `times the CPU: ltp ingest\n`},
	} {
		var out bytes.Buffer
		if err := run(t.Context(), append(strings.Fields(args), "-ltp", program, "-dir", work, "-rounds", "1"), &out, io.Discard); err != nil {
			t.Fatalf("%s: %v", args, err)
		}
		for _, pattern := range wanted {
			if !regexp.MustCompile(pattern).Match(out.Bytes()) {
				t.Errorf("%s: no %q in:\n%s", args, pattern, &out)
			}
		}
	}
	if left, err := os.ReadDir(work); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
	if err := run(t.Context(), []string{bin, "-ltp", program}, io.Discard, io.Discard); err == nil || !strings.Contains(err.Error(), "holds no .arc.gz") {
		t.Errorf("a folder without containers: %v", err)
	}
}

func TestMemoryIsTheProgramsOwn(t *testing.T) {
	testenv.Tool(t, "sleep")
	ballast := bytes.Repeat([]byte{1}, 64<<20)
	c, _, err := measure(t.Context(), t.TempDir(), []string{"sleep", "0.2"})
	if err != nil || c.memory <= 0 || c.memory >= int64(len(ballast)) {
		t.Errorf("sleep took %d bytes: %v", c.memory, err)
	}
	runtime.KeepAlive(ballast)
}

func TestMultipleComparesWithinARound(t *testing.T) {
	took := func(seconds ...time.Duration) (r row) {
		for _, s := range seconds {
			r.costs = append(r.costs, cost{cpu: s * time.Second})
		}
		return r
	}
	yardstick, work := took(1, 4, 2), took(2, 8, 20)
	if got := work.ratio(work.cpu, yardstick.cpu); got != 2 {
		t.Errorf("got %v, want 2", got)
	}
}
