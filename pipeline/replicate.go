package pipeline

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/units"
)

// ReplicateOptions adjust Replicate.
type ReplicateOptions struct {
	// Afresh names replicas whose disk was replaced, and which may therefore be empty.
	Afresh []string
}

// ReplicateReport tells what became of each replica.
type ReplicateReport struct {
	Replicas []ReplicaReport `json:"replicas"`
	// Failed has the damage that kept something from being copied.
	Failed []Damage `json:"failed"`
}

// ReplicaReport tells what one replica was given.
type ReplicaReport struct {
	Path string `json:"path"`
	// Packages, Versions and Bytes count what was copied of the store, and Files what was copied beside it.
	Packages int   `json:"packages"`
	Versions int   `json:"versions"`
	Bytes    int64 `json:"bytes"`
	Files    int   `json:"files"`
	// Complete says that the replica has everything. What it had before is not read; that is for Audit.
	Complete bool `json:"complete"`
}

// Replicate brings each replica of the settings up to date. Neither a replica that fails nor a
// damaged package stops the others. The report holds also beside an error.
func (a *Archive) Replicate(ctx context.Context, options ReplicateOptions) (ReplicateReport, error) {
	report := ReplicateReport{Replicas: []ReplicaReport{}, Failed: []Damage{}}
	replicas, err := a.replicaFolders(ctx)
	if err != nil {
		return report, err
	}
	if len(replicas) == 0 {
		return report, usageErrorf("there is no replica to bring up to date; add replicas = [\"/path/on/another/disk\"] to %s", a.repo.Path("ltp.toml"))
	}
	for _, dir := range options.Afresh {
		i := slices.IndexFunc(replicas, func(r *holder) bool { return isSameFolder(r.dir, dir) || r.setting == filepath.Clean(dir) })
		if i < 0 {
			return report, usageErrorf("--afresh %s is not one of the replicas in the settings", dir)
		}
		replicas[i].known.Replica = journal.Replica{}
	}
	_, unreadable, err := a.adoptStrays(ctx)
	if err != nil {
		return report, err
	}

	var runs []*replication
	var failures []error
	for _, r := range replicas {
		run := &replication{archive: a, holder: r, ReplicaReport: ReplicaReport{Path: safe.Name(r.dir)}}
		defer run.close()
		run.err = run.copyPackages(ctx)
		runs, unreadable = append(runs, run), append(unreadable, run.damaged...)
	}
	if report.Failed, err = a.auditNamed(ctx, unreadable); err != nil {
		failures = append(failures, err)
	}
	// The journal goes last, with all that this run has added to it.
	problems, err := a.journalLosses(ctx)
	failures = append(failures, err)
	for _, run := range runs {
		if run.ready && ctx.Err() == nil {
			run.err = cmp.Or(run.err, run.copyRest(ctx))
		}
		run.Complete = run.err == nil && len(run.damaged)+len(run.refused) == 0
		for _, p := range run.refused {
			if !slices.ContainsFunc(problems, func(known journal.Problem) bool { return string(known.File) == p.File }) {
				problems = append(problems, (&holder{}).problem(p))
			}
		}
		report.Replicas, failures = append(report.Replicas, run.ReplicaReport), append(failures, run.failure())
	}
	report.Failed = append(report.Failed, a.damageOf("", "", problems)...)
	return report, errors.Join(failures...)
}

// adoptStrays indexes the packages that the store has and the catalog lacks. It returns how many
// they were, and the IDs of those that cannot be read.
func (a *Archive) adoptStrays(ctx context.Context) (adopted int, unreadable []string, err error) {
	commits := &journalBatch{archive: a}
	err = a.compareWithCatalog(ctx, &holder{store: a.repo.Store}, func(catalog.ReplicaShare) {}, func(id string) error {
		entries, err := a.adoptStored(ctx, id)
		if CauseOf(err) == Content {
			unreadable = append(unreadable, id)
			return nil
		}
		adopted += len(entries)
		return cmp.Or(err, commits.add(ctx, entries...))
	})
	return adopted, unreadable, errors.Join(err, commits.flush(ctx))
}

// auditNamed finds out what is wrong with packages and puts it on record, where Repair looks.
func (a *Archive) auditNamed(ctx context.Context, ids []string) ([]Damage, error) {
	damage := []Damage{}
	if len(ids) == 0 {
		return damage, nil
	}
	c, err := a.openCopies(ctx)
	results := &journalBatch{archive: a}
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		var e *examination
		if err == nil {
			e, err = a.auditInto(ctx, results, c, id)
		}
		if err == nil {
			damage = append(damage, a.damageOf(id, e.listed.Name, e.Problems)...)
		}
	}
	return damage, errors.Join(err, results.flush(ctx))
}

// replication is the work on one replica.
type replication struct {
	*holder
	ReplicaReport
	archive *Archive
	area    *staging.Area
	ready   bool
	// damaged has the IDs of the packages that could not be copied, and refused the other files.
	damaged []string
	refused []store.Problem
	err     error
}

func (r *replication) close() {
	if r.area != nil {
		_ = r.area.Close() // the next run clears what is left
	}
}

func (r *replication) failure() error {
	switch {
	case fsys.IsDiskFull(r.err):
		return fmt.Errorf("a disk is full (%w); nothing is lost: free some space and run the command again", r.err)
	case r.err == nil && len(r.damaged) > 0:
		return contentErrorf("%s could not be copied to %s; run `ltp repair`, then `ltp replicate` again", units.Count(len(r.damaged), "package"), r.dir)
	}
	return r.err
}

