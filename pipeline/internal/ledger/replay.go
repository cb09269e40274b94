package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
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
	if err := l.checkJournal(ctx, applied, files); err != nil {
		return err
	}
	for _, file := range files {
		if file.Size > applied[file.Name] {
			if err := l.replay(ctx, file.Name, applied[file.Name]); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkJournal refuses another repository's catalog, and warns of journal files that are lost.
func (l *Ledger) checkJournal(ctx context.Context, applied map[string]int64, files []journal.File) error {
	lost := len(applied)
	for _, file := range files {
		if _, known := applied[file.Name]; known {
			lost--
		}
	}
	dir := l.repo.Path(repository.JournalDir)
	switch {
	case lost > 0 && lost == len(applied) && (len(files) > 0 || l.repo.Settings.Database != ""):
		return cause.Usagef("the database holds the catalog of another repository than %s; "+
			"check --repo and --database, or run `ltp rebuild` to replace that catalog", l.repo.Dir)
	case lost > 0:
		l.log.Warn(fmt.Sprintf("%s has lost %s; `ltp repair` restores that from a replica, and `ltp rebuild` accepts the loss", dir, units.Count(lost, "file")))
	case len(files) == 0 && l.repo.Store.Walk(ctx, func(string) error { return fs.SkipAll }) != nil:
		l.log.Warn(dir + " is empty, and the store is not; `ltp repair` restores the journal from a replica, and `ltp rebuild` lists the packages without it")
	}
	return nil
}

func (l *Ledger) replay(ctx context.Context, file string, offset int64) error {
	path := l.repo.Path(repository.JournalDir, file)
	for {
		batch, err := journal.Read(path, offset)
		if err != nil || batch.End == offset {
			return err
		}
		for _, damaged := range batch.Damaged {
			l.log.Warn(fmt.Sprintf("%s, offset %d: the line is no journal entry and was passed over; compare the file with a replica's", path, damaged))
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

// committed reads the packages that the entries commit. One that is lost or damaged is still
// listed, so that an audit looks for it.
func (l *Ledger) committed(ctx context.Context, entries []journal.Entry) ([]catalog.Summary, error) {
	var summaries []catalog.Summary
	for _, entry := range entries {
		commit := entry.Commit
		if commit == nil {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		summary, err := l.packages.Summarize(ctx, commit.ID)
		if cause.Of(err) == cause.Content {
			l.log.Warn(fmt.Sprintf("%v; run `ltp audit --all` and `ltp repair`", err))
			summary = unreadableSummary(*commit, entry.Time)
		} else if err != nil {
			return nil, errors.Join(fmt.Errorf("index package %s", commit.ID), err)
		}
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

// Losses names the journal's files that hold less than the catalog has read from them.
func (l *Ledger) Losses(ctx context.Context) (problems []journal.Problem, err error) {
	applied, err := l.repo.Catalog.Applied(ctx)
	for _, file := range applied {
		loss := journal.Problem{File: journal.Path(repository.JournalDir + "/" + file.Name), Kind: string(store.Missing)}
		// Opening makes NFS fetch the size that another host's last entry left.
		if opened, err := os.Open(l.repo.Path(string(loss.File))); err == nil {
			size, _ := opened.Seek(0, io.SeekEnd)
			opened.Close()
			if size >= file.Size {
				continue
			}
			loss.Kind = string(store.Cut)
		}
		loss.Detail = "if no replica has it, `ltp rebuild` accepts the loss"
		problems = append(problems, loss)
	}
	slices.SortFunc(problems, func(x, y journal.Problem) int { return cmp.Compare(x.File, y.File) })
	return problems, err
}
