package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path"
	"strings"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/premis"
)

// reidentification makes the next version of one container's package.
type reidentification struct {
	*nextVersion
	base   *storedPackage
	engine engine
	list   *formatList
	moves  moves
	notes  premis.Notes
}

func (a *Archive) reidentify(ctx context.Context, p *storedPackage, e engine, options SweepOptions) (revision, error) {
	var before premis.Signatures
	for _, signatures := range lastIdentification(p.aip.Technical.Events()).Signatures {
		before = signatures
	}
	if before.Digest == e.signatures().Digest && (!before.Partial || options.Changed) {
		return revision{}, nil
	}
	v, err := a.beginRevision(ctx, p)
	if err != nil {
		return revision{}, err
	}
	defer v.discard()

	r := &reidentification{nextVersion: v, base: p, engine: e}
	err = errNoOffsets
	if options.Changed {
		err = r.withList(func() error { return r.readAffected(ctx, before) })
	}
	if errors.Is(err, errNoOffsets) {
		err = r.withList(func() error { return r.readAll(ctx) })
	}
	if err != nil {
		return revision{}, err
	}
	objects, err := r.identifyFiles(ctx)
	result := revision{changes: r.moves.changes()}
	if err != nil || options.DryRun {
		return result, err
	}

	if !options.Changed {
		v.addFixityCheck(objects)
	}
	r.notes.Text = []string{fmt.Sprintf("Replaces the identification with %s. Version %d holds its list of payloads.", before.Name, p.Head)}
	if options.Changed {
		r.notes.Text = append(r.notes.Text, "Partial: a payload with a signature hit keeps it unless that format changed or is "+
			"outranked by a new or changed one. A further, unranked hit is missed, and the data files were not checked for fixity.")
	}
	v.addIdentification(e, options.Changed, objects, r.list, r.notes)
	entry, err := v.commit(ctx, "Identify with "+e.signatures().Name)
	if err != nil {
		return revision{}, err
	}
	entry.Commit.Sweep = &journal.Sweep{Signatures: e.signatures().Name, Changes: result.changes}
	result.updated, result.entries = true, []journal.Entry{entry}
	return result, nil
}

// beginRevision starts the next version of a stored container.
func (a *Archive) beginRevision(ctx context.Context, p *storedPackage) (*nextVersion, error) {
	harvest, err := a.repo.Catalog.Harvest(ctx, p.aip.Main.Description().Harvest)
	if err != nil {
		return nil, err
	}
	return a.beginVersion(ctx, p.ID, harvest.Harvest, p)
}

func (v *nextVersion) addFixityCheck(objects []premis.Object) {
	check := premis.Event{Type: premis.FixityCheck, Detail: "SHA-256 against the inventory"}
	for _, object := range objects {
		check.Objects = append(check.Objects, object.ID)
	}
	v.addEvent(check, thisProgram())
}

// withList starts the list of payloads and the counts afresh for read to fill.
func (r *reidentification) withList(read func() error) error {
	file, err := r.Create(r.base.aip.Layout().Formats)
	if err != nil {
		return err
	}
	r.list, r.moves = newFormatList(file), moves{}
	return errors.Join(read(), r.list.close())
}

// dataFiles returns the original and, if there is one, its migration. Payloads are read from the last.
func (p *storedPackage) dataFiles() []store.File {
	layout := p.aip.Layout()
	original, _ := findFile(p.files, layout.Original)
	if migration, found := findFile(p.files, layout.Migration); found {
		return []store.File{original, migration}
	}
	return []store.File{original}
}

func (r *reidentification) oldList() iter.Seq2[payloadFormat, error] {
	file, _ := findFile(r.base.files, r.base.aip.Layout().Formats)
	return readFormatList(file)
}

func (r *reidentification) move(old, current payloadFormat) error {
	r.moves.add(puidKey(old.PUIDs), puidKey(current.PUIDs))
	return r.list.add(current)
}

func puidKey(puids []string) string { return strings.Join(orUnknown(puids), ",") }

func layerKey(layer premis.Layer) string {
	var puids []string
	for _, format := range layer {
		puids = append(puids, format.PUID)
	}
	return puidKey(puids)
}

func (r *reidentification) readAll(ctx context.Context) error {
	nextOld, stop := iter.Pull2(r.oldList())
	defer stop()
	files := r.base.dataFiles()
	pass := r.engine.newPayloadPass(r.scratch, files[len(files)-1].Path, func(current payloadFormat) error {
		old, err, _ := nextOld()
		if err != nil {
			return err
		}
		return r.move(old, current)
	})
	defer pass.close()
	if err := r.archive.rescan(ctx, r.base, pass, r.scratch); err != nil {
		return err
	}
	r.notes.Findings = pass.findings.Findings()
	_, err, _ := nextOld() // the end, where the old list's digest is checked
	return err
}

