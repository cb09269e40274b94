package siegfried

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/spool"
)

const (
	maxFiles = 2000
	maxBytes = 256 << 20
	// maxCrashes is how many payloads of a batch may crash sf before sf itself is taken for broken.
	maxCrashes = 3
)

// Batch collects payloads in a scratch folder for one run of sf. It serves one goroutine.
type Batch struct {
	tool    *Tool
	tempDir string
	dir     string // made by the first Add
	names   []string
	bytes   int64
	crashes int
}

// NewBatch returns an empty batch that keeps its payloads under tempDir.
func (t *Tool) NewBatch(tempDir string) *Batch { return &Batch{tool: t, tempDir: tempDir} }

var safeExtension = regexp.MustCompile(`^[a-z0-9_$!#%&+@~-]{1,32}$`)

// Add copies a payload into the batch. Of the hint, sf can be given only the extension.
func (b *Batch) Add(data spool.Data, hint pronom.Hint) (err error) {
	if b.dir == "" {
		b.dir, err = os.MkdirTemp(b.tempDir, "ltp-siegfried-")
		if err != nil {
			return fmt.Errorf("make a scratch folder for siegfried: %w", err)
		}
	}
	name := fmt.Sprintf("%06d", len(b.names))
	if extension := hint.Extension(); safeExtension.MatchString(extension) {
		name += "." + extension
	}
	file, err := os.Create(filepath.Join(b.dir, name))
	if err == nil {
		_, err = data.WriteTo(file)
		err = errors.Join(err, file.Close())
	}
	if err != nil {
		return fmt.Errorf("write a payload for siegfried: %w", err)
	}
	b.names = append(b.names, name)
	b.bytes += data.Size()
	return nil
}

// Full tells that it is time for Run.
func (b *Batch) Full() bool { return len(b.names) >= maxFiles || b.bytes >= maxBytes }

// Run returns a result for each payload, in the order of Add. It leaves the batch empty and ready
// for more, also if it fails. A payload that crashes sf is unknown, with a Problem.
func (b *Batch) Run(ctx context.Context) ([]pronom.Result, error) {
	if len(b.names) == 0 {
		return nil, b.Close()
	}
	results, err := b.identify(ctx, b.names)
	if err != nil {
		return nil, errors.Join(b.tool.explain(err), b.Close())
	}
	return results, b.Close()
}

// Close discards the payloads that have not been run, and the scratch folder.
func (b *Batch) Close() error {
	dir := b.dir
	*b = Batch{tool: b.tool, tempDir: b.tempDir}
	return os.RemoveAll(dir)
}

func (b *Batch) identify(ctx context.Context, names []string) ([]pronom.Result, error) {
	const secondsPerMiB = 1 // over ten times what sf needs
	limit := 10*time.Minute + time.Duration(b.bytes>>20)*secondsPerMiB*time.Second
	answer, err := b.tool.run(ctx, limit, b.dir, names...)
	switch {
	case crashed(err):
		return b.isolate(ctx, names, err)
	case err != nil:
		return nil, err
	case answer.info != b.tool.info:
		return nil, fmt.Errorf("%q was replaced by %q during the run", b.tool.info.Description(), answer.info.Description())
	}
	byName := make(map[string]fileReport, len(names))
	for _, file := range answer.Files {
		byName[file.Name] = file
	}
	results := make([]pronom.Result, len(names))
	for i, name := range names {
		file, found := byName[name]
		if !found {
			return nil, fmt.Errorf("siegfried's answer leaves out %s, one of %d files", name, len(names))
		}
		results[i], err = b.tool.result(file, answer.namespace)
		if err != nil {
			return nil, err
		}
		// As for the built-in matcher, a name without an extension contradicts nothing.
		results[i].ExtensionMismatch = results[i].ExtensionMismatch && filepath.Ext(name) != ""
	}
	return results, nil
}

// isolate halves the files until it has the ones that crash sf, so that the others get their results.
func (b *Batch) isolate(ctx context.Context, names []string, crash error) ([]pronom.Result, error) {
	if len(names) == 1 {
		b.crashes++
		if _, err := b.tool.probe(ctx); err != nil || b.crashes > maxCrashes {
			return nil, errors.Join(crash, ctx.Err())
		}
		return []pronom.Result{{Basis: pronom.BasisNone, Problem: crash.Error()}}, nil
	}
	first, err := b.identify(ctx, names[:len(names)/2])
	if err != nil {
		return nil, err
	}
	second, err := b.identify(ctx, names[len(names)/2:])
	return append(first, second...), err
}
