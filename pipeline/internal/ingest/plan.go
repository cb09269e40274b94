package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/query"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline/internal/completion"
	"example.org/ltp/pipeline/report"
)

// request is the options, and whether the harvest goes to the workers.
type request struct {
	Options
	queued bool
	// dry says that no content may be read.
	dry bool
}

// plan is what ingesting a folder would do. Making one writes nothing.
type plan struct {
	harvest catalog.Harvest
	// containers holds the next state of each container in the folder.
	containers []catalog.Container
	// entries record those of the above that differ from the catalog.
	entries []journal.Entry
}

func (p *plan) refused() bool { return finding.HasError(p.harvest.Findings) }

func (p *plan) refuse(f finding.Finding) {
	p.harvest.Findings = append(p.harvest.Findings, finding.Escaped([]finding.Finding{f})...)
}

func (p *plan) status() report.HarvestStatus {
	if !p.refused() {
		return query.StatusOf(p.harvest, p.containers)
	}
	status := query.StatusOf(p.harvest, nil)
	status.Refused = true
	return status
}

// plan is the first stage of a harvest. It finds the containers and logs, checks the SIP, assigns
// identifiers, and checks the free space.
func (j Job) plan(ctx context.Context, dir string, options request) (*plan, error) {
	encoding := cmp.Or(options.Encoding, j.Settings.Encoding)
	found, err := sip.Discover(dir, sip.Options{Logs: options.Logs, Encoding: encoding})
	if err != nil {
		return nil, err
	}
	p := &plan{harvest: catalog.Harvest{Harvest: completion.IdentityOf(found, options.Name)}}
	p.harvest.Findings, err = completion.CheckSubmission(found, options.Strict, options.Curators, encoding)
	if err == nil && !options.dry {
		err = p.checkFiles(ctx, found)
	}
	if err != nil || p.refused() {
		return p, err
	}
	if err := j.recognise(ctx, p, found, options); err != nil {
		return nil, err
	}
	before, err := j.Catalog.Harvest(ctx, p.harvest.ID)
	if err != nil && !errors.Is(err, catalog.ErrNotFound) {
		return nil, err
	}
	known, err := j.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: p.harvest.ID})
	if err != nil {
		return nil, err
	}
	folder, related := j.folderOf(ctx, found, before, known)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if !related && len(known) > 0 && !options.Add {
		p.refuse(otherHarvest(found, before))
		return p, nil
	}
	j.planHarvest(p, found, folder, before, options)
	if err := j.planContainers(ctx, p, found, folder, known); err != nil {
		return nil, err
	}
	return p, j.checkSpace(ctx, p, found, before)
}

// checkFiles compares the files other than containers with their checksums. A bag without containers gets its verdict too.
func (p *plan) checkFiles(ctx context.Context, found *sip.SIP) error {
	if fault, refused := finding.FirstError(p.harvest.Findings); refused && fault.Code != sip.CodeNoContainers {
		return nil
	}
	faults, err := found.CheckFiles(ctx)
	p.harvest.Findings = append(p.harvest.Findings, finding.Escaped(faults)...)
	return err
}

// planHarvest fills in the harvest's entry. The name, the flags and the curators' file stay until others are given.
func (j Job) planHarvest(p *plan, found *sip.SIP, folder int, before catalog.Harvest, options request) {
	h := &p.harvest
	h.Folders = slices.Clone(before.Folders)
	for len(h.Folders) <= folder {
		h.Folders = append(h.Folders, journal.Folder{})
	}
	if !found.Single || h.Folders[folder].Dir != journal.Path(filepath.Dir(found.Dir)) { // one container does not replace its folder
		h.Folders[folder] = journal.Folder{Dir: journal.Path(found.Dir), Logs: journal.Path(fsys.Absolute(options.Logs))}
	}
	h.Named = options.Name != "" || before.Named
	if options.Name == "" && before.Named {
		h.Name = before.Name
	}
	h.Institution = cmp.Or(h.Institution, before.Institution)
	h.Curators = cmp.Or(journal.Path(fsys.Absolute(options.Curators)), before.Curators)
	h.Encoding = cmp.Or(options.Encoding, before.Encoding, j.Settings.Encoding)
	if options.Curators != "" { // a new list need not be saved as the old one was
		h.Encoding = cmp.Or(options.Encoding, j.Settings.Encoding)
	}
	h.Folders[folder].Encoding = h.Encoding
	h.Flags = journal.Flags{
		Identifier:      cmp.Or(j.Settings.Flags.Identifier, before.Flags.Identifier),
		InstitutionName: cmp.Or(j.Settings.Flags.InstitutionName, before.Flags.InstitutionName),
		InstitutionCode: cmp.Or(j.Settings.Flags.InstitutionCode, before.Flags.InstitutionCode),
	}
	h.Atomic = options.Atomic
	h.Text = options.Text
	h.Priority = options.Priority
	h.Queued = options.queued
	h.Submitted = before.Submitted
	if h.Submitted.IsZero() {
		h.Submitted = j.Ledger.Now()
	}
	if !sameJSON(h.Harvest, before.Harvest) {
		p.entries = append(p.entries, journal.Entry{Time: j.Ledger.After(before.Updated), Harvest: &h.Harvest})
	}
}

// checkSpace refuses a harvest that would not fit. An ARC is stored twice, and indexes, text
// and metadata add a little.
func (j Job) checkSpace(ctx context.Context, p *plan, found *sip.SIP, before catalog.Harvest) error {
	const perPackage = 100 << 10
	var needed int64
	for _, c := range p.containers {
		if !c.State.IsPending() {
			continue
		}
		share := 1.03
		if sip.IsARCName(c.StoredName) {
			share += 1.08
		}
		if p.harvest.Text {
			share += 0.5
		}
		needed += int64(float64(c.Source.Size)*share) + perPackage
		if j.needsReadableCopy(ctx, string(c.Source.Path)) {
			needed += c.Source.Size
		}
	}
	if before.Closed.IsZero() {
		for _, file := range found.Files {
			needed += file.Size
		}
	}
	free, _, err := j.Disk.FreeSpace()
	if err != nil {
		return fmt.Errorf("measure the free space of %s: %w", j.Disk.Dir, err)
	}
	if uint64(needed) > free {
		p.refuse(finding.Errorf(jobcode.NoSpace, "it needs about %s, and the repository's disk has %s free; free some space, or use another --repo",
			units.Bytes(needed), units.Bytes(int64(free))).In(found.Dir))
	}
	return nil
}
