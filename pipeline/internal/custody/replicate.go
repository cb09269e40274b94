package custody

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
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/ledger"
	"example.org/ltp/pipeline/internal/parallel"
	"example.org/ltp/pipeline/report"
)

// ReplicateOptions is pipeline.ReplicateOptions.
type ReplicateOptions struct{ Afresh, Forget []string }

// Replicate brings each replica of the settings up to date. Neither a replica that fails nor a
// damaged package stops the others. The report is valid even if an error is returned.
func (j Job) Replicate(ctx context.Context, options ReplicateOptions) (report.ReplicateReport, error) {
	total := report.ReplicateReport{Replicas: []report.ReplicaReport{}, Failed: []report.Damage{}}
	replicas, err := j.replicaFolders(ctx)
	if err := cmp.Or(j.Ledger.CheckWritable(), err); err != nil {
		return total, err
	}
	for _, dir := range options.Forget {
		if err := j.forget(ctx, dir, replicas); err != nil {
			return total, err
		}
	}
	if len(replicas) == 0 && len(options.Forget) > 0 {
		return total, nil
	} else if len(replicas) == 0 {
		return total, cause.Usagef("there is no replica to bring up to date; add replicas = [\"/path/on/another/disk\"] to %s", filepath.Join(j.Dir, "ltp.toml"))
	}
	for _, dir := range options.Afresh {
		i := slices.IndexFunc(replicas, func(r *site) bool { return r.isNamed(dir) })
		if i < 0 {
			return total, cause.Usagef("--afresh %s is not one of the replicas in the settings", dir)
		}
		replicas[i].known.Replica = journal.Replica{}
	}
	_, unreadable, err := j.Ledger.AdoptStrays(ctx)
	if err != nil {
		return total, err
	}

	var runs []*replication
	var failures []error
	for _, r := range replicas {
		run := &replication{job: j, site: r, others: replicas, ReplicaReport: report.ReplicaReport{Path: safe.Name(r.dir)}}
		defer run.close()
		run.err = run.copyPackages(ctx)
		runs = append(runs, run)
		unreadable = append(unreadable, run.damaged...)
	}
	total.Failed, err = j.auditNamed(ctx, unreadable)
	if err != nil {
		failures = append(failures, err)
	}
	// The journal goes last, with all that this run has added to it.
	problems, err := j.Queries.JournalLosses(ctx)
	failures = append(failures, err)
	for _, run := range runs {
		if run.ready && ctx.Err() == nil {
			run.err = cmp.Or(run.err, run.copyRest(ctx))
		}
		run.Complete = run.err == nil && len(run.damaged)+len(run.refused) == 0
		for _, p := range run.refused {
			if !slices.ContainsFunc(problems, func(known journal.Problem) bool { return string(known.File) == p.File }) {
				problems = append(problems, (&site{}).problem(p))
			}
		}
		if run.ready {
			problems = distinctProblems(append(problems, j.onlyInReplica(run.site)...))
		}
		total.Replicas = append(total.Replicas, run.ReplicaReport)
		failures = append(failures, run.failure())
	}
	if len(problems) > 0 {
		_, err := j.AuditRoots(ctx) // so that it goes on record
		failures = append(failures, err)
	}
	total.Failed = append(total.Failed, j.Queries.DamageOf("", "", problems)...)
	return total, errors.Join(failures...)
}

// auditNamed finds out what is wrong with packages and puts it on record, where Repair looks.
func (j Job) auditNamed(ctx context.Context, ids []string) ([]report.Damage, error) {
	damage := []report.Damage{}
	if len(ids) == 0 {
		return damage, nil
	}
	c, err := j.openCopies(ctx)
	results := j.Ledger.NewBatch()
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		var e *examination
		if err == nil {
			e, err = j.auditInto(ctx, results, c, id)
		}
		if err == nil {
			damage = append(damage, j.Queries.DamageOf(id, e.listed.Name, e.Problems)...)
		}
	}
	return damage, errors.Join(err, results.Flush(ctx))
}

// replication is the work on one replica.
type replication struct {
	*site
	report.ReplicaReport
	job    Job
	others []*site
	area   *staging.Area
	ready  bool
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
		return cause.Contentf("%s could not be copied to %s; run `ltp repair`, then `ltp replicate` again", units.Count(len(r.damaged), "package"), r.dir)
	}
	return r.err
}

// start gives the folder the layout of a repository. The journal learns of it before the first
// write and again after the last, so that a start which was cut short is told from an unmounted disk.
func (r *replication) start(ctx context.Context) (err error) {
	j := r.job
	if err := j.openReplica(ctx, r.site, r.others); err != nil {
		return err
	}
	if err := r.note(ctx, r.known.Ready); err != nil {
		return err
	}
	r.area, err = staging.Open(j.FS, filepath.Join(r.dir, repository.StagingDir))
	if err != nil {
		return fmt.Errorf("start work in the replica %s: %w; check its disk and permissions", r.dir, err)
	}
	if r.known.Ready {
		return nil
	}
	root := filepath.Join(r.dir, repository.StoreDir)
	if err := store.Init(j.FS, root, r.area.Dir()); err != nil {
		return err
	}
	r.store, err = store.Open(j.FS, root)
	if err != nil {
		return err
	}
	if err := j.FS.SyncDir(filepath.Dir(r.dir)); err != nil && !errors.Is(err, fs.ErrPermission) {
		return err
	}
	if err := r.copyRest(ctx); err != nil {
		return err
	}
	j.Log.Info("started a replica in " + r.dir)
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
	r.known = catalog.Replica{Replica: state, Updated: r.job.Ledger.After(r.known.Updated)}
	return r.job.Ledger.Record(ctx, journal.Entry{Time: r.known.Updated, Replica: &state})
}

