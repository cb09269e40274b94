package repository

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
)

// journalFile is the whole lines that a file had when it was opened. It may grow meanwhile.
type journalFile struct {
	file *os.File
	size int64
	err  error
}

func openJournalFile(path string) (f journalFile) {
	f.file, f.err = os.Open(path)
	if f.err == nil {
		f.size, f.err = journal.WholeSize(f.file)
	}
	return f
}

func (f journalFile) upTo(size int64) io.Reader {
	return io.NewSectionReader(f.file, 0, size)
}

func (f journalFile) damagedLines() (int, error) {
	if f.err != nil {
		return 0, f.err
	}
	return journal.CopyValid(io.Discard, f.upTo(f.size), f.file.Name())
}

func (f journalFile) isUndamaged() bool {
	damaged, err := f.damagedLines()
	return err == nil && damaged == 0
}

// agrees reports whether one file is the beginning of the other.
func (f journalFile) agrees(other journalFile) bool {
	if f.err != nil || other.err != nil {
		return false
	}
	shared := min(f.size, other.size)
	first, errFirst := digest(f.upTo(shared))
	second, errSecond := digest(other.upTo(shared))
	return errFirst == nil && errSecond == nil && bytes.Equal(first, second)
}

func (m *mirroring) journal(ctx context.Context) error {
	files, err := journal.Files(m.source(JournalDir))
	for i := 0; err == nil && i < len(files); i++ {
		if m.Skip == nil || !m.Skip(files[i].Name) {
			err = cmp.Or(m.journalFile(path.Join(JournalDir, files[i].Name)), ctx.Err())
		}
	}
	return cmp.Or(err, m.syncDirs(JournalDir))
}

func (m *mirroring) journalFile(rel string) error {
	// The target is measured first, so that a source which grows cannot seem the shorter.
	to := openJournalFile(m.target(rel))
	defer to.file.Close()
	from := openJournalFile(m.source(rel))
	defer from.file.Close()

	switch agree := from.agrees(to); {
	case from.err != nil:
		m.refuse(rel, store.Unreadable, from.err.Error())
	case errors.Is(to.err, fs.ErrNotExist):
		if m.Reach >= Fill && from.size > 0 {
			return m.replaceJournal(rel, from, to, store.Missing)
		}
	case agree && from.size == to.size:
	case !from.isUndamaged() && to.isUndamaged():
		m.refuse(rel, store.Changed, "it has damaged lines")
	case !to.isUndamaged() && from.isUndamaged():
		return m.replaceJournal(rel, from, to, store.Changed)
	case !agree:
		m.refuse(rel, store.Changed, fmt.Sprintf("it differs from %s, and nothing shows which is right; "+
			"compare them, remove the wrong one and run `ltp repair`", m.target(rel)))
	case from.size < to.size:
		m.refuse(rel, store.Cut, "it is shorter than "+m.target(rel))
	case m.Reach == Fill:
		return m.replaceJournal(rel, from, to, store.Cut)
	case m.Reach == Update:
		return m.replaceJournal(rel, from, to, "")
	}
	return nil
}

func (m *mirroring) replaceJournal(rel string, from, to journalFile, fault store.Kind) error {
	if fault == store.Changed && to.err == nil && to.size > from.size {
		if err := m.salvage(rel, to); err != nil {
			return err
		}
	}
	if m.Reach == Update {
		// A line whose writer has not synced it could outlast a power loss only in the copy.
		if err := m.FS.SyncFile(m.source(rel)); err != nil && !errors.Is(err, fs.ErrPermission) {
			return err
		}
	}
	temp := fsys.TempName(m.TempDir, "journal")
	if err := m.stage(temp, from.upTo(from.size), 0); err != nil {
		return err
	}
	now := openJournalFile(m.target(rel))
	defer now.file.Close()
	if now.size != to.size {
		return nil // its writer or another copier has been there meanwhile
	}
	return m.place(temp, rel, fault)
}

const salvagedMark = "-salvaged-"

// IsSalvaged reports whether a journal file was made from a damaged one.
func IsSalvaged(name string) bool { return strings.Contains(name, salvagedMark) }

// salvage keeps the readable entries of a damaged file in a new one, since the undamaged copy may be
// older. Entries that are in both do no harm.
func (m *mirroring) salvage(rel string, damaged journalFile) error {
	sum, err := digest(damaged.upTo(damaged.size))
	if err != nil {
		return nil //nolint:nilerr // the disk gives nothing to keep
	}
	temp, err := m.stageValid(rel, damaged)
	if err != nil {
		return err
	}
	name := fmt.Sprintf("%s%s%x%s", strings.TrimSuffix(rel, path.Ext(rel)), salvagedMark, sum[:4], path.Ext(rel))
	if err := m.place(temp, name, ""); err != nil {
		return err
	}
	return m.FS.SyncDir(m.target(JournalDir))
}

func (m *mirroring) stageValid(rel string, damaged journalFile) (temp string, err error) {
	valid, feed := io.Pipe()
	defer valid.Close()
	go func() {
		_, err := journal.CopyValid(feed, damaged.upTo(damaged.size), rel)
		feed.CloseWithError(err)
	}()
	temp = fsys.TempName(m.TempDir, "journal")
	return temp, m.stage(temp, valid, 0)
}
