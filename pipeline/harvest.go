package pipeline

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
)

// harvestState is a harvest as the catalog and its folders show it now.
type harvestState struct {
	catalog.Harvest
	containers []catalog.Container
	// files are those of the folders that can still be read, apart from containers.
	files []sip.File
	// remarks tell of folders and files that are not among them.
	remarks []finding.Finding
}

// revisit lists a harvest's folder again. It returns nil if the folder is gone or has become unfit.
func revisit(folder journal.Folder) (*sip.SIP, error) {
	if folder.Dir == "" {
		return nil, nil
	}
	found, err := sip.Discover(string(folder.Dir), sip.Options{Logs: string(folder.Logs)})
	if err != nil {
		return nil, err
	}
	if fault, unfit := finding.FirstError(found.Findings); unfit && fault.Code != sip.CodeNoContainers {
		return nil, nil
	}
	return found, nil
}

func (a *Archive) loadHarvest(ctx context.Context, id string) (h *harvestState, err error) {
	h = &harvestState{}
	if h.Harvest, err = a.repo.Catalog.Harvest(ctx, id); err != nil {
		return nil, err
	}
	if h.containers, err = a.repo.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: id}); err != nil {
		return nil, err
	}
	for n, folder := range h.Folders {
		found, err := revisit(folder)
		if err != nil {
			return nil, err
		}
		if found == nil || found.Harvest != nil && found.Harvest.ID != id { // the place may have gone to another crawl
			h.remarks = append(h.remarks, finding.Infof(codeFolderGone, "the folder no longer holds this harvest; its package keeps the files stored earlier").In(string(folder.Dir)))
			continue
		}
		for _, file := range found.Files {
			if isSameFile(file.Path, string(h.Curators)) {
				h.remarks = append(h.remarks, finding.Infof(codeCuratorsLeftOut, "the curators' list is not stored, because it may hold contacts").In(file.Rel))
				continue
			}
			if n > 0 { // a second folder's logs must not hide the first's
				file.PackagePath = fmt.Sprintf("data/other/added-%d/%s", n, file.PackagePath[len("data/"):])
			}
			h.files = append(h.files, file)
		}
	}
	return h, nil
}

// openHarvest stores a harvest's package ahead of its containers, with what is known by now.
func (a *Archive) openHarvest(ctx context.Context, id string) error {
	harvest, err := a.repo.Catalog.Harvest(ctx, id)
	if err != nil || harvest.Atomic {
		return err
	}
	if _, err := a.repo.Catalog.Package(ctx, id); !errors.Is(err, catalog.ErrNotFound) {
		return err
	}
	h, err := a.loadHarvest(ctx, id)
	if err != nil {
		return err
	}
	_, err = a.writeHarvest(ctx, h, false)
	return err
}

// finishHarvest closes a harvest's package and commits what an atomic harvest has staged.
// It is done unless containers are still in line.
func (a *Archive) finishHarvest(ctx context.Context, id string) (done bool, err error) {
	if pending, err := a.repo.Catalog.HasContainers(ctx, id, pendingStates()...); err != nil || pending {
		return false, err
	}
	h, err := a.loadHarvest(ctx, id)
	if err != nil {
		return false, err
	}
	if undecided, err := a.repo.Catalog.HasContainers(ctx, id, journal.Held); err != nil || undecided && h.Atomic {
		return err == nil, err
	}
	if requeued, err := a.requeueUnsound(ctx, id); err != nil || requeued {
		return false, err
	}
	present, err := a.repo.Store.Has(id)
	if err != nil {
		return false, err
	}
	if stamp := a.stamp(h); !present || stamp != h.Closing.Stamp {
		findings, err := a.writeHarvest(ctx, h, true)
		if err != nil {
			return false, err
		}
		closing := journal.Closing{Harvest: id, Stamp: stamp, Findings: findings}
		if err := a.record(ctx, journal.Entry{Time: a.after(h.Closed), Closing: &closing}); err != nil {
			return false, err
		}
	}
	if err := a.commitStaged(ctx, id); err != nil {
		return false, err
	}
	pending, err := a.repo.Catalog.HasContainers(ctx, id, pendingStates()...)
	return !pending, err
}

// stamp digests all that a closing depends on, so that a run which changed nothing reads nothing.
func (a *Archive) stamp(h *harvestState) string {
	digest := sha256.New()
	fmt.Fprintln(digest, h.Name)
	for _, path := range []string{string(h.Curators), a.repo.Path(repository.BibliographyDir, "records")} {
		if info, err := os.Stat(path); err == nil {
			fmt.Fprintln(digest, info.Size(), info.ModTime().UnixNano())
		}
	}
	for _, file := range h.files {
		fmt.Fprintln(digest, file.PackagePath, file.Size, file.ModTime.UnixNano())
	}
	for _, c := range h.containers {
		if c.State == journal.Staged {
			c.State = journal.Stored
		}
		fmt.Fprintln(digest, c.ID, c.State, c.MD5)
	}
	return hex.EncodeToString(digest.Sum(nil))
}

// writeHarvest adds a version to the harvest's package if it needs one, and returns the findings of closing.
func (a *Archive) writeHarvest(ctx context.Context, h *harvestState, closing bool) (findings []finding.Finding, err error) {
	var entries []journal.Entry
	if err := againOnConflict(func() error {
		findings, entries, err = a.tryHarvest(ctx, h, closing)
		return err
	}); err != nil {
		return nil, fmt.Errorf("store the package of harvest %s: %w", h.Name, err)
	}
	return findings, a.record(ctx, entries...)
}

func (a *Archive) tryHarvest(ctx context.Context, h *harvestState, closing bool) ([]finding.Finding, []journal.Entry, error) {
	base, err := a.findPackage(h.ID)
	if err != nil {
		return nil, nil, err
	}
	var adopted []journal.Entry
	if base != nil {
		if adopted, err = a.adopt(ctx, base, h.ID); err != nil || !closing {
			return nil, adopted, err
		}
	} else if _, err := a.repo.Catalog.Package(ctx, h.ID); err == nil && len(a.repo.Settings.Replicas) > 0 {
		return nil, nil, contentErrorf("it is gone from the store; run `ltp repair`")
	}
	v, err := a.beginVersion(ctx, h.ID, h.Harvest.Harvest, base)
	if err != nil {
		return nil, nil, err
	}
	defer v.discard()
	version := &harvestVersion{nextVersion: v, state: h, closing: closing}
	needed, err := version.build(ctx)
	if err != nil || !needed && base != nil {
		return version.findings, adopted, err
	}
	message := "Ingest"
	if closing {
		message = "Close the harvest"
	}
	entry, err := v.commit(ctx, message)
	return version.findings, []journal.Entry{entry}, err
}
