package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
)

// AuditOptions select what to audit. By default it is what is due: every package that is not FixityValidated.
type AuditOptions struct {
	// All also takes the packages that are not due.
	All     bool
	Harvest string
	// For is the time after which no further package is begun; 0 means no limit.
	For time.Duration
}

// AuditReport tells what an audit found.
type AuditReport struct {
	// Checked counts the packages that were read, in all the Copies, which are folders.
	Checked int      `json:"checked"`
	Copies  []string `json:"copies"`
	// Failed has one entry for each file and copy.
	Failed []Damage `json:"failed"`
	// Remaining counts the packages that were chosen and not reached.
	Remaining int `json:"remaining"`
	// Behind counts the checked packages whose newest version is not in every replica yet.
	Behind int `json:"behind"`
}

// Audit reads packages in every copy, the earliest deadline first, and records the results. It also
// looks for packages that a copy lacks or the catalog does not know, whether they are due or not.
//
// Damage is no error. A replica that cannot be reached is one: the other copies are read all the
// same, but no package counts as validated. The report holds also beside an error.
func (a *Archive) Audit(ctx context.Context, options AuditOptions) (AuditReport, error) {
	report := AuditReport{Copies: []string{}, Failed: []Damage{}}
	deadline := a.now().Add(options.For)
	c, err := a.openCopies(ctx)
	if err != nil {
		return report, err
	}
	due, err := a.chooseForAudit(ctx, c, options)
	if err != nil {
		return report, err
	}
	for _, h := range c.all() {
		report.Copies = append(report.Copies, safe.Name(h.dir))
	}
	if options.Harvest == "" {
		if report.Failed, err = a.auditRoots(ctx, c); err != nil {
			return report, err
		}
	}

	a.startReading("audit", due, c)
	results := &journalBatch{archive: a}
	var begun atomic.Bool
	var lock sync.Mutex
	_, err = inParallel(ctx, a.repo.Settings.Workers, due, func(ctx context.Context, p catalog.Package) (none struct{}, err error) {
		// The first is begun in any case, so that every run gets on.
		if begun.Swap(true) && options.For > 0 && !a.now().Before(deadline) {
			return none, nil
		}
		e, err := a.auditInto(a.meteredStore(ctx), results, c, p.ID)
		if err != nil {
			return none, err
		}
		a.progress.Finish(e.name(), auditOutcome(e.Problems))
		lock.Lock()
		defer lock.Unlock()
		report.Checked++
		report.Failed = append(report.Failed, a.damageOf(e.ID, e.listed.Name, e.Problems)...)
		if e.behind || c.unstarted {
			report.Behind++
		}
		return none, nil
	})
	report.Remaining = len(due) - report.Checked
	sortDamage(report.Failed)
	return report, a.explain(errors.Join(err, results.flush(ctx), c.away))
}

func sortDamage(damage []Damage) {
	slices.SortStableFunc(damage, func(x, y Damage) int { return cmp.Or(cmp.Compare(x.Name, y.Name), cmp.Compare(x.ID, y.ID)) })
}

func (a *Archive) startReading(task string, packages []catalog.Package, c copies) {
	var size int64
	for _, p := range packages {
		size += p.Size
	}
	if len(packages) > 0 {
		a.progress.Start(task, len(packages), size*int64(len(c.all())))
	}
}

func (a *Archive) auditRoots(ctx context.Context, c copies) ([]Damage, error) {
	problems, err := a.journalLosses(ctx)
	if err != nil {
		return []Damage{}, err
	}
	for _, h := range c.all() {
		found, err := h.store.VerifyRoot(ctx)
		if err != nil {
			return []Damage{}, err
		}
		for _, p := range found {
			problems = append(problems, h.rootProblem(p))
		}
	}
	return a.damageOf("", "", problems), nil
}

