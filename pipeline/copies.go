package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
)

// holder is a folder with a copy of the archive: the repository or a replica.
type holder struct {
	dir string
	// store is nil for a replica that is yet to be started.
	store *store.Store
	// setting is a replica's folder as the settings spell it, and empty for the repository.
	setting string
	// known is what the journal says of a replica; zero if nothing.
	known catalog.Replica
}

func (h *holder) isReplica() bool { return h.setting != "" }

func (h *holder) problem(p store.Problem) journal.Problem {
	problem := journal.Problem{File: journal.Path(p.File), Kind: string(p.Kind), Detail: safe.Name(p.Detail)}
	if h.isReplica() {
		problem.Replica = journal.Path(h.dir)
	}
	return problem
}

// rootProblem is problem for a file of the storage root.
func (h *holder) rootProblem(p store.Problem) journal.Problem {
	p.File = repository.StoreDir + "/" + p.File
	return h.problem(p)
}

func (h *holder) errAway(cause error) error {
	return fmt.Errorf("the replica %s was in use, and now has no store (%w); mount its disk, "+
		"or if the disk was replaced run `ltp replicate --afresh %s`", h.dir, cause, h.dir)
}

// checkMounted tells a disk that went away in the middle of a job from the loss of packages.
func (a *Archive) checkMounted(h *holder) error {
	_, err := store.Open(a.repo.FS, h.store.Root())
	if err != nil && h.isReplica() {
		return h.errAway(err)
	}
	return err
}

// replicaFolders returns the replicas of the settings, not yet opened.
func (a *Archive) replicaFolders(ctx context.Context) ([]*holder, error) {
	known, err := a.repo.Catalog.Replicas(ctx)
	if err != nil {
		return nil, err
	}
	var replicas []*holder
	for _, setting := range a.repo.Settings.Replicas {
		if strings.TrimSpace(setting) == "" || strings.HasPrefix(setting, "~") || strings.Contains(setting, "://") {
			return nil, usageErrorf("replicas: %q is no folder; give the path of a mounted disk, such as \"/mnt/replica\"", setting)
		}
		r := &holder{dir: filepath.Clean(setting), setting: filepath.Clean(setting)}
		if !filepath.IsAbs(r.dir) {
			r.dir = a.repo.Path(r.dir)
		}
		if isSameFolder(r.dir, a.repo.Dir) {
			// So it is with a replica that has taken the repository's place, settings and all.
			a.log.Warn(fmt.Sprintf("the replica %s is this repository itself, and is passed over; correct `replicas` in ltp.toml", r.dir))
			continue
		}
		if err := checkApart(r.dir, a.repo.Dir, replicas); err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(known, func(k catalog.Replica) bool { return string(k.Dir) == r.dir || string(k.Setting) == r.setting }); i >= 0 {
			r.known = known[i]
		}
		replicas = append(replicas, r)
	}
	return replicas, nil
}

func isSameFolder(a, b string) bool { return isInside(a, b) && isInside(b, a) }

func checkApart(dir, repo string, replicas []*holder) error {
	if isInside(dir, repo) || isInside(repo, dir) {
		return usageErrorf("the replica %s and the repository %s lie one inside the other; name a folder on another disk in `replicas` "+
			"(a relative path starts at the repository's folder)", dir, repo)
	}
	for _, other := range replicas {
		if isInside(dir, other.dir) || isInside(other.dir, dir) {
			return usageErrorf("the replicas %s and %s are the same folder, or lie one inside the other; correct `replicas`", other.dir, dir)
		}
	}
	return nil
}

// openReplica finds the replica's store, if it has one yet. It writes nothing.
func (a *Archive) openReplica(ctx context.Context, r *holder) error {
	opened, err := store.Open(a.repo.FS, filepath.Join(r.dir, repository.StoreDir))
	if err != nil && r.known.Ready {
		return r.errAway(err)
	}
	r.store = opened
	err = a.repo.CheckReplica(ctx, r.dir, r.known.ID != "")
	if errors.Is(err, repository.ErrNoReplica) {
		return usageErrorf("%w", err)
	}
	return err
}

