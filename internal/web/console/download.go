package console

import (
	"archive/zip"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"os"
	"path"
	"slices"
	"strconv"
	"time"

	"example.org/ltp/internal/storage/store"
)

var errWrongDigest = errors.New("it does not have the digest in the inventory")

// storedVersion is one version of a package in the store.
type storedVersion struct {
	id string
	store.Version
	files []store.File
}

func (r reader) storedVersion(ctx context.Context, q query) (storedVersion, error) {
	listed, err := r.catalog.ResolvePackage(ctx, q.ID)
	if err != nil {
		return storedVersion{}, err
	}
	object, err := r.archive.Repository().Store.Object(listed.ID)
	if err != nil {
		return storedVersion{}, asDamage(err)
	}
	if q.Version > object.Head {
		return storedVersion{}, refusal(http.StatusNotFound, "The package has no version %d; its newest is %d.", q.Version, object.Head)
	}
	number := cmp.Or(q.Version, object.Head)
	return storedVersion{id: listed.ID, Version: object.Versions()[number-1], files: object.Files(number)}, nil
}

// file looks a path up in the inventory, so that no request ever names a place on the disk.
func (v storedVersion) file(path string) (store.File, error) {
	i := slices.IndexFunc(v.files, func(f store.File) bool { return f.Path == path })
	if i < 0 {
		return store.File{}, refusal(http.StatusNotFound, "The package has no file %q.", path)
	}
	return v.files[i], nil
}

func asDamage(err error) error {
	if _, is := errors.AsType[*store.DamageError](err); is || errors.Is(err, store.ErrNotFound) {
		return refusal(http.StatusConflict, "The package is damaged: %v. Run `ltp audit --all` and `ltp repair`.", err)
	}
	return err
}

func checkSize(file store.File) error {
	info, err := os.Stat(file.Content)
	if err == nil && info.Size() != file.Size {
		err = fmt.Errorf("it has %d bytes instead of %d", info.Size(), file.Size)
	}
	if err != nil {
		return &store.DamageError{Path: file.Content, Err: err}
	}
	return nil
}

// copyVerified copies a stored file, and keeps back its last piece unless the digest is right.
// So nobody ever receives the whole of a damaged file.
func copyVerified(w io.Writer, file store.File) error {
	if err := checkSize(file); err != nil {
		return err
	}
	source, err := os.Open(file.Content)
	if err != nil {
		return &store.DamageError{Path: file.Content, Err: err}
	}
	defer source.Close()
	sum, piece := sha256.New(), make([]byte, min(file.Size, 256<<10))
	for left := file.Size; ; {
		n, err := io.ReadFull(source, piece[:min(left, int64(len(piece)))])
		_, _ = sum.Write(piece[:n])
		if left -= int64(n); err == nil && left == 0 && hex.EncodeToString(sum.Sum(nil)) != file.SHA256 {
			err = errWrongDigest
		}
		if err != nil {
			return &store.DamageError{Path: file.Content, Err: err}
		}
		if _, err := w.Write(piece[:n]); err != nil || left == 0 {
			return err
		}
	}
}

// attachment is stored content on its way out.
type attachment struct {
	name string
	// size is negative if it is not known ahead.
	size  int64
	write func(io.Writer) error
}

func (r reader) storedFile(ctx context.Context, q query) (attachment, error) {
	version, err := r.storedVersion(ctx, q)
	if err != nil {
		return attachment{}, err
	}
	file, err := version.file(q.File)
	return attachment{name: path.Base(file.Path), size: file.Size, write: func(w io.Writer) error { return copyVerified(w, file) }}, err
}

func (r reader) dip(ctx context.Context, q query) (attachment, error) {
	version, err := r.storedVersion(ctx, q)
	if err != nil {
		return attachment{}, err
	}
	// What shows without reading gets a page that says so, rather than a broken download.
	for _, file := range version.files {
		if err := checkSize(file); err != nil {
			return attachment{}, asDamage(err)
		}
	}
	return attachment{name: fmt.Sprintf("%s-v%d.zip", version.id, version.Number), size: -1, write: version.writeZIP}, nil
}

// writeZIP does not compress: nearly all of a package is compressed already.
func (v storedVersion) writeZIP(w io.Writer) error {
	archive := zip.NewWriter(w)
	for _, file := range v.files {
		entry, err := archive.CreateHeader(&zip.FileHeader{Name: v.id + "/" + file.Path, Method: zip.Store, Modified: v.Created})
		if err == nil {
			err = copyVerified(entry, file)
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}

// sendAttachment breaks the connection at a fault, which every client reports as a failed download.
func (s *Server) sendAttachment(w http.ResponseWriter, r *http.Request, a attachment) {
	out := &attachmentWriter{response: w, attachment: a}
	if r.Method == http.MethodHead {
		out.start()
		return
	}
	err := a.write(out)
	if _, damaged := errors.AsType[*store.DamageError](err); damaged {
		s.options.Log.Warn(fmt.Sprintf("a download was stopped: %v; run `ltp audit --all` and `ltp repair`", err))
	}
	if err != nil && !out.started {
		s.fail(w, r, asDamage(err))
	} else if err != nil {
		panic(http.ErrAbortHandler)
	}
}

// attachmentWriter sends the header with the first bytes, and renews the time-out with each piece.
type attachmentWriter struct {
	response http.ResponseWriter
	attachment
	started bool
}

func (w *attachmentWriter) start() {
	header := w.response.Header()
	header.Set("Content-Type", "application/octet-stream")
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": w.name}))
	header.Set("Content-Security-Policy", "default-src 'none'; sandbox")
	if w.size >= 0 {
		header.Set("Content-Length", strconv.FormatInt(w.size, 10))
	}
	w.started = true
}

func (w *attachmentWriter) Write(p []byte) (int, error) {
	if !w.started {
		w.start()
	}
	_ = http.NewResponseController(w.response).SetWriteDeadline(time.Now().Add(writeTimeout)) // a closed connection fails the write too
	return w.response.Write(p)
}
