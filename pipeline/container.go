package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/premis"
	"example.org/ltp/validate"
)

// maxFailures is how often the system may fail on a container before it waits for a person.
const maxFailures = 3

func pendingStates() []journal.State {
	return []journal.State{journal.Queued, journal.Running, journal.Failed}
}

func isPending(state journal.State) bool { return slices.Contains(pendingStates(), state) }

// process takes one container from its place in line to its next state, which it records and
// returns. A failure of the system is such a state too. The error is for what must stop all work:
// an interruption, a full disk, or a journal or catalog that cannot be written.
func (a *Archive) process(ctx context.Context, id string) (catalog.Container, error) {
	c, err := a.repo.Catalog.Container(ctx, id)
	if err != nil || !isPending(c.State) {
		return c, err
	}
	harvest, err := a.repo.Catalog.Harvest(ctx, c.Harvest)
	if err != nil {
		return c, err
	}
	e, engineErr := a.engineFor(ctx, harvest.Flags)
	if engineErr != nil && harvest.Flags.Identifier != config.Siegfried { // else it stops only this harvest
		return c, engineErr
	}
	area, err := a.staging()
	if err != nil {
		return c, err
	}
	if err := a.repo.Catalog.MarkRunning(ctx, id, area.Owner(), a.now()); err != nil {
		return c, err
	}

	job := &containerJob{archive: a, harvest: harvest.Harvest, engine: e, Container: c}
	if err = engineErr; err == nil {
		err = againOnConflict(func() error {
			job.Container = c
			return guarded(func() error { return job.run(ctx) })
		})
	}
	if err != nil && (ctx.Err() != nil || fsys.IsDiskFull(err)) {
		return c, errors.Join(a.explain(err), a.repo.Catalog.Abandon(context.WithoutCancel(ctx), id, area.Owner()))
	}
	if err != nil {
		job.fail(err)
	}
	return job.Container, a.record(ctx, append(job.entries, a.containerEntry(job.Container))...)
}

// explain adds the next step to the error of a full disk.
func (a *Archive) explain(err error) error {
	if !fsys.IsDiskFull(err) {
		return err
	}
	return fmt.Errorf("the disk of %s is full (%w); nothing is lost: free some space and run the command again", a.repo.Dir, err)
}

// containerJob is one attempt at one container, whose fields it moves to the next state.
type containerJob struct {
	catalog.Container
	archive *Archive
	harvest journal.Harvest
	engine  engine
	// entries are to be recorded with that state.
	entries []journal.Entry
}

var errSourceChanged = errors.New("it changed while it was read")

func (j *containerJob) fail(err error) {
	cause := finding.Errorf(codeSystem, "%v", err)
	if pathError, is := errors.AsType[*fs.PathError](err); is && pathError.Path == string(j.Source.Path) {
		cause = validate.Unreadable("", pathError.Err)
	} else if errors.Is(err, errSourceChanged) {
		cause = finding.Errorf(codeChanged, "%v; wait until the crawler or the copy has finished", err)
	}
	j.State, j.entries = journal.Failed, nil
	if j.Failures++; j.Failures >= maxFailures {
		j.State = journal.Held
		cause.Message += fmt.Sprintf(" (failed %d times)", j.Failures)
	}
	j.Findings = asText([]finding.Finding{cause.In(string(j.Source.Rel))})
}

func (j *containerJob) hold(findings ...finding.Finding) {
	j.State, j.Findings, j.Failures = journal.Held, asText(inFile(string(j.Source.Rel), findings)), 0
}

func (j *containerJob) run(ctx context.Context) error {
	if j.Source.Missing {
		j.hold(j.Source.Findings...)
		return nil
	}
	source, err := os.Open(string(j.Source.Path))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		j.Source.Missing, j.MD5 = true, ""
		j.hold(finding.Errorf(codeVanished, "it is no longer at %s; put it back and retry, or skip it", j.Source.Path))
		return nil
	case errors.Is(err, fs.ErrPermission):
		j.hold(validate.Unreadable("", err))
		return nil
	case err != nil:
		return err
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	j.Source.Size, j.Source.Modified = info.Size(), info.ModTime().UTC()

	base, err := j.archive.findPackage(j.ID)
	if err == nil && base != nil {
		err = j.archive.checkNewest(ctx, base.Object)
	}
	if CauseOf(err) == Content {
		j.hold(finding.Errorf(codeStoredDamaged, "%v; run `ltp audit --all` and `ltp repair`, then retry", err))
		return nil
	} else if err != nil {
		return err
	}
	var succession []finding.Finding
	if base != nil {
		var same bool
		if same, succession, err = j.compare(ctx, source, base); err != nil {
			return err
		}
		details := summarize(base.aip, base.files).Details
		if same && !j.newlyContradicted(details.Findings) {
			return j.adopt(ctx, base, details)
		}
	}
	return j.store(ctx, source, base, succession)
}

