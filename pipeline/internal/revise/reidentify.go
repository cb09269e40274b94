package revise

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/internal/scan"
	"example.org/ltp/premis"
)

// reidentification makes the next version of one container's package.
type reidentification struct {
	job    Job
	base   *aip.Package
	draft  *aip.Draft
	engine identify.Engine
	// files are the container files, and readable the one that holds the payloads.
	files    []aip.DataFile
	readable aip.DataFile

	list  *aip.FormatList
	moves moves
	notes premis.Notes
}

func (j Job) reidentify(ctx context.Context, p *aip.Package, engine identify.Engine, options SweepOptions) (_ Revision, err error) {
	var before premis.Signatures
	identified := aip.LastNotes(p.Technical.Events(), premis.Identification)
	for _, signatures := range identified.Signatures {
		before = signatures
	}
	isWhole := !before.Partial && len(identified.Totals) > 0 // release 1.0.0 wrote no totals
	if before.Digest == engine.Signatures().Digest && (isWhole || options.Changed) {
		return Revision{}, nil
	}
	r := &reidentification{job: j, base: p, engine: engine}
	r.files, r.readable, err = p.DataFiles()
	if err != nil {
		return Revision{}, err
	}
	r.draft, err = j.begin(ctx, p)
	if err != nil {
		return Revision{}, err
	}
	defer r.draft.Close()

	err = errNoOffsets
	if options.Changed {
		err = r.withList(func() error { return r.readAffected(ctx, before) })
	}
	if errors.Is(err, errNoOffsets) {
		err = r.withList(func() error { return r.readAll(ctx) })
	}
	if err != nil {
		return Revision{}, err
	}
	objects, err := r.identifyFiles(ctx)
	if err != nil || options.DryRun {
		return Revision{changes: r.moves.changes()}, err
	}
	return r.store(ctx, objects, before, options.Changed)
}

func (r *reidentification) store(ctx context.Context, objects []premis.Object, before premis.Signatures, partial bool) (Revision, error) {
	replaces := fmt.Sprintf("Replaces the identification with %s. Version %d holds its list of payloads.", before.Name, r.base.Stored.Head)
	r.notes.Text = slices.Insert(r.notes.Text, 0, replaces)
	if partial {
		r.notes.Text = append(r.notes.Text, "Partial: a payload with a signature hit keeps it unless that format changed or is "+
			"outranked by a new or changed one. A further, unranked hit is missed, and the data files were not checked for fixity.")
	} else {
		addFixityCheck(r.draft, r.files)
	}
	r.engine.AddEvent(r.draft, identify.Outcome{Objects: objects, Payloads: r.list, Partial: partial, Notes: r.notes})
	name := r.engine.Signatures().Name
	entry, err := r.draft.Store(ctx, "Identify with "+name)
	if err != nil {
		return Revision{}, err
	}
	changes := r.moves.changes()
	entry.Commit.Sweep = &journal.Sweep{Signatures: name, Changes: changes}
	return Revision{Updated: true, changes: changes, entries: []journal.Entry{entry}}, nil
}

// withList starts a new list of payloads, and new counts, for read to fill.
func (r *reidentification) withList(read func() error) (err error) {
	r.list, err = r.draft.CreateFormatList(aip.Formats.Path(r.base.Layout()))
	if err != nil {
		return err
	}
	r.moves = moves{}
	return errors.Join(read(), r.list.Close())
}

// newPass returns a pass that gives emit the new format of each payload.
func (r *reidentification) newPass(emit func(aip.PayloadFormat) error) *scan.Pass {
	pass := scan.NewPass(r.draft.Scratch, r.readable.Path, r.readable.Path)
	pass.Feed(scan.NewIdentification(r.engine, r.draft.Scratch, emit), &r.notes.Findings)
	return pass
}

func (r *reidentification) move(old, current aip.PayloadFormat) error {
	r.moves.add(old.Key(), current.Key())
	return r.list.Add(current)
}

