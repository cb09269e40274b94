package ingest

import (
	"context"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
)

// handOver marks a harvest as waiting for workers, who clear the mark when they have closed it.
// It does so also if the mark is set, or a worker that is closing now would clear it and miss the news.
func (j Job) handOver(ctx context.Context, id string) (map[string]bool, error) {
	harvest, err := j.Catalog.Harvest(ctx, id)
	if err != nil {
		return nil, err
	}
	harvest.Queued = true
	entries := []journal.Entry{{Time: j.Ledger.After(clearedAt(harvest)), Harvest: &harvest.Harvest}}
	if finding.Has(harvest.Closing.Findings, jobcode.HarvestFailed) {
		entries = append(entries, journal.Entry{Time: j.Ledger.After(harvest.Closed), Closing: &journal.Closing{Harvest: id}})
	}
	return nil, j.Ledger.Record(ctx, entries...)
}

// Dequeue clears the mark of a harvest, as it was when its last job began. The faults say why the
// workers gave up on it, if they did.
func (j Job) Dequeue(ctx context.Context, harvest catalog.Harvest, faults ...finding.Finding) error {
	var entries []journal.Entry
	if len(faults) > 0 {
		closing := journal.Closing{Harvest: harvest.ID, Findings: finding.Escaped(faults)}
		entries = append(entries, journal.Entry{Time: j.Ledger.After(harvest.Closed), Closing: &closing})
	}
	harvest.Queued = false
	return j.Ledger.Record(ctx, append(entries, journal.Entry{Time: clearedAt(harvest), Harvest: &harvest.Harvest})...)
}

// clearedAt is the time of the entry that clears a harvest's mark: any later entry wins over it.
func clearedAt(harvest catalog.Harvest) time.Time { return harvest.Updated.Add(time.Nanosecond) }
