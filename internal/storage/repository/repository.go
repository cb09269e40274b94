// Package repository knows the folders of a repository, creates one, and opens its store and catalog.
package repository

import (
	"context"
	"encoding/json"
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
	"example.org/ltp/internal/usertext"
)

// format is the newest repository format that this version of ltp reads, and the one it writes.
const format = 1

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

// ErrNone says that a folder is no repository.
var ErrNone = errors.New("no repository")

type marker struct {
	Format int `json:"format"`
}

// Repository is an open repository.
type Repository struct {
	// Dir is absolute.
	Dir      string
	FS       fsys.FS
	Settings config.Settings
	Store    *store.Store
	Catalog  *catalog.Catalog
}

// Path returns the path of something in the repository.
func (r *Repository) Path(elems ...string) string {
	return filepath.Join(append([]string{r.Dir}, elems...)...)
}

// Check returns nil if dir is a repository that this version of ltp can open, and ErrNone if it is none.
func Check(dir string) error {
	path := filepath.Join(dir, MarkerFile)
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w at %s; name one with --repo or LTP_REPO, or start one with `ltp ingest`", ErrNone, dir)
	} else if err != nil {
		return err
	}
	var found marker
	text, err := usertext.Decode(content)
	if err != nil || json.Unmarshal([]byte(text), &found) != nil || found.Format < 1 {
		return fmt.Errorf("%s is damaged; restore it from a replica (it holds {\"format\": %d})", path, format)
	}
	if found.Format > format {
		return fmt.Errorf("%s: the repository has format %d, and this ltp reads up to %d; upgrade ltp", path, found.Format, format)
	}
	return nil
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
	content := fmt.Appendf(nil, "{\"format\": %d}\n", format)
	return true, fsys.Replace(files, area.Dir(), filepath.Join(dir, MarkerFile), content)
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
	ours := []string{MarkerFile, StoreDir, JournalDir, StagingDir, SignaturesDir, BibliographyDir, DamagedDir, "lost+found"}
	for _, entry := range entries {
		name := entry.Name()
		if !slices.Contains(ours, name) && !strings.HasPrefix(name, CatalogFile) && !strings.HasPrefix(name, config.FileName) && !strings.HasPrefix(name, ".") {
			return name, nil
		}
	}
	return "", nil
}

// Open opens the repository in dir, which must be absolute.
func Open(ctx context.Context, files fsys.FS, dir string, settings config.Settings) (*Repository, error) {
	r, err := openStore(files, dir, settings)
	if err != nil {
		return nil, err
	}
	if settings.Database != "" {
		r.Catalog, err = catalog.OpenPostgres(ctx, settings.Database)
	} else {
		r.Catalog, err = catalog.OpenSQLite(ctx, r.Path(CatalogFile))
	}
	return r, err
}

// ClearCatalog empties the catalog, in whatever state it is, provided that the rest of the repository can be opened.
func ClearCatalog(ctx context.Context, files fsys.FS, dir string, settings config.Settings) error {
	r, err := openStore(files, dir, settings)
	if err != nil {
		return err
	}
	if err := fsys.MkdirAll(files, r.Path(JournalDir)); err != nil {
		return err
	}
	if settings.Database != "" {
		return catalog.ClearPostgres(ctx, settings.Database)
	}
	return catalog.ClearSQLite(ctx, r.catalogFile())
}

func openStore(files fsys.FS, dir string, settings config.Settings) (*Repository, error) {
	if err := Check(dir); err != nil {
		return nil, err
	}
	r := &Repository{Dir: dir, FS: files, Settings: settings}
	var err error
	r.Store, err = store.Open(files, r.Path(StoreDir))
	if err != nil {
		return nil, fmt.Errorf("open the store: %w; check that its disk is mounted, or restore it from a replica", err)
	}
	if settings.Database == "" && fsys.IsNetwork(filepath.Dir(r.catalogFile())) {
		return nil, fmt.Errorf("%s is on a network file system, where SQLite loses data; use --database postgres://..., "+
			"or make that file a symbolic link to a local disk", r.Path(CatalogFile))
	}
	return r, nil
}

// catalogFile follows a symbolic link, also one that leads to no file yet.
func (r *Repository) catalogFile() string {
	target, err := os.Readlink(r.Path(CatalogFile))
	switch {
	case err != nil:
		return r.Path(CatalogFile)
	case filepath.IsAbs(target):
		return target
	}
	return r.Path(target)
}
