package ingest

import (
	"context"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/storage/catalog"
)

// warnOfDuplicates names another harvest that holds the same bytes. It runs before judge, which takes over the finding.
func (a *attempt) warnOfDuplicates(ctx context.Context) error {
	original := a.scanned.Original
	others, err := a.job.Catalog.Describe(ctx, catalog.PackageFilter{OriginalMD5: original.MD5})
	for _, other := range others {
		if other.Harvest != a.Harvest && other.Details.Original.Size == original.Size {
			a.succession = append(a.succession, finding.Warnf(jobcode.StoredElsewhere,
				"harvest %s (%s) already holds these bytes, as %s", other.HarvestName, other.Harvest, other.Name))
			break
		}
	}
	return err
}
