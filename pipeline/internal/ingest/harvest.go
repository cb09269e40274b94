package ingest

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/cause"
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

func (j Job) loadHarvest(ctx context.Context, id string) (h *harvestState, err error) {
	h = &harvestState{}
	h.Harvest, err = j.Catalog.Harvest(ctx, id)
	if err != nil {
		return nil, err
	}
	h.containers, err = j.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: id})
	if err != nil {
		return nil, err
	}
	for n, folder := range h.Folders {
		found, err := listAgain(folder)
		if err != nil {
			return nil, err
		}
		if found == nil || found.Harvest != nil && found.Harvest.ID != id { // the place may have gone to another crawl
			h.remarks = append(h.remarks, finding.Infof(jobcode.FolderGone, "the folder no longer holds this harvest; its package keeps the files stored earlier").In(string(folder.Dir)))
			continue
		}
		for _, file := range found.Files {
			if fsys.IsSameFile(file.Path, string(h.Curators)) {
				h.remarks = append(h.remarks, finding.Infof(jobcode.CuratorsLeftOut, "the curators' list is not stored, because it may hold contacts").In(file.Rel))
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

// OpenHarvest stores a harvest's package ahead of its containers, with what is known by now.
func (j Job) OpenHarvest(ctx context.Context, id string) error {
	harvest, err := j.Catalog.Harvest(ctx, id)
	if err != nil || harvest.Atomic {
		return err
	}
	if _, err := j.Catalog.Package(ctx, id); !errors.Is(err, catalog.ErrNotFound) {
		return err
	}
	h, err := j.loadHarvest(ctx, id)
	if err != nil {
		return err
	}
	_, err = j.writeHarvest(ctx, h, false)
	return err
}

// CloseHarvest closes a harvest's package and commits what an atomic harvest has staged.
// It is done unless containers are still queued.
func (j Job) CloseHarvest(ctx context.Context, id string) (done bool, err error) {
	if pending, err := j.Catalog.HasContainers(ctx, id, journal.PendingStates()...); err != nil || pending {
		return false, err
	}
	h, err := j.loadHarvest(ctx, id)
	if err != nil {
		return false, err
	}
	if undecided, err := j.Catalog.HasContainers(ctx, id, journal.Held); err != nil || undecided && h.Atomic {
		return err == nil, err
	}
	if requeued, err := j.requeueDamaged(ctx, id); err != nil || requeued {
		return false, err
	}
	present, err := j.Packages.Objects.Has(id)
	if err != nil {
		return false, err
	}
	closing := h.Closing
	if !present || j.stamp(h) != closing.Stamp {
		closing.Findings, err = j.writeHarvest(ctx, h, true)
		if errors.Is(err, errLate) {
			return false, nil
		} else if err != nil {
			return false, err
		}
	}
	closing.Harvest = id
	closing.Stamp = j.stamp(h)
	if err := j.commitStaged(ctx, id); err != nil {
		return false, err
	}
	if err := j.recordClosing(ctx, h, closing); err != nil {
		return false, err
	}
	pending, err := j.Catalog.HasContainers(ctx, id, journal.PendingStates()...)
	return !pending, err
}

// recordClosing is dated after every container that the closing covers, which tells a finished harvest from an interrupted one.
func (j Job) recordClosing(ctx context.Context, h *harvestState, closing journal.Closing) error {
	containers, err := j.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: h.ID})
	if err != nil {
		return err
	}
	now := *h
	now.containers = containers
	if j.stamp(&now) != closing.Stamp {
		return nil // whoever changed it closes it
	}
	latest := h.Closed
	for _, c := range containers {
		if c.Updated.After(latest) {
			latest = c.Updated
		}
	}
	if latest.Equal(h.Closed) && closing.Stamp == h.Closing.Stamp {
		return nil
	}
	return j.Ledger.Record(ctx, journal.Entry{Time: j.Ledger.After(latest), Closing: &closing})
}

// checkUnchanged fails with errLate if a container's state has changed since the harvest was loaded.
func (j Job) checkUnchanged(ctx context.Context, h *harvestState) error {
	containers, err := j.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: h.ID})
	if err == nil && !slices.EqualFunc(containers, h.containers, func(a, b catalog.Container) bool { return a.Revision == b.Revision }) {
		return errLate
	}
	return err
}

// stamp digests all that a closing depends on, so that a run which changed nothing reads nothing.
func (j Job) stamp(h *harvestState) string {
	digest := sha256.New()
	fmt.Fprintln(digest, h.Name)
	for _, path := range []string{string(h.Curators), filepath.Join(j.BibliographyDir, "records")} {
		if info, err := os.Stat(path); err == nil {
			fmt.Fprintln(digest, info.Size(), info.ModTime().UnixNano())
		}
	}
	for _, file := range h.files {
		fmt.Fprintln(digest, file.PackagePath, file.Size, file.ModTime.UnixNano())
	}
	for _, c := range h.containers {
		state := c.State
		if state == journal.Staged { // the commit that follows needs no new closing
			state = journal.Stored
		}
		fmt.Fprintln(digest, c.ID, state, c.MD5)
	}
	return hex.EncodeToString(digest.Sum(nil))
}

// writeHarvest adds a version to the harvest's package if it needs one, and returns the findings of closing.
func (j Job) writeHarvest(ctx context.Context, h *harvestState, closing bool) (findings []finding.Finding, err error) {
	var entries []journal.Entry
	if err := aip.RetryOnConflict(func() error {
		findings, entries, err = j.tryHarvest(ctx, h, closing)
		return err
	}); cause.Of(err) == cause.Content {
		return nil, errors.Join(fmt.Errorf("store the package of harvest %s: %w; run `ltp audit --all` and `ltp repair`", h.Name, err),
			j.Ledger.RecordDamage(ctx, h.ID, onlyDamage(err)))
	} else if err != nil {
		return nil, fmt.Errorf("store the package of harvest %s: %w", h.Name, err)
	}
	return findings, j.Ledger.Record(ctx, entries...)
}

func (j Job) tryHarvest(ctx context.Context, h *harvestState, closing bool) ([]finding.Finding, []journal.Entry, error) {
	base, err := j.Packages.Find(ctx, h.ID)
	if err != nil {
		return nil, nil, err
	}
	var adopted []journal.Entry
	if base != nil {
		adopted, err = j.Packages.Adopt(ctx, base)
		if err != nil || !closing {
			return nil, adopted, err
		}
	} else if _, err := j.Catalog.Package(ctx, h.ID); err == nil && j.Settings.HasReplicas {
		return nil, nil, cause.Contentf("it is gone from the store")
	}
	v, err := j.Packages.Begin(ctx, h.ID, h.Harvest.Harvest, base)
	if err != nil {
		return nil, nil, err
	}
	defer v.Close()
	version := &harvestVersion{Draft: v, job: j, state: h, closing: closing}
	needed, err := version.build(ctx)
	if err != nil || !needed && base != nil {
		return version.findings, adopted, err
	}
	message := "Ingest"
	if closing {
		message = "Close the harvest"
	}
	if err := v.Validate(ctx); err != nil {
		return nil, nil, err
	}
	if err := v.Seal(ctx, message); err != nil {
		return nil, nil, err
	}
	if closing {
		if err := j.checkUnchanged(ctx, h); err != nil {
			return nil, nil, err
		}
	}
	entry, err := v.Commit(ctx)
	return version.findings, []journal.Entry{entry}, err
}

// onlyDamage drops the loss of a package, which may be a member's.
func onlyDamage(err error) error {
	if cause.Is[*store.DamageError](err) {
		return err
	}
	return nil
}
