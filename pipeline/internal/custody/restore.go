package custody

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/cause"
)

// restoration is the attempt to restore one package.
type restoration struct {
	fixes   []journal.Fix
	reasons map[[2]journal.Path]string // by replica and file
	err     error
}

func (m restoration) reason(p journal.Problem, hadSpares bool) string {
	switch kind := store.Kind(p.Kind); {
	case kind == brokenLink:
		return "no copy can fix that; ingest the harvest again"
	case kind == diverged && p.Detail == beforeRestart:
		return "move this folder out of the replica's store and keep it; then run `ltp repair` or `ltp replicate`"
	case kind == diverged:
		return "ltp does not choose between two histories; move the wrong folder out of its store and repair again"
	case kind == rewritten:
		return "no copy has it as it was stored; move its folder out of the store and ingest the source again"
	case kind == sameFile:
		return "remove the link from the replica by hand, and run `ltp replicate`"
	case kind == store.Foreign && p.File == ".":
		return "move it out of the store by hand"
	case m.err != nil:
		return cmp.Or(m.reasons[[2]journal.Path{p.Replica, p.File}], "the repair failed")
	}
	reason := cmp.Or(m.reasons[[2]journal.Path{p.Replica, p.File}], "no copy has it")
	switch kind := store.Kind(p.Kind); {
	case kind == store.PackageMissing:
		reason += "; ingest the source again"
	case kind == store.Missing && p.Detail == lostVersion(1).Detail:
		reason += "; `ltp repair --accept-loss` gives up last versions that are lost"
	case kind.IsLoss() && !hadSpares && strings.Contains(string(p.File), "/content/data/"):
		reason += "; if you have the source, run `ltp repair --from FOLDER`"
	case kind.IsLoss() && p.Replica == "":
		reason += "; if you have the source, move the package's folder out of every store and ingest it again"
	}
	return reason
}

// restore records each fix at once, since it has changed the store.
func (r *repairRun) restore(ctx context.Context, id string) (m restoration, err error) {
	m.reasons = map[[2]journal.Path]string{}
	sites, given, err := r.sitesOf(ctx, id)
	if err != nil {
		return m, err
	}
	trusted, others, err := r.splitByTrust(ctx, id, sites)
	if err != nil {
		return m, err
	}
	err = r.restoreFiles(ctx, id, trusted, &m)
	if err == nil && len(others) > 0 && r.anyIntact(ctx, id, trusted) {
		err = r.replaceRewritten(ctx, id, sites, others, &m)
		others = nil
	}
	if err == nil && len(others) == 0 && len(trusted) > 0 {
		err = r.restoreVersions(ctx, id, sites, given, &m)
	}
	if !errors.Is(err, store.ErrDiverged) { // the examination names that
		m.err = err
	}
	if len(m.fixes) == 0 {
		return m, nil
	}
	ctx = context.WithoutCancel(ctx)
	listed, err := r.described(ctx, id)
	if err == nil {
		err = r.indexRestored(ctx, listed.Package, m.fixes)
	}
	entry := journal.Entry{Time: r.Ledger.AuditTime(catalog.Damage{}, listed.Checked()), Repair: &journal.Repair{ID: id, Fixes: m.fixes}}
	return m, cmp.Or(err, r.Ledger.Record(ctx, append(r.gainedVersions(ctx, id, given, m.fixes), entry)...))
}

// indexRestored is for a package that came back whole. Of two histories, it may be the one that the catalog does not describe.
func (r *repairRun) indexRestored(ctx context.Context, listed catalog.Package, fixes []journal.Fix) error {
	isWhole := func(fix journal.Fix) bool { return fix.Replica == "" && store.Kind(fix.Kind) == store.PackageMissing }
	if listed.Indexed == 0 || !slices.ContainsFunc(fixes, isWhole) {
		return nil
	}
	summary, err := r.Packages.Summarize(ctx, listed.ID)
	if err != nil {
		return nil //nolint:nilerr // the examination says what is wrong
	}
	return r.Catalog.Put(ctx, summary)
}

// gainedVersions records that a replica's package was restored with more versions than it had been given.
func (r *repairRun) gainedVersions(ctx context.Context, id string, given map[*site]int, fixes []journal.Fix) (entries []journal.Entry) {
	for _, replica := range r.copies.replicas {
		restored := slices.ContainsFunc(fixes, func(fix journal.Fix) bool { return replica.copy().Holds(fix.Problem) })
		if object, err := replica.store.Object(ctx, id); restored && err == nil && object.Head > given[replica] {
			entries = append(entries, journal.Entry{Time: r.Ledger.Now(), Replicated: &journal.Replicated{Replica: replica.known.ID, ID: id, Version: object.Head}})
		}
	}
	return entries
}

