package validate

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/store"
)

const repair = "; run `ltp audit --all` and `ltp repair`, or restore it from another copy"

func isRepository(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, "repository.json"))
	info, storeErr := os.Stat(filepath.Join(dir, "store"))
	return storeErr == nil && info.IsDir() && (err == nil || store.IsRoot(filepath.Join(dir, "store")))
}

// holdsPackages reports whether a folder has a package in it, or an OCFL object at any depth.
// A repository is left out, because it may be kept inside a harvest's folder.
func holdsPackages(dir string) (found bool) {
	entries, _ := os.ReadDir(dir) // the check that follows reports it
	if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return isPackage(filepath.Join(dir, e.Name())) }) {
		return true
	}
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, _ error) error {
		switch path := filepath.Join(dir, name); {
		case entry == nil || !entry.IsDir():
		case isRepository(path):
			return fs.SkipDir
		case store.IsObject(path):
			found = true
			return fs.SkipAll
		}
		return nil
	})
	return found
}

// isEmptyTuple reports whether a folder is one of a storage root's layout, without an object in it.
func isEmptyTuple(dir string) bool {
	entries, err := os.ReadDir(dir)
	return err == nil && len(entries) == 0 && len(filepath.Base(dir)) == 2
}

func (r *run) storageRoot(ctx context.Context, dir string) error {
	root, err := store.Open(fsys.OS{}, dir)
	if err != nil {
		r.add(dir, []Finding{finding.Errorf(codeStored, "%v"+repair, err)})
		return nil
	}
	problems, err := root.VerifyRoot(ctx)
	if err != nil {
		return err
	}
	r.addProblems(dir, problems)
	first := len(r.packages)
	err = root.Walk(ctx, func(id string) error {
		rel, err := filepath.Rel(root.Root(), root.Dir(id))
		if err != nil {
			return err
		}
		return r.stored(ctx, root, id, filepath.Join(dir, rel))
	})
	for i := first; i < len(r.packages); i++ {
		r.packages[i].inWholeStore = true
	}
	return err
}

func (r *run) object(ctx context.Context, dir string) error {
	root, id, err := store.OpenLoose(ctx, dir)
	if err != nil {
		r.report.Packages++
		r.add(dir, []Finding{finding.Errorf(codeStored, "%v"+repair, err)})
		return ctx.Err()
	}
	return r.stored(ctx, root, id, dir)
}

// stored reads each file of an object once, for the inventory. The METS of each version is then
// compared with the inventory.
func (r *run) stored(ctx context.Context, root *store.Store, id, dir string) error {
	verified, err := root.Verify(ctx, id)
	if err != nil {
		return err
	}
	r.report.Packages++
	r.addProblems(dir, verified.Problems)
	object, err := root.Object(ctx, id)
	if err != nil {
		if len(verified.Problems) == 0 {
			r.add(dir, []Finding{finding.Errorf(codeStored, "%v"+repair, err)})
		}
		return ctx.Err()
	}
	reported := map[[2]string]bool{}
	for version := object.Head; version >= 1; version-- {
		checked, err := checkVersion(ctx, object.Files(version))
		if err != nil {
			return err
		}
		if version == object.Head {
			r.addLinks(dir, checked.links)
		}
		for _, f := range checked.findings {
			key := [2]string{f.File, f.Message}
			if version != object.Head {
				f.Message = fmt.Sprintf("in version %d: %s", version, f.Message)
			}
			if !reported[key] {
				r.add(dir, []Finding{f})
			}
			reported[key] = true
		}
	}
	return nil
}

func checkVersion(ctx context.Context, files store.Files) (*packageCheck, error) {
	known := make(map[string]Digests, len(files))
	for _, file := range files {
		known[file.Path] = Digests{Size: file.Size, MD5: file.MD5, SHA256: file.SHA256}
	}
	return checkPackage(ctx, files.UnverifiedFS(ctx), known)
}

func (r *run) addProblems(dir string, problems []store.Problem) {
	for _, problem := range problems {
		what := string(problem.Kind)
		if problem.Detail != "" {
			what += " (" + problem.Detail + ")"
		}
		r.add(dir, []Finding{finding.Errorf(codeOf(problem.Kind), "%s"+repair, what).In(problem.File)})
	}
}

func codeOf(kind store.Kind) finding.Code {
	switch kind {
	case store.Changed, store.ListDisagrees:
		return codeChecksum
	case store.Cut, store.Grown:
		return codeSize
	case store.Missing, store.Unreadable:
		return codeFileMissing
	case store.Foreign:
		return codeFileUnlisted
	default:
		return codeStored
	}
}
