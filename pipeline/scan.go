package pipeline

import (
	"context"
	"errors"
	"io"
	"os"
	"path"
	"slices"

	"example.org/ltp/internal/content/cdx"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/text"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/packages"
	"example.org/ltp/premis"
)

// scan is the one read of a container, and what it gives.
type scan struct {
	version *nextVersion
	layout  packages.Layout
	// file is the container's path as found, for findings.
	file string

	index     *cdx.Sorter
	formats   *formatList
	payloads  *payloadPass
	domains   counter
	migration *arcMigration // nil unless the container is an ARC
	textFile  *store.FileWriter

	original          store.File
	summary           container.Summary
	layers            []premis.Layer
	migrationLayers   []premis.Layer
	migrationFindings []finding.Finding
	captures          int64
}

// scanContainer copies a container into the version, and writes all that is derived from it.
func (v *nextVersion) scanContainer(ctx context.Context, c catalog.Container, source *os.File, e engine) (*scan, error) {
	s := &scan{version: v, layout: packages.LayoutOf(c.StoredName), file: string(c.Source.Rel), domains: counter{}}
	_, hadText := findFile(v.Files(), s.layout.Text)
	for _, derived := range []string{s.layout.Migration, s.layout.Offsets, s.layout.Text} {
		if err := v.Remove(derived); err != nil { // those of an earlier version describe other bytes
			return nil, err
		}
	}
	formats, err := v.Create(s.layout.Formats)
	if err != nil {
		return nil, err
	}
	s.formats, s.index = newFormatList(formats), cdx.NewSorter(v.scratch)
	s.payloads = e.newPayloadPass(v.scratch, s.file, s.formats.add)
	defer s.release()
	if v.harvest.Text || hadText {
		if s.textFile, err = v.Create(s.layout.Text); err != nil {
			return nil, err
		}
		s.payloads.text = text.NewExtractor(s.textFile, v.scratch)
	}
	if err := s.read(ctx, source, container.Options{Name: s.file, TempDir: v.scratch, Open: c.Source.Open}); err != nil {
		return nil, err
	}
	return s, s.finish(ctx)
}

// read parses a WARC while it is copied. An ARC is copied first and parsed from the copy,
// because the IDs of its migrated records depend on the digest of all of it.
func (s *scan) read(ctx context.Context, source *os.File, options container.Options) error {
	const sniffLimit = 1 << 20
	format, err := container.Sniff(io.NewSectionReader(source, 0, sniffLimit))
	if err != nil {
		return err
	}
	original, err := s.version.Create(s.layout.Original)
	if err != nil {
		return err
	}
	visit := func(record *container.Record) error { return s.consume(ctx, record) }
	if format == container.WARC {
		s.summary, err = container.Scan(ctx, io.TeeReader(s.version.archive.metered(ctx, source), original), options, visit)
		err = errors.Join(err, original.Close())
		s.original = original.File()
		return err
	}

	if _, err := io.CopyBuffer(original, s.version.archive.paced(ctx, source), make([]byte, 128<<10)); err != nil {
		return err
	}
	if err := original.Close(); err != nil {
		return err
	}
	s.original = original.File()
	copied, err := os.Open(s.original.Content)
	if err != nil {
		return err
	}
	defer copied.Close()
	s.summary, err = container.Scan(ctx, s.version.archive.counted(copied), options, visit)
	return err
}

// consume hands a record to every consumer. They see an ARC's records as those of its migration.
func (s *scan) consume(ctx context.Context, record *container.Record) (err error) {
	warc := s.layout.Original
	if record.Format == container.ARC {
		if s.migration == nil {
			if s.migration, err = s.version.beginMigration(s.layout, s.original); err != nil {
				return err
			}
			s.payloads.file = s.layout.Migration
		}
		if record, err = s.migration.add(record); err != nil {
			return err
		}
		warc = s.layout.Migration
	}
	lines := s.index.Lines()
	if err := s.index.AddRecord(record, path.Base(warc)); err != nil {
		return err
	}
	if s.index.Lines() > lines {
		if domain := cdx.TLD(record.URI); domain != "" {
			s.domains.addBounded(domain, 0)
		}
	}
	return s.payloads.add(ctx, record)
}

func (s *scan) finish(ctx context.Context) (err error) {
	if err := s.payloads.flush(ctx); err != nil {
		return err
	}
	if err := s.formats.close(); err != nil {
		return err
	}
	if s.textFile != nil {
		if err := errors.Join(s.payloads.text.Close(), s.textFile.Close()); err != nil {
			return err
		}
	}
	s.captures = s.index.Lines()
	if err := s.version.writeStream(s.layout.Index, func(w io.Writer) error {
		_, err := s.index.WriteTo(w)
		return err
	}); err != nil {
		return err
	}
	if s.layers, err = s.payloads.layers(ctx, s.original.Content, path.Base(s.layout.Original)); err != nil || s.migration == nil {
		return err
	}
	if s.migrationFindings, err = s.migration.finish(ctx); err != nil {
		return err
	}
	s.migrationLayers, err = s.payloads.layers(ctx, s.migration.warc.File().Content, path.Base(s.layout.Migration))
	return err
}

// release frees the scratch files, whose errors do not matter.
func (s *scan) release() {
	s.payloads.close()
	_ = s.index.Close()
	if s.payloads.text != nil {
		_ = s.payloads.text.Close()
	}
}

// findings returns those about the container itself, as opposed to its migration and its payloads.
func (s *scan) findings() []finding.Finding {
	return inFile(s.file, slices.Concat(s.summary.Findings, s.index.Findings()))
}

// inFile names the file in the findings that name none.
func inFile(file string, findings []finding.Finding) []finding.Finding {
	named := slices.Clone(findings)
	for i := range named {
		if named[i].File == "" {
			named[i].File = file
		}
	}
	return named
}

// writeStream adds the file that write produces.
func (v *nextVersion) writeStream(path string, write func(io.Writer) error) error {
	file, err := v.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}
