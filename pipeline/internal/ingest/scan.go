package ingest

import (
	"context"

	"example.org/ltp/packages"
	"example.org/ltp/pipeline/internal/scan"
)

// scan starts the package's next version, and reads the container into it. Package scan does the reading.
func (a *attempt) scan(ctx context.Context) (err error) {
	a.draft, err = a.job.Packages.Begin(ctx, a.ID, a.harvest, a.base)
	if err != nil {
		return err
	}
	layout := packages.LayoutOf(a.StoredName)
	a.draft.Modified[layout.Original] = a.Source.Modified
	a.scanned, err = scan.Container(ctx, a.draft, scan.Request{
		Source: a.source, Layout: layout, Name: a.name(), Open: a.Source.Open,
		Text: a.harvest.Text, Engine: a.engine, Meter: a.job.Meter, Hasher: a.newHasher(),
	})
	if err != nil {
		return err
	}
	return a.tryOtherAlgorithms(ctx, a.scanned.Sums)
}
