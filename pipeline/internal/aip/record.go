package aip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"example.org/ltp/packages"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/cause"
)

// CheckNewest fails unless the object is the package that is on record, at its newest version. A later
// version that another run has just added gives store.ErrConflict. One that is lost is damage, since a
// second version of that number would part from the replicas' for good.
func (s Store) CheckNewest(ctx context.Context, object *store.Object) error {
	history, err := s.Catalog.History(ctx, object.ID)
	if err != nil {
		return err
	}
	listed, err := s.Catalog.Package(ctx, object.ID)
	if err != nil && !errors.Is(err, catalog.ErrNotFound) {
		return err
	}
	fault, err := s.Contradiction(ctx, object, history)
	if err != nil {
		return err
	}
	if fault == "" && listed.Version > object.Head {
		fault = fmt.Sprintf("version %d is on record, and the newest there is %d", listed.Version, object.Head)
	}
	if fault == "" {
		return nil
	}
	current, err := s.Objects.Object(ctx, object.ID)
	if cause.Is[*store.ReadError](err) {
		return err
	} else if err == nil && current.InventoryDigest(current.Head) != object.InventoryDigest(object.Head) {
		return store.ErrConflict
	}
	return &store.DamageError{Path: object.Dir, Err: errors.New(fault)}
}

// CheckAnchors is CheckNewest for an earlier version, which may be read although a later one is lost.
func (s Store) CheckAnchors(ctx context.Context, object *store.Object) error {
	history, err := s.Catalog.History(ctx, object.ID)
	if err != nil {
		return err
	}
	fault, err := s.Contradiction(ctx, object, history)
	if fault != "" {
		return &store.DamageError{Path: object.Dir, Err: errors.New(fault)}
	}
	return err
}

// Contradiction says how an object, in any copy, differs from what was stored, or is empty.
func (s Store) Contradiction(ctx context.Context, object *store.Object, history catalog.History) (string, error) {
	if fault := history.Contradiction(object.Head, object.InventoryDigest); fault != "" {
		return fault, nil
	}
	if len(history) > 0 && history[0].Inventory != "" || history.Anchor(object.Head) != "" {
		return "", nil
	}
	if fault := contradictsMETS(ctx, object); fault != "" {
		return fault, nil
	}
	return s.contradictsRelease1(ctx, object)
}

// contradictsMETS leaves a METS that cannot be read to those who verify it.
func contradictsMETS(ctx context.Context, object *store.Object) string {
	files := object.Files(object.Head)
	metadata, err := packages.Read(files.FS(ctx), object.ID)
	if err != nil {
		return ""
	}
	for _, listed := range metadata.Main.Files() {
		if file, found := files.Find(listed.Path); found && file.MD5 != listed.MD5 {
			return fmt.Sprintf("its METS gives %s the MD5 %s", listed.Path, listed.MD5)
		}
	}
	return ""
}

// contradictsRelease1 uses the digests that release 1.0.0 recorded: the catalog's and the journal's.
func (s Store) contradictsRelease1(ctx context.Context, object *store.Object) (string, error) {
	found, err := s.Catalog.Describe(ctx, catalog.PackageFilter{ID: object.ID})
	if err != nil || len(found) == 0 || found[0].Indexed == 0 || found[0].Indexed > object.Head {
		return "", err
	}
	listed := found[0]
	for _, want := range []catalog.FileDetails{listed.Details.Original, listed.Details.Index} {
		if file, _ := object.Files(listed.Indexed).Find(want.Path); file.MD5 != want.MD5 {
			return fmt.Sprintf("%s was stored with the MD5 %s", want.Path, want.MD5), nil
		}
	}
	if listed.Indexed == object.Head && listed.Size != object.Size() {
		return fmt.Sprintf("it was stored with %d bytes, and has %d", listed.Size, object.Size()), nil
	}
	container, err := s.Catalog.Container(ctx, object.ID)
	if errors.Is(err, catalog.ErrNotFound) {
		return "", nil
	} else if err != nil || container.State != journal.Stored || container.MD5 == "" || listed.Version > object.Head {
		return "", err
	}
	if object.EverHeld(listed.Details.Original.Path, func(file store.File) bool { return file.MD5 == container.MD5 }) {
		return "", nil
	}
	return fmt.Sprintf("%s was stored with the MD5 %s", listed.Details.Original.Path, container.MD5), nil
}

// checkSound keeps a new version from being built on damage that is on record, or that shows without reading.
func (s Store) checkSound(ctx context.Context, base *Package) error {
	if err := s.CheckNewest(ctx, base.Stored); err != nil {
		return err
	}
	damage, err := s.Catalog.DamageOf(ctx, base.ID(), s.Now())
	if err != nil {
		return err
	}
	for _, problem := range damage.Problems {
		if problem.Replica == "" && store.Kind(problem.Kind).IsLoss() {
			return cause.Contentf("package %s gets no new version while its damage is on record (%s: %s)", base.ID(), problem.File, problem.Kind)
		}
	}
	for _, file := range base.Files {
		if err := file.CheckSize(ctx); err != nil {
			return err
		}
	}
	return nil
}

// checkNotElsewhere keeps a lost package from starting again while a replica may have it.
func (s Store) checkNotElsewhere(ctx context.Context, id string) error {
	history, err := s.Catalog.History(ctx, id)
	if err != nil || len(history) == 0 {
		return err
	}
	if present, err := s.Objects.Has(id); err != nil || present {
		return cmp.Or(err, store.ErrConflict)
	}
	replicas, err := s.Catalog.Replicas(ctx)
	if err != nil {
		return err
	}
	for _, replica := range replicas {
		given, err := s.Catalog.ReplicatedVersion(ctx, replica.ID, id)
		if err != nil {
			return err
		}
		other, err := store.Open(s.FS, filepath.Join(string(replica.Dir), repository.StoreDir))
		present := given > 0
		if err == nil {
			present, err = other.Has(id)
		}
		if present || err != nil && given > 0 {
			return &store.DamageError{Path: s.Objects.Dir(id), Err: fmt.Errorf("it is gone (%w), and the replica %s was given it", fs.ErrNotExist, replica.Dir)}
		}
	}
	return nil
}

// commitEntry anchors a version. It follows the package's earlier commits, whatever the clocks say.
func (s Store) commitEntry(commit journal.Commit, history catalog.History) journal.Entry {
	return journal.Entry{Time: journal.TimeAfter(history.Latest(), s.Now()), Commit: &commit}
}

// Anchor returns the entry that puts a package on record as it is. With restart, what was on record no longer counts.
func (s Store) Anchor(p *Package, history catalog.History, restart bool) journal.Entry {
	return s.commitEntry(journal.Commit{
		ID: p.ID(), Version: p.Stored.Head, Harvest: p.harvest(), Name: p.Main.Description().Title,
		Inventory: p.Stored.InventoryDigest(p.Stored.Head), Restarts: restart,
	}, history)
}
