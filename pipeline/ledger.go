package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/units"
)

// record makes entries durable in the journal, then lets the catalog read them from there.
// That is the only way into the catalog, so a rebuilt one cannot differ from a live one.
func (a *Archive) record(ctx context.Context, entries ...journal.Entry) error {
	if len(entries) == 0 {
		return nil
	}
	ctx = context.WithoutCancel(ctx) // what has happened is recorded, also on the way out
	a.journalLock.Lock()
	defer a.journalLock.Unlock()
	file, err := a.journal.Append(entries...)
	if err != nil {
		return err
	}
	applied, err := a.repo.Catalog.AppliedOf(ctx, file)
	if err != nil {
		return err
	}
	return a.replay(ctx, file, applied)
}

// after returns the time for an entry that replaces an earlier one, even if that one came from
// a host whose clock is ahead.
func (a *Archive) after(earlier time.Time) time.Time {
	if now := a.now().UTC(); now.After(earlier) {
		return now
	}
	return earlier.Add(time.Nanosecond)
}

func (a *Archive) containerEntry(c catalog.Container) journal.Entry {
	return journal.Entry{Time: a.after(c.Updated), Container: &c.Container}
}

// catchUp applies what the journal holds and the catalog lacks, as after a crash between the two.
func (a *Archive) catchUp(ctx context.Context) error {
	known, err := a.repo.Catalog.Applied(ctx)
	if err != nil {
		return err
	}
	files, err := journal.Files(a.repo.Path(repository.JournalDir))
	if err != nil {
		return err
	}
	applied := make(map[string]int64, len(known))
	for _, file := range known {
		applied[file.Name] = file.Size
	}
	if err := a.checkJournal(applied, files); err != nil {
		return err
	}
	for _, file := range files {
		if file.Size > applied[file.Name] {
			if err := a.replay(ctx, file.Name, applied[file.Name]); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkJournal refuses another repository's catalog, and warns of journal files that are lost.
func (a *Archive) checkJournal(applied map[string]int64, files []journal.File) error {
	lost := len(applied)
	for _, file := range files {
		if _, known := applied[file.Name]; known {
			lost--
		}
	}
	dir := a.repo.Path(repository.JournalDir)
	switch {
	case lost > 0 && lost == len(applied) && (len(files) > 0 || a.repo.Settings.Database != ""):
		return usageErrorf("the database holds the catalog of another repository than %s; "+
			"check --repo and --database, or run `ltp rebuild` to replace that catalog", a.repo.Dir)
	case lost > 0:
		a.log.Warn(fmt.Sprintf("%s has lost %s; `ltp repair` restores that from a replica, and `ltp rebuild` accepts the loss", dir, units.Count(lost, "file")))
	case len(files) == 0 && a.repo.Store.Walk(func(string) error { return fs.SkipAll }) != nil:
		a.log.Warn(dir + " is empty, and the store is not; `ltp repair` restores the journal from a replica, and `ltp rebuild` lists the packages without it")
	}
	return nil
}

func (a *Archive) replay(ctx context.Context, file string, offset int64) error {
	path := a.repo.Path(repository.JournalDir, file)
	for {
		batch, err := journal.Read(path, offset)
		if err != nil || batch.End == offset {
			return err
		}
		for _, damaged := range batch.Damaged {
			a.log.Warn(fmt.Sprintf("%s, offset %d: the line is no journal entry and was passed over; compare the file with a replica's", path, damaged))
		}
		summaries, err := a.committed(ctx, batch.Entries)
		if err != nil {
			return err
		}
		if err := a.repo.Catalog.Apply(ctx, file, batch, summaries); err != nil {
			return err
		}
		offset = batch.End
	}
}

// committed reads the packages that the entries commit. One that is lost or damaged is still
// listed, so that an audit looks for it.
func (a *Archive) committed(ctx context.Context, entries []journal.Entry) ([]catalog.Summary, error) {
	var summaries []catalog.Summary
	for _, entry := range entries {
		commit := entry.Commit
		if commit == nil {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		summary, err := a.summarizeStored(commit.ID)
		if CauseOf(err) == Content {
			a.log.Warn(fmt.Sprintf("%v; run `ltp audit --all` and `ltp repair`", err))
			summary = unreadableSummary(*commit, entry.Time)
		} else if err != nil {
			return nil, errors.Join(fmt.Errorf("index package %s", commit.ID), err)
		}
		summaries = append(summaries, summary)
	}
	return summaries, nil
}
