// Package journal keeps all state that packages do not hold, as JSON lines in one file per process.
package journal

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"example.org/ltp/internal/storage/fsys"
)

const extension = ".jsonl"

// Writer appends to this process's file, which it creates on first use. It is not safe for concurrent use.
type Writer struct {
	fs  fsys.FS
	dir string
	// folder is the tag in the names of new files, and last the sum of the line written last.
	folder, last string
	name         string
	file         fsys.File
	// created and size tell whether the name still leads to what was written.
	created fs.FileInfo
	size    int64
}

// NewWriter returns a writer for the journal folder dir, in the repository folder with that tag.
func NewWriter(fs fsys.FS, dir, folder string) *Writer {
	return &Writer{fs: fs, dir: dir, folder: folder}
}

// Append writes entries durably, and returns the name of the file that holds them.
func (w *Writer) Append(entries ...Entry) (string, error) {
	if err := w.write(entries); err != nil {
		// The file may now end inside a line, so the next entry starts another.
		_ = w.Close()
		return "", fmt.Errorf("write the journal: %w", err)
	}
	return w.name, nil
}

func (w *Writer) write(entries []Entry) error {
	if w.file != nil && !w.isIntact() {
		// The file was damaged, or replaced by a repair: nobody would find what is added to it.
		_ = w.Close()
	}
	if w.file == nil {
		if err := w.create(); err != nil {
			return err
		}
	}
	var lines []byte
	for _, entry := range entries {
		var object bytes.Buffer
		encoder := json.NewEncoder(&object)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(entry); err != nil {
			return err
		}
		var text []byte
		text, w.last = chained(bytes.TrimSuffix(object.Bytes(), []byte("}\n")), w.last)
		lines = append(lines, text...)
	}
	w.size += int64(len(lines))
	if _, err := w.file.Write(lines); err != nil {
		return err
	}
	return w.file.Sync()
}

func (w *Writer) isIntact() bool {
	info, err := os.Stat(filepath.Join(w.dir, w.name))
	return err == nil && info.Size() == w.size && os.SameFile(info, w.created)
}

func (w *Writer) create() (err error) {
	if _, err := os.Stat(w.dir); errors.Is(err, fs.ErrNotExist) { // losing the old entries must not stop new ones
		if err := fsys.MkdirAll(w.fs, w.dir); err != nil {
			return err
		}
	}
	w.name = time.Now().UTC().Format("20060102T150405Z-") + w.folder + "-" + strings.ToLower(rand.Text()[:12]) + extension
	w.file, err = w.fs.Create(filepath.Join(w.dir, w.name))
	if err != nil {
		return err
	}
	w.size = 0
	w.last = firstPrev
	w.created, err = os.Stat(filepath.Join(w.dir, w.name))
	if err != nil {
		return err
	}
	return w.fs.SyncDir(w.dir)
}

// Close ends the current file.
func (w *Writer) Close() error {
	file := w.file
	w.file = nil
	if file == nil {
		return nil
	}
	return file.Close()
}

// File is a file of the journal.
type File struct {
	Name string
	Size int64
}

// Files lists the journal's files, oldest first.
func Files(dir string) ([]File, error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var files []File
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), extension) {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			return nil, err
		}
		files = append(files, File{Name: entry.Name(), Size: info.Size()})
	}
	return files, nil
}

// Batch is a run of entries from one file.
type Batch struct {
	Entries []Entry
	// Damaged holds the offsets of lines that are no entries, have the wrong sum, or follow a gap.
	Damaged []int64
	// End is where the next batch starts.
	End int64
}

const batchSize = 1000

// Read returns the entries that follow an offset, a limited number at a time; End equals the
// offset when there are no more. A last line without its line end is still being written,
// or was cut by a crash, and does not count.
func Read(ctx context.Context, files fsys.FS, path string, offset int64) (Batch, error) {
	batch := Batch{End: offset}
	file, err := files.Open(ctx, path)
	if err != nil {
		return batch, err
	}
	defer file.Close()
	chain, err := chainAt(file, path, offset)
	if err != nil {
		return batch, err
	}
	lines := bufio.NewReaderSize(io.NewSectionReader(file, offset, max(file.Info().Size()-offset, 0)), 64<<10)
	for len(batch.Entries) < batchSize {
		text, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return batch, err
		}
		line, isEntry, intact := chain.next(text)
		if isEntry {
			batch.Entries = append(batch.Entries, line.entry)
		}
		if !intact {
			batch.Damaged = append(batch.Damaged, batch.End)
		}
		batch.End += int64(len(text))
	}
	return batch, nil
}
