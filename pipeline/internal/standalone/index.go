package standalone

import (
	"context"
	"io"
	"path/filepath"

	"example.org/ltp/internal/content/cdx"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/finding"
	"example.org/ltp/pipeline/internal/scan"
	"example.org/ltp/pipeline/report"
)

// Index writes one sorted CDX for the containers. Damage is in the findings, and the index
// then lists what could be read.
func Index(ctx context.Context, w io.Writer, paths ...string) ([]report.Finding, error) {
	sorter := cdx.NewSorter("")
	defer sorter.Close()
	var findings []report.Finding
	for _, path := range paths {
		file, err := openInput(path)
		if err != nil {
			return nil, err
		}
		summary, err := scanFile(ctx, file, file, scan.OptionsFor(path, ""), func(record *container.Record) error {
			return sorter.AddRecord(record, filepath.Base(path))
		})
		file.Close()
		if err != nil {
			return nil, err
		}
		findings = append(findings, summary.Findings...)
	}
	_, err := sorter.WriteForReplay(w)
	return finding.Escaped(append(findings, sorter.Findings()...)), err
}
