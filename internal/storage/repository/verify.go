package repository

import (
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/content/signatures"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/units"
)

// VerifyJournal reads the journal of a repository or replica, and names the files that have damaged lines.
// If original is another folder, it also names those that tell another story than the undamaged file there.
func VerifyJournal(ctx context.Context, dir, original string) (problems []store.Problem, err error) {
	files, err := journal.Files(filepath.Join(dir, JournalDir))
	if err != nil {
		return []store.Problem{{File: JournalDir, Kind: store.Unreadable, Detail: err.Error()}}, nil //nolint:nilerr // it is reported
	}
	for _, file := range files {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if problem, found := verifyJournalFile(dir, original, path.Join(JournalDir, file.Name)); found {
			problems = append(problems, problem)
		}
	}
	return problems, nil
}

func verifyJournalFile(dir, original, rel string) (store.Problem, bool) {
	file := openJournalFile(filepath.Join(dir, rel))
	defer file.file.Close()
	damaged, err := file.damagedLines()
	switch {
	case err != nil:
		return store.Problem{File: rel, Kind: store.Unreadable, Detail: err.Error()}, true
	case damaged > 0:
		return store.Problem{File: rel, Kind: store.Changed, Detail: units.Count(damaged, "line") + " damaged or missing"}, true
	case dir == original:
		return store.Problem{}, false
	}
	other := openJournalFile(filepath.Join(original, rel))
	defer other.file.Close()
	return store.Problem{File: rel, Kind: store.Changed, Detail: "it differs from " + filepath.Join(original, rel)}, !file.agrees(other) && other.isUndamaged()
}

// VerifyReleases loads every signature release of a repository or replica, which checks its digest.
func VerifyReleases(ctx context.Context, files fsys.FS, dir string) (problems []store.Problem, err error) {
	folders, err := releaseFolders(dir)
	if err != nil {
		return []store.Problem{{File: SignaturesDir, Kind: store.Unreadable, Detail: err.Error()}}, nil //nolint:nilerr // it is reported
	}
	for _, name := range folders {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		_, err := signatures.Open(files, filepath.Join(dir, SignaturesDir)).Load(name)
		problem := store.Problem{File: path.Join(SignaturesDir, name), Kind: store.Unreadable}
		if damage, is := errors.AsType[*signatures.DamagedError](err); is {
			problem.Kind = store.Changed
			err = damage.Err
		}
		if err != nil {
			problem.Detail = err.Error()
			problems = append(problems, problem)
		}
	}
	return problems, nil
}

func releaseFolders(dir string) ([]string, error) {
	found, err := names(filepath.Join(dir, SignaturesDir))
	return slices.DeleteFunc(found, func(name string) bool {
		info, _ := os.Stat(filepath.Join(dir, SignaturesDir, name))
		return info == nil || !info.IsDir() || !strings.HasPrefix(name, "V")
	}), err
}

// SalvageJournal replaces a journal file that has damaged lines by its other lines. It returns where the damaged file is kept.
func SalvageJournal(files fsys.FS, dir, tempDir, rel string) (aside string, err error) {
	m := &mirroring{Mirror: Mirror{FS: files, To: dir, TempDir: tempDir}}
	damaged := openJournalFile(m.target(rel))
	defer damaged.file.Close()
	if lines, err := damaged.damagedLines(); err != nil || lines == 0 {
		return "", err
	}
	temp, err := m.stageValid(rel, damaged)
	if err != nil {
		return "", err
	}
	if err := m.place(temp, rel, store.Changed); err != nil {
		return "", err
	}
	return m.Written[0].Aside, files.SyncDir(m.target(JournalDir))
}
