package repository

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
)

// Open opens the repository in dir, which must be absolute.
func Open(ctx context.Context, files fsys.FS, dir string, settings config.Settings) (*Repository, error) {
	r, err := openStore(files, dir, settings)
	if err != nil {
		return nil, err
	}
	r.ReadOnly = !fsys.IsWritable(dir) && !fsys.IsWritable(r.Path(JournalDir))
	if r.ReadOnly {
		return r, r.openReadOnly(ctx)
	}
	return r, r.openOwnCatalog(ctx)
}

func (r *Repository) openOwnCatalog(ctx context.Context) error {
	if err := cmp.Or(r.checkKind(), r.checkDisk()); err != nil {
		return err
	}
	if err := r.openCatalog(ctx); err != nil {
		return err
	}
	if err := r.bind(ctx); err != nil {
		return errors.Join(err, r.Catalog.Close())
	}
	return nil
}

func (r *Repository) openCatalog(ctx context.Context) (err error) {
	if r.Settings.Database != "" {
		r.Catalog, err = catalog.OpenPostgres(ctx, r.Settings.Database)
	} else {
		r.Catalog, err = catalog.OpenSQLite(ctx, r.Path(CatalogFile))
	}
	return err
}

// openReadOnly uses a database only if the folder names it. Otherwise the catalog is a temporary one.
func (r *Repository) openReadOnly(ctx context.Context) (err error) {
	if file, _ := readBinding(r.Dir); file.Database != "" && r.Settings.Database != "" {
		err := r.openOwnCatalog(ctx)
		if _, mismatched := errors.AsType[*MismatchError](err); !mismatched {
			return err
		}
	}
	r.tempDir, err = os.MkdirTemp("", "ltp-catalog-")
	if err != nil {
		return fmt.Errorf("%s is read-only, and there is no place for a temporary catalog (%w); set TMPDIR", r.Dir, err)
	}
	r.Catalog, err = catalog.OpenSQLiteCopy(ctx, r.catalogFile(), filepath.Join(r.tempDir, CatalogFile))
	if err != nil {
		return errors.Join(err, os.RemoveAll(r.tempDir))
	}
	return nil
}

// HasTemporaryCatalog reports whether the catalog ends with this process.
func (r *Repository) HasTemporaryCatalog() bool { return r.tempDir != "" }

// Close closes the catalog.
func (r *Repository) Close() error { return errors.Join(r.Catalog.Close(), os.RemoveAll(r.tempDir)) }

// ClearCatalog empties the catalog, in whatever state it is, provided that the rest of the repository can be opened.
// From then on the folder belongs to the database of the settings. Force takes that even from another folder.
func ClearCatalog(ctx context.Context, files fsys.FS, dir string, settings config.Settings, force bool) error {
	r, err := openStore(files, dir, settings)
	if err != nil {
		return err
	}
	database, err := r.database()
	if err := cmp.Or(err, r.checkDisk(), fsys.MkdirAll(files, r.Path(JournalDir))); err != nil {
		return err
	}
	if !force {
		if err := r.checkNotTaken(ctx); err != nil {
			return err
		}
	}
	if database != "" {
		err = catalog.ClearPostgres(ctx, settings.Database)
	} else {
		err = catalog.ClearSQLite(ctx, r.catalogFile())
	}
	if err != nil {
		return err
	}
	return r.writeBinding(binding{Database: database, Folder: cmp.Or(FolderTag(dir), journal.FolderTagFrom(rand.Text()))})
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
	return r, nil
}

func (r *Repository) checkDisk() error {
	if r.Settings.Database == "" && fsys.IsNetwork(filepath.Dir(r.catalogFile())) {
		return fmt.Errorf("%s is on a network file system, where SQLite loses data; use --database postgres://..., "+
			"or make that file a symbolic link to a local disk", r.Path(CatalogFile))
	}
	return nil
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
