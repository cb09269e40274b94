package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"example.org/ltp/fixtures"
)

func TestAReadOnlyRepositoryIsListedExportedAndAudited(t *testing.T) {
	t.Parallel()
	dir := openToAll(t)
	repo, replica, harvest := filepath.Join(dir, "repo"), filepath.Join(dir, "replica"), filepath.Join(dir, "crawl")
	fixtures.WriteHarvest(t, harvest, fixtures.Harvest{})
	mustRun(t, repo, "ingest", harvest)
	mustSucceed(t, os.WriteFile(filepath.Join(repo, "ltp.toml"), []byte(`replicas = ["../replica"]`), 0o644))
	mustRun(t, repo, "replicate")
	for _, folder := range []string{repo, replica} {
		mustSucceed(t, exec.CommandContext(t.Context(), "chmod", "-R", "a+rX,a-w", folder).Run())
		t.Cleanup(func() { _ = exec.CommandContext(context.Background(), "chmod", "-R", "u+w", folder).Run() })
	}

	run := asOrdinaryUser(t, dir)
	for _, folder := range []string{repo, replica} {
		for _, test := range []struct {
			args  []string
			code  int
			words string
		}{
			{[]string{"list"}, exitDone, "crawl"},
			{[]string{"status", "--check"}, exitDone, "1 stored"},
			{[]string{"export", "crawl", "--with-containers", "--out", folder + "-out"}, exitDone, folder + "-out"},
			{[]string{"audit", "--all"}, exitDone, "Checked 2 packages"},
			{[]string{"repair"}, 1, "is read-only"},
			{[]string{"ingest", harvest}, 1, "is read-only"},
		} {
			if code, out := run(append(test.args, "--repo", folder)...); code != test.code || !strings.Contains(out, test.words) {
				t.Errorf("%v in %s: exit code %d\n%s", test.args, folder, code, out)
			}
		}
	}
	if left, _ := filepath.Glob(filepath.Join(dir, "ltp-catalog-*")); len(left) > 0 {
		t.Errorf("temporary catalogs are left: %v", left)
	}
}

func mustSucceed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// openToAll returns a folder that another user can reach, which those of the test are not.
func openToAll(t *testing.T) string {
	dir, err := os.MkdirTemp("/tmp", "ltp-test-") //nolint:usetesting // see above
	mustSucceed(t, errors.Join(err, os.Chmod(dir, 0o777)))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// asOrdinaryUser runs a copy of the program, since permissions do not hold for root.
func asOrdinaryUser(t *testing.T, dir string) func(args ...string) (code int, output string) {
	original, err := exec.LookPath("ltp")
	mustSucceed(t, err)
	program := filepath.Join(dir, "ltp")
	mustSucceed(t, exec.CommandContext(t.Context(), "install", "-m", "755", original, program).Run())
	return func(args ...string) (int, string) {
		command := exec.CommandContext(t.Context(), program, args...)
		command.Dir, command.Env = dir, append(os.Environ(), "TMPDIR="+dir)
		if os.Getuid() == 0 {
			const nobody = 65534
			command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		}
		out, _ := command.CombinedOutput()
		return command.ProcessState.ExitCode(), string(out)
	}
}
