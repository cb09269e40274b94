package text

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"

	"example.org/ltp/internal/spool"
)

// child is the process that reads PDF, DOCX and ODT. It starts with the first such document
// and serves the following ones until one of them kills it.
//
// Both sides share a scratch file, in which the child puts the text after the document.
type child struct {
	tempDir  string
	shared   *os.File
	process  *exec.Cmd
	requests io.WriteCloser
	replies  *json.Decoder
	stderr   firstBytes
}

type request struct {
	Kind kind
	Size int64
}

type reply struct {
	Size        int64  // of the text
	Doubt       string // what may be wrong with it
	Unreadable  string // why there is none
	SystemError string
}

// extract returns the text of body, which is valid until the next call, and what may be wrong with it.
func (c *child) extract(ctx context.Context, kind kind, body spool.Data) (text io.Reader, doubt string, err error) {
	if c.process == nil {
		if err := c.start(); err != nil {
			return nil, "", fmt.Errorf("start the process that reads documents: %w", err)
		}
	}
	if _, err := body.WriteTo(io.NewOffsetWriter(c.shared, 0)); err != nil {
		return nil, "", err
	}
	process := c.process.Process
	cancelKill := context.AfterFunc(ctx, func() { _ = process.Kill() })
	var answer reply
	err = json.NewEncoder(c.requests).Encode(request{kind, body.Size()})
	if err == nil {
		err = c.replies.Decode(&answer)
	}
	if notKilled := cancelKill(); !notKilled {
		c.stop()
		return nil, "", ctx.Err()
	}
	switch {
	case err != nil:
		return nil, "", unreadable(c.stop())
	case answer.SystemError != "":
		return nil, "", errors.New(answer.SystemError)
	case answer.Unreadable != "":
		return nil, "", unreadable(answer.Unreadable)
	}
	return io.NewSectionReader(c.shared, body.Size(), answer.Size), answer.Doubt, nil
}

func (c *child) start() (err error) {
	if c.shared == nil {
		c.shared, err = spool.Scratch(c.tempDir)
		if err != nil {
			return err
		}
	}
	program := "/proc/self/exe" // still this program after an upgrade has replaced its file
	if _, err := os.Stat(program); err != nil {
		program, err = os.Executable()
		if err != nil {
			return err
		}
	}
	c.stderr = nil
	// With cgo, each malloc arena would take 64 MiB of the child's limited addresses.
	process := &exec.Cmd{
		Path: program, Args: []string{childName}, Env: append(os.Environ(), "GOMAXPROCS=1", "GOTRACEBACK=none", "MALLOC_ARENA_MAX=1"),
		ExtraFiles: []*os.File{c.shared}, Stderr: &c.stderr,
	}
	c.requests, err = process.StdinPipe()
	if err != nil {
		return err
	}
	replies, err := process.StdoutPipe()
	if err != nil {
		return errors.Join(err, c.requests.Close())
	}
	if err := process.Start(); err != nil {
		return err
	}
	c.process = process
	c.replies = json.NewDecoder(bufio.NewReader(replies))
	if err := c.replies.Decode(&reply{}); err != nil { // the child says that it is ready
		return errors.New(c.stop())
	}
	return nil
}

// stop ends the process and says why it died, if it did so by itself.
func (c *child) stop() string {
	_ = c.process.Process.Kill() // it may be dead already
	ending := c.process.Wait()
	c.process = nil
	stderrLine, _, _ := strings.Cut(string(c.stderr), "\n")
	if bytes.Contains(c.stderr, []byte("memory")) || bytes.Contains(c.stderr, []byte("stack overflow")) {
		return memoryMessage
	}
	return strings.TrimSpace(fmt.Sprintf("its reader ended with %v. %s", ending, stderrLine))
}

func (c *child) close() error {
	if c.process != nil {
		c.stop()
	}
	shared := c.shared
	c.shared = nil
	if shared == nil {
		return nil
	}
	return shared.Close()
}

// firstBytes keeps the beginning of what is written to it.
type firstBytes []byte

func (f *firstBytes) Write(p []byte) (int, error) {
	*f = append(*f, p[:min(len(p), 512-len(*f))]...)
	return len(p), nil
}
