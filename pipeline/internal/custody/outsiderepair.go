package custody

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
)

// outsideRepair gathers what was done outside the packages.
type outsideRepair struct {
	*repairRun
	fixes []journal.Fix
	// left has what could not be repaired, with the reasons.
	left     []journal.Problem
	failures []error
}

// repairOutside repairs what lies outside the packages, and audits it.
func (r *repairRun) repairOutside(ctx context.Context) (repairResult, error) {
	o := &outsideRepair{repairRun: r}
	o.repairRoots(ctx)
	for _, replica := range r.copies.replicas {
		o.mirror(ctx, replica, r.copies.primary, repository.Fill)
	}
	if r.acceptLoss {
		o.salvageJournal(ctx)
		o.failures = append(o.failures, o.giveUpReleases(ctx))
	}
	for _, replica := range r.copies.replicas {
		for _, p := range o.mirror(ctx, r.copies.primary, replica, repository.Replace) {
			o.left = append(o.left, r.copies.primary.problem(p))
		}
	}
	r.restErr = errors.Join(o.failures...)
	err := o.record(ctx)
	if err == nil {
		err = o.audit(ctx)
	}
	return repairResult{repaired: r.Queries.RepairedOf("", "", o.fixes), failed: r.Queries.DamageOf("", "", o.left)}, err
}

func (o *outsideRepair) repairRoots(ctx context.Context) {
	for _, h := range o.copies.all() {
		outcomes, err := store.RepairRoot(ctx, o.places[h])
		for _, outcome := range outcomes {
			if outcome.Repaired {
				o.fixes = append(o.fixes, fixOf(h.rootProblem(outcome.Problem), outcome))
			} else {
				o.left = append(o.left, withReason(h.rootProblem(outcome.Problem), outcome.Reason))
			}
		}
		o.failures = append(o.failures, err)
	}
}

// mirror returns the files that were not fit to be copied.
func (o *outsideRepair) mirror(ctx context.Context, from, to *site, reach repository.Reach) []store.Problem {
	mirror := repository.Mirror{FS: o.FS, From: from.dir, To: to.dir, TempDir: o.places[to].TempDir, Reach: reach}
	// What a command in the replica's own folder wrote is about that folder.
	if tag := repository.FolderTag(from.dir); from.isReplica() && tag != "" {
		mirror.Skip = func(name string) bool {
			applied, _ := o.Catalog.AppliedOf(ctx, name) // a failure shows in the next step
			return journal.FolderOf(name) == tag && applied == 0
		}
	}
	done, err := mirror.Run(ctx)
	for _, written := range done.Written {
		o.fixes = append(o.fixes, fixOf(to.problem(written.Problem), store.Outcome{Source: filepath.Join(from.dir, written.File), Aside: written.Aside}))
	}
	o.failures = append(o.failures, err)
	return done.Refused
}

// salvageJournal gives up the lines that no copy has whole.
func (o *outsideRepair) salvageJournal(ctx context.Context) {
	problems, err := repository.VerifyJournal(ctx, o.Dir, o.Dir)
	o.failures = append(o.failures, err)
	for _, p := range problems {
		aside, err := repository.SalvageJournal(o.FS, o.Dir, o.places[o.copies.primary].TempDir, p.File)
		if aside != "" {
			o.fixes = append(o.fixes, fixOf(withReason(o.copies.primary.problem(p), lossAccepted), store.Outcome{Aside: aside}))
		}
		o.failures = append(o.failures, err)
	}
}

// giveUpReleases accepts the loss of those that are not in use.
func (o *outsideRepair) giveUpReleases(ctx context.Context) error {
	inUse, err := o.Catalog.ReleaseInUse(ctx)
	if err != nil {
		return err
	}
	missing, err := o.Queries.MissingReleases(ctx)
	var accepted journal.Accepted
	for _, name := range slices.DeleteFunc(missing, func(name string) bool { return name == inUse.Name }) {
		folder := repository.SignaturesDir + "/" + name
		accepted.Files = append(accepted.Files, folder)
		o.fixes = append(o.fixes, journal.Fix{Problem: journal.Problem{File: journal.Path(folder), Kind: string(store.Missing), Detail: lossAccepted}})
	}
	if len(accepted.Files) == 0 {
		return err
	}
	return o.Ledger.Record(ctx, journal.Entry{Time: o.Ledger.Now(), Accepted: &accepted})
}

// record first reads restored journal files from their start, for the lines that were passed over as damaged.
func (o *outsideRepair) record(ctx context.Context) error {
	damaged, err := o.Catalog.DamagedJournalFiles(ctx) // a person may have restored one by hand
	if err != nil {
		return err
	}
	var again []string
	for _, file := range damaged {
		if info, err := os.Stat(filepath.Join(o.Dir, repository.JournalDir, file.Name)); err == nil && info.Size() >= file.Size {
			again = append(again, file.Name)
		}
	}
	for _, fix := range o.fixes {
		if dir, name := filepath.Split(string(fix.File)); fix.Replica == "" && dir == repository.JournalDir+"/" {
			again = append(again, name)
		}
	}
	for _, name := range again {
		if err := o.Catalog.Forget(ctx, name); err != nil {
			return err
		}
	}
	if err := o.Ledger.CatchUp(ctx); err != nil {
		return err
	}
	if len(o.fixes) > 0 {
		if err := o.Ledger.Record(ctx, journal.Entry{Time: o.Ledger.Now(), Repair: &journal.Repair{Fixes: o.fixes}}); err != nil {
			return err
		}
	}
	return o.acceptTimes(ctx)
}

// acceptTimes takes the repair for a person's word that the clocks are right now. No such time can keep damage hidden or a package from its audit.
func (o *outsideRepair) acceptTimes(ctx context.Context) error {
	future, err := o.Catalog.FutureJournalFiles(ctx, o.Ledger.Now())
	if len(future) == 0 {
		return err
	}
	var accepted journal.Accepted
	for _, file := range future {
		accepted.Files = append(accepted.Files, repository.JournalDir+"/"+file.Name)
		o.Log.Warn(fmt.Sprintf("%s/%s has times up to %s, which is in the future; they are accepted", repository.JournalDir, file.Name, file.Latest.UTC().Format(time.DateOnly)))
	}
	return o.Ledger.Record(ctx, journal.Entry{Time: o.Ledger.Now(), Accepted: &accepted})
}

// audit puts on record what is left.
func (o *outsideRepair) audit(ctx context.Context) error {
	problems, err := o.auditOutside(ctx, o.copies)
	for _, found := range problems {
		i := slices.IndexFunc(o.left, func(p journal.Problem) bool { return p.Replica == found.Replica && p.File == found.File })
		if i < 0 {
			o.left = append(o.left, withReason(found, adviceOutside(found)))
		}
	}
	return err
}

func adviceOutside(p journal.Problem) string {
	switch folder, _, _ := strings.Cut(string(p.File), "/"); {
	case folder == repository.SignaturesDir && store.Kind(p.Kind) == store.Missing:
		return "no copy has it; run `ltp signatures add`, or if it is not in use `ltp repair --accept-loss`"
	case folder == repository.SignaturesDir:
		return "no copy has it; move the folder away and run `ltp signatures add`"
	case folder == repository.JournalDir && store.Kind(p.Kind) == store.Changed:
		return "no copy has it whole; `ltp repair --accept-loss` keeps the other lines"
	}
	return ""
}
