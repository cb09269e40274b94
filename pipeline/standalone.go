package pipeline

import (
	"cmp"
	"context"
	"errors"
	"io"
	"path/filepath"

	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/internal/meter"
	"example.org/ltp/pipeline/internal/standalone"
)

// Identifier names the formats of files outside a repository.
type Identifier struct{ engine identify.Engine }

// NewIdentifier uses the signature files if any are given, else the repository's release in use,
// or the starter set if there is no repository.
func NewIdentifier(ctx context.Context, open Options, signatureFiles ...string) (_ *Identifier, err error) {
	settings, err := open.settings()
	if err != nil {
		return nil, err
	}
	if len(signatureFiles) > 0 || errors.Is(repository.Check(open.Dir), repository.ErrNone) {
		engine, err := identify.Standalone(ctx, settings, signatureFiles)
		if err != nil {
			return nil, err
		}
		return &Identifier{engine: engine}, nil
	}
	a, err := Open(ctx, open)
	if err != nil {
		return nil, err
	}
	engine, err := a.identifiers().InUse(ctx)
	return &Identifier{engine: engine}, errors.Join(err, a.Close())
}

// Signatures names the release, or siegfried and its version.
func (i *Identifier) Signatures() string { return i.engine.Signatures().Name }

// Identify visits the format of each file, and of each file below a folder. With inside, it visits
// the payloads of a container instead of the container. Unreadable and damaged files are findings.
func (i *Identifier) Identify(ctx context.Context, inside bool, paths []string, visit func(Identified) error) ([]Finding, error) {
	return standalone.Identify(ctx, i.engine, inside, paths, visit)
}

// Index writes one sorted CDX for the containers. Damage is in the findings, and the index
// then lists what could be read.
func Index(ctx context.Context, w io.Writer, paths ...string) ([]Finding, error) {
	return standalone.Index(ctx, w, paths...)
}

// Migrate writes the WARC for an ARC to a new file, whole and verified or not at all.
// A damaged ARC is migrated only if partial is set, and then as far as it can be read.
func Migrate(ctx context.Context, arcPath, warcPath string, partial bool) (Migrated, error) {
	return standalone.Migrate(ctx, arcPath, warcPath, partial)
}

// PreingestOptions adjust Preingest.
type PreingestOptions struct {
	// Name, Curators and Encoding are as for Ingest.
	Name, Curators, Encoding string
	// Out is where the files go instead of the harvest's logs folder.
	Out string
}

// Preingest writes what a harvest's SIP lacks, and replaces no file. It takes the settings and the
// local catalogue from the repository, if there is one, and changes nothing there.
func Preingest(ctx context.Context, open Options, options PreingestOptions, dir string) (Preingested, error) {
	open = open.withDefaults()
	settings, err := open.settings()
	if err != nil {
		return Preingested{}, err
	}
	return standalone.Preingest{
		Name: options.Name, Curators: options.Curators, Encoding: cmp.Or(options.Encoding, settings.Encoding), Out: options.Out,
		Bibliography:    bibliography.Open(open.fs, filepath.Join(open.Dir, repository.BibliographyDir)),
		InstitutionCode: settings.InstitutionCode, Workers: settings.Workers, Meter: meter.Meter{Progress: open.Progress},
	}.Run(ctx, dir)
}
