package store

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"path"
	"slices"
)

// Site is a store that takes part in a repair. Both folders are outside the store and on its
// file system, so that even a file that cannot be read can be kept.
type Site struct {
	Store   *Store
	TempDir string
	// AsideDir keeps what is taken out of the store. It is made when first needed, and has a
	// folder for each package, with one for each repair in it.
	AsideDir string
	// Spares are further sources for this copy.
	Spares Spares
}

// Outcome says what became of one problem in one copy.
type Outcome struct {
	Store    *Store
	Problem  Problem
	Repaired bool
	// Source is where the good bytes came from: for a folder, those of its first file. It is
	// empty for inventories and declarations, which are written from the object's history.
	Source string
	// Aside is where the bad or foreign file is now kept, if there was one.
	Aside string
	// Reason says why a problem was left as it is.
	Reason string
}

// Repair verifies an object in every copy, and restores what is damaged or missing from any
// file, in any copy, that has the right digests. Bad and foreign files are moved aside.
//
// What has no good source stays as it is, and so do the foreign files of that copy, which may be
// all that is left. A missing version or package is restored whole or not at all. A copy that
// merely lacks newer versions is left to Replicate.
//
// It returns an Outcome for each problem, also beside an error. ErrDiverged changes nothing.
// A copy that cannot be written to does not stop the repair of the others.
func Repair(ctx context.Context, id string, copies []Site) ([]Outcome, error) {
	if len(copies) == 0 || !validID(id) {
		return nil, notFound(id)
	}
	var surveys []*survey
	for _, c := range copies {
		surveys = append(surveys, c.Store.survey(ctx, id))
	}
	h, err := newHistory(surveys...)
	if err != nil {
		return nil, err
	}
	for _, sv := range surveys {
		if sv.rereadErr != nil { // the history may be shorter than the true one
			return nil, sv.rereadErr
		}
	}
	var repairs []*repair
	for i, c := range copies {
		report, err := verify(ctx, h, surveys[i])
		if err != nil {
			return nil, err
		}
		repairs = append(repairs, newRepair(c, h, surveys[i], report))
	}
	var outcomes []Outcome
	var errs []error
	for _, r := range repairs {
		if err := r.run(ctx, repairs); err != nil {
			errs = append(errs, fmt.Errorf("repairing %s: %w", r.dir, err))
		}
		outcomes = append(outcomes, r.outcomes...)
	}
	return outcomes, errors.Join(errs...)
}

// repair is the work on one copy of an object.
type repair struct {
	Site
	history  *history
	dir      location
	head     int
	unknown  []int
	outcomes []Outcome
}

func newRepair(c Site, h *history, sv *survey, report Report) *repair {
	r := &repair{Site: c, history: h, dir: sv.dir, head: report.Head, unknown: h.unknownVersions(sv)}
	r.AsideDir = newAsideDir(c.AsideDir, h.id)
	for _, p := range report.Problems {
		r.outcomes = append(r.outcomes, Outcome{Store: c.Store, Problem: p})
		if p.Kind == PackageMissing {
			r.head = h.head()
		}
	}
	return r
}

func (r *repair) inStore(rel string) string { return path.Join(objectPath(r.history.id), rel) }

func (r *repair) run(ctx context.Context, all []*repair) error {
	if len(r.outcomes) > 0 {
		if err := r.restore(ctx, all); err != nil {
			return err
		}
	}
	whole := !slices.ContainsFunc(r.outcomes, func(o Outcome) bool {
		return !o.Repaired && o.Problem.Kind != Foreign && o.Problem.Kind != ListDisagrees
	})
	for i := range r.outcomes {
		switch o := &r.outcomes[i]; {
		case o.Problem.Kind != Foreign:
		case !whole:
			o.Reason = "it stays until the rest of the package is repaired"
		default:
			if err := r.removeForeign(o, r.inStore(o.Problem.File), o.Problem.File); err != nil {
				return err
			}
		}
	}
	if !whole {
		return nil
	}
	return r.syncAll(ctx)
}

// syncAll makes durable what an interrupted repair moved.
func (r *repair) syncAll(ctx context.Context) error {
	dirs := map[string]bool{}
	for _, rel := range r.history.paths(r.head) {
		addParents(dirs, rel)
	}
	for _, dir := range slices.Sorted(maps.Keys(dirs)) {
		if err := r.Store.fs.SyncDir(r.dir.join(dir).String()); err != nil {
			return err
		}
	}
	if err := r.syncEarlierAsides(); err != nil {
		return err
	}
	return r.Store.RollForward(ctx, r.history.id, r.TempDir)
}

