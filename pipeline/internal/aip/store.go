package aip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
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
	FS      fsys.FS
	Now     func() time.Time
	// InstitutionName and InstitutionCode are those of the settings.
	InstitutionName, InstitutionCode string
}

// Open reads a package's metadata. Loss and damage are errors of the cause Content; a failure to read is not.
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
	if cause.Is[*store.ReadError](err) {
		return nil, fmt.Errorf("package %s: %w", id, err)
	} else if err != nil {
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

// Adopt finishes the commit of a package that was found in the store, in case its run died in
// the middle. It returns the entry that the catalog still lacks, if any.
func (s Store) Adopt(ctx context.Context, p *Package) ([]journal.Entry, error) {
	if err := s.CheckNewest(ctx, p.Stored); err != nil {
		return nil, err
	}
	area, err := s.Staging.Area()
	if err != nil {
		return nil, err
	}
	if err := s.Objects.RollForward(ctx, p.ID(), area.Dir()); err != nil {
		return nil, err
	}
	if listed, err := s.Catalog.Package(ctx, p.ID()); err == nil && listed.Indexed == p.Stored.Head {
		return nil, nil
	}
	history, err := s.Catalog.History(ctx, p.ID())
	return []journal.Entry{s.Anchor(p, history, false)}, err
}

// AdoptID is Adopt for a package of which only the ID is known.
func (s Store) AdoptID(ctx context.Context, id string) (entries []journal.Entry, err error) {
	err = RetryOnConflict(func() error {
		p, err := s.Open(ctx, id)
		if err == nil {
			entries, err = s.Adopt(ctx, p)
		}
		return err
	})
	return entries, err
}

// Commit moves a sealed folder into the store. The caller records the entry.
// The error is store.ErrConflict if another run was quicker.
func (s Store) Commit(ctx context.Context, sealed, harvest, name string) (journal.Entry, error) {
	area, err := s.Staging.Area()
	if err != nil {
		return journal.Entry{}, err
	}
	commit := journal.Commit{Harvest: harvest, Name: name}
	commit.ID, commit.Version, commit.Inventory, err = s.Objects.Sealed(ctx, sealed)
	if err != nil {
		return journal.Entry{}, err
	}
	history, err := s.Catalog.History(ctx, commit.ID)
	if err != nil {
		return journal.Entry{}, err
	}
	commit.Restarts = commit.Version == 1 && len(history) > 0 && history.Anchor(1) != commit.Inventory
	if commit.Version > 1 && history.Newest() >= commit.Version && history.Anchor(commit.Version) != commit.Inventory {
		return journal.Entry{}, store.ErrConflict // also if that version has been lost since
	}
	_, _, err = s.Objects.Commit(ctx, sealed, area.Dir())
	return s.commitEntry(commit, history), err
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
