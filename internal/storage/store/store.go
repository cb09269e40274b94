// Package store keeps packages as objects in an OCFL 1.1 storage root.
//
// A version is built as a Draft in a staging folder, sealed, and committed by one rename, so
// it is whole or absent. Verify, Replicate and Repair look after what is stored.
//
// Every staging folder and tempDir must be on the store's file system, outside the store.
package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"

	"github.com/google/uuid"

	"example.org/ltp/internal/storage/fsys"
)

const (
	layoutName       = "0007-n-tuple-omit-prefix-storage-layout"
	layoutFile       = "ocfl_layout.json"
	layoutConfigFile = "extensions/" + layoutName + "/config.json"
	rootDeclaration  = "0=ocfl_1.1"

	layoutText = `{
  "extension": "` + layoutName + `",
  "description": "The object urn:uuid:abcdef or urn:ltp:abcdef is in the folder ab/cd/abcdef."
}
`
	layoutConfigText = `{
  "extensionName": "` + layoutName + `",
  "delimiter": ":",
  "tupleSize": 2,
  "numberOfTuples": 2,
  "zeroPadding": "left",
  "reverseObjectRoot": false
}
`
)

type rootFile struct{ path, text string }

// rootFiles describe the storage root. The declaration comes last: it says that Init finished.
func rootFiles() []rootFile {
	return []rootFile{{layoutConfigFile, layoutConfigText}, {layoutFile, layoutText}, {rootDeclaration, "ocfl_1.1\n"}}
}

// Store is a storage root. Any number of goroutines, processes and hosts may share it.
type Store struct {
	fs   fsys.FS
	root string
	copy Copy
}

func newStore(files fsys.FS, root string) *Store {
	return &Store{fs: files, root: root, copy: folder{files, root}}
}

// top is the location of the storage root.
func (s *Store) top() location { return location{s.copy, "."} }

// objectAt is the location of an object with a valid ID.
func (s *Store) objectAt(id string) location { return location{s.copy, objectPath(id)} }

// Init makes root a storage root, unless it is one. Several processes may do so at once.
func Init(files fsys.FS, root, tempDir string) error {
	root = filepath.Clean(root)
	err := fsys.MkdirAll(files, filepath.Dir(root))
	if err == nil && !exists(root) {
		err = createRoot(files, root, tempDir)
	}
	if err == nil && !exists(filepath.Join(root, rootDeclaration)) {
		err = fillRoot(files, root, tempDir)
	}
	for _, dir := range []string{root, filepath.Dir(root)} {
		if err == nil {
			err = files.SyncDir(dir)
		}
	}
	if err != nil {
		return fmt.Errorf("creating the store %s: %w", root, err)
	}
	return nil
}

func createRoot(files fsys.FS, root, tempDir string) error {
	t, err := newTempTree(files, tempDir, "store")
	if err != nil {
		return err
	}
	defer t.discard()
	for _, f := range rootFiles() {
		if err := t.write(f.path, []byte(f.text)); err != nil {
			return err
		}
	}
	if err := t.finish(context.Background()); err != nil {
		return err
	}
	if err := files.Rename(t.dir, root); err != nil && !exists(root) {
		return err
	}
	return nil
}

// fillRoot makes a storage root of a folder that was prepared by hand, which keeps its owner
// and permissions.
func fillRoot(files fsys.FS, root, tempDir string) error {
	entries, err := os.ReadDir(root)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if slices.Contains([]string{"extensions", layoutFile, rootDeclaration}, entry.Name()) {
			continue
		}
		if exists(filepath.Join(root, layoutFile)) {
			return nil // a store that lost its declaration, which is for VerifyRoot to report
		}
		return fmt.Errorf("the folder holds %q but is no OCFL storage root; choose an empty one", entry.Name())
	}
	for _, f := range rootFiles() {
		target := filepath.Join(root, f.path)
		if err := fsys.MkdirAll(files, filepath.Dir(target)); err != nil {
			return err
		}
		if err := fsys.Replace(files, tempDir, target, []byte(f.text)); err != nil {
			return err
		}
	}
	return nil
}

// Open opens a storage root without writing to it. The error is fs.ErrNotExist if there is none.
func Open(files fsys.FS, root string) (*Store, error) {
	root, err := filepath.Abs(root)
	if err != nil {
		return nil, err
	}
	// One of the two is enough, so that a store that lost the other can be repaired.
	data, layoutErr := os.ReadFile(filepath.Join(root, layoutFile))
	if _, err := os.Stat(filepath.Join(root, rootDeclaration)); err != nil && layoutErr != nil {
		return nil, fmt.Errorf("%s is not an OCFL 1.1 storage root: %w", root, err)
	}
	var layout struct{ Extension string }
	if json.Unmarshal(data, &layout) == nil && layout.Extension != layoutName && !exists(filepath.Join(root, layoutConfigFile)) {
		return nil, fmt.Errorf("the storage root %s has the layout %q; only %s can be used", root, layout.Extension, layoutName)
	}
	return newStore(files, root), nil
}

// Root returns the absolute path of the storage root.
func (s *Store) Root() string { return s.root }

var idPattern = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z._-]{0,127}$`)

func validID(id string) bool { return idPattern.MatchString(id) && !strings.Contains(id, "..") }

func ocflID(id string) string {
	if len(id) == 36 && uuid.Validate(id) == nil {
		return "urn:uuid:" + id
	}
	return "urn:ltp:" + id
}

// objectPath returns where the layout puts a valid ID.
func objectPath(id string) string {
	padded := strings.Repeat("0", max(0, 4-len(id))) + id
	return path.Join(padded[:2], padded[2:4], id)
}

// Dir returns the folder that holds or would hold an object, or "" for an impossible ID.
func (s *Store) Dir(id string) string {
	if !validID(id) {
		return ""
	}
	return filepath.Join(s.root, objectPath(id))
}

// Has reports whether the object's folder exists. It may not be durable yet: see RollForward.
func (s *Store) Has(id string) (bool, error) {
	_, err := os.Stat(s.Dir(id))
	if isAbsent(err) {
		return false, nil
	}
	return err == nil, err
}

// Walk calls visit for each object, in the order of their paths, and stops at the first error.
func (s *Store) Walk(ctx context.Context, visit func(id string) error) error {
	return s.walk(ctx, ".", visit, func(string) error { return nil })
}

// walk also passes to other the topmost paths that are no part of the layout.
func (s *Store) walk(ctx context.Context, dir string, visit, other func(string) error) error {
	entries, err := s.copy.List(ctx, dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		rel := path.Join(dir, entry.Name)
		switch {
		case entry.IsDir && strings.Count(rel, "/") < 2 && len(entry.Name) == 2:
			err = s.walk(ctx, rel, visit, other)
		case entry.IsDir && validID(entry.Name) && objectPath(entry.Name) == rel:
			err = visit(entry.Name)
		default:
			err = other(rel)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func exists(name string) bool {
	_, err := os.Lstat(name)
	return err == nil
}

// isAbsent also covers a file that stands where one of the path's folders should be.
func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}
