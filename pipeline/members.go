package pipeline

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"slices"

	"example.org/ltp/internal/content/cdx"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/mets"
	"example.org/ltp/packages"
)

// addMember links a container, unless it was skipped and no earlier version of it is stored.
func (v *harvestVersion) addMember(ctx context.Context, c *completion, known catalog.Container) error {
	summary, index, err := v.archive.memberPackage(ctx, known)
	hasPackage := !errors.Is(err, catalog.ErrNotFound) && !summary.Details.Unreadable
	if hasPackage && err != nil {
		return err
	}
	if known.State == journal.Skipped && !hasPackage {
		return nil
	}
	v.links = append(v.links, mets.Member{ID: known.ID, Name: known.StoredName})
	m := member{rel: string(known.Source.Rel), open: known.Source.Open}
	if hasPackage {
		m.size, m.md5, m.header = summary.Details.Original.Size, summary.Details.Original.MD5, summary.Details.Header
		m.first, m.last = summary.FirstCapture, summary.LastCapture
		if m.indexedAs = known.StoredName; isARCName(known.StoredName) {
			m.indexedAs = sip.MigrationName(known.StoredName)
		}
		c.indexes = append(c.indexes, index)
	} else {
		c.unread = append(c.unread, known.File())
	}
	c.members = append(c.members, m)
	return nil
}

// memberPackage returns the summary and the index of a container's package, staged or stored.
func (a *Archive) memberPackage(ctx context.Context, c catalog.Container) (summary catalog.Summary, index cdx.Source, err error) {
	var staged store.File
	if c.State == journal.Staged {
		var note keptNote
		note, err = a.readKeptNote(c)
		summary, staged = note.Summary, note.Index
	}
	if c.State != journal.Staged || errors.Is(err, os.ErrNotExist) { // another run may have committed it
		if summary.Package, err = a.repo.Catalog.Package(ctx, c.ID); err == nil {
			summary.Details, err = a.repo.Catalog.Details(ctx, c.ID)
		}
	}
	path := packages.LayoutOf(c.StoredName).Index
	return summary, cdx.Source{Name: path, Open: func() (io.ReadCloser, error) {
		if file, err := openVerified(staged); err == nil { // unless it was committed meanwhile
			return file, nil
		}
		object, err := a.repo.Store.Object(c.ID)
		if err != nil {
			return nil, contentErrorf("%w; run `ltp audit --all` and `ltp repair`", err)
		}
		file, _ := findFile(object.Files(object.Head), path)
		return openVerified(file)
	}}, err
}

// peek reads the head of the member's file, which names the crawler and the date. It is all that
// the first version can know of the containers; faults are left to the scan.
func (m *member) peek(ctx context.Context, containers []catalog.Container) {
	i := slices.IndexFunc(containers, func(c catalog.Container) bool { return string(c.Source.Rel) == m.rel })
	file, err := os.Open(string(containers[i].Source.Path))
	if err != nil {
		return
	}
	defer file.Close()
	summary, _ := container.Scan(ctx, io.LimitReader(file, headSize), container.Options{}, func(*container.Record) error { return nil })
	m.header, m.first = headerOf(summary.Info), cmp.Or(summary.First, summary.Info.Date)
}
