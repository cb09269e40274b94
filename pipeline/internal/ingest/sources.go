package ingest

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/packages"
	"example.org/ltp/validate"
)

// sourcesOf gives the containers of a folder their stored names, and returns each as a new entry.
func sourcesOf(found *sip.SIP, harvest string, folder int, known []catalog.Container) []catalog.Container {
	names := map[string]string{}
	sources := map[string]journal.Source{}
	for _, c := range known {
		rel := string(c.Source.Rel)
		if c.Source.Folder != folder {
			rel = "\x00" + c.ID // no file's path: the name is only kept from being given again
		}
		names[rel] = c.StoredName
		sources[c.StoredName] = c.Source
	}
	found.AssignNames(names)
	containers := make([]catalog.Container, len(found.Containers))
	for i, c := range found.Containers {
		source := journal.Source{
			Folder: folder, Rel: journal.Path(c.Rel), Path: journal.Path(c.Path), Size: c.Size, Modified: c.ModTime.UTC(),
			Kind: kindOf(c.StoredName), Open: c.Open, Missing: c.Missing, Findings: finding.Escaped(finding.InFile(c.Rel, c.Findings)),
		}
		source.Checksums = c.Checksums
		if len(c.Claims()) == 0 {
			source.Checksums = withoutList(sources[c.StoredName].Checksums, found)
		}
		if c.Listed != nil {
			source.ListedMD5 = c.Listed.MD5
			source.ListedSize = max(c.Listed.Size, 0)
		} else if found.Harvest == nil { // a checksum does not lapse with its list
			earlier := sources[c.StoredName]
			source.ListedMD5 = earlier.ListedMD5
			source.ListedSize = earlier.ListedSize
		}
		containers[i].Container = journal.Container{
			ID: packages.ContainerID(harvest, c.StoredName), Harvest: harvest, StoredName: c.StoredName, Source: source,
		}
	}
	return containers
}

// withoutList returns the checksums whose list is gone. They do not lapse with it.
func withoutList(earlier []digests.Claim, found *sip.SIP) []digests.Claim {
	return slices.DeleteFunc(slices.Clone(earlier), func(claim digests.Claim) bool {
		isList := func(f sip.File) bool { return safe.Name(f.Rel) == claim.List }
		return claim.List == digests.HarvestXML && found.Harvest != nil || slices.ContainsFunc(found.Files, isList)
	})
}

func (j Job) planContainers(ctx context.Context, p *plan, found *sip.SIP, folder int, known []catalog.Container) error {
	byID := make(map[string]catalog.Container, len(known))
	for _, c := range known {
		byID[c.ID] = c
	}
	for _, c := range sourcesOf(found, p.harvest.ID, folder, known) {
		before, isKnown := byID[c.ID]
		next, err := requeued(c, c.Source)
		if isKnown {
			next, err = j.replan(ctx, before, c.Source)
		}
		if err != nil {
			return err
		}
		p.containers = append(p.containers, next)
		if !sameJSON(next.Container, before.Container) {
			p.entries = append(p.entries, j.Ledger.ContainerEntry(next))
		}
	}
	return nil
}

// requeued queues a container to be read, unless there is nothing to read.
func requeued(c catalog.Container, source journal.Source) (catalog.Container, error) {
	c.Source = source
	c.Findings = source.Findings
	c.Kept = ""
	outcome := queued
	if source.Missing {
		outcome = missing
		c.MD5 = ""
		c.Records = 0
	}
	err := change(&c, outcome)
	return c, err
}

