// Package ledger writes the journal, and brings the catalog up to date with it.
// That is the only way into the catalog, so a rebuilt one cannot differ from a live one.
package ledger

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/pipeline/internal/aip"
)

// Ledger is one process's way to the journal. It is safe for concurrent use.
type Ledger struct {
	repo     *repository.Repository
	packages aip.Store
	log      *slog.Logger

	lock   sync.Mutex
	writer *journal.Writer
}

// New returns the ledger of a repository. It takes its clock from packages.
func New(repo *repository.Repository, packages aip.Store, log *slog.Logger) *Ledger {
	return &Ledger{repo: repo, packages: packages, log: log, writer: journal.NewWriter(repo.FS, repo.Path(repository.JournalDir))}
}

// Close ends this process's file of the journal.
func (l *Ledger) Close() error {
	l.lock.Lock()
	defer l.lock.Unlock()
	return l.writer.Close()
}

// Record makes entries durable in the journal, then lets the catalog read them from there.
func (l *Ledger) Record(ctx context.Context, entries ...journal.Entry) error {
	if len(entries) == 0 {
		return nil
	}
	ctx = context.WithoutCancel(ctx) // what has happened is recorded, also on the way out
	l.lock.Lock()
	defer l.lock.Unlock()
	file, err := l.writer.Append(entries...)
	if err != nil {
		return err
	}
	applied, err := l.repo.Catalog.AppliedOf(ctx, file)
	if err != nil {
		return err
	}
	return l.replay(ctx, file, applied)
}

// Now returns the time for an entry that replaces none.
func (l *Ledger) Now() time.Time { return l.packages.Now().UTC() }

// After returns the time for an entry that replaces an earlier one, even if that one came from
// a host whose clock is ahead.
func (l *Ledger) After(earlier time.Time) time.Time {
	if now := l.Now(); now.After(earlier) {
		return now
	}
	return earlier.Add(time.Nanosecond)
}

// ContainerEntry returns the entry that records a container's new state.
func (l *Ledger) ContainerEntry(c catalog.Container) journal.Entry {
	return journal.Entry{Time: l.After(c.Updated), Container: &c.Container}
}