func (r *reidentification) readAll(ctx context.Context) error {
	old := newPairing(r.base.PayloadFormats(ctx))
	defer old.stop()
	pass := r.newPass(func(current aip.PayloadFormat) error {
		before, found, err := old.partnerOf(current)
		if err != nil {
			return err
		} else if !found {
			return r.list.Add(current)
		}
		return r.move(before, current)
	})
	defer pass.Close()
	if err := pass.ReadStored(ctx, r.base.Contents, r.draft.Scratch, r.job.Meter); err != nil {
		return err
	}
	if err := old.finish(); err != nil {
		return err
	}
	if old.added+old.dropped > 0 {
		r.notes.Text = []string{fmt.Sprintf("This version of ltp reads the container differently: %d payloads are new in the list, and %d have left it.", old.added, old.dropped)}
	}
	return nil
}

// errNoOffsets says that the payloads cannot be picked out, and the container must be scanned.
var errNoOffsets = errors.New("no usable offsets")

func (r *reidentification) readAffected(ctx context.Context, before premis.Signatures) error {
	older, err := r.job.Engines.Release(before.Name)
	if err != nil || older.Info().Digest != before.Digest || r.engine.Tool != nil {
		return errNoOffsets // nothing to compare with, so any payload may be affected
	}
	changes := r.job.Engines.ChangesBetween(older, r.engine.Release)
	content, err := r.readable.OpenRange(ctx)
	if err != nil {
		return err
	}
	defer content.Close()
	records := container.NewRecordReader(content, r.draft.Scratch)
	defer records.Close()

	var old aip.PayloadFormat
	pass := r.newPass(func(current aip.PayloadFormat) error { return r.move(old, current) })
	defer pass.Close()
	for old, err = range r.base.PayloadFormats(ctx) {
		switch {
		case err != nil:
		case changes.Affects(old.PUIDs, old.Basis):
			err = r.readAt(ctx, records, old.Offset, pass)
		default:
			err = r.list.Add(old)
		}
		if err != nil {
			return err
		}
	}
	r.job.Meter.Read(r.base.Stored.Size())
	return pass.Finish(ctx)
}

func (r *reidentification) readAt(ctx context.Context, records *container.RecordReader, offset *int64, pass *scan.Pass) error {
	if offset == nil {
		return errNoOffsets
	}
	record, err := records.ReadAt(*offset)
	if errors.Is(err, container.ErrNoRecord) || err == nil && (record.Damaged || !record.HasPayload()) {
		return errNoOffsets // only a scan can tell damage that was accepted from damage in the store
	} else if err != nil {
		return err
	}
	if record.Segment.Number > 0 {
		return errNoOffsets // the list does not say where its other segments are
	}
	if err := r.job.Meter.Limit.Wait(ctx, int(max(record.Length, 0))); err != nil {
		return err
	}
	return pass.Add(ctx, record)
}

// identifyFiles identifies the container files again, and returns their objects.
func (r *reidentification) identifyFiles(ctx context.Context) (objects []premis.Object, err error) {
	identifier := r.engine.NewIdentifier(r.draft.Scratch)
	defer identifier.Close()
	for _, file := range r.files {
		layers, err := layersOf(ctx, identifier, file)
		if err != nil {
			return nil, err
		}
		object := file.Object
		if len(layers) != len(object.Layers) {
			// Either it is damaged, or this version of ltp knows another compression.
			if err := file.CopyTo(ctx, io.Discard); err != nil {
				return nil, err
			}
		}
		for depth := range min(len(layers), len(object.Layers)) {
			r.moves.add(aip.LayerKey(object.Layers[depth]), aip.LayerKey(layers[depth]))
		}
		object.Layers = layers
		r.draft.Technical.SetFormats(object.ID, layers)
		objects = append(objects, object)
	}
	return objects, nil
}

func layersOf(ctx context.Context, identifier *identify.Identifier, file aip.DataFile) ([]premis.Layer, error) {
	if file.IsWACZ {
		return scan.WACZLayers(ctx, identifier, file.File)
	}
	layers, err := identifier.Layers(ctx, file.File)
	// Release 1.0.0 stored a .warc.zst that a person accepted, and described only its outer layer.
	if len(file.Object.Layers) == 1 && len(layers) == 2 && strings.HasSuffix(strings.ToLower(file.Path), ".zst") {
		layers = layers[:1]
	}
	return layers, err
}
