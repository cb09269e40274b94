package grainery

import (
	"context"
	"errors"
	"strings"
	"time"

	"example.org/ltp/internal/harvest/naming"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/store"
)

// Source makes records from a catalog, and from the store's inventories for the places of files.
// A name that fits nothing, or too much, gives a *catalog.NameError.
type Source struct {
	Catalog  *catalog.Catalog
	Store    *store.Store
	Schedule catalog.Schedule
}

// Listed is a line of a list: no more than a record's name, ID and date.
type Listed struct {
	// ID is the harvestID or the warcID.
	ID, Name string
	Date     Text
	// HarvestID is that of the harvest, or of the container's harvest.
	HarvestID string
}

// Harvests lists all harvests by name. It reads one row for each.
func (s Source) Harvests(ctx context.Context) ([]Listed, error) {
	harvests, err := s.Catalog.Packages(ctx, catalog.PackageFilter{Kind: catalog.KindHarvest})
	list := make([]Listed, len(harvests))
	for i, p := range harvests {
		id := naming.HarvestID(p.HarvestName)
		list[i] = Listed{ID: id, Name: p.HarvestName, Date: timeText(p.FirstCapture), HarvestID: id}
	}
	return list, err
}

// Containers lists a harvest's containers by name. It reads only the catalog.
func (s Source) Containers(ctx context.Context, harvest string) ([]Listed, error) {
	id, err := s.resolveHarvest(ctx, harvest)
	if err != nil {
		return nil, err
	}
	members, err := s.Catalog.Describe(ctx, catalog.PackageFilter{Harvest: id, Kind: catalog.KindContainer})
	list := make([]Listed, len(members))
	for i, p := range members {
		list[i] = Listed{ID: containerID(p), Name: p.Name, Date: timeText(origin(p)), HarvestID: naming.HarvestID(p.HarvestName)}
	}
	return list, err
}

func origin(p catalog.Described) time.Time {
	if p.Details.Header.Date.IsZero() {
		return p.FirstCapture
	}
	return p.Details.Header.Date
}

// Harvest returns the record of a harvest, named by its harvestID or in any way that ltp takes.
func (s Source) Harvest(ctx context.Context, harvest string) (Harvest, error) {
	id, err := s.resolveHarvest(ctx, harvest)
	if err != nil {
		return Harvest{}, err
	}
	packages, err := s.Catalog.Describe(ctx, catalog.PackageFilter{Harvest: id})
	if err != nil {
		return Harvest{}, err
	}
	if len(packages) == 0 || packages[0].Kind != catalog.KindHarvest {
		return Harvest{}, &catalog.NameError{What: "stored harvest", Name: harvest}
	}
	return s.harvest(ctx, packages[0], packages[1:])
}

// Container returns the record of a container, named by its file as stored or as found, or by its package's ID.
func (s Source) Container(ctx context.Context, name string) (Container, error) {
	p, err := s.Catalog.ResolvePackage(ctx, name)
	if err != nil {
		return Container{}, err
	}
	found, err := s.Catalog.Describe(ctx, catalog.PackageFilter{ID: p.ID, Kind: catalog.KindContainer})
	if err != nil {
		return Container{}, err
	}
	if len(found) == 0 {
		return Container{}, &catalog.NameError{What: "container", Name: name}
	}
	container, _ := s.container(ctx, found[0])
	return container, nil
}

// Records visits a harvest, then each of its containers followed by its index; with "" all harvests, by name.
func (s Source) Records(ctx context.Context, harvest string, visit func(Record) error) error {
	if harvest != "" {
		id, err := s.resolveHarvest(ctx, harvest)
		if err != nil {
			return err
		}
		return s.recordsOf(ctx, id, visit)
	}
	harvests, err := s.Catalog.Harvests(ctx)
	for i := 0; err == nil && i < len(harvests); i++ {
		err = s.recordsOf(ctx, harvests[i].ID, visit)
	}
	return err
}

func (s Source) recordsOf(ctx context.Context, id string, visit func(Record) error) error {
	packages, err := s.Catalog.Describe(ctx, catalog.PackageFilter{Harvest: id})
	for i := 0; err == nil && i < len(packages); i++ {
		if packages[i].Kind == catalog.KindHarvest {
			var harvest Harvest
			harvest, err = s.harvest(ctx, packages[i], packages[i+1:])
			if err == nil {
				err = visit(harvest)
			}
			continue
		}
		container, index := s.container(ctx, packages[i])
		if err = visit(container); err == nil {
			err = errors.Join(visit(index), ctx.Err())
		}
	}
	return err
}

func (s Source) resolveHarvest(ctx context.Context, name string) (string, error) {
	harvest, err := s.Catalog.ResolveHarvest(ctx, name)
	if _, unknown := errors.AsType[*catalog.NameError](err); !unknown {
		return harvest.ID, err
	}
	harvests, failure := s.Catalog.Packages(ctx, catalog.PackageFilter{Kind: catalog.KindHarvest})
	if failure != nil {
		return "", failure
	}
	for _, p := range harvests {
		if strings.EqualFold(naming.HarvestID(p.HarvestName), strings.TrimPrefix(name, uuidPrefix)) {
			return p.ID, nil
		}
	}
	return "", err
}
