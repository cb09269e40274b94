package aip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline/internal/cause"
)

// Store opens stored packages and adds versions to them.
type Store struct {
	Objects *store.Store
	Catalog *catalog.Catalog
	Staging *staging.Lazy
	Now     func() time.Time
	// InstitutionName and InstitutionCode are those of the settings.
	InstitutionName, InstitutionCode string
}

// Open reads a package's metadata. Loss and damage are errors of the cause Content.
func (s Store) Open(ctx context.Context, id string) (*Package, error) {
	object, err := s.Objects.Object(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return nil, cause.Contentf("%w", err)
	} else if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	files := object.Files(object.Head)
	// Only verified metadata is read, so that damage is never carried into a new version under a fresh checksum.
	metadata, err := packages.Read(files.FS(ctx), id)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), cause.Contentf("package %s: %w", id, err))
	}
	return &Package{Contents: Contents{AIP: metadata, Files: files}, Stored: object}, nil
}

// Find is Open for a package that need not exist; it is then nil.
func (s Store) Find(ctx context.Context, id string) (*Package, error) {
	p, err := s.Open(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	return p, err
}

// CheckNewest fails if a later version is on record than the object had. Unless another run has just
// added it, it is lost, and a second version of that number would part from the replicas' for good.
func (s Store) CheckNewest(ctx context.Context, object *store.Object) error {
	listed, err := s.Catalog.Package(ctx, object.ID)
	if errors.Is(err, catalog.ErrNotFound) || err == nil && listed.Version <= object.Head {
		return nil
	} else if err != nil {
		return err
	}
	if current, err := s.Objects.Object(ctx, object.ID); err == nil && current.Head >= listed.Version {
		return store.ErrConflict
	}
	return &store.DamageError{Path: object.Dir, Err: fmt.Errorf("version %d is on record, and the newest there is %d", listed.Version, object.Head)}
}

// Adopt finishes the commit of a package that was found in the store, in case its run died in
// the middle. It returns the entry that the catalog still lacks, if any.
func (s Store) Adopt(ctx context.Context, p *Package) ([]journal.Entry, error) {
	area, err := s.Staging.Area()
	if err != nil {
		return nil, err
	}
	if err := s.Objects.RollForward(ctx, p.ID(), area.Dir()); err != nil {
		return nil, err
	}
	if listed, err := s.Catalog.Package(ctx, p.ID()); err == nil && listed.Version == p.Stored.Head && !listed.Stored.IsZero() {
		return nil, nil
	}
	commit := journal.Commit{ID: p.ID(), Version: p.Stored.Head, Harvest: p.harvest(), Name: p.Main.Description().Title}
	return []journal.Entry{s.entryOf(commit)}, nil
}

// AdoptID is Adopt for a package of which only the ID is known.
func (s Store) AdoptID(ctx context.Context, id string) ([]journal.Entry, error) {
	p, err := s.Open(ctx, id)
	if err != nil {
		return nil, err
	}
	return s.Adopt(ctx, p)
}

// Commit moves a sealed folder into the store. The caller records the entry.
// The error is store.ErrConflict if another run was quicker.
func (s Store) Commit(ctx context.Context, sealed, harvest, name string) (journal.Entry, error) {
	area, err := s.Staging.Area()
	if err != nil {
		return journal.Entry{}, err
	}
	id, version, err := s.Objects.Commit(ctx, sealed, area.Dir())
	return s.entryOf(journal.Commit{ID: id, Version: version, Harvest: harvest, Name: name}), err
}

func (s Store) entryOf(commit journal.Commit) journal.Entry {
	return journal.Entry{Time: s.Now().UTC(), Commit: &commit}
}

// RetryOnConflict repeats a step if another run committed first, so that the step looks at that version.
func RetryOnConflict(step func() error) (err error) {
	for range 5 {
		err = step()
		if !errors.Is(err, store.ErrConflict) {
			break
		}
	}
	return err
}
