package repository

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/usertext"
)

// The repository formats. From the second on, the journal has lines that release 1.0.0 would misread.
const (
	firstFormat = 1
	format      = 2
)

// ErrNone says that a folder is no repository.
var ErrNone = errors.New("no repository")

type marker struct {
	Format int `json:"format"`
}

// Check returns nil if dir is a repository that this version of ltp can open, and ErrNone if it is none.
func Check(dir string) error {
	_, err := formatOf(dir)
	return err
}

func formatOf(dir string) (int, error) {
	path := filepath.Join(dir, MarkerFile)
	content, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && exists(filepath.Join(dir, bindingFile)):
		return 0, fmt.Errorf("%w at %s, since %s is gone; write {\"format\": %d} into that file", ErrNone, dir, MarkerFile, format)
	case errors.Is(err, fs.ErrNotExist):
		return 0, fmt.Errorf("%w at %s; name one with --repo or LTP_REPO, or start one with `ltp ingest`", ErrNone, dir)
	case err != nil:
		return 0, err
	}
	var found marker
	text, err := usertext.Decode(content)
	if err != nil || json.Unmarshal([]byte(text), &found) != nil || found.Format < firstFormat {
		return 0, fmt.Errorf("%s is damaged; restore it from a replica (it holds {\"format\": %d})", path, format)
	}
	if found.Format > format {
		return 0, fmt.Errorf("%s: the repository has format %d, and this ltp reads up to %d; upgrade ltp", path, found.Format, format)
	}
	return found.Format, nil
}

func markerText() []byte { return fmt.Appendf(nil, "{\"format\": %d}\n", format) }

// Upgrade raises the repository to the newest format, which changes only its marker.
// It must come before the first entry of the journal.
func (r *Repository) Upgrade() error {
	found, err := formatOf(r.Dir)
	if err != nil || found == format {
		return err
	}
	return r.replace(MarkerFile, markerText())
}

// replace writes a file at the top of the repository, whole or not at all.
func (r *Repository) replace(name string, content []byte) (err error) {
	area, err := staging.Open(r.FS, r.Path(StagingDir))
	if err != nil {
		return err
	}
	return errors.Join(fsys.Replace(r.FS, area.Dir(), r.Path(name), content), area.Close())
}
