package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/packages"
)

// The kinds of damage that no copy can see by itself.
const (
	brokenLink store.Kind = "broken-link"
	diverged   store.Kind = "diverged"
)

// examination is the audit of one package in all copies.
type examination struct {
	journal.Audit
	// listed has only the ID if the package is not in the catalog and cannot be read.
	listed catalog.Described
	// behind is set if a replica has yet to be given the newest version.
	behind bool
	// adopted is set if the catalog did not know the package.
	adopted bool
}

func (e *examination) name() string { return cmp.Or(e.listed.Name, e.ID) }

// auditEntry comes after all that is on record of the package, whatever the clocks say.
func (a *Archive) auditEntry(e *examination) journal.Entry {
	return journal.Entry{Time: a.after(e.listed.Checked()), Audit: &e.Audit}
}

// reading is what one copy showed.
type reading struct {
	*holder
	store.Report
	// expected is the version that the copy must have at least.
	expected int
}

func (r reading) lacksPackage() bool {
	return len(r.Problems) == 1 && r.Problems[0].Kind == store.PackageMissing
}

// examine reads a package in every copy, and brings its catalog entry up to date with the store.
func (a *Archive) examine(ctx context.Context, c copies, id string) (e *examination, err error) {
	e = &examination{Audit: journal.Audit{ID: id}}
	if e.listed, err = a.described(ctx, id); err != nil {
		return nil, err
	}
	readings, err := a.readCopies(ctx, c, e.listed.Package)
	if err != nil {
		return nil, err
	}
	primary := readings[0]
	e.Version = primary.Head
	if primary.Head > 0 && (primary.Head > e.listed.Version || e.listed.Stored.IsZero()) {
		if err := a.reindex(ctx, e); err != nil {
			return nil, err
		}
	}
	e.MD5, e.IndexMD5 = e.listed.Details.Original.MD5, e.listed.Details.Index.MD5
	for _, r := range slices.Backward(readings) {
		e.judge(r, primary)
	}
	slices.SortStableFunc(e.Problems, func(x, y journal.Problem) int { return cmp.Compare(x.Replica, y.Replica) })
	links, err := a.brokenLinks(ctx, e.listed.Package)
	for _, link := range links {
		e.Problems = append(e.Problems, c.primary.problem(link))
	}
	return e, err
}

func (a *Archive) described(ctx context.Context, id string) (catalog.Described, error) {
	found, err := a.repo.Catalog.Describe(ctx, catalog.PackageFilter{ID: id})
	if len(found) == 0 {
		return catalog.Described{Package: catalog.Package{ID: id}}, err
	}
	return found[0], nil
}

// readCopies returns the repository's reading first, but takes it last: whatever a replica or the
// catalog had by then, the repository must have too, also while other jobs add versions.
func (a *Archive) readCopies(ctx context.Context, c copies, listed catalog.Package) (readings []reading, err error) {
	newest := listed.Version
	for _, h := range slices.Backward(c.all()) {
		r := reading{holder: h, expected: newest}
		if h.isReplica() {
			if r.expected, err = a.repo.Catalog.ReplicatedVersion(ctx, h.known.ID, listed.ID); err != nil {
				return nil, err
			}
		}
		if r.Report, err = h.store.Verify(ctx, listed.ID); err != nil {
			return nil, err
		}
		if len(r.Problems) > 0 {
			if err := a.checkMounted(h); err != nil {
				return nil, err
			}
		}
		newest = max(newest, r.Head)
		readings = append(readings, r)
	}
	slices.Reverse(readings)
	return readings, nil
}

// reindex enters a package that the catalog lacks, has at an earlier version, or could not read before.
func (a *Archive) reindex(ctx context.Context, e *examination) error {
	entries, err := a.adoptStored(ctx, e.ID)
	if CauseOf(err) == Content {
		return nil // the readings say what is wrong
	} else if err != nil {
		return err
	}
	if err := a.record(ctx, entries...); err != nil {
		return err
	}
	e.adopted = e.listed.Kind == "" && len(entries) > 0
	e.listed, err = a.described(ctx, e.ID)
	return err
}

// adoptStored is adopt for a package of which only the ID is known.
func (a *Archive) adoptStored(ctx context.Context, id string) ([]journal.Entry, error) {
	p, err := a.openPackage(id)
	if err != nil {
		return nil, err
	}
	return a.adopt(ctx, p, summarize(p.aip, p.files).Harvest)
}

