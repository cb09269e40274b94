package query

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/signatures"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline/report"
)

const (
	// harvestsShown is how many harvests get a concern of their own, for each kind.
	harvestsShown = 8
	examplesShown = 3
)

// Attention is the one place that decides whether anything needs a person. Errors come before warnings.
func (q Queries) Attention(ctx context.Context) (attention report.Attention, err error) {
	attention.Replicas, err = q.Replicas(ctx)
	if err != nil {
		return attention, err
	}
	attention.Concerns = []report.Concern{}
	for _, find := range []func(context.Context) ([]report.Concern, error){
		q.heldConcerns, q.unfinishedConcerns, q.interruptedConcerns, q.fixityConcerns, q.outsideConcerns, q.unreadConcerns,
		q.workerConcerns, q.givenUpConcerns, q.clockConcerns, q.releaseConcerns,
	} {
		found, err := find(ctx)
		if err != nil {
			return attention, err
		}
		attention.Concerns = append(attention.Concerns, found...)
	}
	attention.Concerns = append(attention.Concerns, q.replicaConcerns(attention.Replicas)...)
	if q.Disk.IsFull(nil) && !q.ReadOnly {
		attention.Concerns = append(attention.Concerns, report.Concern{
			Kind: report.ConcernSpace, Severity: finding.Error, Title: "The repository's disk is full", Message: "Nothing is lost. Free some space.",
		})
	}
	gravity := []report.Severity{finding.Error, finding.Warning}
	slices.SortStableFunc(attention.Concerns, func(a, b report.Concern) int {
		return slices.Index(gravity, a.Severity) - slices.Index(gravity, b.Severity)
	})
	return attention, nil
}

func examplesOf[T any](items []T, one func(T) report.Example) []report.Example {
	return each(items[:min(len(items), examplesShown)], one)
}

func (q Queries) heldConcerns(ctx context.Context) (concerns []report.Concern, err error) {
	held := []journal.State{journal.Held}
	harvests, total, err := q.Catalog.SearchHarvests(ctx, catalog.HarvestSearch{States: held, Page: catalog.Page{Limit: harvestsShown}})
	if err != nil {
		return nil, err
	}
	for _, h := range harvests {
		first, err := q.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: h.ID, States: held, Page: catalog.Page{Limit: examplesShown}})
		if err != nil {
			return nil, err
		}
		concerns = append(concerns, report.Concern{
			Kind: report.ConcernHeld, Severity: finding.Warning, Harvest: h.ID, Title: units.Count(h.States[journal.Held], "held container") + " in " + h.Name,
			Examples: examplesOf(first, func(c catalog.Container) report.Example { return report.Example{ID: c.ID, Name: c.File()} }),
		})
	}
	if more := total - len(harvests); more > 0 {
		concerns = append(concerns, report.Concern{
			Kind: report.ConcernHeld, Severity: finding.Warning, Title: units.Count(more, "more harvest") + " with held containers",
		})
	}
	return concerns, nil
}

// unfinishedConcerns finds the harvests whose own package could not be made.
func (q Queries) unfinishedConcerns(ctx context.Context) ([]report.Concern, error) {
	harvests, _, err := q.Catalog.SearchHarvests(ctx, catalog.HarvestSearch{Faulty: true, Page: catalog.Page{Limit: harvestsShown}})
	return each(harvests, func(h catalog.HarvestTally) report.Concern {
		first, _ := finding.FirstError(slices.Concat(h.Findings, h.Closing.Findings))
		return report.Concern{Kind: report.ConcernUnfinished, Severity: finding.Error, Harvest: h.ID, Title: h.Name + " could not be finished", Message: first.Message}
	}), err
}

func (q Queries) interruptedConcerns(ctx context.Context) ([]report.Concern, error) {
	harvests, err := q.interrupted(ctx, "")
	return each(harvests[:min(len(harvests), harvestsShown)], func(h catalog.Harvest) report.Concern {
		return report.Concern{
			Kind: report.ConcernInterrupted, Severity: finding.Warning, Harvest: h.ID, Title: "Nothing is working on " + h.Name,
			Message: "Its ingest was interrupted. Run the same `ltp ingest` again, or submit the folder.",
		}
	}), err
}

