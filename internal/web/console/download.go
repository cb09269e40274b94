package console

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"path"
	"strconv"
	"time"

	"example.org/ltp/internal/query"
	"example.org/ltp/internal/storage/store"
)

func (r reader) storedVersion(ctx context.Context, q params) (query.Version, error) {
	listed, err := r.catalog.ResolvePackage(ctx, q.ID)
	if err != nil {
		return query.Version{}, err
	}
	version, err := r.archive.Queries().Version(ctx, listed.ID, q.Version)
	if absent, is := errors.AsType[*query.NoVersionError](err); is {
		return version, refusal(http.StatusNotFound, "The package has no version %d; its newest is %d.", absent.Asked, absent.Newest)
	}
	return version, asDamage(err)
}

// fileIn looks a path up in the inventory, so that no request ever names a place on the disk.
func fileIn(version query.Version, path string) (store.File, error) {
	file, found := version.Files.Find(path)
	if !found {
		return file, refusal(http.StatusNotFound, "The package has no file %q.", path)
	}
	return file, nil
}

func asDamage(err error) error {
	if _, is := errors.AsType[*store.DamageError](err); is || errors.Is(err, store.ErrNotFound) {
		return refusal(http.StatusConflict, "The package is damaged: %v. Run `ltp audit --all` and `ltp repair`.", err)
	}
	return err
}

// attachment is stored content on its way out.
type attachment struct {
	name string
	// size is negative if it is not known ahead.
	size  int64
	write func(context.Context, io.Writer) error
}

func (r reader) storedFile(ctx context.Context, q params) (attachment, error) {
	version, err := r.storedVersion(ctx, q)
	if err != nil {
		return attachment{}, err
	}
	file, err := fileIn(version, q.File)
	return attachment{name: path.Base(file.Path), size: file.Size, write: file.CopyTo}, err
}

func (r reader) dip(ctx context.Context, q params) (attachment, error) {
	version, err := r.storedVersion(ctx, q)
	if err != nil {
		return attachment{}, err
	}
	// What shows without reading gets a page that says so, rather than a broken download.
	for _, file := range version.Files {
		if err := file.CheckSize(ctx); err != nil {
			return attachment{}, asDamage(err)
		}
	}
	write := func(ctx context.Context, w io.Writer) error { return writeZIP(ctx, w, version) }
	return attachment{name: fmt.Sprintf("%s-v%d.zip", version.ID, version.Number), size: -1, write: write}, nil
}

// writeZIP does not compress: nearly all of a package is compressed already.
func writeZIP(ctx context.Context, w io.Writer, v query.Version) error {
	archive := zip.NewWriter(w)
	for _, file := range v.Files {
		entry, err := archive.CreateHeader(&zip.FileHeader{Name: v.ID + "/" + file.Path, Method: zip.Store, Modified: v.Created})
		if err == nil {
			err = file.CopyTo(ctx, entry)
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
	err := a.write(r.Context(), out)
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
