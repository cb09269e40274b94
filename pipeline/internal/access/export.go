package access

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path/filepath"

	"example.org/ltp/internal/query"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/parallel"
	"example.org/ltp/pipeline/report"
)

// ExportOptions is pipeline.ExportOptions.
type ExportOptions struct {
	Version        int
	WithContainers bool
}

// Export copies a package to out/<id>, checking every file against its digests.
func (j Job) Export(ctx context.Context, name, out string, options ExportOptions) ([]report.Exported, error) {
	listed, err := j.Catalog.ResolvePackage(ctx, name)
	if err != nil {
		return nil, err
	}
	if fsys.IsInside(out, j.Dir) {
		return nil, cause.Usagef("%s lies inside the repository; choose another --out", out)
	}
	if options.WithContainers && listed.Kind != catalog.KindHarvest {
		return nil, cause.Usagef("%s is a container, and --with-containers is for a harvest", listed.Name)
	}
	first, files, err := j.exportOne(ctx, listed.ID, options.Version, out)
	if err != nil || !options.WithContainers {
		return first, err
	}
	members, err := j.storedMembers(ctx, listed.ID, files)
	if err != nil {
		return first, err
	}
	rest, err := j.exportAll(ctx, members, out)
	return append(first, rest...), err
}

func (j Job) storedMembers(ctx context.Context, harvest string, files store.Files) (members []catalog.Package, err error) {
	metadata, err := packages.Read(files.FS(ctx), harvest)
	if err != nil {
		return nil, err
	}
	for _, member := range metadata.Main.Members() {
		p, err := j.Catalog.Package(ctx, member.ID)
		if errors.Is(err, catalog.ErrNotFound) {
			j.Log.Warn(member.Name + " is not stored yet, and so not exported; see `ltp status`")
			continue
		} else if err != nil {
			return nil, err
		}
		members = append(members, p)
	}
	return members, nil
}

func (j Job) exportAll(ctx context.Context, members []catalog.Package, out string) (exported []report.Exported, err error) {
	var size int64
	for _, p := range members {
		size += p.Size
	}
	j.Meter.Start("export", len(members), size)
	type result struct {
		done   []report.Exported
		damage error
	}
	results, err := parallel.Map(ctx, j.Workers, members, func(ctx context.Context, p catalog.Package) (result, error) {
		done, _, err := j.exportOne(ctx, p.ID, 0, out)
		j.Meter.Read(p.Size)
		if cause.Of(err) == cause.Content { // it stops no other package
			j.Meter.Finish(p.Name, "damaged")
			return result{damage: err}, nil
		} else if err == nil {
			j.Meter.Finish(p.Name, "exported")
		}
		return result{done: done}, err
	})
	var damage error
	for _, r := range results {
		exported = append(exported, r.done...)
		damage = errors.Join(damage, r.damage)
	}
	return exported, cmp.Or(err, damage)
}

func (j Job) exportOne(ctx context.Context, id string, version int, out string) ([]report.Exported, store.Files, error) {
	object, err := j.Packages.Objects.Object(ctx, id)
	if err == nil && version != 0 {
		err = j.Packages.CheckAnchors(ctx, object)
	} else if err == nil {
		err = j.Packages.CheckNewest(ctx, object)
		if errors.Is(err, store.ErrConflict) {
			object, err = j.Packages.Objects.Object(ctx, id)
		}
	}
	if err == nil {
		if version == 0 {
			version = object.Head
		} else if version < 0 || version > object.Head {
			return nil, nil, cause.Usagef("%w", &query.NoVersionError{ID: id, Asked: version, Newest: object.Head})
		}
		err = object.Export(ctx, version, filepath.Join(out, id))
	}
	switch {
	case errors.Is(err, store.ErrNotFound) || cause.Is[*store.DamageError](err):
		return nil, nil, errors.Join(cause.Contentf("package %s was not exported: %w; run `ltp audit --all` and `ltp repair`", id, err),
			j.Ledger.RecordDamage(ctx, id, err))
	case errors.Is(err, fs.ErrExist):
		return nil, nil, cause.Usagef("%w; ltp replaces no file, so move it away or choose another --out", err)
	case err != nil:
		return nil, nil, err
	}
	return []report.Exported{{ID: id, Version: version, Path: filepath.Join(out, id)}}, object.Files(version), nil
}
