package ledger

import (
	"context"
	"sync"
	"time"

	"example.org/ltp/internal/storage/journal"
)

// Batch gathers entries whose loss in a crash only costs some work, so that many share one sync.
type Batch struct {
	ledger  *Ledger
	lock    sync.Mutex
	entries []journal.Entry
	written time.Time
}

// NewBatch starts a batch, which the caller flushes in the end.
func (l *Ledger) NewBatch() *Batch { return &Batch{ledger: l} }

// Add takes entries, and records them when enough have gathered or enough time has passed.
func (b *Batch) Add(ctx context.Context, entries ...journal.Entry) error {
	const mostEntries, longestPause = 500, 2 * time.Second
	b.lock.Lock()
	b.entries = append(b.entries, entries...)
	due := len(b.entries) >= mostEntries || time.Since(b.written) >= longestPause
	b.lock.Unlock()
	if !due {
		return nil
	}
	return b.Flush(ctx)
}

// Flush records what has gathered.
func (b *Batch) Flush(ctx context.Context) error {
	b.lock.Lock()
	entries := b.entries
	b.entries = nil
	b.written = time.Now()
	b.lock.Unlock()
	return b.ledger.Record(ctx, entries...)
}
