package custody

import (
	"cmp"
	"context"
	"slices"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/ledger"
)

// examination is the audit of one package in all copies that can be reached.
type examination struct {
	journal.Audit
	// listed has only the ID if the package is not in the catalog and cannot be read.
	listed  catalog.Described
	history catalog.History
	// seen was on record before the first byte was read. Nothing else can be cleared.
	seen catalog.Damage
	// inventory is the digest of the newest one in the repository.
	inventory string
	// behind is set if a replica has yet to be given the newest version.
	behind bool
	// adopted is set if the catalog did not know the package.
	adopted bool
}

func (e *examination) name() string { return cmp.Or(e.listed.Name, e.ID) }

// reading is what one copy showed.
type reading struct {
	*site
	store.Report
	// expected is the version that the copy must have at least.
	expected      int
	contradiction string
}

func (r reading) lacksPackage() bool {
	return len(r.Problems) == 1 && r.Problems[0].Kind == store.PackageMissing
}

// examine reads a package in every copy, and brings its catalog entry up to date with the store.
func (j Job) examine(ctx context.Context, c copies, id string) (e *examination, err error) {
	e = &examination{Audit: journal.Audit{ID: id, Partial: c.away != nil}}
	e.seen, err = j.Catalog.DamageOf(ctx, id, j.Ledger.Now())
	if err != nil {
		return nil, err
	}
	e.Seen = e.seen.Audits
	if err := j.lookUp(ctx, e); err != nil {
		return nil, err
	}
	readings, err := j.readCopies(ctx, c, e)
	if err != nil {
		return nil, err
	}
	primary := readings[0]
	e.Version = primary.Head
	if primary.Head > 0 {
		e.inventory = primary.InventoryDigest(primary.Head)
	}
	if primary.Head > e.listed.Indexed && !j.ReadOnly {
		if err := j.reindex(ctx, e); err != nil {
			return nil, err
		}
	}
	e.MD5 = e.listed.Details.Original.MD5
	e.IndexMD5 = e.listed.Details.Index.MD5
	for _, r := range slices.Backward(readings) {
		e.judge(ctx, r, readings)
	}
	slices.SortStableFunc(e.Problems, func(x, y journal.Problem) int { return cmp.Compare(x.Replica, y.Replica) })
	return e, j.checkLinks(ctx, e, primary)
}

func (j Job) lookUp(ctx context.Context, e *examination) (err error) {
	e.listed, err = j.described(ctx, e.ID)
	if err == nil {
		e.history, err = j.Catalog.History(ctx, e.ID)
	}
	return err
}

func (j Job) described(ctx context.Context, id string) (catalog.Described, error) {
	found, err := j.Catalog.Describe(ctx, catalog.PackageFilter{ID: id})
	if len(found) == 0 {
		return catalog.Described{Package: catalog.Package{ID: id}}, err
	}
	return found[0], nil
}

// readCopies returns the repository's reading first, but takes it last: whatever a replica or the
// catalog had by then, the repository must have too, also while other jobs add versions.
func (j Job) readCopies(ctx context.Context, c copies, e *examination) (readings []reading, err error) {
	newest := e.listed.Version
	for _, h := range slices.Backward(c.all()) {
		r := reading{site: h, expected: newest}
		if h.isReplica() {
			r.expected, err = j.Catalog.ReplicatedVersion(ctx, h.known.ID, e.ID)
			if err != nil {
				return nil, err
			}
			r.expected = min(r.expected, max(e.listed.Version, 1)) // a person may have given up later versions
		}
		r.Report, err = j.verify(ctx, h, e.ID)
		if err != nil {
			return nil, err
		}
		r.contradiction, err = j.contradiction(ctx, h, e.ID, r.Report, e.history)
		if err != nil {
			return nil, err
		}
		if r.contradiction == "" {
			newest = max(newest, r.Head)
		}
		readings = append(readings, r)
	}
	slices.Reverse(readings)
	return readings, nil
}

// verify reads a copy a second time after a failure that may pass.
func (j Job) verify(ctx context.Context, h *site, id string) (store.Report, error) {
	found, err := h.store.Verify(ctx, id)
	if err == nil && slices.ContainsFunc(found.Problems, func(p store.Problem) bool { return p.Kind == store.Unreadable }) {
		found, err = h.store.Verify(ctx, id)
	}
	if err == nil && len(found.Problems) > 0 {
		err = j.checkMounted(h)
	}
	return found, err
}

// reindex enters a package that the catalog lacks, has at an earlier version, or could not read before.
func (j Job) reindex(ctx context.Context, e *examination) error {
	entries, err := j.Packages.AdoptID(ctx, e.ID)
	if cause.Of(err) == cause.Content || cause.Is[*store.ReadError](err) {
		return nil // the readings say what is wrong
	} else if err != nil {
		return err
	}
	if err := j.Ledger.Record(ctx, entries...); err != nil {
		return err
	}
	e.adopted = e.listed.Kind == "" && len(entries) > 0
	return j.lookUp(ctx, e)
}

func (j Job) checkLinks(ctx context.Context, e *examination, primary reading) error {
	links, err := j.brokenLinks(ctx, e.listed.Package)
	if cause.Is[*store.ReadError](err) {
		links, err = j.brokenLinks(ctx, e.listed.Package)
	}
	if cause.Is[*store.ReadError](err) {
		if len(primary.Problems) == 0 {
			links = []store.Problem{{File: packages.METSPath(e.ID), Kind: store.Unreadable, Detail: err.Error()}}
		}
		err = nil
	}
	for _, link := range links {
		e.Problems = append(e.Problems, primary.problem(link))
	}
	return err
}

// entriesOf returns the audit, and after the first clean one of a package of release 1.0.0 its anchor.
func (j Job) entriesOf(ctx context.Context, e *examination) []journal.Entry {
	entries := []journal.Entry{{Time: j.Ledger.AuditTime(e.seen, e.listed.Checked()), Audit: &e.Audit}}
	if len(e.Problems) > 0 || e.Partial || j.ReadOnly || e.Version == 0 || e.history.Anchor(e.Version) != "" {
		return entries
	}
	p, err := j.Packages.Open(ctx, e.ID)
	if err != nil || p.Stored.InventoryDigest(p.Stored.Head) != e.inventory {
		return entries // the next audit anchors it
	}
	return append(entries, j.Packages.Anchor(p, e.history, false))
}

// record writes damage at once, so that no crash can lose it and no job builds on it.
func (j Job) record(ctx context.Context, batch *ledger.Batch, e *examination) error {
	if len(e.Problems) > 0 {
		return j.Ledger.Record(ctx, j.entriesOf(ctx, e)...)
	}
	return batch.Add(ctx, j.entriesOf(ctx, e)...)
}
