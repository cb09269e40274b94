package scan

import (
	"context"
	"io"

	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/meter"
)

// ReadStored runs the pass over a stored container, and finishes it. It verifies all data files.
func (p *Pass) ReadStored(ctx context.Context, stored aip.Contents, scratch string, m meter.Meter) error {
	files, readable, err := stored.DataFiles()
	if err != nil {
		return err
	}
	for _, file := range files {
		source, err := file.Open(ctx)
		if err != nil {
			return err
		}
		if file.Path == readable.Path {
			_, err = p.Read(ctx, m.Reader(ctx, source), OptionsFor(stored.OriginalName(), scratch))
		} else {
			_, err = io.Copy(io.Discard, m.Reader(ctx, source))
		}
		source.Close()
		if err != nil {
			return err
		}
	}
	return p.Finish(ctx)
}
