// Package ledger writes the journal, and brings the catalog up to date with it.
// That is the only way into the catalog, so a rebuilt one cannot differ from a live one.
package ledger

import (
	"context"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"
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

	lock     sync.Mutex
	writer   *journal.Writer
	upgraded bool

	clockLock sync.Mutex
	lastAudit time.Time
}

// New returns the ledger of a repository. It takes its clock from packages.
func New(repo *repository.Repository, packages aip.Store, log *slog.Logger) *Ledger {
	return &Ledger{repo: repo, packages: packages, log: log, writer: journal.NewWriter(repo.FS, repo.Path(repository.JournalDir), repo.Folder)}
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
	if l.repo.ReadOnly {
		return l.recordReadOnly(ctx, entries)
	}
	if !l.upgraded {
		if err := l.repo.Upgrade(); err != nil {
			return err
		}
		l.upgraded = true
	}
	now := l.Now()
	for i, entry := range entries {
		if entry.Time.Sub(now) > time.Minute {
			entries[i].Clock = now
		}
	}
	file, err := l.writer.Append(entries...)
	if err != nil {
		return err
	}
	applied, err := l.repo.Catalog.AppliedOf(ctx, file)
	if err != nil {
		return err
	}
	err = l.replay(ctx, file, applied)
	for _, entry := range entries {
		if err == nil && entry.Commit != nil {
			l.packages.RevokeRivals(ctx, entry.Commit.ID, entry.Commit.Version)
		}
	}
	return err
}

// recordReadOnly lets an audit of a read-only folder run. Its results end with the process.
func (l *Ledger) recordReadOnly(ctx context.Context, entries []journal.Entry) error {
	if slices.ContainsFunc(entries, func(entry journal.Entry) bool { return entry.Audit == nil }) {
		return l.CheckWritable()
	}
	if !l.repo.HasTemporaryCatalog() {
		return nil
	}
	return l.repo.Catalog.Apply(ctx, "", journal.Batch{Entries: entries}, nil)
}

// CheckWritable refuses a job that would change a read-only repository.
func (l *Ledger) CheckWritable() error {
	if l.repo.ReadOnly {
		return fmt.Errorf("%s is read-only for this user (%w); it can be listed, exported and audited, and not changed", l.repo.Dir, fs.ErrPermission)
	}
	return nil
}

// Now returns the time for an entry that replaces none.
func (l *Ledger) Now() time.Time { return l.packages.Now().UTC() }

// After returns the time for an entry that replaces an earlier one, even if that one came from
// a host whose clock is ahead.
func (l *Ledger) After(earlier time.Time) time.Time {
	return journal.TimeAfter(earlier, l.Now())
}

// Of two entries that follow the same state of a container, the one with the larger step wins.
// So the result of a late job loses to whatever a person has asked for meanwhile.
const (
	resultStep = iota + 1
	storedStep
	planStep
	decisionStep
)

// ContainerEntry returns the entry that records a container's new state.
func (l *Ledger) ContainerEntry(c catalog.Container) journal.Entry {
	return l.containerEntry(c, planStep)
}

// DecisionEntry is ContainerEntry for a person's decision.
func (l *Ledger) DecisionEntry(c catalog.Container) journal.Entry {
	return l.containerEntry(c, decisionStep)
}

// ResultEntry is ContainerEntry for the outcome of a job.
func (l *Ledger) ResultEntry(c catalog.Container) journal.Entry {
	if c.State == journal.Stored {
		return l.containerEntry(c, storedStep)
	}
	return l.containerEntry(c, resultStep)
}

func (l *Ledger) containerEntry(c catalog.Container, step int64) journal.Entry {
	c.Revision += step
	return journal.Entry{Time: l.After(c.Updated), Container: &c.Container}
}
