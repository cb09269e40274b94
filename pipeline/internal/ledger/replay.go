package ledger

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline/internal/cause"
)

// CatchUp applies what the journal holds and the catalog lacks, as after a crash between the two.
func (l *Ledger) CatchUp(ctx context.Context) error {
	known, err := l.repo.Catalog.Applied(ctx)
	if err != nil {
		return err
	}
	files, err := journal.Files(l.repo.Path(repository.JournalDir))
	if err != nil {
		return err
	}
	applied := make(map[string]int64, len(known))
	for _, file := range known {
		applied[file.Name] = file.Size
	}
	l.warnOfLostFiles(ctx, applied, files)
	for _, file := range files {
		if file.Size > applied[file.Name] {
			if err := l.replay(ctx, file.Name, applied[file.Name]); err != nil {
				return err
			}
		}
	}
	return l.indexAgain(ctx)
}

// indexAgain tries some of the packages that could not be read when they were to be indexed.
// Those with damage on record wait for their repair.
func (l *Ledger) indexAgain(ctx context.Context) error {
	const mostAtOnce = 100
	listed, err := l.repo.Catalog.NotIndexed(ctx, mostAtOnce)
	if err != nil {
		return err
	}
	var summaries []catalog.Summary
	for _, p := range listed {
		if p.Damaged {
			break
		}
		summary, err := l.packages.Summarize(ctx, p.ID)
		if errors.Is(err, fsys.ErrStalled) {
			break
		} else if err == nil && summary.Version > p.Indexed {
			summaries = append(summaries, summary)
		}
	}
	if len(summaries) == 0 {
		return nil
	}
	return l.repo.Catalog.Put(ctx, summaries...)
}

func (l *Ledger) warnOfLostFiles(ctx context.Context, applied map[string]int64, files []journal.File) {
	lost := len(applied)
	for _, file := range files {
		if _, known := applied[file.Name]; known {
			lost--
		}
	}
	dir := l.repo.Path(repository.JournalDir)
	switch {
	case lost > 0:
		l.log.Warn(fmt.Sprintf("%s has lost %s; `ltp repair` restores that from a replica, and `ltp rebuild` accepts the loss", dir, units.Count(lost, "file")))
	case len(files) == 0 && l.repo.Store.Walk(ctx, func(string) error { return fs.SkipAll }) != nil:
		l.log.Warn(dir + " is empty, and the store is not; `ltp repair` restores the journal from a replica, and `ltp rebuild` lists the packages without it")
	}
}

func (l *Ledger) replay(ctx context.Context, file string, offset int64) error {
	path := l.repo.Path(repository.JournalDir, file)
	for {
		batch, err := journal.Read(ctx, l.repo.FS, path, offset)
		if err != nil || batch.End == offset {
			return err
		}
		for _, damaged := range batch.Damaged {
			l.log.Warn(fmt.Sprintf("%s, offset %d: a line is damaged or missing; run `ltp repair`", path, damaged))
		}
		summaries, err := l.committed(ctx, batch.Entries)
		if err != nil {
			return err
		}
		if err := l.repo.Catalog.Apply(ctx, file, batch, summaries); err != nil {
			return err
		}
		offset = batch.End
	}
}

// committed reads the packages that the entries commit. One that cannot be read is still
// listed, so that it is tried again and an audit looks for it.
func (l *Ledger) committed(ctx context.Context, entries []journal.Entry) ([]catalog.Summary, error) {
	var summaries []catalog.Summary
	for _, entry := range entries {
		commit := entry.Commit
		if commit == nil {
			continue
		}
		summary, err := l.packages.Summarize(ctx, commit.ID)
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case cause.Of(err) == cause.Content:
			l.log.Warn(fmt.Sprintf("%v; run `ltp audit --all` and `ltp repair`", err))
			summary = unreadableSummary(*commit, entry.Time)
		case err != nil:
			l.log.Warn(fmt.Sprintf("%v; %s is listed without its details until it can be read", err, commit.Name))
			summary = unreadableSummary(*commit, entry.Time)
		}
		summary.Restarts = commit.Restarts
		summaries = append(summaries, summary)
	}
	return summaries, nil
}

func unreadableSummary(commit journal.Commit, committed time.Time) catalog.Summary {
	kind := catalog.KindContainer
	if commit.ID == commit.Harvest {
		kind = catalog.KindHarvest
	}
	return catalog.Summary{
		Package: catalog.Package{
			ID: commit.ID, Kind: kind, Name: commit.Name, Harvest: commit.Harvest, Version: commit.Version, Updated: committed,
		},
		Details: catalog.Details{Unreadable: true, OriginalName: commit.Name},
	}
}
