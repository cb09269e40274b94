package ingest

import (
	"context"
	"errors"
	"os"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
)

// recognise finds the harvest of a folder that was renamed. A bare folder's identifier follows from
// its name, so without this the harvest would be stored a second time.
func (j Job) recognise(ctx context.Context, p *plan, found *sip.SIP, options request) error {
	if found.Harvest != nil || options.Name != "" || options.Add {
		return nil
	}
	if _, err := j.Catalog.Harvest(ctx, p.harvest.ID); !errors.Is(err, catalog.ErrNotFound) {
		return err
	}
	candidates, err := j.namesakes(ctx, found)
	if err != nil {
		return err
	}
	for _, candidate := range candidates {
		same, err := j.holdsFolderOf(ctx, found, candidate)
		if err != nil {
			return err
		}
		if same {
			return j.takeIdentity(ctx, p, found, candidate)
		}
	}
	return nil
}

// namesakes returns, for each folder of another harvest, one container with the name and size of one in this folder.
func (j Job) namesakes(ctx context.Context, found *sip.SIP) (candidates []catalog.Container, err error) {
	for _, c := range found.Containers {
		named, err := j.Catalog.Containers(ctx, catalog.ContainerFilter{File: safe.Name(c.File)})
		if err != nil {
			return nil, err
		}
		for _, earlier := range named {
			sameFolder := func(other catalog.Container) bool {
				return other.Harvest == earlier.Harvest && other.Source.Folder == earlier.Source.Folder
			}
			switch i := slices.IndexFunc(candidates, sameFolder); {
			case earlier.Source.Size != c.Size:
			case i < 0:
				candidates = append(candidates, earlier)
			case candidates[i].MD5 == "": // one that was read says more
				candidates[i] = earlier
			}
		}
	}
	return candidates, nil
}

// holdsFolderOf reports whether a folder has all the containers that came from the same folder as
// the sample. A container that was skipped or is held may have been removed or replaced since.
func (j Job) holdsFolderOf(ctx context.Context, found *sip.SIP, sample catalog.Container) (bool, error) {
	known, err := j.Catalog.Containers(ctx, catalog.ContainerFilter{Harvest: sample.Harvest})
	if err != nil {
		return false, err
	}
	// One container in common does not make a folder with others the same harvest.
	if len(known) == 1 && len(found.Containers) > 1 {
		return false, nil
	}
	present := make(map[journal.Path]sip.Container, len(found.Containers))
	for _, c := range found.Containers {
		present[journal.Path(c.Rel)] = c
	}
	for _, earlier := range known {
		optional := earlier.State == journal.Skipped || earlier.State == journal.Held || earlier.Source.Open
		if earlier.Source.Folder == sample.Source.Folder && !optional && present[earlier.Source.Rel].Size != earlier.Source.Size {
			return false, nil
		}
	}
	c, isPresent := present[sample.Source.Rel]
	switch {
	case !isPresent:
		return false, nil
	case c.ModTime.Equal(sample.Source.Modified) && journal.Path(c.Path) == sample.Source.Path:
		return true, nil
	case sample.MD5 == "": // it was never read, so only its time can tell
		return c.ModTime.Equal(sample.Source.Modified), nil
	}
	return j.isMoved(ctx, c, sample), ctx.Err()
}

// takeIdentity makes the plan one for the sample's harvest. The harvest takes the folder's new name,
// unless the old folder is still there and this one is a copy.
func (j Job) takeIdentity(ctx context.Context, p *plan, found *sip.SIP, sample catalog.Container) error {
	harvest, err := j.Catalog.Harvest(ctx, sample.Harvest)
	if err != nil {
		return err
	}
	p.harvest.ID = harvest.ID
	if _, err := os.Stat(string(sample.Source.Path)); err == nil || sample.Source.Folder > 0 {
		p.harvest.Name = harvest.Name
	}
	p.harvest.Findings = append(p.harvest.Findings, finding.Infof(jobcode.Recognised,
		"it has the containers of harvest %s, which are not stored again; give --name to store it as another harvest", harvest.ID).In(safe.Name(found.Dir)))
	return nil
}
