package custody

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/cause"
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
func (j Job) auditEntry(e *examination) journal.Entry {
	return journal.Entry{Time: j.Ledger.After(e.listed.Checked()), Audit: &e.Audit}
}

// reading is what one copy showed.
type reading struct {
	*site
	store.Report
	// expected is the version that the copy must have at least.
	expected int
}

func (r reading) lacksPackage() bool {
	return len(r.Problems) == 1 && r.Problems[0].Kind == store.PackageMissing
}

// examine reads a package in every copy, and brings its catalog entry up to date with the store.
func (j Job) examine(ctx context.Context, c copies, id string) (e *examination, err error) {
	e = &examination{Audit: journal.Audit{ID: id}}
	e.listed, err = j.described(ctx, id)
	if err != nil {
		return nil, err
	}
	readings, err := j.readCopies(ctx, c, e.listed.Package)
	if err != nil {
		return nil, err
	}
	primary := readings[0]
	e.Version = primary.Head
	if primary.Head > 0 && (primary.Head > e.listed.Version || e.listed.Stored.IsZero()) {
		if err := j.reindex(ctx, e); err != nil {
			return nil, err
		}
	}
	e.MD5 = e.listed.Details.Original.MD5
	e.IndexMD5 = e.listed.Details.Index.MD5
	for _, r := range slices.Backward(readings) {
		e.judge(ctx, r, primary)
	}
	slices.SortStableFunc(e.Problems, func(x, y journal.Problem) int { return cmp.Compare(x.Replica, y.Replica) })
	links, err := j.brokenLinks(ctx, e.listed.Package)
	for _, link := range links {
		e.Problems = append(e.Problems, c.primary.problem(link))
	}
	return e, err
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
func (j Job) readCopies(ctx context.Context, c copies, listed catalog.Package) (readings []reading, err error) {
	newest := listed.Version
	for _, h := range slices.Backward(c.all()) {
		r := reading{site: h, expected: newest}
		if h.isReplica() {
			r.expected, err = j.Catalog.ReplicatedVersion(ctx, h.known.ID, listed.ID)
			if err != nil {
				return nil, err
			}
		}
		r.Report, err = h.store.Verify(ctx, listed.ID)
		if err != nil {
			return nil, err
		}
		if len(r.Problems) > 0 {
			if err := j.checkMounted(h); err != nil {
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
func (j Job) reindex(ctx context.Context, e *examination) error {
	entries, err := j.Packages.AdoptID(ctx, e.ID)
	if cause.Of(err) == cause.Content {
		return nil // the readings say what is wrong
	} else if err != nil {
		return err
	}
	if err := j.Ledger.Record(ctx, entries...); err != nil {
		return err
	}
	e.adopted = e.listed.Kind == "" && len(entries) > 0
	e.listed, err = j.described(ctx, e.ID)
	return err
}

// judge takes in what one copy showed.
func (e *examination) judge(ctx context.Context, r, primary reading) {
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
		e.MD5 = foundMD5(ctx, primary.store, e.ID, e.listed.Details.Original, problems, e.MD5)
		e.IndexMD5 = foundMD5(ctx, primary.store, e.ID, e.listed.Details.Index, problems, e.IndexMD5)
	}
}

func lostVersion(version int) store.Problem {
	return store.Problem{File: fmt.Sprintf("v%d", version), Kind: store.Missing, Detail: "the whole version"}
}

func isWithin(file, folder string) bool {
	return folder == "." || file == folder || strings.HasPrefix(file, folder+"/")
}

// foundMD5 returns the MD5 that the problems give for a file of the newest version, or else undamaged.
func foundMD5(ctx context.Context, in *store.Store, id string, file catalog.FileDetails, problems []store.Problem, undamaged string) string {
	content := "v1/content/" + file.Path // where it is unless a later version has replaced it
	if object, err := in.Object(ctx, id); err == nil {
		if stored, found := object.Files(object.Head).Find(file.Path); found {
			content = stored.Entry
		}
	}
	for _, p := range problems {
		if isWithin(content, p.File) {
			return p.MD5
		}
	}
	return undamaged
}
