package custody

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/ledger"
)

// site is a folder with a copy of the archive: the repository or a replica.
type site struct {
	dir string
	// store is nil for a replica that is yet to be started.
	store *store.Store
	// setting is a replica's folder as the settings spell it, and empty for the repository.
	setting string
	// known is what the journal says of a replica; zero if nothing.
	known catalog.Replica
}

func (h *site) isReplica() bool { return h.setting != "" }

func (h *site) problem(p store.Problem) journal.Problem {
	problem := journal.Problem{File: journal.Path(p.File), Kind: string(p.Kind), Detail: safe.Name(p.Detail)}
	if h.isReplica() {
		problem.Replica = journal.Path(h.dir)
		problem.ReplicaID = h.known.ID
	}
	return problem
}

func (h *site) copy() journal.Copy {
	if !h.isReplica() {
		return journal.Copy{}
	}
	return journal.Copy{Replica: journal.Path(h.dir), ReplicaID: h.known.ID}
}

// isNamed reports whether a person means this replica by dir.
func (h *site) isNamed(dir string) bool {
	return fsys.IsSameFolder(h.dir, dir) || h.setting == filepath.Clean(dir)
}

// rootProblem is problem for a file of the storage root.
func (h *site) rootProblem(p store.Problem) journal.Problem {
	p.File = repository.StoreDir + "/" + p.File
	return h.problem(p)
}

func (h *site) errAway(cause error) error {
	return fmt.Errorf("the replica %s was in use, and now has no store (%w); mount its disk, "+
		"or if the disk was replaced run `ltp replicate --afresh %s`", h.dir, cause, h.dir)
}

// checkMounted tells a disk that went away in the middle of a job from the loss of packages.
func (j Job) checkMounted(h *site) error {
	_, err := store.Open(j.FS, h.store.Root())
	if err != nil && h.isReplica() {
		return h.errAway(err)
	}
	return err
}

// replicaFolders returns the replicas of the settings, not yet opened.
func (j Job) replicaFolders(ctx context.Context) ([]*site, error) {
	known, err := j.Catalog.Replicas(ctx)
	if err != nil {
		return nil, err
	}
	var replicas []*site
	for _, setting := range j.Replicas {
		if strings.TrimSpace(setting) == "" || strings.HasPrefix(setting, "~") || strings.Contains(setting, "://") {
			return nil, cause.Usagef("replicas: %q is no folder; give the path of a mounted disk, such as \"/mnt/replica\"", setting)
		}
		r := &site{setting: filepath.Clean(setting)}
		r.dir, r.known = repository.FindReplica(j.Dir, setting, known)
		if fsys.IsSameFolder(r.dir, j.Dir) {
			// So it is with a replica that has taken the repository's place, settings and all.
			j.Log.Warn(fmt.Sprintf("the replica %s is this repository itself, and is passed over; correct `replicas` in ltp.toml", r.dir))
			continue
		}
		if err := checkApart(r.dir, j.Dir, replicas); err != nil {
			return nil, err
		}
		replicas = append(replicas, r)
	}
	return replicas, nil
}

func checkApart(dir, repo string, replicas []*site) error {
	if fsys.IsInside(dir, repo) || fsys.IsInside(repo, dir) {
		return cause.Usagef("the replica %s and the repository %s lie one inside the other; name a folder on another disk in `replicas` "+
			"(a relative path starts at the repository's folder)", dir, repo)
	}
	for _, other := range replicas {
		if fsys.IsInside(dir, other.dir) || fsys.IsInside(other.dir, dir) {
			return cause.Usagef("the replicas %s and %s are the same folder, or lie one inside the other; correct `replicas`", other.dir, dir)
		}
	}
	return nil
}

// openReplica finds the replica's store, if it has one yet. It writes nothing.
func (j Job) openReplica(ctx context.Context, r *site, others []*site) error {
	opened, err := store.Open(j.FS, filepath.Join(r.dir, repository.StoreDir))
	if err != nil && r.known.Ready {
		return r.errAway(err)
	}
	r.store = opened
	for _, other := range append([]*site{{dir: j.Dir, store: j.Store}}, others...) {
		if opened != nil && other.store != nil && other != r && opened.IsSameAs(other.store) {
			return cause.Usagef("the stores of %s and %s are the same files on disk, and so one copy; "+
				"remove the links or the second mount, and name a folder on another disk in `replicas`", r.dir, other.dir)
		}
	}
	err = j.CheckReplica(ctx, r.dir, r.known.ID != "")
	if errors.Is(err, repository.ErrNoReplica) {
		return cause.Usagef("%w", err)
	}
	return err
}

// AwayError says why some replicas cannot be used. The other copies can.
type AwayError struct{ error }

func (e *AwayError) Unwrap() error { return e.error }

// copies are the folders that a job can reach.
type copies struct {
	primary  *site
	replicas []*site
	// unstarted is set if a replica of the settings has never been filled.
	unstarted bool
	// away says why other replicas cannot be reached.
	away error
}

func (c copies) all() []*site { return append([]*site{c.primary}, c.replicas...) }

func (j Job) openCopies(ctx context.Context) (copies, error) {
	c := copies{primary: &site{dir: j.Dir, store: j.Store}}
	replicas, err := j.replicaFolders(ctx)
	for _, r := range replicas {
		if failure := j.openReplica(ctx, r, c.replicas); failure != nil {
			c.away = &AwayError{errors.Join(c.away, failure)}
		} else if r.store != nil {
			c.replicas = append(c.replicas, r)
		} else {
			c.unstarted = true
		}
	}
	return c, err
}

// suspects returns the packages that could not be indexed, those that a copy should have and lacks,
// and those that it has and the catalog does not know, or once had. It reads no package.
func (j Job) suspects(ctx context.Context, c copies) ([]catalog.Package, error) {
	found, err := j.Catalog.NotIndexed(ctx, 0)
	if err != nil {
		return nil, err
	}
	unlisted, err := j.Catalog.DamageOutside(ctx)
	if err != nil {
		return nil, err
	}
	for _, damaged := range unlisted {
		if damaged.ID != "" {
			found = append(found, catalog.Package{ID: damaged.ID, Name: damaged.ID})
		}
	}
	for _, h := range c.all() {
		err := j.Ledger.Compare(ctx, ledger.Comparison{
			Store: h.store, IsReplica: h.isReplica(), Replica: h.known.ID,
			Lacks: func(p catalog.ReplicaShare) {
				found = append(found, catalog.Package{ID: p.ID, Name: p.Name, Size: p.Size})
			},
			Stray: func(id string) error {
				found = append(found, catalog.Package{ID: id, Name: id})
				return nil
			},
		})
		if err != nil {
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
