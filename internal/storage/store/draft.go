package store

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"example.org/ltp/internal/storage/fsys"
)

// Draft is the next version of an object, taking shape in a staging folder. It is safe for
// concurrent use.
//
// The folder mirrors the storage root (ab/cd/<id>/vN), so that Commit can rename whichever
// level the store lacks and never has to make a folder there.
type Draft struct {
	id      string
	version int
	base    *Object
	stored  map[string]string // the content path of each SHA-256 in earlier versions
	before  map[string]File   // the state of the base's head

	mu         sync.Mutex
	tree       *tree
	state      map[string]File
	unfinished map[string]*FileWriter // open, or closed with an error
	closed     bool
}

var errDraftClosed = errors.New("the draft is sealed or discarded")

// NewDraft starts a version in dir, an empty staging folder. With a nil base it is version 1;
// otherwise it follows the base's head and starts with its files.
func (s *Store) NewDraft(dir, id string, base *Object) (*Draft, error) {
	if !validID(id) {
		return nil, fmt.Errorf("%q cannot be a package ID: use up to 128 letters, digits, dots, dashes and underscores", id)
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
		return nil, cmp.Or(err, fmt.Errorf("the staging folder %s is not empty", dir))
	}
	d := &Draft{
		id: id, version: 1, base: base, before: map[string]File{},
		tree: newTree(s.fs, dir), unfinished: map[string]*FileWriter{},
	}
	if base != nil {
		if base.ID != id {
			return nil, fmt.Errorf("package %s cannot follow package %s", id, base.ID)
		}
		d.version = base.Head + 1
		d.stored = base.inv.firstPaths()
		for _, f := range base.Files(base.Head) {
			d.before[f.Path] = f
		}
	}
	d.state = maps.Clone(d.before)
	return d, nil
}

// Dir returns the staging folder.
func (d *Draft) Dir() string { return d.tree.dir }

// Version returns the number that the draft will have.
func (d *Draft) Version() int { return d.version }

func (d *Draft) staged(logical string) string {
	return path.Join(objectPath(d.id), contentPath(d.version, logical))
}

// Create starts a file, in place of any at that path. It joins the draft when it is closed.
func (d *Draft) Create(logical string) (*FileWriter, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !validPath(logical) {
		return nil, fmt.Errorf("%q cannot be a path in a package: it must be relative, clean and UTF-8", logical)
	}
	if err := d.remove(logical); err != nil {
		return nil, err
	}
	out, err := d.tree.create(d.staged(logical))
	if err != nil {
		return nil, err
	}
	w := &FileWriter{draft: d, out: out, digester: newDigester(out), file: File{Path: logical}}
	d.unfinished[logical] = w
	return w, nil
}

// WriteFile is Create, Write and Close.
func (d *Draft) WriteFile(logical string, data []byte) (File, error) {
	w, err := d.Create(logical)
	if err != nil {
		return File{}, err
	}
	_, err = w.Write(data)
	if err := cmp.Or(err, w.Close()); err != nil {
		return File{}, err
	}
	return w.File(), nil
}

// Remove takes a file out of the draft, if it is there. Its writer must be closed.
func (d *Draft) Remove(logical string) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.remove(logical)
}

func (d *Draft) remove(logical string) error {
	w := d.unfinished[logical]
	switch {
	case d.closed:
		return errDraftClosed
	case w != nil && !w.closed:
		return fmt.Errorf("%s is still being written", logical)
	case w != nil || d.tree.files[d.staged(logical)] != "":
		if err := d.tree.remove(d.staged(logical)); err != nil {
			return err
		}
	}
	delete(d.unfinished, logical)
	delete(d.state, logical)
	return nil
}

// add enters a written file, and drops its bytes if an earlier version holds them.
func (d *Draft) add(logical string, sums digests) (File, error) {
	rel := d.staged(logical)
	f := newFile(logical, d.tree.at(objectPath(d.id)), contentPath(d.version, logical), sums)
	if earlier, ok := d.stored[sums.sha256]; ok {
		if err := d.tree.remove(rel); err != nil {
			return f, err
		}
		f = newFile(logical, d.base.at, earlier, sums)
	} else {
		d.tree.files[rel] = sums.sha256
	}
	d.state[logical] = f
	delete(d.unfinished, logical)
	return f, nil
}

// Files returns all files of the version, new and inherited, sorted by path.
func (d *Draft) Files() Files {
	d.mu.Lock()
	defer d.mu.Unlock()
	return sortFiles(slices.Collect(maps.Values(d.state)))
}

