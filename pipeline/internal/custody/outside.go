package custody

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/report"
)

// AuditRoots is Audit for what is outside the packages: the storage roots, the journal and the signature releases.
func (j Job) AuditRoots(ctx context.Context) ([]report.Damage, error) {
	c, err := j.openCopies(ctx)
	if err != nil {
		return nil, err
	}
	problems, err := j.auditOutside(ctx, c)
	return j.Queries.DamageOf("", "", problems), err
}

// RecheckRoots is AuditRoots if damage is on record there.
func (j Job) RecheckRoots(ctx context.Context) error {
	seen, err := j.Catalog.DamageOf(ctx, "", j.Ledger.Now())
	if err == nil && len(seen.Problems) > 0 {
		_, err = j.AuditRoots(ctx)
	}
	return err
}

// auditOutside writes to the journal only what is news.
func (j Job) auditOutside(ctx context.Context, c copies) ([]journal.Problem, error) {
	seen, err := j.Catalog.DamageOf(ctx, "", j.Ledger.Now())
	if err != nil {
		return nil, err
	}
	audit := journal.Audit{Seen: seen.Audits, Partial: c.away != nil}
	audit.Problems, err = j.lostOutside(ctx)
	if err != nil {
		return nil, err
	}
	for _, h := range c.all() {
		found, err := j.verifyOutside(ctx, h)
		if err != nil {
			return nil, err
		}
		audit.Problems = append(audit.Problems, found...)
		audit.Read = append(audit.Read, h.copy())
	}
	audit.Problems = distinctProblems(audit.Problems)
	audit.Copies = len(audit.Read)
	if slices.Equal(audit.Problems, seen.Problems) {
		return audit.Problems, nil
	}
	return audit.Problems, j.Ledger.Record(ctx, journal.Entry{Time: j.Ledger.AuditTime(seen, time.Time{}), Audit: &audit})
}

func (j Job) lostOutside(ctx context.Context) ([]journal.Problem, error) {
	problems, err := j.Queries.JournalLosses(ctx)
	if err != nil {
		return nil, err
	}
	releases, err := j.Queries.MissingReleases(ctx)
	for _, release := range releases {
		problems = append(problems, journal.Problem{File: journal.Path(repository.SignaturesDir + "/" + release), Kind: string(store.Missing)})
	}
	return problems, err
}

func (j Job) verifyOutside(ctx context.Context, h *site) (problems []journal.Problem, err error) {
	inRoot, rootErr := h.store.VerifyRoot(ctx)
	inJournal, journalErr := repository.VerifyJournal(ctx, h.dir, j.Dir)
	inReleases, releasesErr := repository.VerifyReleases(ctx, j.FS, h.dir)
	if err := repository.Check(h.dir); err != nil && h.known.Ready {
		problems = append(problems, h.problem(store.Problem{File: repository.MarkerFile, Kind: store.Changed, Detail: "it is missing or damaged"}))
	}
	problems = append(problems, j.onlyInReplica(h)...)
	for _, p := range inRoot {
		problems = append(problems, h.rootProblem(p))
	}
	for _, p := range slices.Concat(inJournal, inReleases) {
		problems = append(problems, h.problem(p))
	}
	return problems, cmp.Or(rootErr, journalErr, releasesErr)
}

// onlyInReplica finds the journal files that the repository once had, as before it was restored from an old backup.
func (j Job) onlyInReplica(h *site) (problems []journal.Problem) {
	if !h.isReplica() {
		return nil
	}
	files, _ := journal.Files(filepath.Join(h.dir, repository.JournalDir)) // VerifyJournal reports a failure
	own := repository.FolderTag(h.dir)
	for _, file := range files {
		rel := repository.JournalDir + "/" + file.Name
		writtenThere := own != "" && journal.FolderOf(file.Name) == own || repository.IsSalvaged(file.Name)
		if _, err := os.Lstat(filepath.Join(j.Dir, rel)); errors.Is(err, fs.ErrNotExist) && file.Size > 0 && !writtenThere {
			problems = append(problems, journal.Problem{File: journal.Path(rel), Kind: string(store.Missing), Detail: "the replica " + safe.Name(h.dir) + " has it"})
		}
	}
	return problems
}

// distinctProblems keeps the first for each file and copy.
func distinctProblems(problems []journal.Problem) []journal.Problem {
	seen := map[[2]journal.Path]bool{}
	return slices.DeleteFunc(problems, func(p journal.Problem) bool {
		place := [2]journal.Path{p.Replica, p.File}
		repeated := seen[place]
		seen[place] = true
		return repeated
	})
}
