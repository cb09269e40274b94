package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/pgtest"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/pipeline"
)

// workerProcess is a running `ltp worker`.
type workerProcess struct {
	*exec.Cmd
	logFile string
}

func startWorker(t *testing.T, repo string, flags ...string) workerProcess {
	t.Helper()
	log, err := os.CreateTemp(t.TempDir(), "log")
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	w := workerProcess{ltpCommand(t, repo, append([]string{"worker"}, flags...)...), log.Name()}
	w.Stdout, w.Stderr = log, log
	if err := w.Start(); err != nil {
		t.Fatal(err)
	}
	return w
}

func (w workerProcess) log() string {
	content, _ := os.ReadFile(w.logFile)
	return string(content)
}

func (w workerProcess) stored() int { return strings.Count(w.log(), "\nstored ") }

func (w workerProcess) await(t *testing.T, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the worker did not get that far:\n%s", w.log())
		}
	}
}

func (w workerProcess) mustExit(t *testing.T, code int) {
	t.Helper()
	defer time.AfterFunc(3*time.Minute, func() { _ = w.Process.Kill() }).Stop()
	if _ = w.Wait(); w.ProcessState.ExitCode() != code {
		t.Fatalf("the worker ended with %s, want exit code %d:\n%s", w.ProcessState, code, w.log())
	}
}

func queueStatus(t *testing.T, repo string) (status statusReport) {
	t.Helper()
	out, _ := mustRun(t, repo, "status", "--json")
	if err := json.Unmarshal(out, &status); err != nil || strings.Contains(string(out), pgtest.Password) {
		t.Fatalf("%v: %s", err, out)
	}
	return status
}

func TestThreeWorkersOutlastAKillAndADatabaseRestart(t *testing.T) {
	testenv.Slow(t)
	const containers = 200
	server := pgtest.Start(t)
	t.Setenv("LTP_DATABASE", server.Database(t))
	harvest, repo := filepath.Join(t.TempDir(), "crawl"), filepath.Join(t.TempDir(), "repo")
	fixtures.WriteHarvest(t, harvest, fixtures.Harvest{Containers: containers})
	mustRun(t, repo, "submit", harvest)

	// The read limit keeps a quick machine from finishing before the troubles begin.
	flags := []string{"--until-idle", "--workers", "2", "--read-limit", "0.05"}
	victim, first, second := startWorker(t, repo, flags...), startWorker(t, repo, flags...), startWorker(t, repo, flags...)
	victim.await(t, func() bool { return victim.stored() >= 5 })
	_ = victim.Process.Kill()
	victim.mustExit(t, -1)
	first.await(t, func() bool { return victim.stored()+first.stored()+second.stored() >= containers/3 })
	server.Stop()
	first.await(t, func() bool { return strings.Contains(first.log(), "paused") })
	server.Resume(t)
	first.mustExit(t, exitDone)
	second.mustExit(t, exitDone)

	status, versions := queueStatus(t, repo), listedVersions(t, repo)
	for _, c := range status.Harvests[0].Containers {
		if c.State != pipeline.Stored || versions[c.ID] != 1 {
			t.Errorf("%s is %s at version %d", c.File, c.State, versions[c.ID])
		}
	}
	if len(versions) != containers+1 || status.Harvests[0].Version != 2 || status.Queue != (pipeline.Backlog{}) || len(status.Workers) > 0 {
		t.Errorf("%d packages, the harvest at version %d, queue %+v, workers %+v", len(versions), status.Harvests[0].Version, status.Queue, status.Workers)
	}
	mustRun(t, repo, "audit", "--all")
	if left, _ := os.ReadDir(filepath.Join(repo, "staging")); len(left) > 0 {
		t.Errorf("left in staging: %v", left)
	}
	for _, w := range []workerProcess{victim, first, second} {
		if log := w.log(); w.stored() == 0 || strings.Contains(log, pgtest.Password) || strings.Contains(log, "warning: failed") {
			t.Errorf("a worker stored nothing, showed the password or blamed a container:\n%s", log)
		}
	}
}

func TestSignalsStopAWorker(t *testing.T) {
	harvest, repo := filepath.Join(t.TempDir(), "crawl"), filepath.Join(t.TempDir(), "repo")
	fixtures.WriteHarvest(t, harvest, fixtures.Harvest{Containers: 2, Captures: 200})
	mustRun(t, repo, "submit", harvest)
	for _, test := range []struct {
		signal syscall.Signal
		code   int
	}{{syscall.SIGTERM, exitDone}, {syscall.SIGINT, exitInterrupted}, {syscall.SIGKILL, -1}} {
		w := startWorker(t, repo, "--read-limit", "0.0001", "--grace", "100ms")
		w.await(t, func() bool { return queueStatus(t, repo).Harvests[0].Containers[0].State == pipeline.Running })
		_ = w.Process.Signal(test.signal)
		w.mustExit(t, test.code)
		status := queueStatus(t, repo)
		left, _ := os.ReadDir(filepath.Join(repo, "staging"))
		c, killed := status.Harvests[0].Containers[0], test.signal == syscall.SIGKILL
		if c.Stalled != killed || (c.State == pipeline.Queued) == killed || len(left) > 0 != killed || len(status.Workers) > 0 != killed {
			t.Errorf("after %s: %+v, workers %+v, in staging %v", test.signal, c, status.Workers, left)
		}
	}
	mustRun(t, repo, "worker", "--until-idle")
	if got := len(listedVersions(t, repo)); got != 3 {
		t.Errorf("%d packages", got)
	}
}
