package ingest

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/cause"
)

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
	if err := h.checkFolders(present); err != nil {
		return false, err
	}
	if !present || j.stamp(h) != closing.Stamp || j.hasGoneBack(ctx, h) {
		closing.Findings, err = j.writeHarvest(ctx, h, true)
		if errors.Is(err, errLate) {
			return false, nil
		} else if err != nil {
			return false, err
		}
	}
	closing.Harvest = id
	closing.Inventory = cmp.Or(j.newestInventory(ctx, id), closing.Inventory)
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

// checkFolders keeps an atomic harvest from being stored without its logs, which are copied only now.
func (h *harvestState) checkFolders(hasPackage bool) error {
	staged := slices.ContainsFunc(h.containers, func(c catalog.Container) bool { return c.State == journal.Staged })
	for _, dir := range h.gone {
		isContainer := slices.ContainsFunc(h.containers, func(c catalog.Container) bool { return c.Source.Path == dir })
		if staged && !hasPackage && !isContainer && dir != "" {
			return cause.Contentf("%s no longer holds harvest %s, and its logs and other files are not stored yet; put it back, "+
				"or if it is lost make an empty folder there; then run `ltp retry %s --all`", dir, h.Name, h.ID)
		}
	}
	return nil
}

// newestInventory is empty for a package that cannot be read, which is for an audit to report.
func (j Job) newestInventory(ctx context.Context, id string) string {
	object, err := j.Packages.Objects.Object(ctx, id)
	if err != nil {
		return ""
	}
	return object.InventoryDigest(object.Head)
}

// hasGoneBack reports whether the package is no longer the one that was closed, as after the loss of a version.
func (j Job) hasGoneBack(ctx context.Context, h *harvestState) bool {
	if h.Closing.Inventory == "" { // release 1.0.0 closed it
		history, _ := j.Catalog.History(ctx, h.ID) // a failure shows in the next step
		return history.Restarted()
	}
	newest := j.newestInventory(ctx, h.ID)
	return newest != "" && newest != h.Closing.Inventory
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
	if latest.Equal(h.Closed) && closing.Stamp == h.Closing.Stamp && closing.Inventory == h.Closing.Inventory {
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