// rescan runs a pass over the payloads of a stored container, and verifies its data files.
func (a *Archive) rescan(ctx context.Context, p *storedPackage, pass *payloadPass, scratch string) error {
	files := p.dataFiles()
	for i, file := range files {
		source, err := openVerified(file)
		if err != nil {
			return err
		}
		if reader := a.metered(ctx, source); i < len(files)-1 {
			_, err = io.Copy(io.Discard, reader)
		} else {
			options := scanOptions(originalObject(p.aip).OriginalName, scratch)
			_, err = container.Scan(ctx, reader, options, func(record *container.Record) error { return pass.add(ctx, record) })
		}
		source.Close()
		if err != nil {
			return err
		}
	}
	return pass.flush(ctx)
}

// errNoOffsets says that the payloads cannot be picked out, and the container must be scanned.
var errNoOffsets = errors.New("no usable offsets")

func (r *reidentification) readAffected(ctx context.Context, before premis.Signatures) error {
	older, err := r.archive.release(before.Name)
	if err != nil || older.Info().Digest != before.Digest || r.engine.tool != nil {
		return errNoOffsets // nothing to compare with, so any payload may be affected
	}
	changes := r.archive.changesBetween(older, r.engine.release)
	files := r.base.dataFiles()
	data := files[len(files)-1]
	file, err := os.Open(data.Content)
	if err != nil {
		return errNoOffsets // the scan says what is wrong
	}
	defer file.Close()
	records := container.NewRecordReader(file, r.scratch)
	defer records.Close()

	var old payloadFormat
	pass := r.engine.newPayloadPass(r.scratch, data.Path, func(current payloadFormat) error { return r.move(old, current) })
	defer pass.close()
	for old, err = range r.oldList() {
		switch {
		case err != nil:
		case changes.Affects(old.PUIDs, old.Basis):
			err = r.readAt(ctx, records, old.Offset, pass)
		default:
			err = r.list.add(old)
		}
		if err != nil {
			return err
		}
	}
	r.notes.Findings = pass.findings.Findings()
	r.archive.progress.Read(r.base.Size())
	return nil
}

func (r *reidentification) readAt(ctx context.Context, records *container.RecordReader, offset *int64, pass *payloadPass) error {
	if offset == nil {
		return errNoOffsets
	}
	record, err := records.ReadAt(*offset)
	if errors.Is(err, container.ErrNoRecord) || err == nil && (record.Damaged || !record.HasPayload()) {
		return errNoOffsets // only a scan can tell damage that was accepted from damage in the store
	} else if err != nil {
		return err
	}
	if err := r.archive.pace.wait(ctx, int(max(record.Length, 0))); err != nil {
		return err
	}
	return pass.add(ctx, record)
}

// changesBetween remembers the last comparison, which a sweep needs for package after package.
func (a *Archive) changesBetween(older, newer *pronom.Release) pronom.Changes {
	cache := &a.releases
	cache.lock.Lock()
	defer cache.lock.Unlock()
	if pair := [2]*pronom.Release{older, newer}; cache.compared != pair {
		cache.compared, cache.changes = pair, pronom.Diff(older, newer)
	}
	return cache.changes
}

// identifyFiles identifies the container files anew, and returns their objects.
func (r *reidentification) identifyFiles(ctx context.Context) ([]premis.Object, error) {
	identifier := r.engine.newIdentifier(r.scratch)
	defer identifier.close()
	objects, files := r.aip.FileObjects(), r.base.dataFiles()
	if len(objects) != len(files) {
		return nil, contentErrorf("package %s describes %d container files and holds %d", r.base.ID, len(objects), len(files))
	}
	for i, file := range files {
		layers, err := identifier.layers(ctx, file.Content, path.Base(file.Path))
		if errors.Is(err, os.ErrNotExist) || err == nil && len(layers) != len(objects[i].Layers) {
			return nil, &store.DamageError{Path: file.Content, Err: errors.New("it is missing or does not begin as it did")}
		} else if err != nil {
			return nil, err
		}
		for depth, layer := range layers {
			r.moves.add(layerKey(objects[i].Layers[depth]), layerKey(layer))
		}
		objects[i].Layers = layers
		r.aip.Technical.SetFormats(objects[i].ID, layers)
	}
	return objects, nil
}
