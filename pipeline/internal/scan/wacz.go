package scan

import (
	"context"
	"errors"
	"io"
	"path"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/wacz"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/spool"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/premis"
)

// readWACZ reads a WACZ from stream. The consumers get the records from their place in it or, if the ZIP has
// compressed any WARC, from a copy of all. So the offsets of a package always point into one file.
func (r *reading) readWACZ(ctx context.Context, stream io.Reader) error {
	archive, err := wacz.Open(r.request.Source)
	if err != nil {
		return err
	}
	stream = r.request.Meter.Counted(stream)
	r.WACZ = &wacz.Summary{}
	if archive.NeedsCopy() {
		err = r.copyWACZ(ctx, archive, stream)
	} else {
		*r.WACZ, err = archive.Scan(ctx, stream, r.options(), nil, r.pass.visitor(ctx))
	}
	r.Summary = r.WACZ.Summary
	return err
}

func (r *reading) copyWACZ(ctx context.Context, archive *wacz.Archive, stream io.Reader) error {
	name := r.request.Layout.Migration
	r.Migration = &Migration{Started: r.draft.Now()}
	file, err := r.draft.Create(name)
	if err != nil {
		return err
	}
	readable := wacz.NewCopy(file)
	*r.WACZ, err = archive.Scan(ctx, stream, r.options(), readable, func(*container.Record) error { return nil })
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	r.Migration.File = file.File()
	written, err := r.Migration.File.OpenRange(ctx)
	if err != nil {
		return err
	}
	defer written.Close()
	r.pass.record = Record{File: name, Place: name}
	same, err := readable.ReadBack(ctx, io.NewSectionReader(written, 0, written.Size()), r.options(), r.pass.visitor(ctx))
	if !same && !finding.HasError(r.WACZ.Findings) {
		r.Migration.Findings = []finding.Finding{finding.Errorf(jobcode.MigrationFailed,
			"the readable copy does not have the records of the WACZ; retry, and report it if it happens again")}
	}
	return err
}

func (p *Pass) visitor(ctx context.Context) func(*container.Record) error {
	return func(record *container.Record) error { return p.Add(ctx, record) }
}

// ReadFile is Read for a file that may be a WACZ. The stream gives all bytes of the file.
func (p *Pass) ReadFile(ctx context.Context, file wacz.File, stream io.Reader, options container.Options) (container.Summary, error) {
	return wacz.ScanAny(ctx, file, stream, options, p.visitor(ctx))
}

// WACZLayers is Identifier.Layers for a WACZ.
func WACZLayers(ctx context.Context, identifier *identify.Identifier, file store.File) ([]premis.Layer, error) {
	content, err := file.OpenRange(ctx)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	outline, err := wacz.Outline(content)
	if err != nil {
		return nil, err
	}
	layers := make([]premis.Layer, 1)
	if len(outline) == 0 {
		return layers, nil
	}
	err = identifier.Identify(ctx, spool.Bytes(outline), pronom.Hint{Name: path.Base(file.Path)}, func(result pronom.Result) error {
		for _, puid := range result.PUIDs {
			format := identifier.Format(puid)
			layers[0] = append(layers[0], premis.Format{PUID: puid, Name: format.Name, Version: format.Version})
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return layers, identifier.Flush(ctx)
}