func (r *replication) copyRest(ctx context.Context) error {
	j := r.job
	done, err := repository.Mirror{FS: j.FS, From: j.Dir, To: r.dir, TempDir: r.area.Dir(), Reach: repository.Update}.Run(ctx)
	r.Files += done.Copied
	r.refused = done.Refused
	for _, written := range done.Written {
		if written.Aside != "" {
			j.Log.Warn(fmt.Sprintf("%s differed in the replica and was replaced; the other is kept as %s", written.File, written.Aside))
		}
	}
	return err
}

// replicated is what became of one package.
type replicated struct {
	store.Replicated
	id      string
	damaged bool
	// unread is a failure of the system, which stops no other package.
	unread error
}

func (r *replication) copyPackages(ctx context.Context) error {
	j := r.job
	if err := cmp.Or(ctx.Err(), r.start(ctx)); err != nil {
		return err
	}
	r.ready = true
	if err := r.announce(ctx); err != nil {
		return err
	}
	records := j.Ledger.NewBatch()
	var unread []error
	err := j.Catalog.ReplicaShares(ctx, r.known.ID, func(page []catalog.ReplicaShare) error {
		results, err := parallel.Map(ctx, j.Workers, page, func(ctx context.Context, p catalog.ReplicaShare) (replicated, error) {
			return r.copyPackage(ctx, records, p)
		})
		for _, result := range results {
			r.Packages += min(result.Versions, 1)
			r.Versions += result.Versions
			r.Bytes += result.Bytes
			if result.damaged {
				r.damaged = append(r.damaged, result.id)
			}
			unread = append(unread, result.unread)
		}
		return err
	})
	return errors.Join(err, records.Flush(ctx), firstFew(unread))
}

// announce goes by the journal, which may be behind the replica, and counts a further version as nothing.
func (r *replication) announce(ctx context.Context) error {
	var count int
	var size int64
	err := r.job.Catalog.ReplicaShares(ctx, r.known.ID, func(page []catalog.ReplicaShare) error {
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
		r.job.Meter.Start("replicate to "+r.dir, count, size)
	}
	return err
}

func (r *replication) copyPackage(ctx context.Context, records *ledger.Batch, p catalog.ReplicaShare) (replicated, error) {
	j := r.job
	var done store.Replicated
	err := r.checkSource(ctx, p)
	if err == nil {
		err = r.checkFound(ctx, p)
	}
	if err == nil {
		done, err = store.Replicate(j.Meter.Store(ctx), j.Store, r.store, p.ID, r.area.Dir())
	}
	result := replicated{Replicated: done, id: p.ID}
	result.damaged = cause.Is[*store.DamageError](err) || errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrDiverged)
	outcome := "copied"
	switch {
	case result.damaged:
		outcome = "damaged"
		err = cmp.Or(j.checkMounted(&site{store: j.Store}), j.checkMounted(r.site))
	case cause.Is[*store.ReadError](err) && !errors.Is(err, fsys.ErrStalled):
		outcome = "failed"
		result.unread = err
		err = cmp.Or(j.checkMounted(&site{store: j.Store}), j.checkMounted(r.site))
	case err != nil:
		return result, err
	case done.Head > p.Replicated || done.Head < p.Replicated && done.Head >= p.Version: // less only if the package has started again
		err = records.Add(ctx, journal.Entry{Time: j.Ledger.After(p.Recorded), Replicated: &journal.Replicated{Replica: r.known.ID, ID: p.ID, Version: done.Head}})
	case done.Versions > 0:
		j.Log.Warn(fmt.Sprintf("the replica %s had lost %s, which was copied again; check its disk, and run `ltp audit --all`", r.dir, p.Name))
	}
	result.damaged = result.damaged || result.unread == nil && done.Head < p.Version // the repository has lost a version
	if p.Replicated < p.Version {
		j.Meter.Finish(p.Name, outcome)
	}
	return result, err
}

// checkSource keeps a package that contradicts the journal from spreading.
func (r *replication) checkSource(ctx context.Context, p catalog.ReplicaShare) error {
	j := r.job
	if present, _ := r.store.Has(p.ID); present && p.Replicated >= p.Version { // what hinders a look shows in the copying
		return nil
	}
	history, err := j.Catalog.History(ctx, p.ID)
	if err != nil {
		return err
	}
	found, err := j.Store.Outline(ctx, p.ID)
	if err != nil {
		return err
	}
	fault, err := j.contradiction(ctx, &site{store: j.Store}, p.ID, found, history)
	if fault != "" {
		return &store.DamageError{Path: j.Store.Dir(p.ID), Err: errors.New(fault)}
	}
	return err
}

// checkFound reads a package that the replica has and was never given, as after the replica has moved.
// Nothing on record says in what state it is.
func (r *replication) checkFound(ctx context.Context, p catalog.ReplicaShare) error {
	if present, _ := r.store.Has(p.ID); !present || p.Replicated > 0 {
		return nil
	}
	found, err := r.job.verify(r.job.Meter.Store(ctx), r.site, p.ID)
	if err == nil && len(found.Problems) > 0 {
		return &store.DamageError{Path: r.store.Dir(p.ID), Err: errors.New(found.Problems[0].String())}
	}
	return err
}
