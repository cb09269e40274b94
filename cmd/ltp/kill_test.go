package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/pipeline"
)

func ltpCommand(t *testing.T, repo string, args ...string) *exec.Cmd {
	return exec.CommandContext(t.Context(), "ltp", append(args, "--repo", repo)...)
}

// mustRun runs the real program to its end, and returns its output and how long it took.
func mustRun(t *testing.T, repo string, args ...string) ([]byte, time.Duration) {
	t.Helper()
	command, started := ltpCommand(t, repo, args...), time.Now()
	var stderr strings.Builder
	command.Stderr = &stderr
	out, err := command.Output()
	if err != nil {
		t.Fatalf("ltp %s: %v\n%s%s", strings.Join(args, " "), err, out, &stderr)
	}
	return out, time.Since(started)
}

func listedVersions(t *testing.T, repo string) map[string]int {
	t.Helper()
	out, _ := mustRun(t, repo, "list", "--json")
	var listed struct{ Packages []pipeline.Package }
	if err := json.Unmarshal(out, &listed); err != nil {
		t.Fatal(err)
	}
	versions := map[string]int{}
	args := []string{"validate"}
	for _, p := range listed.Packages {
		versions[p.ID], args = p.Version, append(args, p.Path)
	}
	mustRun(t, repo, args...)
	return versions
}

// killAtSeededMoments kills the command once in each of many copies of a repository, and runs it again.
// The moments are fractions of an undisturbed run, so they spread over it on any machine.
func killAtSeededMoments(t *testing.T, template string, args ...string) (undisturbed string) {
	fresh := func() string {
		repo := filepath.Join(t.TempDir(), "repo")
		if err := os.CopyFS(repo, os.DirFS(template)); err != nil {
			t.Fatal(err)
		}
		return repo
	}
	undisturbed = fresh()
	_, duration := mustRun(t, undisturbed, args...)
	want := listedVersions(t, undisturbed)

	random := rand.New(rand.NewPCG(9, 25))
	for killed := 0; killed < testenv.Size(2, 25); {
		repo, fraction := fresh(), random.Float64()
		command := ltpCommand(t, repo, args...)
		if err := command.Start(); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Duration(fraction * float64(duration)))
		_ = command.Process.Signal(syscall.SIGKILL)
		if command.Wait() == nil { // it was done first, so this machine has become quicker
			duration = duration * 9 / 10
			continue
		}
		killed++
		mustRun(t, repo, args...)
		mustRun(t, repo, "status", "--check")
		if got := listedVersions(t, repo); !maps.Equal(got, want) {
			t.Errorf("killed at %.2f: the packages are %v, want %v", fraction, got, want)
		}
		if err := filepath.WalkDir(filepath.Join(repo, "staging"), func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Name() != "staging" {
				return fmt.Errorf("%s is left", path)
			}
			return err
		}); err != nil {
			t.Errorf("killed at %.2f: %v", fraction, err)
		}
	}
	return undisturbed
}

func TestKill9(t *testing.T) {
	harvest := filepath.Join(t.TempDir(), "crawl")
	fixtures.WriteHarvest(t, harvest, fixtures.Harvest{Containers: 4, Captures: 200})
	fixtures.WriteHarvest(t, harvest, fixtures.Harvest{Containers: 3, Captures: 200, ARC: true, Name: "older"})
	repo := killAtSeededMoments(t, t.TempDir(), "ingest", harvest, "--workers", "2")
	if got := len(listedVersions(t, repo)); got != 8 {
		t.Fatalf("%d packages", got)
	}
	t.Run("sweep", func(t *testing.T) {
		mustRun(t, repo, "signatures", "add", testenv.Data(t, "pronom", "DROID_SignatureFile_V45.xml.gz"))
		killAtSeededMoments(t, repo, "reidentify", "--workers", "2")
	})
}

func TestCtrlCStopsCleanly(t *testing.T) {
	harvest, repo := filepath.Join(t.TempDir(), "crawl"), filepath.Join(t.TempDir(), "repo")
	fixtures.WriteHarvest(t, harvest, fixtures.Harvest{Containers: 2, Captures: 200})
	command := ltpCommand(t, repo, "ingest", harvest, "--read-limit", "0.0001")
	stderr, err := command.StderrPipe()
	if err != nil || command.Start() != nil {
		t.Fatal(err)
	}
	last := ""
	for lines := bufio.NewScanner(stderr); lines.Scan(); {
		if last = lines.Text(); strings.HasPrefix(last, "ingest: ") {
			_ = command.Process.Signal(os.Interrupt)
		}
	}
	_ = command.Wait()
	left, _ := os.ReadDir(filepath.Join(repo, "staging"))
	if code := command.ProcessState.ExitCode(); code != exitInterrupted || !strings.Contains(last, "interrupted") || len(left) > 0 {
		t.Errorf("exit code %d, last line %q, left in staging %v", code, last, left)
	}
	if out, _ := mustRun(t, repo, "ingest", harvest); !strings.Contains(string(out), "2 stored") {
		t.Errorf("the next run says %s", out)
	}
}