// journalLosses names the journal's files that hold less than the catalog has read from them.
func (a *Archive) journalLosses(ctx context.Context) (problems []journal.Problem, err error) {
	applied, err := a.repo.Catalog.Applied(ctx)
	for _, file := range applied {
		loss := journal.Problem{File: journal.Path(repository.JournalDir + "/" + file.Name), Kind: string(store.Missing)}
		// Opening makes NFS fetch the size that another host's last entry left.
		if opened, err := os.Open(a.repo.Path(string(loss.File))); err == nil {
			size, _ := opened.Seek(0, io.SeekEnd)
			if opened.Close(); size >= file.Size {
				continue
			}
			loss.Kind = string(store.Cut)
		}
		loss.Detail = "if no replica has it, `ltp rebuild` accepts the loss"
		problems = append(problems, loss)
	}
	slices.SortFunc(problems, func(x, y journal.Problem) int { return cmp.Compare(x.File, y.File) })
	return problems, err
}

// dueForAudit returns the packages that Audit would read, in its order. Only ID, Name and Size can be relied on.
func (a *Archive) dueForAudit(ctx context.Context, options AuditOptions) ([]catalog.Package, error) {
	c, err := a.openCopies(ctx)
	if err != nil {
		return nil, err
	}
	return a.chooseForAudit(ctx, c, options)
}

func (a *Archive) chooseForAudit(ctx context.Context, c copies, options AuditOptions) ([]catalog.Package, error) {
	harvest, err := a.harvestID(ctx, options.Harvest)
	if err != nil {
		return nil, err
	}
	due, err := a.repo.Catalog.DueForAudit(ctx, a.schedule(), harvest, options.All)
	if err != nil {
		return nil, err
	}
	suspects, err := a.outOfPlace(ctx, c)
	if err != nil {
		return nil, err
	}
	// A loss that is on record has its place in the line, and so cannot hold up the rest night after night.
	var urgent []catalog.Package
	for _, suspect := range suspects {
		p, err := a.described(ctx, suspect.ID)
		if err != nil {
			return nil, err
		}
		if !p.Damaged && (harvest == "" || p.Harvest == harvest) {
			urgent = append(urgent, suspect)
		}
	}
	if len(urgent) == 0 {
		return due, nil
	}
	return distinctPackages(append(urgent, due...)), nil
}

// auditPackage is Audit for one package, due or not. It reads nothing if a replica cannot be reached.
func (a *Archive) auditPackage(ctx context.Context, id string) ([]Damage, error) {
	c, err := a.openCopies(ctx)
	if err := errors.Join(err, c.away); err != nil {
		return nil, err
	}
	results := &journalBatch{archive: a}
	e, err := a.auditInto(a.meteredStore(ctx), results, c, id)
	if err != nil {
		return nil, err
	}
	return a.damageOf(id, e.listed.Name, e.Problems), results.flush(ctx)
}

func (a *Archive) auditInto(ctx context.Context, results *journalBatch, c copies, id string) (*examination, error) {
	e, err := a.examine(ctx, c, id)
	if err != nil {
		return nil, err
	}
	if e.adopted {
		a.log.Warn(fmt.Sprintf("%s (%s) was in the store and not in the catalog; it is listed now", e.name(), id))
	}
	if c.away != nil && len(e.Problems) == 0 {
		return e, nil
	}
	return e, results.add(ctx, a.auditEntry(e))
}

// journalBatch gathers entries whose loss in a crash only costs some work, so that many share one sync.
type journalBatch struct {
	archive *Archive
	lock    sync.Mutex
	entries []journal.Entry
	written time.Time
}

func (b *journalBatch) add(ctx context.Context, entries ...journal.Entry) error {
	const mostEntries, longestPause = 500, 2 * time.Second
	b.lock.Lock()
	b.entries = append(b.entries, entries...)
	due := len(b.entries) >= mostEntries || time.Since(b.written) >= longestPause
	b.lock.Unlock()
	if !due {
		return nil
	}
	return b.flush(ctx)
}

func (b *journalBatch) flush(ctx context.Context) error {
	b.lock.Lock()
	entries := b.entries
	b.entries, b.written = nil, time.Now()
	b.lock.Unlock()
	return b.archive.record(ctx, entries...)
}
