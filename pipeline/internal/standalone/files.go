// Package standalone has the jobs that work on files outside a repository: identify, index, migrate and preingest.
package standalone

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/wacz"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/pipeline/internal/cause"
)

// openInput opens a container outside the repository.
func openInput(path string) (*os.File, error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, cause.Usagef("%s does not exist; check the path", path)
	} else if err == nil && info.IsDir() {
		return nil, cause.Usagef("%s is a folder; name a file", path)
	}
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrPermission) {
		err = cause.Contentf("%w; grant read access, or run ltp as a user who has it", err)
	}
	return file, err
}

// scanFile reads an ARC, a WARC or a WACZ. The stream gives all bytes of the file.
func scanFile(ctx context.Context, file *os.File, stream io.Reader, options container.Options, visit func(*container.Record) error) (container.Summary, error) {
	sized, err := wacz.Sized(file)
	if err != nil {
		return container.Summary{}, err
	}
	return wacz.ScanAny(ctx, sized, stream, options, visit)
}

// output is a file outside the repository. It appears whole or not at all, and never in place of another.
type output struct {
	fsys.File
	unfinished, path string
}

func createOutput(path string) (*output, error) {
	if err := checkFree(path); err != nil {
		return nil, err
	}
	if err := fsys.MkdirAll(fsys.OS{}, filepath.Dir(path)); err != nil {
		return nil, err
	}
	// Ingest takes a name that begins with "._" for a system file, should a crash leave one in a harvest.
	unfinished := fsys.TempName(filepath.Dir(path), "._ltp-unfinished")
	file, err := fsys.OS{}.Create(unfinished)
	if err != nil {
		return nil, fmt.Errorf("write %s: %w", path, err)
	}
	return &output{File: file, unfinished: unfinished, path: path}, nil
}

func checkFree(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return cause.Usagef("%s exists, and ltp replaces no file; move it away or choose another --out", path)
	}
	return nil
}

func (o *output) finish() error {
	if err := errors.Join(o.Sync(), o.Close(), checkFree(o.path)); err != nil {
		return err
	}
	if err := os.Rename(o.unfinished, o.path); err != nil {
		return err
	}
	return fsys.OS{}.SyncDir(filepath.Dir(o.path))
}

// discard removes the file unless it was finished.
func (o *output) discard() {
	_ = o.Close()
	_ = os.Remove(o.unfinished)
}

func writeOutput(path string, write func(io.Writer) error) error {
	file, err := createOutput(path)
	if err != nil {
		return err
	}
	defer file.discard()
	if err := write(file); err != nil {
		return err
	}
	return file.finish()
}
