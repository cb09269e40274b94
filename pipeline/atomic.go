package pipeline

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/storage/store"
)

// A package of an atomic harvest waits, sealed, in staging/kept/<harvest>/<name>, with a note beside
// it from which the harvest can be closed.
const keptNoteSuffix = ".json"

type keptNote struct {
	Summary catalog.Summary
	// Index is the sealed index, with its content's path relative to the kept folder.
	// It is zero if an earlier version holds the same.
	Index store.File
}

func (a *Archive) keptPath(elems ...string) string {
	return a.repo.Path(append([]string{repository.StagingDir, staging.Kept}, elems...)...)
}

// keep seals the version and moves it out of this process's area. It returns its place under kept.
func (v *nextVersion) keep(ctx context.Context) (string, error) {
	if err := v.seal(ctx, "Ingest"); err != nil {
		return "", err
	}
	note := keptNote{Summary: summarize(v.aip, v.Files())}
	index, _ := findFile(v.Files(), v.aip.Layout().Index)
	if rel, err := filepath.Rel(v.Dir(), index.Content); err == nil && filepath.IsLocal(rel) {
		note.Index, note.Index.Content = index, rel
	}
	content, err := json.Marshal(note)
	if err != nil {
		return "", err
	}
	files, harvestDir := v.archive.repo.FS, v.archive.keptPath(v.harvest.ID)
	dir := fsys.TempName(harvestDir, note.Summary.ID)
	if err = fsys.MkdirAll(files, harvestDir); err == nil {
		err = files.Rename(v.Dir(), dir)
	}
	if err == nil {
		err = fsys.Replace(files, v.scratch, dir+keptNoteSuffix, content)
	}
	if errors.Is(err, fs.ErrNotExist) { // another run has committed the harvest and cleared its folder
		err = errors.Join(store.ErrConflict, err)
	}
	return filepath.Join(v.harvest.ID, filepath.Base(dir)), err
}

func (a *Archive) readKeptNote(c catalog.Container) (note keptNote, err error) {
	content, err := os.ReadFile(a.keptPath(c.Kept) + keptNoteSuffix)
	if err == nil {
		err = json.Unmarshal(content, &note)
	}
	if note.Index.Content != "" {
		note.Index.Content = a.keptPath(c.Kept, note.Index.Content)
	}
	return note, err
}

// requeueUnsound reads the staged packages of a harvest, which may have waited for days, and puts
// those back in line that are damaged or gone. It reports whether there were any.
func (a *Archive) requeueUnsound(ctx context.Context, harvest string) (bool, error) {
	staged, err := a.repo.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: harvest, States: []journal.State{journal.Staged}})
	if err != nil {
		return false, err
	}
	found, err := inParallel(ctx, a.repo.Settings.Workers, staged, func(ctx context.Context, c catalog.Container) ([]journal.Entry, error) {
		_, err := a.readKeptNote(c)
		if err == nil {
			err = a.repo.Store.CheckSealed(ctx, a.keptPath(c.Kept))
		}
		if err == nil || ctx.Err() != nil {
			return nil, cmp.Or(ctx.Err(), a.pace.wait(ctx, int(c.Source.Size)))
		}
		a.log.Warn(fmt.Sprintf("%s is read again, because its staged package is not sound: %v", c.File(), err))
		c.State, c.Kept = journal.Queued, ""
		return []journal.Entry{a.containerEntry(c)}, nil
	})
	if err != nil {
		return false, err
	}
	entries := slices.Concat(found...)
	return len(entries) > 0, a.record(ctx, entries...)
}

// commitStaged moves the waiting packages of a harvest into the store. It can be cut short and run again.
func (a *Archive) commitStaged(ctx context.Context, harvest string) error {
	staged, err := a.repo.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: harvest, States: []journal.State{journal.Staged}})
	if err != nil {
		return err
	}
	for _, c := range staged {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := a.commitKept(ctx, c); err != nil {
			return err
		}
	}
	if _, err := os.Stat(a.keptPath(harvest)); err != nil {
		return nil //nolint:nilerr // nothing was kept
	}
	// Another run may have staged more meanwhile.
	if busy, err := a.repo.Catalog.HasContainers(ctx, harvest, append(pendingStates(), journal.Staged)...); err != nil || busy {
		return err
	}
	if err := a.repo.FS.RemoveAll(a.keptPath(harvest)); !errors.Is(err, fs.ErrExist) { // else that run clears it
		return err
	}
	return nil
}

func (a *Archive) commitKept(ctx context.Context, c catalog.Container) error {
	area, err := a.staging()
	if err != nil {
		return err
	}
	id, version, err := a.repo.Store.Commit(a.keptPath(c.Kept), area.Dir())
	c.Kept = ""
	if err == nil {
		c.State = journal.Stored
		return a.record(ctx, a.commitEntry(id, version, c.Harvest, c.StoredName), a.containerEntry(c))
	}
	if !errors.Is(err, store.ErrConflict) && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("commit %s: %w", c.File(), err)
	}
	// Another run was quicker. Reading the container again settles whether it stored the same bytes.
	c.State = journal.Queued
	return a.record(ctx, a.containerEntry(c))
}
