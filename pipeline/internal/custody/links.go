package custody

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline/internal/cause"
)

// brokenLinks checks the links between a harvest and its containers. A link to a package that
// the catalog knows holds: if that package is lost, its own audit says so.
func (j Job) brokenLinks(ctx context.Context, p catalog.Package) ([]store.Problem, error) {
	switch p.Kind {
	case catalog.KindHarvest:
		return j.brokenMembers(ctx, p.ID)
	case catalog.KindContainer:
		if known, err := j.isKnownPackage(ctx, p.Harvest); err != nil || known {
			return nil, err
		}
		return []store.Problem{linkProblem(p.ID, "its harvest %s is not in the archive", p.Harvest)}, nil
	}
	return nil, nil
}

func linkProblem(id, format string, args ...any) store.Problem {
	return store.Problem{File: packages.METSPath(id), Kind: brokenLink, Detail: fmt.Sprintf(format, args...)}
}

func (j Job) isKnownPackage(ctx context.Context, id string) (bool, error) {
	_, err := j.Catalog.Package(ctx, id)
	if errors.Is(err, catalog.ErrNotFound) {
		return j.Store.Has(id)
	}
	return err == nil, err
}

// brokenMembers returns at most one problem, since the fault is in one file.
func (j Job) brokenMembers(ctx context.Context, id string) ([]store.Problem, error) {
	// In this order, the package is at least as new as the closing, and the states as the package.
	harvest, err := j.Catalog.Harvest(ctx, id)
	if err != nil {
		return nil, err
	}
	p, err := j.Packages.Open(ctx, id)
	if cause.Of(err) == cause.Content {
		return nil, nil // the readings say what is wrong
	} else if err != nil {
		return nil, err
	}
	containers, err := j.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: id})
	if err != nil {
		return nil, err
	}
	closed := !harvest.Closed.IsZero() && !harvest.Closed.Before(harvest.Updated)
	states := map[string]journal.State{}
	for _, c := range containers {
		states[c.ID] = c.State
		closed = closed && !c.Updated.After(harvest.Closed)
	}
	var faults []string
	for _, member := range p.Main.Members() {
		if state, onRecord := states[member.ID]; !onRecord || state == journal.Stored {
			if known, err := j.isKnownPackage(ctx, member.ID); err != nil {
				return nil, err
			} else if !known {
				faults = append(faults, fmt.Sprintf("it links to %s (%s), which is not in the archive", member.Name, member.ID))
			}
		}
		delete(states, member.ID)
	}
	for _, c := range containers {
		if closed && states[c.ID] == journal.Stored {
			faults = append(faults, fmt.Sprintf("it does not link to its container %s (%s)", c.StoredName, c.ID))
		}
	}
	if len(faults) == 0 {
		return nil, nil
	}
	const named = 10
	if more := len(faults) - named; more > 0 {
		faults = append(faults[:named], fmt.Sprintf("and %d more", more))
	}
	return []store.Problem{linkProblem(id, "%s", strings.Join(faults, "; "))}, nil
}