func (q Queries) fixityConcerns(ctx context.Context) (concerns []report.Concern, err error) {
	counts, err := q.Catalog.FixityCounts(ctx, q.Schedule())
	if err != nil {
		return nil, err
	}
	if failed := counts.Failed + counts.FirstFailed; failed > 0 {
		first, err := q.Catalog.FailedPackages(ctx, catalog.Page{Limit: examplesShown})
		if err != nil {
			return nil, err
		}
		concerns = append(concerns, report.Concern{
			Kind: report.ConcernDamage, Severity: finding.Error, Title: units.Count(failed, "package") + " failed the last audit",
			Message: "`ltp repair` restores damaged files from a replica.", Examples: examplesOf(first, packageExample),
		})
	}
	if counts.Overdue > 0 {
		concerns = append(concerns, report.Concern{
			Kind: report.ConcernOverdue, Severity: finding.Warning, Title: units.Count(counts.Overdue, "package") + " overdue for an audit", Message: "Run `ltp audit`.",
		})
	}
	return concerns, nil
}

func packageExample(p catalog.Package) report.Example { return report.Example{ID: p.ID, Name: p.Name} }

// outsideConcerns finds damage in the journal, the signature releases, and folders of the store that are no package.
func (q Queries) outsideConcerns(ctx context.Context) ([]report.Concern, error) {
	problems, err := q.JournalLosses(ctx)
	if err != nil {
		return nil, err
	}
	var files []string
	for _, problem := range problems {
		files = append(files, safe.Name(string(problem.File)))
	}
	damaged, err := q.Catalog.DamagedJournalFiles(ctx)
	if err != nil {
		return nil, err
	}
	for _, file := range damaged {
		files = append(files, repository.JournalDir+"/"+safe.Name(file.Name))
	}
	onRecord, err := q.Catalog.DamageOutside(ctx)
	for _, d := range onRecord {
		for _, problem := range d.Problems {
			files = append(files, safe.Name(path.Join(string(problem.Replica), d.ID, string(problem.File))))
		}
	}
	slices.Sort(files)
	files = slices.Compact(files)
	if len(files) == 0 {
		return nil, err
	}
	return []report.Concern{{
		Kind: report.ConcernDamage, Severity: finding.Error, Title: units.Count(len(files), "problem") + " outside the listed packages",
		Message: "Run `ltp repair`.", Examples: examplesOf(files, func(file string) report.Example { return report.Example{Name: file} }),
	}}, err
}

// JournalLosses names the journal's files that hold less than the catalog has read from them.
func (q Queries) JournalLosses(ctx context.Context) (problems []journal.Problem, err error) {
	applied, err := q.Catalog.Applied(ctx)
	missing, cut := journal.Losses(filepath.Join(q.Disk.Dir, repository.JournalDir), applied)
	for kind, names := range map[store.Kind][]string{store.Missing: missing, store.Cut: cut} {
		for _, name := range names {
			problems = append(problems, journal.Problem{
				File: journal.Path(repository.JournalDir + "/" + name), Kind: string(kind), Detail: "if no replica has it, `ltp rebuild` accepts the loss",
			})
		}
	}
	slices.SortFunc(problems, func(x, y journal.Problem) int { return cmp.Compare(x.File, y.File) })
	return problems, err
}

// unreadConcerns finds the packages whose newest version the store has not given yet, and that no audit has judged.
func (q Queries) unreadConcerns(ctx context.Context) ([]report.Concern, error) {
	listed, err := q.Catalog.NotIndexed(ctx, 0)
	listed = slices.DeleteFunc(listed, func(p catalog.Package) bool { return p.Damaged || p.Stored.IsZero() })
	if len(listed) == 0 {
		return nil, err
	}
	return []report.Concern{{
		Kind: report.ConcernUnread, Severity: finding.Error, Title: "The newest version of " + units.Count(len(listed), "package") + " could not be read",
		Message: "Check the disk, and run `ltp repair`.", Examples: examplesOf(listed, packageExample),
	}}, err
}

