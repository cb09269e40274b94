package pipeline

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path/filepath"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/packages"
)

// ExportOptions adjust Export.
type ExportOptions struct {
	// Version is the one to export; 0 means the newest.
	Version int
	// WithContainers also exports the newest version of each stored container that a harvest lists.
	WithContainers bool
}

// Exported is a package that was copied out.
type Exported struct {
	ID      string `json:"id"`
	Version int    `json:"version"`
	Path    string `json:"path"`
}

// Export copies a package to out/<id>, checking every file against its digests.
// The package is named by its ID, the beginning of that, or its name.
func (a *Archive) Export(ctx context.Context, name, out string, options ExportOptions) ([]Exported, error) {
	listed, err := a.repo.Catalog.ResolvePackage(ctx, name)
	if err != nil {
		return nil, err
	}
	if isInside(out, a.repo.Dir) {
		return nil, usageErrorf("%s lies inside the repository; choose another --out", out)
	}
	if options.WithContainers && listed.Kind != catalog.KindHarvest {
		return nil, usageErrorf("%s is a container, and --with-containers is for a harvest", listed.Name)
	}
	first, files, err := a.exportOne(ctx, listed.ID, options.Version, out)
	if err != nil || !options.WithContainers {
		return first, err
	}
	aip, err := packages.Read(verifiedFiles(files), listed.ID)
	if err != nil {
		return first, err
	}
	var members []catalog.Package
	var size int64
	for _, member := range aip.Main.Members() {
		p, err := a.repo.Catalog.Package(ctx, member.ID)
		if errors.Is(err, catalog.ErrNotFound) {
			a.log.Warn(member.Name + " is not stored yet, and so not exported; see `ltp status`")
			continue
		} else if err != nil {
			return first, err
		}
		members, size = append(members, p), size+p.Size
	}
	a.progress.Start("export", len(members), size)
	type result struct {
		done   []Exported
		damage error
	}
	results, err := inParallel(ctx, a.repo.Settings.Workers, members, func(ctx context.Context, p catalog.Package) (result, error) {
		done, _, err := a.exportOne(ctx, p.ID, 0, out)
		a.progress.Read(p.Size)
		if CauseOf(err) == Content { // it stops no other package
			a.progress.Finish(p.Name, "damaged")
			return result{damage: err}, nil
		} else if err == nil {
			a.progress.Finish(p.Name, "exported")
		}
		return result{done: done}, err
	})
	var damage error
	for _, r := range results {
		first, damage = append(first, r.done...), errors.Join(damage, r.damage)
	}
	return first, cmp.Or(err, damage)
}

func (a *Archive) exportOne(ctx context.Context, id string, version int, out string) ([]Exported, []store.File, error) {
	object, err := a.repo.Store.Object(id)
	if err == nil && version == 0 {
		if err = a.checkNewest(ctx, object); errors.Is(err, store.ErrConflict) {
			object, err = a.repo.Store.Object(id)
		}
	}
	if err == nil {
		if version == 0 {
			version = object.Head
		} else if version < 0 || version > object.Head {
			return nil, nil, usageErrorf("package %s has no version %d; its newest is %d", id, version, object.Head)
		}
		err = object.Export(ctx, version, filepath.Join(out, id))
	}
	switch {
	case errors.Is(err, store.ErrNotFound) || isA[*store.DamageError](err):
		return nil, nil, contentErrorf("package %s was not exported: %w; run `ltp audit --all` and `ltp repair`", id, err)
	case errors.Is(err, fs.ErrExist):
		return nil, nil, usageErrorf("%w; ltp replaces no file, so move it away or choose another --out", err)
	case err != nil:
		return nil, nil, err
	}
	return []Exported{{ID: id, Version: version, Path: filepath.Join(out, id)}}, object.Files(version), nil
}
