package staging

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/fsys/faultfs"
)

// TestMain doubles as another process that opens an area and waits.
func TestMain(m *testing.M) {
	root := os.Getenv("STAGING_TEST_ROOT")
	if root == "" {
		os.Exit(m.Run())
	}
	a, err := Open(fsys.OS{}, root)
	if err != nil {
		panic(err)
	}
	fmt.Println(a.Owner())
	_, _ = io.Copy(io.Discard, os.Stdin)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, root string) *Area {
	t.Helper()
	a, err := Open(fsys.OS{}, root)
	check(t, err)
	t.Cleanup(func() { check(t, a.Close()) })
	return a
}

func has(root, name string) bool {
	_, err := os.Stat(filepath.Join(root, name))
	return err == nil
}

// ownerLike names a run that differs from this process as change says.
func ownerLike(t *testing.T, change func(*process)) string {
	p, err := self()
	check(t, err)
	change(&p)
	return p.newOwner()
}

func TestOnlyDeadRunsAreCleared(t *testing.T) {
	root, other := t.TempDir(), tag("other")
	parentStart, _, err := processStart(os.Getppid())
	check(t, err)
	states := map[string]State{
		open(t, root).Owner(): Alive,
		Kept:                  OtherHost,
		"notes":               OtherHost,
		ownerLike(t, func(p *process) { p.pid, p.started = os.Getppid(), parentStart }):   Alive,
		ownerLike(t, func(p *process) { p.pid, p.started = os.Getppid(), parentStart+1 }): Dead, // pid reused
		ownerLike(t, func(p *process) { p.started++ }):                                    Dead, // by this process
		ownerLike(t, func(p *process) { p.boot = other }):                                 Dead,
		ownerLike(t, func(p *process) { p.boot, p.host = other, "node_2/b" }):             OtherHost,
		ownerLike(t, func(p *process) { p.boot, p.machine = other, other }):               OtherHost, // same name
		ownerLike(t, func(p *process) { p.namespace = other }):                            OtherHost, // a container
	}
	for owner := range states {
		check(t, os.MkdirAll(filepath.Join(root, owner, "work"), 0o777))
	}
	open(t, root)
	for owner, want := range states {
		if got := Liveness(owner); got != want || has(root, owner) != (want != Dead) {
			t.Errorf("%s: state %d, want %d; folder kept: %v", owner, got, want, has(root, owner))
		}
	}
}

func TestKilledProcess(t *testing.T) {
	root := t.TempDir()
	child := exec.CommandContext(t.Context(), os.Args[0])
	child.Env = append(os.Environ(), "STAGING_TEST_ROOT="+root)
	_, err := child.StdinPipe()
	check(t, err)
	out, err := child.StdoutPipe()
	check(t, err)
	check(t, child.Start())
	line, err := bufio.NewReader(out).ReadString('\n')
	check(t, err)
	owner := strings.TrimSpace(line)

	open(t, root)
	if Evict(fsys.OS{}, root, owner) == nil || Liveness(owner) != Alive || !has(root, owner) {
		t.Fatal("a live run was not respected")
	}
	check(t, child.Process.Kill())
	// It is dead even before its parent has waited for it.
	for tries := 0; Liveness(owner) != Dead; tries++ {
		if tries == 3000 {
			t.Fatal("the killed run counts as alive")
		}
		time.Sleep(10 * time.Millisecond)
	}
	_ = child.Wait()
	if open(t, root); has(root, owner) {
		t.Error("the killed run's folder is still there")
	}
}

func TestFailedCloseIsClearedLater(t *testing.T) {
	root, disk := t.TempDir(), faultfs.New(t)
	a, err := Open(disk, root)
	check(t, err)
	disk.FailFrom(1, syscall.EIO)
	if a.Close() == nil || Liveness(a.Owner()) != Dead || !has(root, a.Owner()) {
		t.Fatal("want an error, a dead owner and its folder")
	}
	next := open(t, root)
	if owners, err := Owners(root); err != nil || !slices.Equal(owners, []string{next.Owner()}) {
		t.Errorf("owners %q, %v", owners, err)
	}
}

func TestNewDir(t *testing.T) {
	a := open(t, filepath.Join(t.TempDir(), "new", "staging"))
	for _, label := range []string{"same", "same", "", "../../out", strings.Repeat("č", 300)} {
		if dir, err := a.NewDir(label); err != nil || filepath.Dir(dir) != a.Dir() {
			t.Errorf("%q gave %q, %v", label, dir, err)
		}
	}
}

func TestRelease(t *testing.T) {
	root, disk := t.TempDir(), faultfs.New(t)
	owner := ownerLike(t, func(p *process) { p.boot, p.host = tag("other"), "node_2" })
	if Host(owner) != "node_2" {
		t.Errorf("host of %s: %q", owner, Host(owner))
	}
	for _, name := range []string{owner, Kept} {
		check(t, os.MkdirAll(filepath.Join(root, name, "work"), 0o777))
	}
	for _, name := range []string{Kept, "", ".", "../" + owner} {
		if Evict(disk, root, name) == nil {
			t.Errorf("released %q", name)
		}
	}
	disk.FailOnce(2, syscall.EIO)
	if Evict(disk, root, owner) == nil || has(root, owner) {
		t.Error("want an error, and the folder out of its owner's reach")
	}
	open(t, root)
	if has(root, owner+evictedSuffix) || !has(root, Kept) {
		t.Error("want only the released folder cleared")
	}
	check(t, Evict(disk, root, owner))
}
