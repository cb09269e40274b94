package ledger

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/meter"
	"example.org/ltp/pipeline/report"
)

// CheckIdle refuses to pull the catalog from under a job, which would take part of it for the whole.
func CheckIdle(dir string) error {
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
	return cause.Usagef("ltp is at work in %s, on %s; stop the workers, `ltp serve` and any other job first, or if none is running use --force",
		dir, strings.Join(slices.Compact(hosts), ", "))
}

// Rebuild fills an empty catalog from the journal and the store.
func (l *Ledger) Rebuild(ctx context.Context, progress meter.Progress, schedule catalog.Schedule) (none report.RebuildReport, _ error) {
	files, err := journal.Files(l.repo.Path(repository.JournalDir))
	if err != nil {
		return none, err
	}
	var size int64
	for _, file := range files {
		size += file.Size
	}
	progress.Start("read the journal", len(files), size)
	for _, file := range files {
		if err := l.replay(ctx, file.Name, 0); err != nil {
			return none, err
		}
		progress.Read(file.Size)
		progress.Finish(file.Name, "read")
	}
	if err := l.indexAgain(ctx); err != nil {
		return none, err
	}
	if err := l.warnOfLostVersions(ctx); err != nil {
		return none, err
	}
	adopted, unreadable, err := l.AdoptStrays(ctx)
	if err != nil {
		return none, err
	}
	for _, id := range unreadable {
		l.log.Warn(fmt.Sprintf("%s cannot be read and the journal does not name it, so it is not listed; run `ltp repair`", l.repo.Store.Dir(id)))
	}
	n, err := l.repo.Catalog.FixityCounts(ctx, schedule)
	return report.RebuildReport{
		Packages: n.First + n.FirstFailed + n.Validated + n.ToBeValidated + n.Failed,
		Adopted:  adopted,
		Failed:   n.FirstFailed + n.Failed + len(unreadable),
	}, err
}

// warnOfLostVersions names what the journal commits and the store does not have, as in a replica that was behind.
func (l *Ledger) warnOfLostVersions(ctx context.Context) error {
	listed, err := l.repo.Catalog.NotIndexed(ctx, 0)
	for _, p := range listed {
		if p.Indexed > 0 {
			l.log.Warn(fmt.Sprintf("the journal names version %d of %s, and the store ends with version %d; run `ltp repair %s`",
				p.Version, p.Name, p.Indexed, p.ID))
		}
	}
	return err
}
