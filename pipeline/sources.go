package pipeline

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"slices"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/packages"
	"example.org/ltp/validate"
)

// sourcesOf gives the containers of a folder their stored names, and returns each as a new entry.
func sourcesOf(found *sip.SIP, harvest string, folder int, known []catalog.Container) []catalog.Container {
	names, sources := map[string]string{}, map[string]journal.Source{}
	for _, c := range known {
		rel := string(c.Source.Rel)
		if c.Source.Folder != folder {
			rel = "\x00" + c.ID // no file's path: the name is only kept from being given again
		}
		names[rel], sources[c.StoredName] = c.StoredName, c.Source
	}
	found.AssignNames(names)
	containers := make([]catalog.Container, len(found.Containers))
	for i, c := range found.Containers {
		source := journal.Source{
			Folder: folder, Rel: journal.Path(c.Rel), Path: journal.Path(c.Path), Size: c.Size, Modified: c.ModTime.UTC(),
			Open: c.Open, Missing: c.Missing, Findings: asText(inFile(c.Rel, c.Findings)),
		}
		if c.Listed != nil {
			source.ListedMD5, source.ListedSize = c.Listed.MD5, max(c.Listed.Size, 0)
		} else if earlier := sources[c.StoredName]; found.Harvest == nil { // a checksum does not lapse with its list
			source.ListedMD5, source.ListedSize = earlier.ListedMD5, earlier.ListedSize
		}
		containers[i].Container = journal.Container{
			ID: packages.ContainerID(harvest, c.StoredName), Harvest: harvest, StoredName: c.StoredName, Source: source,
		}
	}
	return containers
}

func (a *Archive) planContainers(p *plan, found *sip.SIP, folder int, known []catalog.Container) error {
	byID := make(map[string]catalog.Container, len(known))
	for _, c := range known {
		byID[c.ID] = c
	}
	for _, c := range sourcesOf(found, p.harvest.ID, folder, known) {
		before, isKnown := byID[c.ID]
		next := requeued(c, c.Source)
		if isKnown {
			var err error
			if next, err = a.replan(before, c.Source); err != nil {
				return err
			}
		}
		p.containers = append(p.containers, next)
		if !sameJSON(next.Container, before.Container) {
			p.entries = append(p.entries, a.containerEntry(next))
		}
	}
	return nil
}

// requeued puts a container in line to be read, unless there is nothing to read.
func requeued(c catalog.Container, source journal.Source) catalog.Container {
	c.Source, c.State, c.Findings, c.Kept = source, journal.Queued, source.Findings, ""
	if source.Missing {
		c.State, c.MD5, c.Records = journal.Held, "", 0
	}
	return c
}

// replan returns the next state of a known container whose file has been found again.
func (a *Archive) replan(c catalog.Container, source journal.Source) (catalog.Container, error) {
	sameBytes := source.Missing && c.Source.Missing ||
		!source.Missing && !c.Source.Missing && source.Size == c.Source.Size && source.Modified.Equal(c.Source.Modified)
	sameVerdict := sameBytes && source.Open == c.Source.Open && source.ListedMD5 == c.Source.ListedMD5 &&
		source.ListedSize == c.Source.ListedSize && finding.HasError(source.Findings) == finding.HasError(c.Source.Findings)
	moved := c
	moved.Source = source

	switch c.State {
	case journal.Stored:
		return a.replanStored(c, source, sameBytes)
	case journal.Skipped:
		neverRead := c.Decision != nil && c.Decision.MD5 == "" && !c.Source.Missing
		if source.Missing && !sameBytes {
			return c, nil
		} else if sameBytes || neverRead {
			return moved, nil
		}
	case journal.Held:
		if sameVerdict && !a.mended(moved) {
			return moved, nil
		}
		c.Failures = 0
	default:
		if sameVerdict && source.Path == c.Source.Path {
			return c, nil
		}
	}
	return requeued(c, source), nil
}

func (a *Archive) replanStored(c catalog.Container, source journal.Source, sameBytes bool) (catalog.Container, error) {
	present, err := a.repo.Store.Has(c.ID)
	switch {
	case err != nil:
		return c, err
	case !present && len(a.repo.Settings.Replicas) > 0:
		// A second first version would part from the replicas' for good.
		c.State = journal.Held
		c.Findings = []finding.Finding{finding.Errorf(codeStoredDamaged,
			"its package is gone from the store; run `ltp repair`, or retry if no replica has it").In(c.File())}
		return c, nil
	case present && source.Missing:
		return c, nil
	case present && sameBytes && slices.Contains([]string{"", c.MD5, c.Source.ListedMD5}, source.ListedMD5):
		c.Source = source
		return c, nil
	}
	return requeued(c, source), nil
}

// mended reports whether a container was held for a cause outside it that has gone.
func (a *Archive) mended(c catalog.Container) bool {
	has := func(code finding.Code) bool {
		return slices.ContainsFunc(c.Findings, func(f finding.Finding) bool { return f.Code == code })
	}
	if has(codeStoredDamaged) {
		_, err := a.openPackage(c.ID)
		return err == nil
	}
	if c.Failures < maxFailures && has(validate.Unreadable("", nil).Code) {
		file, err := os.Open(string(c.Source.Path))
		return err == nil && file.Close() == nil
	}
	return false
}

// liftRepairedHolds gives their state back to containers that were held only because their package was lost or damaged.
func (a *Archive) liftRepairedHolds(ctx context.Context) error {
	held, err := a.repo.Catalog.Containers(ctx, catalog.ContainerFilter{States: []journal.State{journal.Held}})
	if err != nil {
		return err
	}
	var entries []journal.Entry
	for _, c := range held {
		if cause, _ := finding.FirstError(c.Findings); cause.Code != codeStoredDamaged {
			continue
		}
		// A source of another size has news, and waits for a retry.
		if summary, err := a.summarizeStored(c.ID); err == nil && summary.Details.Original.Size == c.Source.Size {
			c.State, c.Findings = journal.Stored, summary.Details.Findings
			c.Source.Modified = time.Time{} // so that the next ingest compares it
			entries = append(entries, a.containerEntry(c))
		}
	}
	return a.record(ctx, entries...)
}

// sameJSON reports whether two entries would read the same from the journal.
func sameJSON[T journal.Harvest | journal.Container](a, b T) bool {
	first, _ := json.Marshal(a)
	second, _ := json.Marshal(b)
	return bytes.Equal(first, second)
}
