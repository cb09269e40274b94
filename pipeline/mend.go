package pipeline

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"slices"
	"time"

	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
)

// mending is the attempt to restore one package.
type mending struct {
	fixes   []journal.Fix
	time    time.Time
	reasons map[[2]journal.Path]string // by replica and file
	err     error
}

func (m mending) reason(p journal.Problem) string {
	switch kind := store.Kind(p.Kind); {
	case kind == brokenLink:
		return "no copy can mend that; ingest the harvest again"
	case kind == diverged:
		return "ltp does not choose between two histories; move the wrong folder out of its store and repair again"
	case kind == store.Foreign && p.File == ".":
		return "move it out of the store by hand"
	case m.err != nil:
		return cmp.Or(m.reasons[[2]journal.Path{p.Replica, p.File}], "the repair failed")
	}
	return cmp.Or(m.reasons[[2]journal.Path{p.Replica, p.File}], "no copy has it")
}

// mend records each fix at once, since it has changed the store.
func (j *repairJob) mend(ctx context.Context, id string) (m mending, err error) {
	a := j.archive
	m.reasons = map[[2]journal.Path]string{}
	holders, given, err := j.holdersOf(ctx, id)
	if err != nil {
		return m, err
	}
	places := make([]store.Copy, len(holders))
	for i, h := range holders {
		places[i] = j.places[h]
	}
	outcomes, err := store.Repair(ctx, id, places)
	for _, o := range outcomes {
		h := holders[slices.IndexFunc(holders, func(h *holder) bool { return h.store == o.Store })]
		if problem := h.problem(o.Problem); o.Repaired {
			m.fixes = append(m.fixes, fixOf(problem, o))
		} else {
			m.reasons[[2]journal.Path{problem.Replica, problem.File}] = o.Reason
		}
	}
	if err == nil {
		err = j.restoreVersions(ctx, id, holders, given, &m)
	}
	if !errors.Is(err, store.ErrDiverged) { // the examination names that
		m.err = err
	}
	if len(m.fixes) == 0 {
		return m, nil
	}
	listed, err := a.described(context.WithoutCancel(ctx), id)
	m.time = a.after(listed.Checked())
	return m, cmp.Or(err, a.record(ctx, journal.Entry{Time: m.time, Repair: &journal.Repair{ID: id, Fixes: m.fixes}}))
}

// holdersOf returns the copies that have a package or should have it, and the version that each replica was given.
func (j *repairJob) holdersOf(ctx context.Context, id string) (holders []*holder, given map[*holder]int, err error) {
	holders, given = []*holder{j.copies.primary}, map[*holder]int{}
	for _, r := range j.copies.replicas {
		if given[r], err = j.archive.repo.Catalog.ReplicatedVersion(ctx, r.known.ID, id); err != nil {
			return nil, nil, err
		}
		if present, _ := r.store.Has(id); present || given[r] > 0 { // what hinders a look is for the examination to report
			holders = append(holders, r)
		}
	}
	return holders, given, nil
}

// restoreVersions brings back last versions that went without a trace, so that their copy seems merely older.
func (j *repairJob) restoreVersions(ctx context.Context, id string, holders []*holder, given map[*holder]int, m *mending) error {
	restore := func(from, to *holder, wanted int) error {
		object, err := to.store.Object(id)
		if err != nil || object.Head >= wanted {
			return nil //nolint:nilerr // the examination names what cannot be opened
		}
		done, err := store.Replicate(ctx, from.store, to.store, id, j.places[to].TempDir)
		for version := object.Head + 1; version <= min(object.Head+done.Versions, wanted); version++ {
			lost := lostVersion(version)
			m.fixes = append(m.fixes, fixOf(to.problem(lost), store.Outcome{Source: filepath.Join(from.store.Dir(id), lost.File)}))
		}
		if isA[*store.DamageError](err) {
			return nil
		}
		return err
	}
	primary, replicas := holders[0], holders[1:]
	var failures []error
	for _, replica := range replicas {
		if object, err := replica.store.Object(id); err == nil {
			failures = append(failures, restore(replica, primary, object.Head))
		}
	}
	for _, replica := range replicas {
		failures = append(failures, restore(primary, replica, given[replica]))
	}
	return errors.Join(failures...)
}
