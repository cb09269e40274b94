package store

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"
	"strings"
)

// File is one file of a version. Its methods are the only way to read stored bytes.
type File struct {
	// Path is the name in the package, with slashes.
	Path string
	// Entry is the name of its bytes in the inventory's manifest, and so in a Problem.
	Entry  string
	SHA256 string
	MD5    string
	Size   int64

	at location
}

func newFile(logical string, object location, entry string, d digests) File {
	return File{Path: logical, Entry: entry, SHA256: d.sha256, MD5: d.md5, Size: d.size, at: object.join(entry)}
}

func (f File) digests() digests { return digests{f.SHA256, f.MD5, f.Size} }

// Files are the files of a version, sorted by path.
type Files []File

func sortFiles(files Files) Files {
	slices.SortFunc(files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
	return files
}

func (files Files) search(path string) (int, bool) {
	return slices.BinarySearchFunc(files, path, func(f File, path string) int { return strings.Compare(f.Path, path) })
}

// Find returns the file with a path.
func (files Files) Find(path string) (File, bool) {
	i, found := files.search(path)
	if !found {
		return File{}, false
	}
	return files[i], true
}

// Damaged returns the error that says what is wrong with the file.
func (f File) Damaged(cause error) error {
	if f.at.copy == nil {
		return &DamageError{Path: "the package", Err: cause}
	}
	return &DamageError{Path: f.at.String(), Err: cause}
}

// OpenRange opens the file to read parts of it, which cannot be verified.
// The error is a *DamageError if the file is missing or has the wrong size.
func (f File) OpenRange(ctx context.Context) (Blob, error) {
	if f.at.copy == nil {
		return nil, f.Damaged(errors.New("its inventory lacks a file that it must have"))
	}
	blob, err := f.at.open(ctx)
	if err != nil {
		return nil, readFailure(f.at, err)
	}
	if blob.Size() != f.Size {
		blob.Close()
		return nil, f.Damaged(fmt.Errorf("it has %d bytes instead of %d", blob.Size(), f.Size))
	}
	return blob, nil
}

// CheckSize finds the damage that shows without reading.
func (f File) CheckSize(ctx context.Context) error {
	blob, err := f.OpenRange(ctx)
	if err != nil {
		return err
	}
	return blob.Close()
}

// Open opens the file to read all of it. If it is damaged, the read that would give its last bytes
// gives a *DamageError instead. So nobody receives the whole of a damaged file.
func (f File) Open(ctx context.Context) (io.ReadCloser, error) {
	blob, err := f.OpenRange(ctx)
	if err != nil {
		return nil, err
	}
	return &verifiedReader{file: f, blob: blob, digest: sha256.New()}, nil
}

// CopyTo writes the verified file to w.
func (f File) CopyTo(ctx context.Context, w io.Writer) error {
	source, err := f.Open(ctx)
	if err != nil {
		return err
	}
	defer source.Close()
	buffer := chunks.Get().(*chunk)
	defer chunks.Put(buffer)
	_, err = io.CopyBuffer(struct{ io.Writer }{w}, source, buffer[:]) // a ReadFrom of w would read in small pieces
	return err
}

var errWrongDigest = errors.New("it does not have the digest in the inventory")

type verifiedReader struct {
	file   File
	blob   Blob
	digest hash.Hash
	offset int64
	err    error
}

func (r *verifiedReader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	p = p[:min(int64(len(p)), r.file.Size-r.offset)]
	n, err := r.blob.ReadAt(p, r.offset)
	r.digest.Write(p[:n])
	r.offset += int64(n)
	switch {
	case r.offset == r.file.Size && hex.EncodeToString(r.digest.Sum(nil)) == r.file.SHA256:
		r.err = io.EOF
	case r.offset == r.file.Size || errors.Is(err, io.EOF):
		r.err = r.file.Damaged(errWrongDigest)
		return 0, r.err
	case err != nil:
		r.err = readFailure(r.file.at, err)
		return 0, r.err
	}
	return n, nil
}

func (r *verifiedReader) Close() error { return r.blob.Close() }
