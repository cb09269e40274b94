// Package repository knows the folders of a repository, creates one, and opens its store and catalog.
package repository

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/storage/store"
)

// The entries of a repository's folder.
const (
	MarkerFile      = "repository.json"
	CatalogFile     = "catalog.db"
	StoreDir        = "store"
	JournalDir      = "journal"
	StagingDir      = "staging"
	SignaturesDir   = "signatures"
	BibliographyDir = "catalogue"
	// DamagedDir keeps what repairs took out of the rest.
	DamagedDir = "damaged"
)

// Repository is an open repository.
type Repository struct {
	// Dir is absolute.
	Dir      string
	FS       fsys.FS
	Settings config.Settings
	Store    *store.Store
	Catalog  *catalog.Catalog
	// Folder is the tag of the journal files that are written here.
	Folder string
	// ReadOnly says that this user can change nothing in the folder.
	ReadOnly bool
	// GuessedCatalog says that a folder of release 1.0.0 has just been given a new catalog.
	GuessedCatalog bool

	// boundTo is the database that the folder named when it was opened.
	boundTo string
	tempDir string
}

// Path returns the path of something in the repository.
func (r *Repository) Path(elems ...string) string {
	return filepath.Join(append([]string{r.Dir}, elems...)...)
}

// Create makes dir a repository, unless it is one. The marker comes last, so an interrupted
// creation is simply done again.
func Create(files fsys.FS, dir string) (created bool, err error) {
	if err := Check(dir); !errors.Is(err, ErrNone) {
		return false, err
	}
	if err := checkNoForeignFiles(dir); err != nil {
		return false, err
	}
	for _, name := range []string{JournalDir, SignaturesDir} {
		if err := fsys.MkdirAll(files, filepath.Join(dir, name)); err != nil {
			return false, err
		}
	}
	area, err := staging.Open(files, filepath.Join(dir, StagingDir))
	if err != nil {
		return false, err
	}
	defer func() { err = errors.Join(err, area.Close()) }()
	if err := store.Init(files, filepath.Join(dir, StoreDir), area.Dir()); err != nil {
		return false, err
	}
	for _, folder := range []string{dir, filepath.Dir(dir)} {
		if err := files.SyncDir(folder); err != nil && !errors.Is(err, fs.ErrPermission) {
			return false, err
		}
	}
	return true, fsys.Replace(files, area.Dir(), filepath.Join(dir, MarkerFile), markerText())
}

// checkNoForeignFiles keeps a mistyped --repo from spreading a repository among other files.
func checkNoForeignFiles(dir string) error {
	name, err := foreignEntry(dir)
	if name != "" {
		return fmt.Errorf("%w at %s, and the folder holds other files (%s); name a new or empty folder with --repo", ErrNone, dir, name)
	}
	return err
}

// foreignEntry returns the first name in dir that has no place in a repository, or "".
func foreignEntry(dir string) (string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	ours := []string{MarkerFile, bindingFile, StoreDir, JournalDir, StagingDir, SignaturesDir, BibliographyDir, DamagedDir, "lost+found"}
	for _, entry := range entries {
		name := entry.Name()
		if !slices.Contains(ours, name) && !strings.HasPrefix(name, CatalogFile) && !strings.HasPrefix(name, config.FileName) && !strings.HasPrefix(name, ".") {
			return name, nil
		}
	}
	return "", nil
}
