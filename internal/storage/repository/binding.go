package repository

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
)

// bindingFile ties a folder to its catalog. Replicas do not get it.
const bindingFile = "catalog.json"

// MismatchError says that a folder and a catalog do not belong together.
type MismatchError struct{ error }

func mismatch(format string, args ...any) error { return &MismatchError{fmt.Errorf(format, args...)} }

// binding is the content of bindingFile.
type binding struct {
	// Catalog is the ID that the catalog holds too.
	Catalog string `json:"catalog"`
	// Database is empty for SQLite.
	Database string `json:"database,omitempty"`
	// Folder is the tag of the journal files that are written here. Inode tells if the file came with a copy of the folder.
	Folder string `json:"folder"`
	Inode  uint64 `json:"inode"`
	// Guessed is set if the catalog was made new for a folder of release 1.0.0, which did not say where its own is.
	// That one takes its place when a command names it.
	Guessed bool `json:"guessed,omitempty"`
}

// readBinding takes a damaged file for none, since the next command writes it again.
func readBinding(dir string) (b binding, found bool) {
	content, err := os.ReadFile(filepath.Join(dir, bindingFile))
	if err != nil || json.Unmarshal(content, &b) != nil || !journal.IsFolderTag(b.Folder) {
		return binding{}, false
	}
	return b, true
}

// FolderTag returns the tag of the journal files that were written in a folder, or "" if it was never opened.
func FolderTag(dir string) string {
	b, _ := readBinding(dir)
	if b.Inode != inodeOf(dir) {
		return ""
	}
	return b.Folder
}

// inodeOf takes the store, because the top folders of two disks often have the same number.
func inodeOf(dir string) uint64 { return fsys.Inode(filepath.Join(dir, StoreDir)) }

// database names the database of the settings, or is empty for SQLite.
func (r *Repository) database() (string, error) {
	if r.Settings.Database == "" {
		return "", nil
	}
	return catalog.Describe(r.Settings.Database)
}

// checkKind comes before the catalog is opened, which would make an empty one.
func (r *Repository) checkKind() error {
	_, err := r.database()
	file, found := readBinding(r.Dir)
	switch {
	case err != nil:
		return err
	case file.Guessed && (r.Settings.Database != "" || exists(r.catalogFile())):
	case found && file.Database != "" && r.Settings.Database == "":
		return mismatch("%s keeps its catalog in %s; give that with --database or in ltp.toml, or run `ltp rebuild` to move the catalog to %s",
			r.Dir, file.Database, CatalogFile)
	case found && file.Database == "" && r.Settings.Database != "":
		return mismatch("%s keeps its catalog in %s, and a database was named; leave it out, or run `ltp rebuild` to move the catalog there",
			r.Dir, CatalogFile)
	}
	return nil
}

// bind makes sure that the open catalog is this folder's, and has no other.
func (r *Repository) bind(ctx context.Context) error {
	database, err := r.database()
	if err != nil {
		return err
	}
	file, found := readBinding(r.Dir)
	wanted := binding{Database: database, Guessed: file.Guessed && file.Database == database}
	bound, err := r.Catalog.Binding(ctx)
	switch {
	case errors.Is(err, catalog.ErrNotFound):
		bound, err = r.claimCatalog(ctx, &wanted)
	case err != nil:
	case r.canShareCatalog() && !r.isFolderOf(bound):
		err = r.errOtherFolder(string(bound.Dir))
	case bound.ID != file.Catalog && found && file.Database != database: // the catalog has moved on from there
		err = r.errOtherCatalog(file, database)
	case bound.ID != file.Catalog:
		err = r.checkKin(ctx)
	}
	if err != nil {
		return err
	}
	r.boundTo = database
	if bound.ID == file.Catalog { // another host may have another name for the same database
		r.boundTo = file.Database
	}
	r.Folder = cmp.Or(FolderTag(r.Dir), journal.FolderTagFrom(fmt.Sprint(bound.ID, inodeOf(r.Dir))))
	if bound.ID == file.Catalog && r.Folder == file.Folder || r.ReadOnly {
		return nil
	}
	wanted.Catalog = bound.ID
	wanted.Folder = r.Folder
	err = r.writeBinding(wanted)
	if fsys.IsDiskFull(err) || errors.Is(err, fs.ErrPermission) {
		return nil // a later command writes it; people must still be able to look
	}
	return err
}

