package pipeline

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"slices"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/packages"
)

// storedPackage is the newest version of a package in the store.
type storedPackage struct {
	*store.Object
	files []store.File
	aip   *packages.AIP
}

// openPackage reads a package's metadata. Loss and damage are errors of the cause Content.
func (a *Archive) openPackage(id string) (*storedPackage, error) {
	object, err := a.repo.Store.Object(id)
	if errors.Is(err, store.ErrNotFound) {
		return nil, &causedError{error: err, cause: Content}
	} else if err != nil {
		return nil, err
	}
	p := &storedPackage{Object: object, files: object.Files(object.Head)}
	if p.aip, err = packages.Read(verifiedFiles(p.files), id); err != nil {
		return nil, contentErrorf("package %s: %w", id, err)
	}
	return p, nil
}

// checkNewest fails if a later version is on record than the object had. Unless another run has just
// added it, it is lost, and a second version of that number would part from the replicas' for good.
func (a *Archive) checkNewest(ctx context.Context, object *store.Object) error {
	listed, err := a.repo.Catalog.Package(ctx, object.ID)
	if errors.Is(err, catalog.ErrNotFound) || err == nil && listed.Version <= object.Head {
		return nil
	} else if err != nil {
		return err
	}
	if current, err := a.repo.Store.Object(object.ID); err == nil && current.Head >= listed.Version {
		return store.ErrConflict
	}
	return &store.DamageError{Path: object.Dir, Err: fmt.Errorf("version %d is on record, and the newest there is %d", listed.Version, object.Head)}
}

// findPackage is openPackage for a package that need not exist; it is then nil.
func (a *Archive) findPackage(id string) (*storedPackage, error) {
	p, err := a.openPackage(id)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	return p, err
}

func findFile(files []store.File, path string) (store.File, bool) {
	i := slices.IndexFunc(files, func(f store.File) bool { return f.Path == path })
	if i < 0 {
		return store.File{}, false
	}
	return files[i], true
}

var errWrongDigest = errors.New("it does not have the digest in the inventory")

// verifiedFiles opens small files only if they are intact, so that damaged metadata is never
// carried into a new version under a fresh checksum.
type verifiedFiles []store.File

func (v verifiedFiles) Open(path string) (fs.File, error) {
	file, found := findFile(v, path)
	if !found {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	}
	content, err := os.ReadFile(file.Content)
	if sum := sha256.Sum256(content); err == nil && hex.EncodeToString(sum[:]) != file.SHA256 {
		err = errWrongDigest
	}
	if err != nil {
		return nil, &store.DamageError{Path: file.Content, Err: err}
	}
	return memoryFile{bytes.NewReader(content)}, nil
}

type memoryFile struct{ io.Reader }

func (memoryFile) Stat() (fs.FileInfo, error) { return nil, errors.ErrUnsupported }
func (memoryFile) Close() error               { return nil }

// openVerified opens a stored file of any size. Reading it to the end fails if it is damaged.
func openVerified(file store.File) (io.ReadCloser, error) {
	source, err := os.Open(file.Content)
	if errors.Is(err, fs.ErrNotExist) {
		err = &store.DamageError{Path: file.Content, Err: err}
	}
	if err != nil {
		return nil, err
	}
	return &verifyingReader{source: source, want: file, digest: sha256.New()}, nil
}

type verifyingReader struct {
	source *os.File
	want   store.File
	digest hash.Hash
}

func (r *verifyingReader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	_, _ = r.digest.Write(p[:n])
	if err == io.EOF && hex.EncodeToString(r.digest.Sum(nil)) != r.want.SHA256 {
		err = &store.DamageError{Path: r.want.Content, Err: errWrongDigest}
	}
	return n, err
}

func (r *verifyingReader) Close() error { return r.source.Close() }
