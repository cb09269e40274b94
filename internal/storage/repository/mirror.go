package repository

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/content/signatures"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/xmlio"
)

// Reach says how much a Mirror may change.
type Reach int

// Each reach includes those before it.
const (
	// Replace replaces damaged files with undamaged ones.
	Replace Reach = iota
	// Fill also copies what is missing, and the rest of journal files that are shorter.
	Fill
	// Update also copies the settings, and replaces undamaged files that have changed.
	Update
)

// Mirror copies what a repository holds beside its packages, from one copy to another: signatures,
// catalogue records, settings and the journal. It never puts a damaged or shorter file over an
// undamaged one, and removes nothing.
type Mirror struct {
	FS       fsys.FS
	From, To string
	// TempDir is on the file system of To.
	TempDir string
	Reach   Reach
	// Skip, if set, names the journal files that stay where they are.
	Skip func(name string) bool
}

// Mirrored tells what a Mirror did. Files are relative to the repository's folder.
type Mirrored struct {
	// Written has the files that To lacked or had damaged; those that were brought up to date only count in Copied.
	Written []Written
	Copied  int
	// Refused has the files of From that were not copied because they have a problem.
	Refused []store.Problem
}

// Written is a file that was put in place. Aside is where its predecessor is kept, if anywhere.
type Written struct {
	store.Problem
	Aside string
}

type mirroring struct {
	Mirror
	Mirrored
}

// Run copies. The journal follows the releases that it may name, and the marker comes last.
func (m Mirror) Run(ctx context.Context) (Mirrored, error) {
	run := &mirroring{Mirror: m}
	for _, step := range []func(context.Context) error{run.releases, run.bibliography, run.settings, run.journal, run.marker} {
		if err := cmp.Or(ctx.Err(), step(ctx)); err != nil {
			return run.Mirrored, fmt.Errorf("copy from %s to %s: %w", m.From, m.To, err)
		}
	}
	return run.Mirrored, nil
}

func (m *mirroring) source(rel string) string { return filepath.Join(m.From, rel) }
func (m *mirroring) target(rel string) string { return filepath.Join(m.To, rel) }

func (m *mirroring) refuse(rel string, kind store.Kind, detail string) {
	m.Refused = append(m.Refused, store.Problem{File: rel, Kind: kind, Detail: detail})
}

// stage writes a new file and reads it back. The permissions are set first, since settings may hold a password.
func (m *mirroring) stage(temp string, content io.Reader, mode fs.FileMode) error {
	file, err := m.FS.Create(temp)
	if err != nil {
		return err
	}
	written := sha256.New()
	if mode != 0 {
		_ = os.Chmod(temp, mode) // some file systems have no permissions
	}
	if _, err = io.Copy(io.MultiWriter(file, written), content); err == nil {
		err = file.Sync()
	}
	if err := cmp.Or(err, file.Close()); err != nil {
		return err
	}
	back, err := os.Open(temp)
	if err != nil {
		return err
	}
	defer back.Close()
	fsys.DropCache(back)
	read, err := digest(back)
	if err == nil && !bytes.Equal(read, written.Sum(nil)) {
		err = fmt.Errorf("%s reads back differently from what was written; check the disk", temp)
	}
	return err
}

func digest(content io.Reader) ([]byte, error) {
	sum := sha256.New()
	_, err := io.Copy(sum, content)
	return sum.Sum(nil), err
}

// place moves a staged file or folder to rel. The fault is that of what stood there, or empty if it was merely older.
func (m *mirroring) place(temp, rel string, fault store.Kind) (err error) {
	written := Written{Problem: store.Problem{File: rel, Kind: fault}}
	if fault != "" && exists(m.target(rel)) {
		written.Aside, err = m.moveAside(rel)
		if err != nil {
			return err
		}
	}
	if err := fsys.MkdirAll(m.FS, filepath.Dir(m.target(rel))); err != nil {
		return err
	}
	if err := m.FS.Rename(temp, m.target(rel)); err != nil {
		return err
	}
	m.Copied++
	if fault != "" {
		m.Written = append(m.Written, written)
	}
	return nil
}

func (m *mirroring) asidePath(rel string) string {
	return filepath.Join(fsys.TempName(filepath.Join(m.To, DamagedDir, "_root"), time.Now().UTC().Format("20060102T150405Z")), rel)
}

func (m *mirroring) moveAside(rel string) (string, error) {
	aside := m.asidePath(rel)
	if err := fsys.MkdirAll(m.FS, filepath.Dir(aside)); err != nil {
		return "", err
	}
	if err := m.FS.Rename(m.target(rel), aside); err != nil {
		return "", err
	}
	return aside, m.FS.SyncDir(filepath.Dir(aside))
}

// syncDirs syncs a folder and those above it, also if nothing changed: an earlier run may have stopped short of that.
func (m *mirroring) syncDirs(rel string) error {
	if exists(m.target(rel)) {
		if err := m.FS.SyncDir(m.target(rel)); err != nil {
			return err
		}
	}
	if rel == "." {
		return nil
	}
	return m.syncDirs(path.Dir(rel))
}

func names(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var found []string
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), ".") {
			found = append(found, entry.Name())
		}
	}
	return found, err
}

func (m *mirroring) releases(ctx context.Context) error {
	folders, err := releaseFolders(m.From)
	for i := 0; err == nil && i < len(folders); i++ {
		err = cmp.Or(m.release(folders[i]), ctx.Err())
	}
	return cmp.Or(err, m.syncDirs(SignaturesDir))
}

