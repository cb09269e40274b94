// Package siegfried lets an installed siegfried (sf) identify payloads, in batches.
package siegfried

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"example.org/ltp/internal/content/pronom"
)

const (
	maxOutput   = 256 << 20
	maxMessages = 4 << 10
	probeTime   = time.Minute
)

// Info says which siegfried this is, as it reports itself.
type Info struct {
	Version   string // "1.11.1"
	Signature string // its signature file: "default.sig"
	Created   string // when that file was built
	Details   string // the DROID files it was built from
}

// Name is such as "siegfried 1.11.1".
func (i Info) Name() string { return "siegfried " + i.Version }

// Description names the program and its signatures, for PREMIS.
func (i Info) Description() string {
	return fmt.Sprintf("%s with %s, built %s from %s", i.Name(), i.Signature, i.Created, i.Details)
}

// Digest is the SHA-256 of the description, in hex. It changes with the program or its signatures.
func (i Info) Digest() string { return fmt.Sprintf("%x", sha256.Sum256([]byte(i.Description()))) }

// Tool is an installed sf. It is safe for concurrent use.
type Tool struct {
	path    string
	info    Info
	mutex   sync.Mutex
	formats map[string]pronom.Format
}

// Open finds the program, on PATH if path has no slash, and has it identify a few bytes,
// so that a missing signature file shows before any work starts.
func Open(ctx context.Context, path string) (*Tool, error) {
	found, err := exec.LookPath(path)
	if err == nil {
		found, err = filepath.Abs(found)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot run siegfried: %w; install it or give the path of sf, or use the built-in identifier", err)
	}
	tool := &Tool{path: found, formats: map[string]pronom.Format{}}
	tool.info, err = tool.probe(ctx)
	if err != nil {
		return nil, tool.explain(err)
	}
	return tool, nil
}

// Info says which siegfried this is.
func (t *Tool) Info() Info { return t.info }

// Format describes a format that has been in a result. It has no extensions: sf does not report them.
func (t *Tool) Format(puid string) (pronom.Format, bool) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	format, ok := t.formats[puid]
	return format, ok
}

func (t *Tool) remember(m match) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if _, known := t.formats[m.ID]; !known {
		types := strings.Fields(strings.ToLower(strings.ReplaceAll(m.MIME, ",", " ")))
		t.formats[m.ID] = pronom.Format{PUID: m.ID, Name: m.Format, Version: m.Version, MIMETypes: types}
	}
}

func (t *Tool) explain(err error) error {
	return fmt.Errorf("%s: %w; check that `sf -json FILE` works for this user, or use the built-in identifier", t.path, err)
}

func (t *Tool) probe(ctx context.Context) (Info, error) {
	answer, err := t.run(ctx, probeTime, "", "-")
	if err != nil {
		return Info{}, err
	}
	return answer.info, nil
}

// run has sf identify files in dir; the name "-" stands for a few bytes on standard input.
func (t *Tool) run(ctx context.Context, limit time.Duration, dir string, names ...string) (*report, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("siegfried gave no answer within %v", limit))
	defer cancel()
	// The flags override what `sf -setconf` may have saved.
	cmd := exec.CommandContext(ctx, t.path, append([]string{"-json", "-z=false", "-log", "error"}, names...)...)
	output := &cappedBuffer{limit: maxOutput}
	messages := &cappedBuffer{limit: maxMessages}
	cmd.Dir = dir
	cmd.Stdin = strings.NewReader("probe\n")
	cmd.Stdout = output
	cmd.Stderr = messages
	cmd.WaitDelay = time.Second
	err := cmd.Run()
	switch {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil:
		return nil, fmt.Errorf("siegfried failed (%w): %.300q", err, bytes.TrimSpace(messages.kept))
	case len(output.kept) == maxOutput:
		return nil, fmt.Errorf("siegfried's answer is larger than the limit of %d MiB", maxOutput>>20)
	}
	return parseReport(output.kept)
}

// crashed tells a failure that a payload may have caused, such as a panic, from a kill by the system or a person.
func crashed(err error) bool {
	exit, ok := errors.AsType[*exec.ExitError](err)
	return ok && exit.Exited()
}

// cappedBuffer drops what is written past its limit.
type cappedBuffer struct {
	kept  []byte
	limit int
}

func (b *cappedBuffer) Write(p []byte) (int, error) {
	b.kept = append(b.kept, p[:min(len(p), b.limit-len(b.kept))]...)
	return len(p), nil
}