// copies are the folders that a job can reach.
type copies struct {
	primary  *holder
	replicas []*holder
	// unstarted is set if a replica of the settings has never been filled.
	unstarted bool
	// away says why other replicas cannot be reached.
	away error
}

func (c copies) all() []*holder { return append([]*holder{c.primary}, c.replicas...) }

func (a *Archive) openCopies(ctx context.Context) (copies, error) {
	c := copies{primary: &holder{dir: a.repo.Dir, store: a.repo.Store}}
	replicas, err := a.replicaFolders(ctx)
	for _, r := range replicas {
		if failure := a.openReplica(ctx, r); failure != nil {
			c.away = errors.Join(c.away, failure)
		} else if r.store != nil {
			c.replicas = append(c.replicas, r)
		} else {
			c.unstarted = true
		}
	}
	return c, err
}

// compareWithCatalog walks a store and the catalog side by side, both in the order of IDs. It passes
// on each package that the copy should have and lacks, and each that the catalog does not know.
func (a *Archive) compareWithCatalog(ctx context.Context, h *holder, lacks func(catalog.ReplicaShare), stray func(id string) error) error {
	var walkErr error
	next, stop := iter.Pull(func(yield func(string) bool) {
		walkErr = h.store.Walk(func(id string) error {
			if !yield(id) {
				return fs.SkipAll
			}
			return nil
		})
	})
	defer stop()
	stored, more := next()
	// Other jobs may commit meanwhile, so each difference gets a second look.
	straysBefore := func(id string) error {
		for ; more && stored < id; stored, more = next() {
			_, err := a.repo.Catalog.Package(ctx, stored)
			if errors.Is(err, catalog.ErrNotFound) {
				err = stray(stored)
			}
			if err != nil {
				return err
			}
		}
		return walkErr
	}
	if err := a.repo.Catalog.ReplicaShares(ctx, h.known.ID, func(page []catalog.ReplicaShare) error {
		for _, p := range page {
			if err := straysBefore(p.ID); err != nil {
				return err
			}
			if more && stored == p.ID {
				stored, more = next()
			} else if present, _ := h.store.Has(p.ID); !present && (!h.isReplica() || p.Replicated > 0) {
				lacks(p) // also if something hinders the look, which the audit reports
			}
		}
		return nil
	}); err != nil {
		return err
	}
	const afterAnyID = "~"
	return straysBefore(afterAnyID)
}

// outOfPlace returns the packages that a copy should have and lacks, and those that it has and
// the catalog does not know. It reads no package.
func (a *Archive) outOfPlace(ctx context.Context, c copies) ([]catalog.Package, error) {
	var found []catalog.Package
	for _, h := range c.all() {
		if err := a.compareWithCatalog(ctx, h, func(p catalog.ReplicaShare) {
			found = append(found, catalog.Package{ID: p.ID, Name: p.Name, Size: p.Size})
		}, func(id string) error {
			found = append(found, catalog.Package{ID: id, Name: id})
			return nil
		}); err != nil {
			return nil, err
		}
	}
	return distinctPackages(found), nil
}

// distinctPackages keeps the first of each ID.
func distinctPackages(packages []catalog.Package) []catalog.Package {
	seen := map[string]bool{}
	return slices.DeleteFunc(packages, func(p catalog.Package) bool {
		repeated := seen[p.ID]
		seen[p.ID] = true
		return repeated
	})
}

// meteredStore returns a context under which the store keeps to the read limit and shows progress.
func (a *Archive) meteredStore(ctx context.Context) context.Context {
	return store.WithMeter(ctx, func(bytes int) {
		a.progress.Read(int64(bytes))
		_ = a.pace.wait(ctx, bytes) // the store sees for itself that the context has ended
	})
}
