package aip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/mets"
	"example.org/ltp/packages"
	"example.org/ltp/validate"
)

// Draft is the next version of a package. Every job takes it through the same steps: it gets
// files and events, then is validated, sealed and committed.
type Draft struct {
	*store.Draft
	*packages.AIP
	Harvest journal.Harvest
	// Scratch is a folder for files that do not belong to the package.
	Scratch string
	// Modified holds the times of files that were copied from the harvest.
	Modified map[string]time.Time

	store Store
	// bound is when the files were bound, which is the time of the version.
	bound time.Time
}

// UnspecifiedInstitution stands in METS and info.xml when neither the settings nor harvest.xml give a code.
const UnspecifiedInstitution = "unspecified"

// Begin starts the version that follows base, or with a nil base the first.
// The caller closes it in the end, whether it was committed or not.
func (s Store) Begin(ctx context.Context, id string, harvest journal.Harvest, base *Package) (*Draft, error) {
	d := &Draft{Harvest: harvest, Modified: map[string]time.Time{}, store: s}
	var object *store.Object
	if base == nil {
		if err := s.checkNotElsewhere(ctx, id); err != nil {
			return nil, err
		}
		d.AIP = packages.New(d.firstHeader(id))
	} else {
		if err := s.checkSound(ctx, base); err != nil {
			return nil, err
		}
		object = base.Stored
		d.AIP = base.AIP
	}
	area, err := s.Staging.Area()
	if err != nil {
		return nil, err
	}
	dir, err := area.NewDir(id)
	if err != nil {
		return nil, err
	}
	d.Scratch = area.Dir()
	d.Draft, err = s.Objects.NewDraft(dir, id, object)
	return d, err
}

func (d *Draft) firstHeader(id string) mets.Header {
	header := mets.Header{ID: id, Type: mets.Container, Institution: d.institutionCode(), Created: d.Now()}
	if id == d.Harvest.ID {
		header.Type = mets.Harvest
	}
	return header
}

func (d *Draft) institutionCode() string {
	return cmp.Or(d.Harvest.Flags.InstitutionCode, d.store.InstitutionCode, d.Harvest.Institution, UnspecifiedInstitution)
}

func (d *Draft) institutionName() string {
	return cmp.Or(d.Harvest.Flags.InstitutionName, d.store.InstitutionName)
}

// Now returns the time for what is done to the draft.
func (d *Draft) Now() time.Time { return d.store.Now() }

// Contents returns what the draft holds so far.
func (d *Draft) Contents() Contents { return Contents{AIP: d.AIP, Files: d.Files()} }

// Close clears the staging folder. What it cannot remove goes with the process's whole area.
func (d *Draft) Close() { _ = d.Discard() }

// WriteStream adds the file that write produces.
func (d *Draft) WriteStream(path string, write func(io.Writer) error) error {
	file, err := d.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}

// Validate writes the files that bind the package together, and checks the result. It takes the
// digests on trust, because Seal reads every new file back.
func (d *Draft) Validate(ctx context.Context) error {
	if err := d.bind(); err != nil {
		return err
	}
	files := d.Files()
	digests := map[string]validate.Digests{}
	for _, file := range files {
		digests[file.Path] = validate.Digests{Size: file.Size, MD5: file.MD5, SHA256: file.SHA256}
	}
	findings, err := validate.Package(ctx, files.UnverifiedFS(ctx), digests)
	if err != nil || ctx.Err() != nil {
		return cmp.Or(err, ctx.Err())
	}
	if fault, found := finding.FirstError(findings); found {
		return fmt.Errorf("the new package failed its validation and was not stored: %s", fault)
	}
	return nil
}

func (d *Draft) bind() error {
	d.bound = d.Now()
	binding := packages.Binding{
		Collection: d.Harvest.Name, Institution: d.institutionName(), Time: d.bound,
		Write: func(path string, data []byte) error {
			_, err := d.WriteFile(path, data)
			return err
		},
	}
	for _, file := range d.Files() {
		binding.Files = append(binding.Files, packages.File{Path: file.Path, Size: file.Size, MD5: file.MD5, Modified: d.Modified[file.Path]})
	}
	return d.Bind(binding)
}

// Seal makes a validated draft durable in staging.
func (d *Draft) Seal(ctx context.Context, message string) error {
	err := d.Draft.Seal(ctx, store.Version{Created: d.bound, Message: message, User: d.Institution().Name})
	return orConflict(err, d.Dir())
}

// Commit is Store.Commit for a sealed draft.
func (d *Draft) Commit(ctx context.Context) (journal.Entry, error) {
	entry, err := d.store.Commit(ctx, d.Dir(), d.Harvest.ID, d.Main.Description().Title)
	return entry, orConflict(err, d.Dir())
}

// Store is Validate, Seal and Commit.
func (d *Draft) Store(ctx context.Context, message string) (journal.Entry, error) {
	if err := d.Validate(ctx); err != nil {
		return journal.Entry{}, err
	}
	if err := d.Seal(ctx, message); err != nil {
		return journal.Entry{}, err
	}
	return d.Commit(ctx)
}
