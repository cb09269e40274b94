package store

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// VerifyRoot checks the storage root outside its objects: the files that describe it, and
// whatever is foreign. Empty folders that a deleted object left are not reported.
func (s *Store) VerifyRoot(ctx context.Context) ([]Problem, error) {
	var problems []Problem
	files := map[string]bool{}
	dirs := map[string]bool{}
	for _, f := range rootFiles() {
		files[f.path] = true
		addParents(dirs, f.path)
		if p, bad := checkText(ctx, s.top(), f.path, f.text); bad {
			problems = append(problems, p)
		}
	}
	var other func(rel string) error
	other = func(rel string) error {
		if allowed, err := s.isAllowed(ctx, rel); err != nil || allowed || files[rel] {
			return err
		}
		if dirs[rel] {
			entries, err := s.copy.List(ctx, rel)
			for _, entry := range entries {
				err = cmp.Or(err, other(path.Join(rel, entry.Name)))
			}
			if !isAbsent(err) {
				return err
			}
		}
		problems = append(problems, Problem{File: rel, Kind: Foreign})
		return nil
	}
	err := s.walk(ctx, ".", func(string) error { return ctx.Err() }, other)
	return sortProblems(problems), cmp.Or(err, ctx.Err())
}

// isAllowed reports whether OCFL lets others put that name in a storage root: a file at the top, or
// the folder of an extension.
func (s *Store) isAllowed(ctx context.Context, rel string) (bool, error) {
	entries, err := s.copy.List(ctx, path.Dir(rel))
	i := slices.IndexFunc(entries, func(e Entry) bool { return e.Name == path.Base(rel) })
	switch {
	case i < 0 || strings.HasPrefix(layoutConfigFile, rel+"/"):
		return false, err
	case path.Dir(rel) == ".":
		return !entries[i].IsDir, nil
	}
	return path.Dir(rel) == "extensions" && entries[i].IsDir, nil
}

// RepairRoot settles what VerifyRoot finds: it moves foreign files aside, and rewrites the
// files that describe the storage root. Call it before Repair. A misplaced object is not moved.
func RepairRoot(ctx context.Context, c Site) ([]Outcome, error) {
	problems, err := c.Store.VerifyRoot(ctx)
	if err != nil {
		return nil, err
	}
	c.AsideDir = newAsideDir(c.AsideDir, "_root")
	var outcomes []Outcome
	for _, p := range problems {
		o := Outcome{Store: c.Store, Problem: p}
		switch {
		case err != nil:
		case p.Kind != Foreign:
			err = c.rewriteRootFile(ctx, &o)
		case holdsObject(filepath.Join(c.Store.root, p.File)):
			o.Reason = "it holds an OCFL object, which may be a package in the wrong place; move it by hand"
		default:
			err = c.removeForeign(&o, p.File, p.File)
		}
		outcomes = append(outcomes, o)
	}
	if err != nil {
		return outcomes, fmt.Errorf("repairing %s: %w", c.Store.root, err)
	}
	return outcomes, nil
}

func holdsObject(dir string) (found bool) {
	_ = filepath.WalkDir(dir, func(name string, _ os.DirEntry, _ error) error {
		found = found || filepath.Base(name) == objectDeclaration && name != dir
		return nil
	})
	return found
}

func (c Site) rewriteRootFile(ctx context.Context, o *Outcome) error {
	t, err := newTempTree(c.Store.fs, c.TempDir, "repair")
	if err != nil {
		return err
	}
	defer t.discard()
	for _, f := range rootFiles() {
		if f.path == o.Problem.File {
			err = t.write(f.path, []byte(f.text))
		}
	}
	if err == nil {
		err = t.finish(ctx)
	}
	if err != nil {
		return err
	}
	return c.swap(ctx, o, t, o.Problem.File, o.Problem.File)
}