// judge takes in what one copy showed.
func (e *examination) judge(r, primary reading) {
	problems := r.Problems
	switch {
	case r.lacksPackage() && r.expected == 0:
		problems = nil
		if _, err := os.Lstat(r.store.Dir(e.ID)); err == nil {
			problems = []store.Problem{{File: ".", Kind: store.Foreign, Detail: "a folder in a package's place that holds none"}}
		}
	case !r.Agrees(primary.Report):
		problems = append(problems, store.Problem{File: ".", Kind: diverged, Detail: "its versions are not those of the repository's package"})
	case r.Head > 0:
		for version := r.Head + 1; version <= r.expected; version++ {
			if lost := lostVersion(version); !slices.ContainsFunc(problems, func(p store.Problem) bool { return isWithin(p.File, lost.File) }) {
				problems = append(problems, lost)
			}
		}
	}
	if r.Head > 0 {
		e.Copies++
	}
	e.behind = e.behind || r.Head < primary.Head && r.Head >= r.expected
	for _, p := range problems {
		e.Problems = append(e.Problems, r.problem(p))
	}
	if len(problems) > 0 {
		e.MD5 = foundMD5(primary.store, e.ID, e.listed.Details.Original, problems, e.MD5)
		e.IndexMD5 = foundMD5(primary.store, e.ID, e.listed.Details.Index, problems, e.IndexMD5)
	}
}

func lostVersion(version int) store.Problem {
	return store.Problem{File: fmt.Sprintf("v%d", version), Kind: store.Missing, Detail: "the whole version"}
}

func isWithin(file, folder string) bool {
	return folder == "." || file == folder || strings.HasPrefix(file, folder+"/")
}

// foundMD5 returns the MD5 that the problems give for a file of the newest version, or else sound.
func foundMD5(in *store.Store, id string, file catalog.FileDetails, problems []store.Problem, sound string) string {
	content := "v1/content/" + file.Path // where it is unless a later version has replaced it
	if object, err := in.Object(id); err == nil {
		if stored, found := findFile(object.Files(object.Head), file.Path); found {
			content, _ = filepath.Rel(object.Dir, stored.Content)
		}
	}
	for _, p := range problems {
		if isWithin(content, p.File) {
			return p.MD5
		}
	}
	return sound
}

// brokenLinks checks the links between a harvest and its containers. A link to a package that
// the catalog knows holds: if that package is lost, its own audit says so.
func (a *Archive) brokenLinks(ctx context.Context, p catalog.Package) ([]store.Problem, error) {
	switch p.Kind {
	case catalog.KindHarvest:
		return a.brokenMembers(ctx, p.ID)
	case catalog.KindContainer:
		if known, err := a.isKnownPackage(ctx, p.Harvest); err != nil || known {
			return nil, err
		}
		return []store.Problem{linkProblem(p.ID, "its harvest %s is not in the archive", p.Harvest)}, nil
	}
	return nil, nil
}

func linkProblem(id, format string, args ...any) store.Problem {
	return store.Problem{File: packages.METSPath(id), Kind: brokenLink, Detail: fmt.Sprintf(format, args...)}
}

func (a *Archive) isKnownPackage(ctx context.Context, id string) (bool, error) {
	_, err := a.repo.Catalog.Package(ctx, id)
	if errors.Is(err, catalog.ErrNotFound) {
		return a.repo.Store.Has(id)
	}
	return err == nil, err
}

// brokenMembers returns at most one problem, since the fault is in one file.
func (a *Archive) brokenMembers(ctx context.Context, id string) ([]store.Problem, error) {
	// In this order, the package is at least as new as the closing, and the states as the package.
	harvest, err := a.repo.Catalog.Harvest(ctx, id)
	if err != nil {
		return nil, err
	}
	p, err := a.openPackage(id)
	if CauseOf(err) == Content {
		return nil, nil // the readings say what is wrong
	} else if err != nil {
		return nil, err
	}
	containers, err := a.repo.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: id})
	if err != nil {
		return nil, err
	}
	closed := !harvest.Closed.IsZero() && !harvest.Closed.Before(harvest.Updated)
	states := map[string]journal.State{}
	for _, c := range containers {
		states[c.ID] = c.State
		closed = closed && !c.Updated.After(harvest.Closed)
	}
	var faults []string
	for _, member := range p.aip.Main.Members() {
		if state, onRecord := states[member.ID]; !onRecord || state == journal.Stored {
			if known, err := a.isKnownPackage(ctx, member.ID); err != nil {
				return nil, err
			} else if !known {
				faults = append(faults, fmt.Sprintf("it links to %s (%s), which is not in the archive", member.Name, member.ID))
			}
		}
		delete(states, member.ID)
	}
	for _, c := range containers {
		if closed && states[c.ID] == journal.Stored {
			faults = append(faults, fmt.Sprintf("it does not link to its container %s (%s)", c.StoredName, c.ID))
		}
	}
	if len(faults) == 0 {
		return nil, nil
	}
	const named = 10
	if more := len(faults) - named; more > 0 {
		faults = append(faults[:named], fmt.Sprintf("and %d more", more))
	}
	return []store.Problem{linkProblem(id, "%s", strings.Join(faults, "; "))}, nil
}