// newlyContradicted reports whether harvest.xml gives stored bytes another MD5, and their package does not say so yet.
func (j *containerJob) newlyContradicted(recorded []finding.Finding) bool {
	fault, found := finding.FirstError(validate.Listed("", j.Source.ListedMD5, j.MD5))
	return found && !slices.ContainsFunc(recorded, func(f finding.Finding) bool { return f.Code == fault.Code && f.Message == fault.Message })
}

func (j *containerJob) adopt(ctx context.Context, p *storedPackage, details catalog.Details) (err error) {
	j.State, j.Records, j.Findings, j.Failures = journal.Stored, details.Records, details.Findings, 0
	j.entries, err = j.archive.adopt(ctx, p, j.Harvest)
	return err
}

// store scans the container and stores it, unless it needs a person.
func (j *containerJob) store(ctx context.Context, source *os.File, base *storedPackage, succession []finding.Finding) error {
	v, err := j.archive.beginVersion(ctx, j.ID, j.harvest, base)
	if err != nil {
		return err
	}
	defer v.discard()
	scan, err := v.scanContainer(ctx, j.Container, source, j.engine)
	if err != nil {
		return err
	}
	if err := j.checkUnchanged(source, scan.original.Size); err != nil {
		return err
	}
	checks := j.judge(scan, succession)
	j.MD5, j.Records, j.Findings, j.Failures = scan.original.MD5, scan.summary.Records, checks.all(), 0
	if !j.decisionHolds() {
		j.Decision = nil
	}
	switch {
	case j.decided(journal.Skip):
		j.State = journal.Skipped
		return nil
	case finding.HasError(j.Findings) && !j.decided(journal.Accept):
		j.State = journal.Held
		return nil
	}

	scan.assemble(j.Container, checks)
	v.modified[scan.layout.Original] = j.Source.Modified
	if j.harvest.Atomic {
		j.State = journal.Staged
		j.Kept, err = v.keep(ctx)
		return err
	}
	entry, err := v.commit(ctx, "Ingest")
	j.State, j.entries = journal.Stored, []journal.Entry{entry}
	return err
}

// checkUnchanged makes sure that the bytes read are the whole file that is now at the path.
func (j *containerJob) checkUnchanged(source *os.File, read int64) error {
	opened, err := source.Stat()
	if err != nil {
		return err
	}
	current, err := os.Stat(string(j.Source.Path))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err != nil || !os.SameFile(opened, current) || read != j.Source.Size ||
		current.Size() != read || !current.ModTime().Equal(j.Source.Modified) {
		return errSourceChanged
	}
	return nil
}

func (j *containerJob) judge(s *scan, succession []finding.Finding) verdicts {
	checks := verdicts{
		fixity:         validate.Listed(s.file, j.Source.ListedMD5, s.original.MD5),
		validation:     inFile(s.file, slices.Concat(succession, j.Source.Findings, s.findings())),
		migration:      inFile(s.file, s.migrationFindings),
		identification: s.payloads.findings.Findings(),
	}
	if s.payloads.text != nil {
		checks.text = inFile(s.file, s.payloads.text.Findings())
	}
	accepted, inner := j.archive.repo.Settings.ContainerFormats, s.layers[len(s.layers)-1]
	if len(accepted) > 0 && !slices.ContainsFunc(inner, func(f premis.Format) bool { return slices.Contains(accepted, f.PUID) }) {
		checks.validation = append(checks.validation, finding.Errorf(codeFormatRefused,
			"its format is %s, and container_formats allows only %s; change the setting and retry, or accept or skip it",
			layerKey(inner), strings.Join(accepted, ", ")).In(s.file))
	}
	return checks
}

// decisionHolds reports whether the decision on record is about the bytes just read. One made
// before they were read holds for any, except that skipping a missing file says nothing of it.
func (j *containerJob) decisionHolds() bool {
	d := j.Decision
	return d != nil && (d.MD5 == j.MD5 || d.Action == journal.Retry || d.MD5 == "" && d.Action == journal.Accept)
}

func (j *containerJob) decided(action journal.Action) bool {
	return j.Decision != nil && j.Decision.Action == action
}
