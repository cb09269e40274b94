package pipeline

import (
	"context"
	"io"
	"path/filepath"

	"example.org/ltp/internal/content/cdx"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/validate"
)

// Index writes one sorted CDX for the containers. Damage is in the findings, and the index
// then lists what could be read.
func Index(ctx context.Context, w io.Writer, paths ...string) ([]validate.Finding, error) {
	sorter := cdx.NewSorter("")
	defer sorter.Close()
	var findings []validate.Finding
	for _, path := range paths {
		file, err := openInput(path)
		if err != nil {
			return nil, err
		}
		summary, err := container.Scan(ctx, file, scanOptions(path, ""), func(record *container.Record) error {
			return sorter.AddRecord(record, filepath.Base(path))
		})
		file.Close()
		if err != nil {
			return nil, err
		}
		findings = append(findings, summary.Findings...)
	}
	_, err := sorter.WriteTo(w)
	return asText(append(findings, sorter.Findings()...)), err
}
