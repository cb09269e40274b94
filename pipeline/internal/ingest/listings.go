package ingest

import (
	"slices"
	"sync"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/bagit"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/storage/journal"
)

// listing is a harvest's folder as this process saw it last.
type listing struct {
	folder journal.Folder
	*sip.SIP
	byPath map[journal.Path]sip.Container
	// due is when all its folders and lists are next looked at.
	due time.Time
}

// Listings spares each container a listing of its whole harvest. The zero value is empty.
type Listings struct {
	mutex  sync.Mutex
	recent []*listing
}

// current returns a listing that is up to date for the container at a path.
func (l *Listings) current(folder journal.Folder, path journal.Path) (*listing, error) {
	const kept = 4
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if i := slices.IndexFunc(l.recent, func(known *listing) bool { return known.folder == folder }); i >= 0 {
		if known := l.recent[i]; known.holdsFor(path) {
			return known, nil
		}
		l.recent = slices.Delete(l.recent, i, i+1)
	}
	found, err := sip.Discover(string(folder.Dir), sip.Options{Logs: string(folder.Logs), Encoding: folder.Encoding})
	if err != nil {
		return nil, err
	}
	fresh := &listing{folder: folder, SIP: found, byPath: make(map[journal.Path]sip.Container, len(found.Containers))}
	for _, c := range found.Containers {
		fresh.byPath[journal.Path(c.Path)] = c
	}
	l.recent = slices.Insert(l.recent[:min(len(l.recent), kept-1)], 0, fresh)
	return fresh, nil
}

// holdsFor spends at most a hundredth of the time on the folders and lists that are far from the container.
func (l *listing) holdsFor(path journal.Path) bool {
	start := time.Now()
	if start.Before(l.due) {
		return !l.ChangedNear(l.byPath[path])
	}
	changed := l.Changed()
	l.due = start.Add(100 * time.Since(start))
	return !changed
}

// refreshChecksums takes the checksums that lie with the container now. It may have been queued long ago, or by release 1.0.0.
func (a *attempt) refreshChecksums() error {
	if a.Source.Folder >= len(a.harvest.Folders) || a.harvest.Folders[a.Source.Folder].Dir == "" {
		return nil
	}
	found, err := a.job.Listings.current(a.harvest.Folders[a.Source.Folder], a.Source.Path)
	if err != nil {
		return err
	}
	c, present := found.byPath[a.Source.Path]
	if !present || c.Missing {
		return nil
	}
	if len(c.Claims()) > 0 {
		a.Source.Checksums = c.Checksums
	} else {
		a.Source.Checksums = withoutList(a.Source.Checksums, found.SIP)
	}
	if c.Listed != nil {
		a.Source.ListedMD5 = c.Listed.MD5
	}
	for _, f := range finding.Escaped(c.Findings) {
		if (f.Code == bagit.CodeUnlisted || f.Code == checksums.CodeUnchecked) && !finding.Has(a.Source.Findings, f.Code) {
			a.Source.Findings = append(slices.Clip(a.Source.Findings), f)
		}
	}
	return nil
}
