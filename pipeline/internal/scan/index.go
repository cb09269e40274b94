package scan

import (
	"context"
	"io"
	"path"

	"example.org/ltp/internal/content/cdx"
	"example.org/ltp/internal/finding"
	"example.org/ltp/pipeline/internal/aip"
)

// indexer writes a container's CDX, and counts its captures.
type indexer struct {
	draft    *aip.Draft
	path     string
	sorter   *cdx.Sorter
	domains  aip.Counter
	captures int64
}

func newIndexer(draft *aip.Draft, path string) *indexer {
	return &indexer{draft: draft, path: path, sorter: cdx.NewSorter(draft.Scratch), domains: aip.Counter{}}
}

func (x *indexer) Add(_ context.Context, record *Record) error {
	if err := x.sorter.AddRecord(record.Record, path.Base(record.File)); err != nil {
		return err
	}
	if x.sorter.Lines() == x.captures {
		return nil
	}
	x.captures = x.sorter.Lines()
	if domain := cdx.TLD(record.URI); domain != "" {
		x.domains.AddBounded(domain, 0)
	}
	return nil
}

func (x *indexer) Finish(context.Context) ([]finding.Finding, error) {
	err := x.draft.WriteStream(x.path, func(w io.Writer) error {
		_, err := x.sorter.WriteTo(w)
		return err
	})
	return x.sorter.Findings(), err
}

func (x *indexer) Close() { _ = x.sorter.Close() }