// start gives the folder the layout of a repository. The journal learns of it before the first
// write and again after the last, so that a start which was cut short is told from an unmounted disk.
func (r *replication) start(ctx context.Context) (err error) {
	a := r.archive
	if err := a.openReplica(ctx, r.holder); err != nil {
		return err
	}
	if err := r.note(ctx, r.known.Ready); err != nil {
		return err
	}
	if r.area, err = staging.Open(a.repo.FS, filepath.Join(r.dir, repository.StagingDir)); err != nil {
		return fmt.Errorf("start work in the replica %s: %w; check its disk and permissions", r.dir, err)
	}
	if r.known.Ready {
		return nil
	}
	root := filepath.Join(r.dir, repository.StoreDir)
	if err := store.Init(a.repo.FS, root, r.area.Dir()); err != nil {
		return err
	}
	if r.store, err = store.Open(a.repo.FS, root); err != nil {
		return err
	}
	if err := a.repo.FS.SyncDir(filepath.Dir(r.dir)); err != nil && !errors.Is(err, fs.ErrPermission) {
		return err
	}
	if err := r.copyRest(ctx); err != nil {
		return err
	}
	a.log.Info("started a replica in " + r.dir)
	return r.note(ctx, true)
}

// note puts the replica on record, unless it is there already.
func (r *replication) note(ctx context.Context, ready bool) error {
	state := journal.Replica{
		ID: cmp.Or(r.known.ID, strings.ToLower(rand.Text()[:16])), Dir: journal.Path(r.dir), Setting: journal.Path(r.setting), Ready: ready,
	}
	if state == r.known.Replica {
		return nil
	}
	r.known = catalog.Replica{Replica: state, Updated: r.archive.after(r.known.Updated)}
	return r.archive.record(ctx, journal.Entry{Time: r.known.Updated, Replica: &state})
}

func (r *replication) copyRest(ctx context.Context) error {
	a := r.archive
	done, err := repository.Mirror{FS: a.repo.FS, From: a.repo.Dir, To: r.dir, TempDir: r.area.Dir(), Reach: repository.Update}.Run(ctx)
	r.Files, r.refused = r.Files+done.Copied, done.Refused
	for _, written := range done.Written {
		if written.Aside != "" {
			a.log.Warn(fmt.Sprintf("%s differed in the replica and was replaced; the other is kept as %s", written.File, written.Aside))
		}
	}
	return err
}

// replicated is what became of one package.
type replicated struct {
	store.Replicated
	id      string
	damaged bool
}

func (r *replication) copyPackages(ctx context.Context) error {
	a := r.archive
	if err := cmp.Or(ctx.Err(), r.start(ctx)); err != nil {
		return err
	}
	r.ready = true
	if err := r.announce(ctx); err != nil {
		return err
	}
	records := &journalBatch{archive: a}
	err := a.repo.Catalog.ReplicaShares(ctx, r.known.ID, func(page []catalog.ReplicaShare) error {
		results, err := inParallel(ctx, a.repo.Settings.Workers, page, func(ctx context.Context, p catalog.ReplicaShare) (replicated, error) {
			return r.copyPackage(ctx, records, p)
		})
		for _, result := range results {
			r.Packages, r.Versions, r.Bytes = r.Packages+min(result.Versions, 1), r.Versions+result.Versions, r.Bytes+result.Bytes
			if result.damaged {
				r.damaged = append(r.damaged, result.id)
			}
		}
		return err
	})
	return errors.Join(err, records.flush(ctx))
}

// announce goes by the journal, which may be behind the replica, and counts a further version as nothing.
func (r *replication) announce(ctx context.Context) error {
	var count int
	var size int64
	err := r.archive.repo.Catalog.ReplicaShares(ctx, r.known.ID, func(page []catalog.ReplicaShare) error {
		for _, p := range page {
			if p.Replicated < p.Version {
				count++
			}
			if p.Replicated == 0 {
				size += p.Size
			}
		}
		return nil
	})
	if count > 0 {
		r.archive.progress.Start("replicate to "+r.dir, count, size)
	}
	return err
}

func (r *replication) copyPackage(ctx context.Context, records *journalBatch, p catalog.ReplicaShare) (replicated, error) {
	a := r.archive
	done, err := store.Replicate(a.meteredStore(ctx), a.repo.Store, r.store, p.ID, r.area.Dir())
	result := replicated{Replicated: done, id: p.ID}
	result.damaged = isA[*store.DamageError](err) || errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrDiverged)
	outcome := "copied"
	switch {
	case result.damaged:
		outcome, err = "damaged", cmp.Or(a.checkMounted(&holder{store: a.repo.Store}), a.checkMounted(r.holder))
	case err != nil:
		return result, err
	case done.Head != p.Replicated:
		err = records.add(ctx, journal.Entry{Time: a.now().UTC(), Replicated: &journal.Replicated{Replica: r.known.ID, ID: p.ID, Version: done.Head}})
	case done.Versions > 0:
		a.log.Warn(fmt.Sprintf("the replica %s had lost %s, which was copied again; check its disk, and run `ltp audit --all`", r.dir, p.Name))
	}
	if p.Replicated < p.Version {
		a.progress.Finish(p.Name, outcome)
	}
	return result, err
}