func (r *repairRun) restoreFiles(ctx context.Context, id string, sites []*site, m *restoration) error {
	if len(sites) == 0 {
		return nil
	}
	places := make([]store.Site, len(sites))
	for i, h := range sites {
		places[i] = r.places[h]
	}
	outcomes, err := store.Repair(ctx, id, places)
	for _, o := range outcomes {
		h := sites[slices.IndexFunc(sites, func(h *site) bool { return h.store == o.Store })]
		problem := h.problem(o.Problem)
		if o.Repaired {
			m.fixes = append(m.fixes, fixOf(problem, o))
		} else {
			m.reasons[[2]journal.Path{problem.Replica, problem.File}] = o.Reason
		}
	}
	return err
}

// splitByTrust keeps the copies that contradict the journal from being the source of a repair.
func (r *repairRun) splitByTrust(ctx context.Context, id string, sites []*site) (trusted, others []*site, err error) {
	history, err := r.Catalog.History(ctx, id)
	if err != nil {
		return nil, nil, err
	}
	for _, h := range sites {
		found, err := h.store.Outline(ctx, id)
		if err != nil {
			return nil, nil, err
		}
		fault, err := r.contradiction(ctx, h, id, found, history)
		switch {
		case err != nil:
			return nil, nil, err
		case fault == "":
			trusted = append(trusted, h)
		case !h.isReplica() || !history.Restarted(): // what a replica has from before a restart is for a person to judge
			others = append(others, h)
		default:
			return nil, nil, nil
		}
	}
	return trusted, others, nil
}

func (r *repairRun) anyIntact(ctx context.Context, id string, sites []*site) bool {
	return slices.ContainsFunc(sites, func(h *site) bool {
		found, err := h.store.Verify(ctx, id)
		return err == nil && len(found.Problems) == 0
	})
}

// replaceRewritten moves whole packages aside, and restores them like missing ones.
func (r *repairRun) replaceRewritten(ctx context.Context, id string, sites, untrusted []*site, m *restoration) error {
	for _, h := range untrusted {
		aside, err := r.places[h].SetAside(id)
		if aside != "" {
			m.fixes = append(m.fixes, fixOf(h.problem(store.Problem{File: ".", Kind: rewritten}), store.Outcome{Aside: aside}))
		}
		if err != nil {
			return err
		}
	}
	return r.restoreFiles(ctx, id, sites, m)
}

// sitesOf returns the copies that have a package or should have it, and the version that each replica was given.
func (r *repairRun) sitesOf(ctx context.Context, id string) (sites []*site, given map[*site]int, err error) {
	sites = []*site{r.copies.primary}
	given = map[*site]int{}
	for _, replica := range r.copies.replicas {
		given[replica], err = r.Catalog.ReplicatedVersion(ctx, replica.known.ID, id)
		if err != nil {
			return nil, nil, err
		}
		if present, _ := replica.store.Has(id); present || given[replica] > 0 { // what hinders a look is for the examination to report
			sites = append(sites, replica)
		}
	}
	return sites, given, nil
}

// restoreVersions brings back last versions that went without a trace, so that their copy seems merely older.
func (r *repairRun) restoreVersions(ctx context.Context, id string, sites []*site, given map[*site]int, m *restoration) error {
	restore := func(from, to *site, wanted int) error {
		object, err := to.store.Object(ctx, id)
		if err != nil || object.Head >= wanted {
			return nil //nolint:nilerr // the examination names what cannot be opened
		}
		done, err := store.Replicate(ctx, from.store, to.store, id, r.places[to].TempDir)
		for version := object.Head + 1; version <= min(object.Head+done.Versions, wanted); version++ {
			lost := lostVersion(version)
			m.fixes = append(m.fixes, fixOf(to.problem(lost), store.Outcome{Source: filepath.Join(from.store.Dir(id), lost.File)}))
		}
		if cause.Is[*store.DamageError](err) || errors.Is(err, store.ErrNotFound) {
			return nil
		}
		return err
	}
	primary := sites[0]
	replicas := sites[1:]
	var failures []error
	for _, replica := range replicas {
		if object, err := replica.store.Object(ctx, id); err == nil {
			failures = append(failures, restore(replica, primary, object.Head))
		}
	}
	for _, replica := range replicas {
		failures = append(failures, restore(primary, replica, given[replica]))
	}
	return errors.Join(failures...)
}
