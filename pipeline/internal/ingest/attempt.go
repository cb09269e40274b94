package ingest

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/internal/scan"
	"example.org/ltp/validate"
)

// MaxFailures is how often the system may fail on a container before it waits for a person.
const MaxFailures = 3

// attempt is one try at one container. The stages fill it in, and move the container to its next state.
type attempt struct {
	catalog.Container
	job     Job
	harvest journal.Harvest
	engine  identify.Engine

	// earlierMD5 is that of the bytes that were read last before this attempt.
	earlierMD5 string

	source *sourceFile
	// base is the stored package of that name, if any, and succession says whether the source may follow it.
	base       *aip.Package
	succession []finding.Finding
	draft      *aip.Draft
	scanned    *scan.Result
	verdicts   verdicts
	// entries are to be recorded with the new state.
	entries []journal.Entry
}

func (a *attempt) close() {
	if a.draft != nil {
		a.draft.Close()
	}
	if a.source != nil {
		a.source.Close()
	}
}

// name is the container's path as found, for findings.
func (a *attempt) name() string { return string(a.Source.Rel) }

// Process takes one queued container to its next state, which it records and returns. A failure of
// the system is such a state too. The error is for what must stop all work: an interruption, a full
// disk, or a journal or catalog that cannot be written.
func (j Job) Process(ctx context.Context, id string) (catalog.Container, error) {
	c, err := j.Catalog.Container(ctx, id)
	if err != nil || !c.State.IsPending() {
		return c, err
	}
	harvest, err := j.Catalog.Harvest(ctx, c.Harvest)
	if err != nil {
		return c, err
	}
	engine, engineErr := j.Engines.For(ctx, harvest.Flags)
	if engineErr != nil && harvest.Flags.Identifier != config.Siegfried { // else it stops only this harvest
		return c, engineErr
	}
	area, err := j.Packages.Staging.Area()
	if err != nil {
		return c, err
	}
	if err := j.start(ctx, &c, area.Owner()); err != nil {
		return c, err
	}

	fresh := attempt{Container: c, job: j, harvest: harvest.Harvest, engine: engine, earlierMD5: c.MD5}
	a := fresh
	if engineErr != nil {
		return a.record(ctx, errors.New(engineErr.Error())) // whatever its cause, it is no fault of the container
	}
	err = aip.RetryOnConflict(func() error {
		a = fresh
		return cause.CatchPanic(func() error { return a.run(ctx) })
	})
	if err != nil && (ctx.Err() != nil || fsys.IsDiskFull(err)) {
		return c, errors.Join(err, j.GiveBack(context.WithoutCancel(ctx), c))
	}
	return a.record(context.WithoutCancel(ctx), err)
}

// errLate says that a container's state has changed since a job took it.
var errLate = errors.New("another job or a decision came first")

// checkCurrent fails with errLate if anything was recorded for the container since it was read.
func (j Job) checkCurrent(ctx context.Context, c catalog.Container) error {
	current, err := j.Catalog.Container(ctx, c.ID)
	if err == nil && current.Revision != c.Revision {
		return errLate
	}
	return err
}

// record puts the outcome of the attempt in the journal. Of a late one, only what is in the store counts.
func (a *attempt) record(ctx context.Context, outcome error) (catalog.Container, error) {
	j := a.job
	err := j.checkCurrent(ctx, a.Container)
	switch {
	case errors.Is(err, errLate):
		if err := j.Ledger.Record(ctx, a.entries...); err != nil {
			return a.Container, err
		}
		return j.Catalog.Container(ctx, a.ID)
	case err != nil && len(a.entries) == 0:
		return a.Container, err
	case cause.Of(outcome) == cause.Content && (cause.Is[*store.DamageError](outcome) || a.draft == nil):
		a.entries = nil
		err = errors.Join(j.Ledger.RecordDamage(ctx, a.ID, outcome),
			a.hold(finding.Errorf(jobcode.StoredDamaged, "%v; run `ltp audit --all` and `ltp repair`, then retry", outcome)))
	case outcome != nil:
		err = a.fail(outcome)
	default:
		err = nil
	}
	if err != nil {
		return a.Container, err
	}
	return a.Container, j.Ledger.Record(ctx, append(a.entries, j.Ledger.ResultEntry(a.Container))...)
}

// fail counts a failure of the system.
func (a *attempt) fail(err error) error {
	fault := finding.Errorf(jobcode.System, "%v", err)
	if pathError, is := errors.AsType[*fs.PathError](err); is && pathError.Path == string(a.Source.Path) {
		fault = validate.Unreadable("", pathError.Err)
	} else if errors.Is(err, scan.ErrChanged) {
		fault = finding.Errorf(jobcode.Changed, "%v; wait until the crawler or the copy has finished", err)
	}
	outcome := failed
	a.Failures++
	if a.Failures >= MaxFailures {
		outcome = held
		fault.Message += fmt.Sprintf(" (failed %d times)", a.Failures)
	}
	a.entries = nil
	a.Findings = finding.Escaped([]finding.Finding{fault.In(a.name())})
	return change(&a.Container, outcome)
}

// hold leaves the container to a person.
func (a *attempt) hold(findings ...finding.Finding) error {
	a.Findings = finding.Escaped(finding.InFile(a.name(), findings))
	a.Failures = 0
	return change(&a.Container, held)
}
