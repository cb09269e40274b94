// Package signatures keeps the PRONOM releases of a repository, and downloads new ones.
//
// Each release has a folder of its name with its files as published and a release.json.
// A folder appears whole, by one rename, and is never changed.
package signatures

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/storage/fsys"
)

const manifestName = "release.json"

// ErrNotInstalled is wrapped by the error for a name that no release has.
var ErrNotInstalled = errors.New("no such signature release is installed")

// A DamagedError reports an installed release that is no longer what was installed.
type DamagedError struct {
	Dir string
	Err error
}

func (e *DamagedError) Error() string {
	return fmt.Sprintf("%s: the signature release is damaged: %v; restore this folder from a backup, "+
		"or move it away and add the same files again", e.Dir, e.Err)
}

// Installed describes a release in the library. It is the content of release.json.
type Installed struct {
	// Name is such as "V118". A later release with the same number and other content
	// gets the start of its digest added: "V118-3fa9c1d2".
	Name          string    `json:"name"`
	Digest        string    `json:"sha256"`
	BinaryFile    string    `json:"binary_file"`
	ContainerFile string    `json:"container_file,omitempty"`
	Formats       int       `json:"formats"`
	Added         time.Time `json:"added"`
}

func (i Installed) paths(dir string) []string {
	paths := []string{filepath.Join(dir, i.BinaryFile)}
	if i.ContainerFile != "" {
		paths = append(paths, filepath.Join(dir, i.ContainerFile))
	}
	return paths
}

// Library is a folder of releases. Several processes may use it at once.
type Library struct {
	fs  fsys.FS
	dir string
}

// Open returns the library in dir, which need not exist before the first Add.
func Open(fs fsys.FS, dir string) *Library { return &Library{fs: fs, dir: dir} }

// List returns the installed releases in the order they were added; the starter set is not one.
// Beside an error about damaged folders it still returns the others.
func (l *Library) List() ([]Installed, error) {
	entries, err := os.ReadDir(l.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var releases []Installed
	var problems []error
	for _, entry := range entries {
		if entry.Type().IsRegular() || !strings.HasPrefix(entry.Name(), "V") {
			continue
		}
		if release, err := l.readManifest(entry.Name()); err != nil {
			problems = append(problems, err)
		} else {
			releases = append(releases, release)
		}
	}
	slices.SortFunc(releases, func(a, b Installed) int { return cmp.Or(a.Added.Compare(b.Added), cmp.Compare(a.Name, b.Name)) })
	return releases, errors.Join(problems...)
}

func (l *Library) readManifest(name string) (release Installed, err error) {
	dir := filepath.Join(l.dir, name)
	content, err := os.ReadFile(filepath.Join(dir, manifestName))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return release, err
	}
	if err == nil {
		err = json.Unmarshal(content, &release)
	}
	if err == nil && (release.Name != name || !isPlainName(release.BinaryFile) ||
		(release.ContainerFile != "" && !isPlainName(release.ContainerFile))) {
		err = errors.New("it does not describe this folder")
	}
	if err != nil {
		return release, &DamagedError{dir, fmt.Errorf("%s: %w", manifestName, err)}
	}
	return release, nil
}

// Load compiles the release called "V118", "v118", "118" or "starter", and checks its digest.
func (l *Library) Load(name string) (*pronom.Release, error) {
	if isStarter(name) {
		return pronom.Starter(), nil
	}
	installed, err := l.find(name)
	if err != nil {
		return nil, err
	}
	return load(filepath.Join(l.dir, installed.Name), installed)
}

func isStarter(name string) bool {
	return strings.EqualFold(strings.TrimSpace(name), pronom.StarterName)
}

func (l *Library) find(name string) (Installed, error) {
	folder := "V" + strings.TrimPrefix(strings.ToLower(strings.TrimSpace(name)), "v")
	if isPlainName(folder) {
		if _, err := os.Stat(filepath.Join(l.dir, folder)); !errors.Is(err, fs.ErrNotExist) {
			return l.readManifest(folder)
		}
	}
	names := []string{pronom.StarterName}
	releases, _ := l.List() // only to name the choices
	for _, release := range releases {
		names = append(names, release.Name)
	}
	return Installed{}, fmt.Errorf("%q: %w; choose from %s, or install it with `ltp signatures add`",
		name, ErrNotInstalled, strings.Join(names, ", "))
}

func load(dir string, installed Installed) (*pronom.Release, error) {
	release, err := pronom.Load(installed.paths(dir)...)
	if refused, ok := errors.AsType[*pronom.FileError](err); ok {
		return nil, &DamagedError{dir, fmt.Errorf("%s: %w", filepath.Base(refused.Path), refused.Err)}
	}
	if err != nil {
		return nil, err
	}
	if digest := release.Info().Digest; digest != installed.Digest {
		return nil, &DamagedError{dir, fmt.Errorf("its SHA-256 is %s, not %s", digest, installed.Digest)}
	}
	return release.WithName(installed.Name), nil
}

// isPlainName accepts the names that mean the same to every file system and shell.
func isPlainName(name string) bool {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"
	return name != "" && len(name) <= 100 && name[0] != '.' && name[0] != '-' && strings.Trim(name, allowed) == ""
}
