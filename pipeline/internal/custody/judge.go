package custody

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/cause"
)

// The kinds of damage that no copy can see by itself.
const (
	brokenLink store.Kind = "broken-link"
	diverged   store.Kind = "diverged"
	// rewritten is a package that agrees with itself, and not with the journal.
	rewritten store.Kind = "rewritten"
	sameFile  store.Kind = "same-file"
)

const beforeRestart = "it has the package from before it was ingested again"

// contradiction says how a copy of a package differs from what the journal says was stored, or is empty.
func (j Job) contradiction(ctx context.Context, h *site, id string, read store.Report, history catalog.History) (string, error) {
	if fault := history.Contradiction(read.Head, read.InventoryDigest); fault != "" {
		return fault, nil
	}
	if read.Head == 0 || history.Anchor(read.Head) != "" {
		return "", nil
	}
	object, err := h.store.Object(ctx, id)
	if err != nil {
		return "", ctx.Err() // the reading says what is wrong
	}
	return j.Packages.Contradiction(ctx, object, history)
}

// judge takes in what one copy showed.
func (e *examination) judge(ctx context.Context, r reading, all []reading) {
	primary := all[0]
	problems := r.Problems
	switch {
	case r.lacksPackage() && r.expected == 0:
		problems = nil
		if _, err := r.store.Object(ctx, e.ID); cause.Is[*store.DamageError](err) { // else it is absent, or has just arrived
			problems = []store.Problem{{File: ".", Kind: store.Foreign, Detail: "a folder in a package's place that holds none"}}
		}
	case r.contradiction != "" && r.isReplica() && e.history.Restarted():
		problems = append(problems, store.Problem{File: ".", Kind: diverged, Detail: beforeRestart})
	case r.contradiction != "":
		problems = append(problems, store.Problem{File: ".", Kind: rewritten, Detail: r.contradiction})
	case primary.contradiction == "" && !r.Agrees(primary.Report):
		problems = append(problems, store.Problem{File: ".", Kind: diverged, Detail: "its versions are not those of the repository's package"})
	case r.Head > 0:
		problems = append(problems, r.lostVersions()...)
		problems = append(problems, r.sharedFiles(e.ID, all)...)
	}
	if r.Head > 0 {
		e.Copies++
	}
	e.Read = append(e.Read, r.copy())
	e.behind = e.behind || r.Head < primary.Head && r.Head >= r.expected
	for _, p := range problems {
		e.Problems = append(e.Problems, r.problem(p))
	}
	if len(problems) > 0 {
		e.MD5 = foundMD5(ctx, primary.store, e.ID, e.listed.Details.Original, problems, e.MD5)
		e.IndexMD5 = foundMD5(ctx, primary.store, e.ID, e.listed.Details.Index, problems, e.IndexMD5)
	}
}

func (r reading) lostVersions() (problems []store.Problem) {
	for version := r.Head + 1; version <= r.expected; version++ {
		lost := lostVersion(version)
		if !slices.ContainsFunc(r.Problems, func(p store.Problem) bool { return isWithin(p.File, lost.File) }) {
			problems = append(problems, lost)
		}
	}
	return problems
}

// sharedFiles finds a link to a copy that comes earlier in the list. Two names of one file are one copy.
func (r reading) sharedFiles(id string, all []reading) []store.Problem {
	for _, other := range all {
		if other.site == r.site {
			break
		}
		if file := r.SharedWith(r.store, other.store, id); file != "" {
			return []store.Problem{{File: file, Kind: sameFile, Detail: "it is the same file on disk as in " + other.dir}}
		}
	}
	return nil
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