// Changed reports whether the files differ from those of the base's head.
func (d *Draft) Changed() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return !maps.EqualFunc(d.state, d.before, func(a, b File) bool { return a.SHA256 == b.SHA256 })
}

// Seal writes the inventories, makes the folder durable and reads every new file back from the
// disk. The folder is then ready for Commit. The version's Number is ignored, and a zero
// Created means now. After a failure the draft can only be discarded.
func (d *Draft) Seal(ctx context.Context, v Version) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.seal(ctx, v); err != nil {
		return fmt.Errorf("sealing version %d of package %s: %w", d.version, d.id, err)
	}
	return nil
}

func (d *Draft) seal(ctx context.Context, v Version) error {
	if d.closed {
		return errDraftClosed
	}
	for logical, w := range d.unfinished {
		return cmp.Or(w.err, fmt.Errorf("%s is still being written", logical))
	}
	d.closed = true
	inv := d.inventory(v)
	if err := inv.check(); err != nil {
		return err
	}
	data := inv.encode()
	if len(data) > maxInventory {
		return errors.New("its inventory would pass the limit of 256 MiB")
	}
	object := objectPath(d.id)
	mark := seal{ID: d.id, Version: d.version, Inventory: sha256Hex(data)}
	if d.base != nil {
		mark.Base = d.base.digest
	} else if err := cmp.Or(
		d.tree.write(path.Join(object, objectDeclaration), []byte(objectDeclarationText)),
		d.tree.writeInventory(object, data),
	); err != nil {
		return err
	}
	if err := d.tree.writeInventory(path.Join(object, versionDir(d.version)), data); err != nil {
		return err
	}
	if err := d.tree.finish(ctx); err != nil {
		return err
	}
	text, err := json.Marshal(mark)
	if err != nil {
		return err
	}
	if err := fsys.WriteFile(d.tree.fs, d.tree.abs(sealFile), text); err != nil {
		return err
	}
	return d.tree.fs.SyncDir(d.tree.dir)
}

func (d *Draft) inventory(v Version) *inventory {
	inv := &inventory{id: d.id, content: map[string]digests{}}
	if d.base != nil {
		inv = d.base.inv.upTo(d.base.Head)
	}
	if v.Created.IsZero() {
		v.Created = time.Now()
	}
	next := versionJSON{
		Created: v.Created.UTC().Truncate(time.Second),
		Message: strings.ToValidUTF8(v.Message, "\uFFFD"),
		User:    userJSON{strings.ToValidUTF8(v.User, "\uFFFD")},
		State:   pathsByDigest{},
	}
	for _, logical := range slices.Sorted(maps.Keys(d.state)) {
		f := d.state[logical]
		next.State[f.SHA256] = append(next.State[f.SHA256], logical)
		if _, ok := d.stored[f.SHA256]; !ok {
			inv.content[contentPath(d.version, logical)] = f.digests()
		}
	}
	inv.versions = append(inv.versions, next)
	return inv
}

// Discard closes the files that are still open and removes the staging folder. Nobody may be
// writing to them. After Commit it clears what is left.
func (d *Draft) Discard() error {
	d.mu.Lock()
	d.closed = true
	open := slices.Collect(maps.Values(d.unfinished))
	d.mu.Unlock()
	for _, w := range open {
		_ = w.Close() // the file is not wanted
	}
	return d.tree.fs.RemoveAll(d.tree.dir)
}

// FileWriter writes one file of a Draft and computes its digests. Hashing and writing go on
// beside the caller, so a failure may be reported by a later Write or only by Close.
type FileWriter struct {
	draft    *Draft
	out      fsys.File
	digester *digester
	file     File
	closed   bool
	err      error
}

// Write implements io.Writer.
func (w *FileWriter) Write(p []byte) (int, error) {
	if w.closed {
		return 0, &fs.PathError{Op: "write", Path: w.file.Path, Err: fs.ErrClosed}
	}
	return w.digester.Write(p)
}

// Close adds the file to the draft. Further calls return the same result.
func (w *FileWriter) Close() error {
	if w.closed {
		return w.err
	}
	sums, err := w.digester.finish()
	err = cmp.Or(err, w.out.Close())
	w.draft.mu.Lock()
	defer w.draft.mu.Unlock()
	if err == nil {
		w.file, err = w.draft.add(w.file.Path, sums)
	}
	w.closed = true
	w.err = err
	return err
}

// File describes the file, once Close has succeeded.
func (w *FileWriter) File() File { return w.file }
