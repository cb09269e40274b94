package scan

import (
	"context"
	"io"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/storage/store"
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
		options := OptionsFor(stored.OriginalName(), scratch)
		switch {
		case file.Path != readable.Path:
			_, err = io.Copy(io.Discard, m.Reader(ctx, source))
		case file.IsWACZ:
			err = p.readStoredWACZ(ctx, file.File, m.Reader(ctx, source), options)
		default:
			_, err = p.Read(ctx, m.Reader(ctx, source), options)
		}
		source.Close()
		if err != nil {
			return err
		}
	}
	return p.Finish(ctx)
}

func (p *Pass) readStoredWACZ(ctx context.Context, file store.File, verified io.Reader, options container.Options) error {
	content, err := file.OpenRange(ctx)
	if err != nil {
		return err
	}
	defer content.Close()
	_, err = p.ReadFile(ctx, content, verified, options)
	return err
}
