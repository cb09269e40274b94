package ingest

import (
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
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/parallel"
)

// A package of an atomic harvest waits, sealed, in staging/kept/<harvest>/<name>, with a note beside
// it from which the harvest can be closed.
const keptNoteSuffix = ".json"

type keptNote struct{ Summary catalog.Summary }

func (j Job) keptPath(elems ...string) string {
	return filepath.Join(j.Packages.Staging.Root(), staging.Kept, filepath.Join(elems...))
}

// keep moves a sealed draft out of this process's area. It returns its place under kept.
func (j Job) keep(draft *aip.Draft) (string, error) {
	note := keptNote{Summary: draft.Contents().Summary()}
	content, err := json.Marshal(note)
	if err != nil {
		return "", err
	}
	harvestDir := j.keptPath(draft.Harvest.ID)
	dir := fsys.TempName(harvestDir, note.Summary.ID)
	err = fsys.MkdirAll(j.FS, harvestDir)
	if err == nil {
		err = j.FS.Rename(draft.Dir(), dir)
	}
	if err == nil {
		err = fsys.Replace(j.FS, draft.Scratch, dir+keptNoteSuffix, content)
	}
	if errors.Is(err, fs.ErrNotExist) { // another run has committed the harvest and cleared its folder
		return "", errors.Join(store.ErrConflict, err)
	} else if err != nil {
		return "", err
	}
	return filepath.Join(draft.Harvest.ID, filepath.Base(dir)), nil
}

func (j Job) readKeptNote(c catalog.Container) (note keptNote, err error) {
	content, err := os.ReadFile(j.keptPath(c.Kept) + keptNoteSuffix)
	if err == nil {
		err = json.Unmarshal(content, &note)
	}
	return note, err
}

func (j Job) stagedContainers(ctx context.Context, harvest string) ([]catalog.Container, error) {
	return j.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: harvest, States: []journal.State{journal.Staged}})
}

// requeueDamaged reads the staged packages of a harvest, which may have waited for days, and queues
// those again that are damaged or gone. It reports whether there were any.
func (j Job) requeueDamaged(ctx context.Context, harvest string) (bool, error) {
	waiting, err := j.stagedContainers(ctx, harvest)
	if err != nil {
		return false, err
	}
	found, err := parallel.Map(ctx, j.Settings.Workers, waiting, func(ctx context.Context, c catalog.Container) ([]journal.Entry, error) {
		_, err := j.readKeptNote(c)
		if err == nil {
			err = j.Packages.Objects.CheckSealed(ctx, j.keptPath(c.Kept))
		}
		if cause.Is[*store.ReadError](err) {
			return nil, err
		} else if err == nil || ctx.Err() != nil {
			return nil, j.Meter.Limit.Wait(ctx, int(c.Source.Size))
		}
		j.Log.Warn(fmt.Sprintf("%s is read again, because its staged package is damaged: %v", c.File(), err))
		return j.leaveStaging(c, unstaged)
	})
	if err != nil {
		return false, err
	}
	entries := slices.Concat(found...)
	return len(entries) > 0, j.Ledger.Record(ctx, entries...)
}

func (j Job) leaveStaging(c catalog.Container, how event) ([]journal.Entry, error) {
	c.Kept = ""
	if err := change(&c, how); err != nil {
		return nil, err
	}
	return []journal.Entry{j.Ledger.ResultEntry(c)}, nil
}

// commitStaged moves the waiting packages of a harvest into the store. It can be cut short and run again.
func (j Job) commitStaged(ctx context.Context, harvest string) error {
	waiting, err := j.stagedContainers(ctx, harvest)
	if err != nil {
		return err
	}
	for _, c := range waiting {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := j.commitKept(ctx, c); err != nil {
			return err
		}
	}
	if _, err := os.Stat(j.keptPath(harvest)); err != nil {
		return nil //nolint:nilerr // nothing was kept
	}
	// Another run may have staged more meanwhile.
	if busy, err := j.Catalog.HasContainers(ctx, harvest, append(journal.PendingStates(), journal.Staged)...); err != nil || busy {
		return err
	}
	if err := j.FS.RemoveAll(j.keptPath(harvest)); !errors.Is(err, fs.ErrExist) { // else that run clears it
		return err
	}
	return nil
}

func (j Job) commitKept(ctx context.Context, c catalog.Container) error {
	if err := j.checkCurrent(ctx, c); errors.Is(err, errLate) {
		return nil
	} else if err != nil {
		return err
	}
	commit, err := j.Packages.Commit(ctx, j.keptPath(c.Kept), c.Harvest, c.StoredName)
	entries := []journal.Entry{commit}
	outcome := committed
	if errors.Is(err, store.ErrConflict) || errors.Is(err, fs.ErrNotExist) {
		// Another run was quicker. Reading the container again settles whether it stored the same bytes.
		entries = nil
		outcome = unstaged
	} else if err != nil {
		return fmt.Errorf("commit %s: %w", c.File(), err)
	}
	state, err := j.leaveStaging(c, outcome)
	if err != nil {
		return err
	}
	return j.Ledger.Record(ctx, append(entries, state...)...)
}