// restore prepares every replacement before it moves anything, since what it moves aside may
// be the source of another.
func (r *repair) restore(ctx context.Context, all []*repair) error {
	t, err := newTempTree(r.Store.fs, r.TempDir, "repair")
	if err != nil {
		return err
	}
	defer t.discard()
	paths := r.history.paths(r.head)
	var ready []*Outcome
	for i := range r.outcomes {
		o := &r.outcomes[i]
		o.Reason = r.obstacle(o.Problem)
		if o.Reason != "" || o.Problem.Kind == Foreign {
			continue
		}
		if err := r.stage(ctx, t, o, paths, all); err != nil {
			return err
		}
		if o.Reason == "" {
			ready = append(ready, o)
		}
	}
	if err := t.finish(ctx); err != nil {
		return err
	}
	for _, o := range ready {
		if err := r.swap(ctx, o, t, r.inStore(o.Problem.File), o.Problem.File); err != nil {
			return err
		}
	}
	return nil
}

// obstacle says why no source could help with a problem, or returns "".
func (r *repair) obstacle(p Problem) string {
	isRootInventory := p.File == inventoryFile || p.File == sidecarFile
	switch {
	case p.Kind == ListDisagrees:
		return "the package was stored like this"
	case p.Kind == Foreign:
		return ""
	case p.Kind == Unreadable && p.File == ".":
		return "it may hold versions that no other copy has; check its permissions and the disk"
	case r.head == 0 || slices.Contains(r.unknown, versionOf(p.File)) || len(r.unknown) > 0 && isRootInventory:
		return "no copy has a sound inventory of it"
	}
	return ""
}

// stage puts in the tree what should be at the problem's path, or sets the outcome's Reason.
func (r *repair) stage(ctx context.Context, t *tree, o *Outcome, paths []string, all []*repair) error {
	for _, rel := range paths {
		if !within(rel, o.Problem.File) {
			continue
		}
		want, isContent := r.history.content[rel]
		if !isContent {
			if err := t.write(r.inStore(rel), r.history.bookkeeping(rel, r.head)); err != nil {
				return err
			}
			continue
		}
		source, err := copyFirstGood(ctx, t, r.inStore(rel), r.sources(ctx, rel, all), want)
		if err != nil {
			return err
		}
		if source == "" {
			o.Source = ""
			o.Reason = "no copy has the right bytes of " + rel
			return t.remove(r.inStore(o.Problem.File))
		}
		if o.Source == "" {
			o.Source = source
		}
	}
	return nil
}

// sources yields the files that may hold the bytes of rel: the same file in each copy, content
// with the same digest, and foreign files, one of which may be it under another name.
func (r *repair) sources(ctx context.Context, rel string, all []*repair) iter.Seq[location] {
	return func(yield func(location) bool) {
		for _, other := range all {
			if !yield(other.dir.join(rel)) {
				return
			}
		}
		for _, other := range all {
			for _, name := range other.lookalikes(ctx, rel) {
				if !yield(other.dir.join(name)) {
					return
				}
			}
		}
		for _, spare := range r.Spares.bySize[r.history.content[rel].size] {
			if !yield(spare) {
				return
			}
		}
	}
}

func (r *repair) lookalikes(ctx context.Context, rel string) []string {
	var names []string
	want := r.history.content[rel]
	for twin, d := range r.history.content {
		if d == want && twin != rel {
			names = append(names, twin)
		}
	}
	for _, o := range r.outcomes {
		if o.Problem.Kind == Foreign {
			names = append(names, r.namesBelow(ctx, o.Problem.File)...)
		}
	}
	slices.Sort(names)
	return names
}

// namesBelow returns rel and all that it holds. A folder that cannot be read just offers nothing.
func (r *repair) namesBelow(ctx context.Context, rel string) []string {
	names := []string{rel}
	entries, _ := r.dir.join(rel).list(ctx)
	for _, entry := range entries {
		name := path.Join(rel, entry.Name)
		if entry.Type.IsDir() {
			names = append(names, r.namesBelow(ctx, name)...)
		} else {
			names = append(names, name)
		}
	}
	return names
}

// copyFirstGood returns the source that it copied, or "" if none is good.
func copyFirstGood(ctx context.Context, t *tree, rel string, sources iter.Seq[location], want digests) (string, error) {
	for source := range sources {
		if (File{Size: want.size, at: source}).CheckSize(ctx) != nil {
			continue
		}
		err := t.copy(ctx, rel, source, want)
		_, damaged := errors.AsType[*DamageError](err)
		if _, unreadable := errors.AsType[*ReadError](err); !damaged && !unreadable {
			return source.String(), err
		}
	}
	return "", ctx.Err()
}
