package scan

import (
	"context"
	"errors"
	"io"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/wacz"
	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/internal/meter"
	"example.org/ltp/premis"
)

// Source holds the bytes of a container.
type Source interface {
	io.ReaderAt
	Size() int64
	// Changed reports whether the container is no longer what it was when it was opened.
	Changed() (bool, error)
}

// ErrChanged says that a source changed while it was read.
var ErrChanged = errors.New("it changed while it was read")

// Request says which container to take into a draft, and how.
type Request struct {
	Source Source
	Layout packages.Layout
	// Name is the container's path as found, for findings. Open says that the crawler had not finished it.
	Name   string
	Open   bool
	Text   bool
	Engine identify.Engine
	Meter  meter.Meter
	// Hasher gets the container's bytes, for the digests that the store does not compute.
	Hasher digests.Hasher
}

// Result is what the read of a container gave.
type Result struct {
	Original store.File
	// Sums are the original's digests: those of the store, and those of the request's Hasher.
	Sums     digests.Sums
	Layers   []premis.Layer
	Summary  container.Summary
	Captures int64
	// Domains counts the captures by top-level domain.
	Domains aip.Counter
	Formats *aip.FormatList
	// WACZ is nil unless the container is one.
	WACZ *wacz.Summary
	// Migration is nil unless the container is an ARC or needs a readable copy, and Text unless text was extracted.
	Migration *Migration
	Text      *Text
	// These are the findings of the consumers.
	IndexFindings, FormatFindings, TextFindings []finding.Finding
}

// reading is one run of Container.
type reading struct {
	Result
	request Request
	draft   *aip.Draft
	pass    *Pass
	index   *indexer
	formats *identification
}

// Container copies a container into the draft, and writes all that is derived from it.
func Container(ctx context.Context, draft *aip.Draft, request Request) (*Result, error) {
	r := &reading{request: request, draft: draft, pass: NewPass(draft.Scratch, request.Layout.Original, request.Name)}
	defer r.pass.Close()
	if err := r.addConsumers(); err != nil {
		return nil, err
	}
	if err := r.read(ctx); err != nil {
		return nil, err
	}
	if err := r.finish(ctx); err != nil {
		return nil, err
	}
	r.Sums = request.Hasher.Sums()
	r.Sums[digests.MD5] = r.Original.MD5
	r.Sums[digests.SHA256] = r.Original.SHA256
	changed, err := request.Source.Changed()
	if err == nil && (changed || r.Original.Size != request.Source.Size()) {
		err = ErrChanged
	}
	return &r.Result, err
}

func (r *reading) addConsumers() (err error) {
	layout := r.request.Layout
	_, hadText := r.draft.Files().Find(layout.Text)
	for _, derived := range []aip.Role{aip.Migration, aip.Offsets, aip.Text} {
		if err := r.draft.Remove(derived.Path(layout)); err != nil { // those of an earlier version describe other bytes
			return err
		}
	}
	r.Formats, err = r.draft.CreateFormatList(layout.Formats)
	if err != nil {
		return err
	}
	r.index = newIndexer(r.draft, layout.Index)
	r.pass.Feed(r.index, &r.IndexFindings)
	r.formats = &identification{identifier: r.request.Engine.NewIdentifier(r.draft.Scratch), emit: r.Formats.Add}
	r.pass.Feed(r.formats, &r.FormatFindings)
	if r.request.Text || hadText {
		r.Text, err = NewText(r.draft, layout.Text, r.request.Engine)
		if err != nil {
			return err
		}
		r.pass.Feed(r.Text, &r.TextFindings)
	}
	return nil
}

// read parses a WARC or a WACZ while it is copied. An ARC is copied first and parsed from the copy,
// because the IDs of its migrated records depend on the digest of all of it.
func (r *reading) read(ctx context.Context) error {
	const sniffLimit = 1 << 20
	format, err := container.Sniff(io.NewSectionReader(r.request.Source, 0, sniffLimit))
	if err != nil {
		return err
	}
	isWACZ, err := wacz.Is(r.request.Source, r.request.Name)
	if err != nil {
		return err
	}
	original, err := r.draft.Create(r.request.Layout.Original)
	if err != nil {
		return err
	}
	source := r.request.Meter.Limited(ctx, io.NewSectionReader(r.request.Source, 0, r.request.Source.Size()))
	source = io.TeeReader(source, r.request.Hasher)
	if format == container.WARC || isWACZ {
		parse := r.parse
		if isWACZ {
			parse = r.readWACZ
		}
		err = errors.Join(parse(ctx, io.TeeReader(source, original)), original.Close())
		r.Original = original.File()
		return err
	}

	if _, err := io.CopyBuffer(original, source, make([]byte, 128<<10)); err != nil {
		return err
	}
	if err := original.Close(); err != nil {
		return err
	}
	r.Original = original.File()
	copied, err := r.Original.OpenRange(ctx)
	if err != nil {
		return err
	}
	defer copied.Close()
	return r.parse(ctx, io.NewSectionReader(copied, 0, copied.Size()))
}

func (r *reading) options() container.Options {
	return container.Options{Name: r.request.Name, TempDir: r.draft.Scratch, Open: r.request.Open}
}

func (r *reading) parse(ctx context.Context, source io.Reader) (err error) {
	r.Summary, err = container.Scan(ctx, r.request.Meter.Counted(source), r.options(), func(record *container.Record) error {
		record, err := r.asWARC(record)
		if err != nil {
			return err
		}
		return r.pass.Add(ctx, record)
	})
	return err
}

// asWARC migrates an ARC's record, because the consumers see those of the migration.
func (r *reading) asWARC(record *container.Record) (_ *container.Record, err error) {
	if record.Format != container.ARC {
		return record, nil
	}
	if r.Migration == nil {
		layout := r.request.Layout
		r.Migration, err = beginMigration(r.draft, layout, r.Original)
		if err != nil {
			return nil, err
		}
		r.pass.record = Record{File: layout.Migration, Place: layout.Migration}
	}
	return r.Migration.add(record)
}

func (r *reading) finish(ctx context.Context) (err error) {
	if err := r.pass.Finish(ctx); err != nil {
		return err
	}
	if err := r.Formats.Close(); err != nil {
		return err
	}
	r.Captures = r.index.captures
	r.Domains = r.index.domains
	if r.WACZ != nil {
		r.Layers, err = WACZLayers(ctx, r.formats.identifier, r.Original)
	} else {
		r.Layers, err = r.formats.identifier.Layers(ctx, r.Original)
	}
	if err != nil || r.Migration == nil {
		return err
	}
	if r.WACZ == nil { // its copy has been read back by now
		if err := r.Migration.finish(ctx); err != nil {
			return err
		}
	}
	r.Migration.Layers, err = r.formats.identifier.Layers(ctx, r.Migration.File)
	return err
}
