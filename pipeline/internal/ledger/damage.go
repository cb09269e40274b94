package ledger

import (
	"context"
	"errors"
	"slices"
	"time"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
)

// RecordDamage puts on record the damage that a job has met in the repository's copy of a package,
// so that it is not forgotten until the next audit. Any other error is passed over.
func (l *Ledger) RecordDamage(ctx context.Context, id string, met error) error {
	ctx = context.WithoutCancel(ctx)
	found, isDamage := l.repo.Store.DamageIn(id, met)
	if !isDamage {
		return nil
	}
	listed, err := l.repo.Catalog.Package(ctx, id)
	if errors.Is(err, catalog.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	if present, _ := l.repo.Store.Has(id); present && found.Kind == store.PackageMissing {
		return nil // a version was asked for that it never had
	}
	damage, err := l.repo.Catalog.DamageOf(ctx, id, l.Now())
	if err != nil || slices.ContainsFunc(damage.Problems, func(p journal.Problem) bool { return p.Replica == "" && string(p.File) == found.File }) {
		return err
	}
	problem := journal.Problem{File: journal.Path(found.File), Kind: string(found.Kind), Detail: safe.Name(found.Detail)}
	audit := journal.Audit{ID: id, Version: listed.Version, Partial: true, Problems: []journal.Problem{problem}}
	return l.Record(ctx, journal.Entry{Time: l.AuditTime(damage, listed.Checked()), Audit: &audit})
}

// AuditTime returns the time for an audit, which is also its name. It differs from all that the audit
// has seen, also on a coarse clock. It does not follow a clock that was far ahead.
func (l *Ledger) AuditTime(seen catalog.Damage, checked time.Time) time.Time {
	l.clockLock.Lock()
	defer l.clockLock.Unlock()
	now := l.Now()
	at := now
	for _, taken := range slices.Concat(seen.Audits, []time.Time{checked, l.lastAudit}) {
		if !at.After(taken) && taken.Sub(now) < time.Hour {
			at = taken.Add(time.Nanosecond)
		}
	}
	l.lastAudit = at
	return at
}