// replan returns the next state of a known container whose file has been found again.
func (j Job) replan(ctx context.Context, c catalog.Container, source journal.Source) (catalog.Container, error) {
	sameBytes := source.Missing && c.Source.Missing ||
		!source.Missing && !c.Source.Missing && source.Size == c.Source.Size && source.Modified.Equal(c.Source.Modified)
	sameVerdict := sameBytes && source.Open == c.Source.Open && source.Kind == c.Source.Kind && slices.Equal(source.Claims(), c.Source.Claims()) &&
		source.ListedSize == c.Source.ListedSize && finding.HasError(source.Findings) == finding.HasError(c.Source.Findings)
	moved := c
	moved.Source = source

	switch c.State {
	case journal.Stored:
		return j.replanStored(c, source, sameBytes)
	case journal.Skipped:
		neverRead := c.Decision != nil && c.Decision.MD5 == "" && !c.Source.Missing
		if source.Missing && !sameBytes {
			return c, nil
		} else if sameBytes || neverRead {
			return moved, nil
		}
	case journal.Held:
		if sameVerdict && !j.causeHasGone(ctx, moved) {
			return moved, nil
		}
		c.Failures = 0
	default:
		if sameVerdict && source.Path == c.Source.Path {
			return c, nil
		}
	}
	return requeued(c, source)
}

func (j Job) replanStored(c catalog.Container, source journal.Source, sameBytes bool) (catalog.Container, error) {
	present, err := j.Packages.Objects.Has(c.ID)
	switch {
	case err != nil:
		return c, err
	case !present && j.Settings.HasReplicas:
		// A second first version would part from the replicas' for good.
		c.Findings = []finding.Finding{finding.Errorf(jobcode.StoredDamaged,
			"its package is gone from the store; run `ltp repair`, or retry if no replica has it").In(c.File())}
		err := change(&c, packageLost)
		return c, err
	case present && source.Missing:
		return c, nil
	case present && sameBytes && areChecked(source.Claims(), c):
		c.Source = source
		return c, nil
	}
	return requeued(c, source)
}

// areChecked reports whether the claims say nothing new about a stored container.
func areChecked(claims []digests.Claim, c catalog.Container) bool {
	checked := digests.WithListedMD5(c.MD5, c.Source.Claims())
	for _, claim := range claims {
		isSame := func(other digests.Claim) bool {
			return other.Algorithm == claim.Algorithm && other.Digest == claim.Digest
		}
		if !slices.ContainsFunc(checked, isSame) {
			return false
		}
	}
	return true
}

// causeHasGone reports whether a container was held for a cause outside it that has gone.
func (j Job) causeHasGone(ctx context.Context, c catalog.Container) bool {
	if finding.Has(c.Findings, jobcode.StoredDamaged) {
		_, err := j.Packages.Open(ctx, c.ID)
		return err == nil
	}
	if c.Failures < MaxFailures && finding.Has(c.Findings, validate.Unreadable("", nil).Code) {
		file, err := os.Open(string(c.Source.Path))
		return err == nil && file.Close() == nil
	}
	return false
}

// kindOf tells the containers that release 1.0.0 could not read.
func kindOf(storedName string) string {
	extension := strings.ToLower(path.Ext(storedName))
	if extension == ".wacz" || extension == ".zst" {
		return extension[1:]
	}
	return ""
}

// LiftRepairedHolds gives their state back to containers that were held only because their package was lost or damaged.
func (j Job) LiftRepairedHolds(ctx context.Context) error {
	waiting, err := j.Catalog.Containers(ctx, catalog.ContainerFilter{States: []journal.State{journal.Held}})
	if err != nil {
		return err
	}
	var entries []journal.Entry
	for _, c := range waiting {
		if first, _ := finding.FirstError(c.Findings); first.Code != jobcode.StoredDamaged {
			continue
		}
		// A source of another size has news, and waits for a retry.
		summary, err := j.Packages.Summarize(ctx, c.ID)
		if err != nil || summary.Details.Original.Size != c.Source.Size {
			continue
		}
		if err := change(&c, packageRepaired); err != nil {
			return err
		}
		c.Findings = summary.Details.Findings
		c.Source.Modified = time.Time{} // so that the next ingest compares it
		entries = append(entries, j.Ledger.ContainerEntry(c))
	}
	return j.Ledger.Record(ctx, entries...)
}

// sameJSON reports whether two entries would read the same from the journal.
func sameJSON[T journal.Harvest | journal.Container](a, b T) bool {
	first, _ := json.Marshal(a)
	second, _ := json.Marshal(b)
	return bytes.Equal(first, second)
}
