package ingest

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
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
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/completion"
	"example.org/ltp/pipeline/internal/identify"
)

// addMember links a container, unless it was skipped and no earlier version of it is stored.
func (v *harvestVersion) addMember(ctx context.Context, c *completion.Completion, known catalog.Container) error {
	if known.State == journal.Skipped {
		if present, err := v.job.Packages.Objects.Has(known.ID); err != nil || !present {
			return err
		}
	}
	summary, err := v.job.memberSummary(ctx, known)
	// The first version has no index, and comes before lost containers are ingested again.
	hasPackage := !errors.Is(err, catalog.ErrNotFound) && (v.closing || cause.Of(err) != cause.Content)
	if hasPackage && err != nil {
		return err
	}
	v.links = append(v.links, mets.Member{ID: known.ID, Name: known.StoredName})
	m := completion.Member{Rel: string(known.Source.Rel), Open: known.Source.Open}
	if hasPackage {
		m.Size = summary.Details.Original.Size
		m.MD5 = summary.Details.Original.MD5
		m.Header = summary.Details.Header
		m.First = summary.FirstCapture
		m.Last = summary.LastCapture
		m.IndexedAs = known.StoredName
		if sip.IsARCName(known.StoredName) {
			m.IndexedAs = sip.MigrationName(known.StoredName)
		}
		c.Indexes = append(c.Indexes, v.job.memberIndex(ctx, known))
	} else {
		c.Unread = append(c.Unread, known.File())
	}
	c.Members = append(c.Members, m)
	return nil
}

// memberSummary returns the summary of a container's package, staged or stored.
func (j Job) memberSummary(ctx context.Context, c catalog.Container) (summary catalog.Summary, err error) {
	if c.State == journal.Staged {
		note, err := j.readKeptNote(c)
		if !errors.Is(err, fs.ErrNotExist) { // else another run has committed it
			return note.Summary, err
		}
	}
	summary.Package, err = j.Catalog.Package(ctx, c.ID)
	if err == nil && summary.Indexed < summary.Version { // left out, it would be missing from the harvest's index
		return j.Packages.Summarize(ctx, c.ID)
	} else if err == nil {
		summary.Details, err = j.Catalog.Details(ctx, c.ID)
	}
	return summary, err
}

// memberIndex returns the index in a container's package, staged or stored.
func (j Job) memberIndex(ctx context.Context, c catalog.Container) cdx.Source {
	path := aip.Index.Path(packages.LayoutOf(c.StoredName))
	open := func(files store.Files) (io.ReadCloser, error) {
		file, _ := files.Find(path)
		return file.Open(ctx)
	}
	return cdx.Source{Name: path, Open: func() (io.ReadCloser, error) {
		if c.State == journal.Staged {
			files, _ := j.Packages.Objects.SealedFiles(ctx, j.keptPath(c.Kept))
			if index, err := open(files); err == nil { // unless it was committed meanwhile
				return index, nil
			}
		}
		object, err := j.Packages.Objects.Object(ctx, c.ID)
		if errors.Is(err, store.ErrNotFound) {
			err = cause.Contentf("%w", err)
		} else if err == nil {
			err = j.Packages.CheckNewest(ctx, object)
		}
		if err != nil {
			return nil, errors.Join(err, j.Ledger.RecordDamage(ctx, c.ID, err))
		}
		return open(object.Files(object.Head))
	}}
}

// peek reads the head of the member's file, which names the crawler and the date. It is all that
// the first version can know of the containers; faults are left to the scan.
func peek(ctx context.Context, m *completion.Member, containers []catalog.Container) {
	i := slices.IndexFunc(containers, func(c catalog.Container) bool { return string(c.Source.Rel) == m.Rel })
	file, err := os.Open(string(containers[i].Source.Path))
	if err != nil {
		return
	}
	defer file.Close()
	summary, _ := container.Scan(ctx, io.LimitReader(file, identify.HeadSize), container.Options{}, func(*container.Record) error { return nil })
	m.Header = aip.HeaderOf(summary.Info)
	m.First = cmp.Or(summary.First, summary.Info.Date)
}
