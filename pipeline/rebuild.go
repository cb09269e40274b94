package pipeline

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
)

// RebuildOptions adjust Rebuild.
type RebuildOptions struct {
	// Force goes ahead although other processes seem to be at work in the repository.
	Force bool
}

// RebuildReport tells what the new catalog holds.
type RebuildReport struct {
	Packages int `json:"packages"`
	// Adopted counts the packages that the journal did not name.
	Adopted int `json:"adopted"`
	// Failed counts the packages that cannot be read, or whose last audit found damage.
	Failed int `json:"failed"`
}

// Rebuild makes the catalog anew from the journal and the store, in the database that the options
// or the settings name. Whatever catalog is there is discarded, so the repository need not be fit to open.
func Rebuild(ctx context.Context, options Options, rebuild RebuildOptions) (report RebuildReport, err error) {
	options = options.withDefaults()
	dir, err := filepath.Abs(options.Dir)
	if err != nil {
		return report, err
	}
	settings, err := options.settings()
	if err != nil {
		return report, err
	}
	if !rebuild.Force {
		if err := checkIdle(dir); err != nil {
			return report, err
		}
	}
	if err := repository.ClearCatalog(ctx, options.fs, dir, settings); err != nil {
		return report, err
	}
	a, err := open(ctx, options)
	if err != nil {
		return report, err
	}
	defer func() { err = errors.Join(err, a.Close()) }()
	return a.rebuild(ctx)
}

// checkIdle refuses to pull the catalog from under a job, which would take part of it for the whole.
func checkIdle(dir string) error {
	owners, err := staging.Owners(filepath.Join(dir, repository.StagingDir))
	owners = slices.DeleteFunc(owners, func(owner string) bool { return staging.Liveness(owner) == staging.Dead })
	if len(owners) == 0 {
		return err
	}
	hosts := make([]string, len(owners))
	for i, owner := range owners {
		hosts[i] = staging.Host(owner)
	}
	slices.Sort(hosts)
	return usageErrorf("ltp is at work in %s, on %s; stop the workers, `ltp serve` and any other job first, or if none is running use --force",
		dir, strings.Join(slices.Compact(hosts), ", "))
}

func (a *Archive) rebuild(ctx context.Context) (report RebuildReport, err error) {
	files, err := journal.Files(a.repo.Path(repository.JournalDir))
	if err != nil {
		return report, err
	}
	var size int64
	for _, file := range files {
		size += file.Size
	}
	a.progress.Start("read the journal", len(files), size)
	for _, file := range files {
		if err := a.replay(ctx, file.Name, 0); err != nil {
			return report, err
		}
		a.progress.Read(file.Size)
		a.progress.Finish(file.Name, "read")
	}
	for _, file := range files {
		if err := a.warnOfLostVersions(ctx, file.Name); err != nil {
			return report, err
		}
	}
	adopted, unreadable, err := a.adoptStrays(ctx)
	if err != nil {
		return report, err
	}
	for _, id := range unreadable {
		a.log.Warn(fmt.Sprintf("%s cannot be read and the journal does not name it, so it is not listed; run `ltp repair`", a.repo.Store.Dir(id)))
	}
	n, err := a.repo.Catalog.FixityCounts(ctx, a.schedule())
	return RebuildReport{
		Packages: n.First + n.FirstFailed + n.Validated + n.ToBeValidated + n.Failed, Adopted: adopted, Failed: n.FirstFailed + n.Failed + len(unreadable),
	}, err
}

// warnOfLostVersions names what the journal commits and the store does not have, as in a replica
// that was behind. The new catalog follows the store, so this is the last word of it.
func (a *Archive) warnOfLostVersions(ctx context.Context, file string) error {
	for offset := int64(0); ; {
		batch, err := journal.Read(a.repo.Path(repository.JournalDir, file), offset)
		if err != nil || batch.End == offset {
			return err
		}
		offset = batch.End
		for _, entry := range batch.Entries {
			if entry.Commit == nil || entry.Commit.Version == 1 {
				continue
			}
			p, err := a.repo.Catalog.Package(ctx, entry.Commit.ID)
			if err != nil && !errors.Is(err, catalog.ErrNotFound) {
				return err
			}
			if !p.Stored.IsZero() && p.Version < entry.Commit.Version && !entry.Time.Before(p.Stored) {
				a.log.Warn(fmt.Sprintf("the journal names version %d of %s, and the store ends with version %d; run `ltp repair %s` if a replica may have it",
					entry.Commit.Version, p.Name, p.Version, p.ID))
			}
		}
	}
}
