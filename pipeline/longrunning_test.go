package pipeline

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/repository"
)

// crampedFS has no room for files whose name holds a word, and says how much is free.
type crampedFS struct {
	fsys.OS
	word     string
	hasSpace *atomic.Bool
}

func (c crampedFS) Create(path string) (fsys.File, error) {
	if strings.Contains(path, c.word) && !c.hasSpace.Load() {
		return nil, &fs.PathError{Op: "open", Path: path, Err: syscall.ENOSPC}
	}
	return c.OS.Create(path)
}

func TestAContainerThatDoesNotFitHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	var hasSpace atomic.Bool
	hasSpace.Store(true)
	a := openArchive(t, Options{Workers: 1, fs: crampedFS{word: "/data/large-", hasSpace: &hasSpace}, freeSpace: func() (uint64, uint64, error) {
		if hasSpace.Load() {
			return 1 << 40, 1 << 40, nil
		}
		return repository.SpareRoom + 1, 1 << 40, nil
	}})
	large, small := submit(t, a, IngestOptions{}, namedHarvest(t, "large", 1)), submit(t, a, IngestOptions{}, namedHarvest(t, "small", 1))
	hasSpace.Store(false)
	startWorker(t, a, WorkerOptions{})
	waitUntil(t, "the later harvest was closed", func() bool { return statusNow(t, a, small.ID).Version == 2 })
	waitUntil(t, "the worker paused", pausedFor(t, a, DiskFull))
	hasSpace.Store(true)
	waitUntil(t, "the first harvest was closed", func() bool { return statusNow(t, a, large.ID).Version == 2 })
}

func TestAnOpenArchiveFollowsItsSettings(t *testing.T) {
	t.Parallel()
	s := newCustodySite(t, fixtures.Harvest{})
	s.setReplicas(`["../replica", "../second"]`)
	report, err := s.Replicate(t.Context(), ReplicateOptions{})
	if must(t, err); len(report.Replicas) != 2 {
		t.Errorf("%+v", report)
	}
	s.setReplicas(`["in the middle of an edit`)
	if got := s.audited(AuditOptions{}).Copies; len(got) != 3 {
		t.Errorf("the audit read %v", got)
	}
}

func TestAnUpdatedSiegfriedIsNoticed(t *testing.T) {
	program := filepath.Join(t.TempDir(), "sf")
	install := func(version string) {
		answer := `{"siegfried":"` + version + `","signature":"default.sig","created":"2024-01-01T00:00:00Z",` +
			`"identifiers":[{"name":"pronom","details":"DROID_SignatureFile_V118.xml"}],"files":[{"filename":"-","matches":[{"ns":"pronom","id":"UNKNOWN"}]}]}`
		must(t, os.WriteFile(program, []byte("#!/bin/sh\ncat >/dev/null\necho '"+answer+"'\n"), 0o755))
	}
	s := custodySiteAt(t, t.TempDir())
	writeFile(t, filepath.Join(s.repo, "ltp.toml"), fmt.Appendf(nil, "identifier = 'siegfried'\nsiegfried = %q", program))
	s.reopen()
	for _, version := range []string{"1.11.1", "1.11.2"} {
		install(version)
		s.passDays(1)
		engine, err := s.identifiers().InUse(t.Context())
		if must(t, err); !strings.Contains(engine.Signatures().Name, version) {
			t.Errorf("%s is in use, want %s", engine.Signatures().Name, version)
		}
	}
}
