package custody

import (
	"context"
	"slices"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/cause"
)

// forget gives a replica up, with the damage on record for it. Its files stay as they are.
func (j Job) forget(ctx context.Context, dir string, inUse []*site) error {
	if slices.ContainsFunc(inUse, func(r *site) bool { return r.isNamed(dir) }) {
		return cause.Usagef("--forget %s is still among the replicas in the settings; take it out of ltp.toml first", dir)
	}
	known, err := j.Catalog.Replicas(ctx)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(known, func(k catalog.Replica) bool {
		return (&site{dir: string(k.Dir), setting: string(k.Setting)}).isNamed(dir)
	})
	if i < 0 {
		return cause.Usagef("--forget %s is no replica on record; `ltp status` lists them", dir)
	}
	gone := &site{dir: string(known[i].Dir), setting: string(known[i].Setting), known: known[i]}
	entries, err := j.withdrawDamage(ctx, gone.copy())
	if err != nil {
		return err
	}
	state := gone.known.Replica
	state.Forgotten = true
	j.Log.Info("gave up the replica " + gone.dir + "; its files stay as they are")
	return j.Ledger.Record(ctx, append(entries, journal.Entry{Time: j.Ledger.After(gone.known.Updated), Replica: &state})...)
}

func (j Job) withdrawDamage(ctx context.Context, from journal.Copy) (entries []journal.Entry, err error) {
	all, err := j.Catalog.AllDamage(ctx, "")
	for _, damaged := range all {
		if !slices.ContainsFunc(damaged.Problems, from.Holds) {
			continue
		}
		seen, err := j.Catalog.DamageOf(ctx, damaged.ID, j.Ledger.Now())
		if err != nil {
			return nil, err
		}
		audit := journal.Audit{ID: damaged.ID, Read: []journal.Copy{from}, Partial: true, Seen: seen.Audits}
		entries = append(entries, journal.Entry{Time: j.Ledger.AuditTime(seen, time.Time{}), Audit: &audit})
	}
	return entries, err
}