func (q Queries) workerConcerns(ctx context.Context) (concerns []report.Concern, err error) {
	workers, err := q.Workers(ctx)
	for _, w := range workers {
		switch {
		case w.Stalled:
			concerns = append(concerns, report.Concern{
				Kind: report.ConcernStalled, Severity: finding.Error, Title: "The worker on " + w.Host + " has stopped",
				Message: fmt.Sprintf("It was last heard from on %s UTC. Start it again, or run `ltp release %s` if that host is gone.",
					w.LastSeen.UTC().Format("2006-01-02 at 15:04"), w.Host),
			})
		case w.Paused != "" && w.Paused != report.OutsideWindow:
			concerns = append(concerns, report.Concern{
				Kind: report.ConcernPaused, Severity: finding.Error, Title: "The worker on " + w.Host + " has paused", Message: "The cause: " + w.Why,
			})
		}
	}
	return concerns, err
}

func (q Queries) givenUpConcerns(ctx context.Context) (concerns []report.Concern, err error) {
	all, err := q.Catalog.Failures(ctx)
	for _, job := range []journal.Job{journal.AuditJob, journal.SweepJob} {
		failures := slices.DeleteFunc(slices.Clone(all), func(f catalog.Failure) bool { return f.Job != job })
		if len(failures) > 0 {
			concerns = append(concerns, report.Concern{
				Kind: report.ConcernGivenUp, Severity: finding.Error, Title: fmt.Sprintf("The workers could not %s %s", job, units.Count(len(failures), "package")),
				Message:  fmt.Sprintf("The first failure: %s. Fix the cause and run `ltp %s` again.", failures[0].Message, job),
				Examples: examplesOf(failures, func(f catalog.Failure) report.Example { return report.Example{ID: f.ID, Name: f.Name} }),
			})
		}
	}
	return concerns, err
}

func (q Queries) clockConcerns(ctx context.Context) ([]report.Concern, error) {
	files, err := q.Catalog.FutureJournalFiles(ctx, q.Now())
	if len(files) == 0 {
		return nil, err
	}
	return []report.Concern{{
		Kind: report.ConcernClock, Severity: finding.Warning, Title: "The journal has times in the future, such as " + files[0].Latest.UTC().Format("2006-01-02 15:04"),
		Message: "This host's clock is behind, or another was ahead. Correct it. If the clocks are right now, `ltp repair` accepts these times.",
		Examples: examplesOf(files, func(f catalog.JournalFile) report.Example {
			return report.Example{Name: repository.JournalDir + "/" + safe.Name(f.Name)}
		}),
	}}, err
}

// releaseConcerns reads only the list of releases. An audit reads them whole.
func (q Queries) releaseConcerns(ctx context.Context) (concerns []report.Concern, err error) {
	inUse, err := q.Catalog.ReleaseInUse(ctx)
	if err == nil && q.isMissing(inUse.Name) {
		concerns = append(concerns, report.Concern{
			Kind: report.ConcernSignatures, Severity: finding.Error, Title: "The signature release in use, " + inUse.Name + ", is gone",
			Message: "`ltp repair` restores it from a replica, and `ltp signatures add` installs it again.",
		})
	}
	if _, damage := signatures.Open(q.FS, filepath.Join(q.Disk.Dir, repository.SignaturesDir)).List(); damage != nil {
		concerns = append(concerns, report.Concern{
			Kind: report.ConcernSignatures, Severity: finding.Error, Title: "A signature release is damaged", Message: safe.Name(damage.Error()),
		})
	}
	return concerns, err
}

// MissingReleases returns the releases that were ever in use, and whose folder is gone.
func (q Queries) MissingReleases(ctx context.Context) ([]string, error) {
	used, err := q.Catalog.ReleasesUsed(ctx)
	return slices.DeleteFunc(used, func(name string) bool { return !q.isMissing(name) }), err
}

func (q Queries) isMissing(release string) bool {
	_, err := os.Stat(filepath.Join(q.Disk.Dir, repository.SignaturesDir, release))
	return release != "" && release != pronom.StarterName && errors.Is(err, fs.ErrNotExist)
}
