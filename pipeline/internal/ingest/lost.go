package ingest

import (
	"cmp"
	"context"
	"errors"

	"example.org/ltp/internal/storage/store"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/aip"
)

// compareWithLost keeps other bytes from taking the place of a lost package unasked.
func (a *attempt) compareWithLost(ctx context.Context) error {
	if a.base != nil {
		return nil
	}
	details, err := a.job.Catalog.Details(ctx, a.ID)
	if errors.Is(err, catalog.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	// After a rebuild, only the journal remembers them.
	if was, is := cmp.Or(details.Original.MD5, a.earlierMD5), a.scanned.Original.MD5; was != "" && was != is {
		a.succession = append(a.succession, finding.Errorf(jobcode.NameTaken,
			"package %s is lost, and held other content under this name (MD5 %s, this file has %s); find that file, or accept this one in its place",
			a.ID, was, is))
	}
	return nil
}

// holdIfLost holds a stored container if no version of its package has its bytes any more.
func (j Job) holdIfLost(ctx context.Context, id string) error {
	c, err := j.Catalog.Container(ctx, id)
	if errors.Is(err, catalog.ErrNotFound) {
		return nil
	} else if err != nil || c.State != journal.Stored || c.MD5 == "" {
		return err
	}
	p, err := j.Packages.Open(ctx, id)
	if err != nil {
		return nil //nolint:nilerr // its damage is on record
	}
	if p.Stored.EverHeld(aip.Original.Path(p.Layout()), func(file store.File) bool { return file.MD5 == c.MD5 }) {
		return nil
	}
	c.Findings = finding.Escaped([]finding.Finding{finding.Errorf(jobcode.StoredDamaged,
		"the version that held these bytes is lost; retry to read its source again, or skip it").In(c.File())})
	if err := change(&c, packageLost); err != nil {
		return err
	}
	return j.Ledger.Record(ctx, j.Ledger.ContainerEntry(c))
}