// claimCatalog takes a catalog that belongs to no folder yet: a new one, or one of release 1.0.0.
func (r *Repository) claimCatalog(ctx context.Context, wanted *binding) (none catalog.Binding, _ error) {
	file, found := readBinding(r.Dir)
	known, shared, here, err := r.compareJournal(ctx)
	if err != nil {
		return none, err
	}
	if found && file.Database != wanted.Database && (!file.Guessed || shared == 0) {
		return none, r.errOtherCatalog(file, wanted.Database)
	}
	if err := r.checkKin(ctx); err != nil {
		return none, err
	}
	if marked, _ := formatOf(r.Dir); !found && known == 0 && here > 0 && marked == firstFormat {
		wanted.Guessed = true
		r.GuessedCatalog = true
	}
	bound, err := r.Catalog.Bind(ctx, catalog.Binding{ID: strings.ToLower(rand.Text()), Dir: journal.Path(r.Dir), Inode: inodeOf(r.Dir)})
	if err == nil && r.canShareCatalog() && !fsys.IsSameFolder(string(bound.Dir), r.Dir) { // another folder was quicker
		return none, r.errOtherFolder(string(bound.Dir))
	}
	return bound, err
}

func (r *Repository) errOtherCatalog(file binding, database string) error {
	return mismatch("%s keeps its catalog in %s, not in %s; correct --database, or run `ltp rebuild` to move the catalog",
		r.Dir, cmp.Or(file.Database, CatalogFile), cmp.Or(database, CatalogFile))
}

// CheckBound tells a process that runs for long that the catalog has moved to another database.
func (r *Repository) CheckBound() error {
	if file, found := readBinding(r.Dir); found && !r.HasTemporaryCatalog() && file.Database != r.boundTo {
		return fmt.Errorf("the catalog of %s has moved to %s; start this process again", r.Dir, cmp.Or(file.Database, CatalogFile))
	}
	return nil
}

func (r *Repository) writeBinding(b binding) error {
	b.Inode = inodeOf(r.Dir)
	content, err := json.Marshal(b)
	if err != nil {
		return err
	}
	return r.replace(bindingFile, append(content, '\n'))
}

// canShareCatalog is false for a file inside the folder, which is copied with it.
func (r *Repository) canShareCatalog() bool {
	return r.Settings.Database != "" || !fsys.IsInside(r.catalogFile(), r.Dir)
}

// isFolderOf allows for another name of the folder, as after a move or on another host.
func (r *Repository) isFolderOf(bound catalog.Binding) bool {
	file, _ := readBinding(r.Dir)
	return fsys.IsSameFolder(string(bound.Dir), r.Dir) || file.Catalog == bound.ID && bound.Inode == inodeOf(r.Dir)
}

func (r *Repository) errOtherFolder(owner string) error {
	return mismatch("that catalog belongs to %s, not to %s; give this folder a catalog of its own: "+
		"name another database, or none, in its ltp.toml and with --database. If it takes the place of %[1]s, run `ltp rebuild` here", owner, r.Dir)
}

// checkKin judges a catalog that this folder does not name, such as one of release 1.0.0, by what it holds.
func (r *Repository) checkKin(ctx context.Context) error {
	replicas, err := r.Catalog.Replicas(ctx)
	if err != nil {
		return err
	}
	_, unbound := r.Catalog.Binding(ctx)
	for _, replica := range replicas {
		if r.canShareCatalog() && unbound != nil && fsys.IsSameFolder(string(replica.Dir), r.Dir) {
			return r.errOtherFolder("the repository that has this replica")
		}
	}
	known, shared, here, err := r.compareJournal(ctx)
	if err == nil && known > 0 && shared == 0 && (here > 0 || r.Settings.Database != "") {
		return mismatch("the database holds the catalog of another repository than %s; "+
			"check --repo and --database, or run `ltp rebuild` to replace that catalog", r.Dir)
	}
	return err
}

// compareJournal counts the journal files that the catalog has read, those of them that are here, and all that are here.
func (r *Repository) compareJournal(ctx context.Context) (known, shared, here int, err error) {
	applied, err := r.Catalog.Applied(ctx)
	if err != nil {
		return 0, 0, 0, err
	}
	for _, file := range applied {
		if exists(r.Path(JournalDir, file.Name)) {
			shared++
		}
	}
	files, err := journal.Files(r.Path(JournalDir))
	return len(applied), shared, len(files), err
}

// checkNotTaken keeps a rebuild in a replica, which has the same settings, from taking the catalog of the live repository.
func (r *Repository) checkNotTaken(ctx context.Context) error {
	if !r.canShareCatalog() || r.openCatalog(ctx) != nil {
		return nil // what cannot be opened is in nobody's use
	}
	defer r.Catalog.Close()
	bound, err := r.Catalog.Binding(ctx)
	if err != nil || r.isFolderOf(bound) {
		return nil
	}
	theirs, _ := readBinding(string(bound.Dir))
	_, shared, _, err := r.compareJournal(ctx)
	if err == nil && theirs.Catalog == bound.ID && shared > 0 {
		return mismatch("%s uses that catalog, and %s is a copy of it; name another database, or none, in its ltp.toml and with --database. "+
			"If the copy takes its place, add --force", bound.Dir, r.Dir)
	}
	return err
}
