package ingest

import (
	"context"
	"errors"
	"fmt"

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
	// gone has the folders that cannot be read.
	gone []journal.Path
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
			h.gone = append(h.gone, folder.Dir)
			h.remarks = append(h.remarks, finding.Infof(jobcode.FolderGone, "the folder no longer holds this harvest; its package keeps the files stored earlier").In(string(folder.Dir)))
			continue
		}
		h.remarks = append(h.remarks, lateChecksums(found, h.containers)...)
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