// release copies the whole folder of a signature release. Loading a release takes a second,
// so it is only done if the copies differ.
func (m *mirroring) release(name string) error {
	rel := path.Join(SignaturesDir, name)
	fault := store.Changed
	if !exists(m.target(rel)) {
		fault = store.Missing
	}
	if fault == store.Missing && m.Reach == Replace || sameFolder(m.source(rel), m.target(rel)) {
		return nil
	}
	if _, err := signatures.Open(m.FS, m.source(SignaturesDir)).Load(name); err != nil {
		m.refuse(rel, store.Changed, err.Error())
		return nil // it is reported, and stops no other file
	}
	if _, err := signatures.Open(m.FS, m.target(SignaturesDir)).Load(name); err == nil && m.Reach < Update {
		return nil
	}
	files, err := names(m.source(rel))
	temp := fsys.TempName(m.TempDir, "release")
	if err := cmp.Or(err, m.FS.Mkdir(temp)); err != nil {
		return err
	}
	for _, file := range files {
		content, err := os.Open(m.source(path.Join(rel, file)))
		if err != nil {
			return err
		}
		if err := cmp.Or(m.stage(filepath.Join(temp, file), content, 0), content.Close()); err != nil {
			return err
		}
	}
	if err := m.FS.SyncDir(temp); err != nil {
		return err
	}
	return m.place(temp, rel, fault)
}

// sameFolder is false also where either cannot be read.
func sameFolder(a, b string) bool {
	first, errFirst := folderDigest(a)
	second, errSecond := folderDigest(b)
	return errFirst == nil && errSecond == nil && first == second
}

func folderDigest(dir string) (string, error) {
	files, err := names(dir)
	var sums strings.Builder
	for _, name := range files {
		file, err := os.Open(filepath.Join(dir, name))
		if err != nil {
			return "", err
		}
		sum, err := digest(file)
		if err := cmp.Or(err, file.Close()); err != nil {
			return "", err
		}
		fmt.Fprintf(&sums, "%x %s\n", sum, name)
	}
	return sums.String(), err
}

// bibliography reads how far syncing has come before the records, and writes it after them, so that
// a copy never claims records which it lacks.
func (m *mirroring) bibliography(ctx context.Context) error {
	const records, sources = BibliographyDir + "/records", BibliographyDir + "/sources"
	files, err := names(m.source(sources))
	if err != nil {
		return err
	}
	positions := make([]smallFile, len(files))
	for i, name := range files {
		positions[i] = readSmall(m.From, path.Join(sources, name))
	}
	files, err = names(m.source(records))
	for i := 0; err == nil && i < len(files); i++ {
		err = cmp.Or(m.copySmall(readSmall(m.From, path.Join(records, files[i]))), ctx.Err())
	}
	err = cmp.Or(err, m.syncDirs(records))
	for i := 0; err == nil && i < len(positions); i++ {
		err = m.copySmall(positions[i])
	}
	return cmp.Or(err, m.syncDirs(sources))
}

// smallFile is one that is only ever replaced whole.
type smallFile struct {
	rel     string
	content []byte
	err     error
}

func readSmall(dir, rel string) smallFile {
	content, err := os.ReadFile(filepath.Join(dir, rel))
	return smallFile{rel, content, err}
}

func (f smallFile) check() error {
	switch {
	case f.err != nil:
		return f.err
	case path.Ext(f.rel) == ".xml":
		_, err := xmlio.Read(bytes.NewReader(f.content))
		return err
	case path.Ext(f.rel) == ".json" && !json.Valid(f.content):
		return errors.New("it is not JSON")
	}
	return nil
}

func (m *mirroring) copySmall(from smallFile) error {
	to := readSmall(m.To, from.rel)
	if from.err == nil && to.err == nil && bytes.Equal(from.content, to.content) {
		return nil
	}
	if err := from.check(); err != nil {
		m.refuse(from.rel, store.Unreadable, err.Error())
		return nil // it is reported, and stops no other file
	}
	fault := store.Kind("")
	needs := Update
	if errors.Is(to.err, fs.ErrNotExist) {
		fault = store.Missing
		needs = Fill
	} else if to.check() != nil {
		fault = store.Changed
		needs = Replace
	}
	if m.Reach < needs {
		return nil
	}
	return m.write(from, fault, 0)
}

func (m *mirroring) write(file smallFile, fault store.Kind, mode fs.FileMode) error {
	temp := fsys.TempName(m.TempDir, "copy")
	if err := m.stage(temp, bytes.NewReader(file.content), mode); err != nil {
		return err
	}
	return m.place(temp, file.rel, fault)
}

// settings keeps each version that it replaces, since nothing tells an edit from damage.
func (m *mirroring) settings(context.Context) error {
	info, err := os.Stat(m.source(config.FileName))
	if m.Reach < Update || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	from := readSmall(m.From, config.FileName)
	to := readSmall(m.To, config.FileName)
	if err := cmp.Or(err, from.err); err != nil || to.err == nil && bytes.Equal(from.content, to.content) {
		return err
	}
	if to.err == nil {
		to.rel += ".previous"
		if err := m.write(to, "", info.Mode().Perm()); err != nil {
			return err
		}
	}
	return m.write(from, "", info.Mode().Perm())
}

func (m *mirroring) marker(context.Context) error {
	from, _ := formatOf(m.From)
	to, _ := formatOf(m.To)
	var fault store.Kind
	if to == 0 && exists(m.target(MarkerFile)) {
		fault = store.Changed
	} else if to == 0 && m.Reach < Update {
		fault = store.Missing
	}
	if from > to && (m.Reach == Update || fault != "") {
		if err := m.write(readSmall(m.From, MarkerFile), fault, 0); err != nil {
			return err
		}
	}
	return m.syncDirs(".")
}
