package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/curators"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/units"
	"example.org/ltp/packages"
)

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
	p.harvest.Findings = append(p.harvest.Findings, asText([]finding.Finding{f})...)
}

// identityOf returns the identifier, the name and the institution's code of a harvest.
func identityOf(found *sip.SIP, name string) (harvest journal.Harvest) {
	title := ""
	if found.Harvest != nil {
		harvest.ID, title, harvest.Institution = found.Harvest.ID, found.Harvest.Title, found.Harvest.Creator
	}
	harvest.Name = safe.Name(cmp.Or(strings.TrimSpace(name), title, filepath.Base(found.Dir)))
	harvest.ID = cmp.Or(harvest.ID, packages.HarvestID(harvest.Name))
	return harvest
}

func (a *Archive) plan(ctx context.Context, dir string, options IngestOptions) (*plan, error) {
	found, err := sip.Discover(dir, sip.Options{Logs: options.Logs})
	if err != nil {
		return nil, err
	}
	p := &plan{harvest: catalog.Harvest{Harvest: identityOf(found, options.Name)}}
	if p.harvest.Findings, err = checkSubmission(found, options); err != nil || p.refused() {
		return p, err
	}
	before, err := a.repo.Catalog.Harvest(ctx, p.harvest.ID)
	if err != nil && !errors.Is(err, catalog.ErrNotFound) {
		return nil, err
	}
	known, err := a.repo.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: p.harvest.ID})
	if err != nil {
		return nil, err
	}
	folder, related := a.folderOf(ctx, found, before, known)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if !related && len(known) > 0 && !options.Add {
		p.refuse(otherHarvest(found, before))
		return p, nil
	}
	a.planHarvest(p, found, folder, before, options)
	if err := a.planContainers(p, found, folder, known); err != nil {
		return nil, err
	}
	return p, a.checkSpace(p, found, before)
}

// checkSubmission returns the findings that need no repository.
func checkSubmission(found *sip.SIP, options IngestOptions) ([]finding.Finding, error) {
	findings := slices.Clone(found.Findings)
	if options.Strict && !finding.HasError(findings) {
		findings = append(findings, found.Incomplete()...)
	}
	if options.Curators != "" {
		_, faults, err := curators.Read(options.Curators)
		if err != nil {
			return nil, usageErrorf("--curators: %w", err)
		}
		findings = append(findings, faults...)
	}
	return asText(findings), nil
}

// planHarvest fills in the harvest's entry. The name, the flags and the curators' file stay until others are given.
func (a *Archive) planHarvest(p *plan, found *sip.SIP, folder int, before catalog.Harvest, options IngestOptions) {
	h := &p.harvest
	h.Folders = slices.Clone(before.Folders)
	for len(h.Folders) <= folder {
		h.Folders = append(h.Folders, journal.Folder{})
	}
	h.Folders[folder] = journal.Folder{Dir: journal.Path(found.Dir), Logs: absolute(options.Logs)}
	if h.Named = options.Name != "" || before.Named; options.Name == "" && before.Named {
		h.Name = before.Name
	}
	h.Institution, h.Curators = cmp.Or(h.Institution, before.Institution), cmp.Or(absolute(options.Curators), before.Curators)
	h.Flags = journal.Flags{
		Identifier:      cmp.Or(a.flags.Identifier, before.Flags.Identifier),
		InstitutionName: cmp.Or(a.flags.InstitutionName, before.Flags.InstitutionName),
		InstitutionCode: cmp.Or(a.flags.InstitutionCode, before.Flags.InstitutionCode),
	}
	h.Atomic, h.Text, h.Priority, h.Queued = options.Atomic, options.Text, options.Priority, options.queued
	if h.Submitted = before.Submitted; h.Submitted.IsZero() {
		h.Submitted = a.now().UTC()
	}
	if !sameJSON(h.Harvest, before.Harvest) {
		p.entries = append(p.entries, journal.Entry{Time: a.after(before.Updated), Harvest: &h.Harvest})
	}
}

func absolute(path string) journal.Path {
	if path == "" {
		return ""
	}
	if full, err := filepath.Abs(path); err == nil {
		path = full
	}
	return journal.Path(path)
}

// checkSpace refuses a harvest that would not fit. An ARC is stored twice, and indexes, text
// and metadata add a little.
func (a *Archive) checkSpace(p *plan, found *sip.SIP, before catalog.Harvest) error {
	const perPackage = 100 << 10
	var needed int64
	for _, c := range p.containers {
		if !isPending(c.State) {
			continue
		}
		share := 1.03
		if isARCName(c.StoredName) {
			share += 1.08
		}
		if p.harvest.Text {
			share += 0.5
		}
		needed += int64(float64(c.Source.Size)*share) + perPackage
	}
	if before.Closed.IsZero() {
		for _, file := range found.Files {
			needed += file.Size
		}
	}
	free, _, err := a.freeSpace()
	if err != nil {
		return fmt.Errorf("measure the free space of %s: %w", a.repo.Dir, err)
	}
	if uint64(needed) > free {
		p.refuse(finding.Errorf(codeNoSpace, "it needs about %s, and the repository's disk has %s free; free some space, or use another --repo",
			units.Bytes(needed), units.Bytes(int64(free))).In(found.Dir))
	}
	return nil
}

// isARCName is for where the content has not been read, or does not tell.
func isARCName(storedName string) bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(storedName), ".gz"), ".arc")
}
