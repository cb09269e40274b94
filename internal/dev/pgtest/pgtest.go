// Package pgtest runs a throw-away PostgreSQL server for tests, from the system's package.
//
//	server := pgtest.Start(t)
//	address := server.Database(t) // postgres://ltp:PASSWORD@127.0.0.1:PORT/NAME
package pgtest

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"example.org/ltp/internal/dev/testenv"
)

// Password is in every address, so that tests can look for it in output.
const Password = "s3cret-of-the-test"

// Server is a running PostgreSQL. Starting one takes a second or two and a database in it far less,
// so subtests should share one.
type Server struct {
	bin, dir  string
	port      int
	account   *syscall.Credential
	process   *exec.Cmd
	exited    chan struct{}
	databases atomic.Int64
}

// Start starts a server on loopback that ends with the test. Without PostgreSQL the test is skipped.
func Start(tb testing.TB) *Server {
	tb.Helper()
	s := &Server{bin: binaries(tb), account: unprivileged(tb), port: freePort(tb)}
	dir, err := os.MkdirTemp("", "ltp-pg-") //nolint:usetesting // the test's own folder is closed to other users
	check(tb, err)
	s.dir = dir
	tb.Cleanup(func() {
		s.stop(syscall.SIGQUIT)
		_ = os.RemoveAll(dir)
	})
	passwordFile := filepath.Join(dir, "password")
	check(tb, os.WriteFile(passwordFile, []byte(Password), 0o644))
	if s.account != nil {
		check(tb, os.Chown(dir, int(s.account.Uid), int(s.account.Gid)))
	}
	output, err := s.command("initdb", "--pgdata=data", "--username=ltp", "--pwfile="+passwordFile, "--auth=password",
		"--encoding=UTF8", "--locale=C", "--no-sync").CombinedOutput()
	if err != nil {
		tb.Fatalf("initdb: %v\n%s", err, output)
	}
	s.Resume(tb)
	return s
}

// Database creates an empty database and returns its address.
func (s *Server) Database(tb testing.TB) string {
	tb.Helper()
	name := "test" + strconv.FormatInt(s.databases.Add(1), 10)
	connection, err := pgx.Connect(tb.Context(), s.address("postgres"))
	check(tb, err)
	defer connection.Close(tb.Context())
	_, err = connection.Exec(tb.Context(), "CREATE DATABASE "+name)
	check(tb, err)
	return s.address(name)
}

// Stop shuts the server down as a system's restart does: every connection is cut.
func (s *Server) Stop() { s.stop(syscall.SIGINT) }

// Resume starts a stopped server at the same address, and waits until it answers.
func (s *Server) Resume(tb testing.TB) {
	tb.Helper()
	log, err := os.Create(filepath.Join(s.dir, "log"))
	check(tb, err)
	defer log.Close()
	process := s.command("postgres", "-D", "data", "-p", strconv.Itoa(s.port), "--listen_addresses=127.0.0.1",
		"--unix_socket_directories=", "--fsync=off", "--full_page_writes=off", "--shared_buffers=16MB", "--dynamic_shared_memory_type=mmap")
	process.Stdout = log
	process.Stderr = log
	check(tb, process.Start())
	exited := make(chan struct{})
	s.process = process
	s.exited = exited
	go func() {
		_ = process.Wait() // an early end shows below
		close(exited)
	}()
	ctx, cancel := context.WithTimeout(tb.Context(), time.Minute)
	defer cancel()
	for {
		connection, err := pgx.Connect(ctx, s.address("postgres"))
		if err == nil {
			check(tb, connection.Close(ctx))
			return
		}
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-exited:
		case <-ctx.Done():
		}
		output, _ := os.ReadFile(log.Name())
		tb.Fatalf("PostgreSQL did not start: %v\n%s", err, output)
	}
}

// Restart is Stop and Resume.
func (s *Server) Restart(tb testing.TB) {
	tb.Helper()
	s.Stop()
	s.Resume(tb)
}

func (s *Server) stop(signal syscall.Signal) {
	if s.process != nil {
		_ = s.process.Process.Signal(signal) // it may have ended already
		<-s.exited
		s.process = nil
	}
}

func (s *Server) address(database string) string {
	return fmt.Sprintf("postgres://ltp:%s@127.0.0.1:%d/%s?sslmode=disable", Password, s.port, database)
}

func (s *Server) command(name string, args ...string) *exec.Cmd {
	command := exec.Command(filepath.Join(s.bin, name), args...)
	command.Dir = s.dir
	command.SysProcAttr = &syscall.SysProcAttr{Credential: s.account}
	return command
}

// binaries finds the server's programs, which Debian keeps off PATH.
func binaries(tb testing.TB) string {
	tb.Helper()
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1])
	}
	return filepath.Dir(testenv.Tool(tb, "initdb"))
}

// unprivileged returns the account for the server, which refuses to run as root; nil for the current one.
func unprivileged(tb testing.TB) *syscall.Credential {
	tb.Helper()
	if os.Geteuid() != 0 {
		return nil
	}
	account, err := user.Lookup("postgres")
	if err != nil {
		account, err = user.Lookup("nobody")
	}
	if err != nil {
		testenv.Missing(tb, "no account to run PostgreSQL as: %v", err)
	}
	uid, err := strconv.ParseUint(account.Uid, 10, 32)
	check(tb, err)
	gid, err := strconv.ParseUint(account.Gid, 10, 32)
	check(tb, err)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

func freePort(tb testing.TB) int {
	tb.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(tb, err)
	defer listener.Close()
	return int(listener.Addr().(*net.TCPAddr).AddrPort().Port())
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
