package pipeline

import (
	"context"

	"example.org/ltp/pipeline/internal/access"
)

// Show reads a package, named by its ID, the beginning of that, or its name. If the package is
// lost or damaged, Show returns an error together with what the catalog knows.
func (a *Archive) Show(ctx context.Context, name string) (PackageDetails, error) {
	return a.accessJob().Show(ctx, name)
}

// Payloads visits those payloads of a container's package that are of any of the formats.
func (a *Archive) Payloads(ctx context.Context, id string, puids []string, visit func(Payload) error) error {
	return a.accessJob().Payloads(ctx, id, puids, visit)
}

// ExportOptions adjust Export.
type ExportOptions struct {
	// Version is the one to export; 0 means the newest.
	Version int
	// WithContainers also exports the newest version of each stored container that a harvest lists.
	WithContainers bool
}

// Export copies a package to out/<id>, checking every file against its digests.
// The package is named by its ID, the beginning of that, or its name.
func (a *Archive) Export(ctx context.Context, name, out string, options ExportOptions) ([]Exported, error) {
	return a.accessJob().Export(ctx, name, out, access.ExportOptions(options))
}
