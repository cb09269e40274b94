package pipeline

import (
	"context"
	"time"

	"example.org/ltp/pipeline/internal/revise"
)

// SweepOptions select and adjust a re-identification. The filters choose packages, and all must hold.
type SweepOptions struct {
	// Changed reads only the payloads that the release's changes can affect.
	Changed bool
	// PUIDs chooses packages that hold any of these formats; Unknown adds the unidentified to them.
	PUIDs   []string
	Unknown bool
	Harvest string
	// Before chooses packages whose newest version is older.
	Before time.Time
	// DryRun identifies and reports, but stores nothing.
	DryRun bool
}

// Reidentify gives a new version to each container that the release in use has not identified yet.
// It can be stopped, and goes on from there when run again. The report is valid even if an error is returned.
func (a *Archive) Reidentify(ctx context.Context, options SweepOptions) (SweepReport, error) {
	report, err := a.reviseJob().Sweep(ctx, revise.SweepOptions(options))
	return report, a.disk.Explain(err)
}

// AddText gives a new version with the extracted text to each container that has none. Name
// containers or harvests to process those. Without a name, the whole archive is processed.
func (a *Archive) AddText(ctx context.Context, names ...string) (TextReport, error) {
	report, err := a.reviseJob().AddText(ctx, names)
	return report, a.disk.Explain(err)
}

// Releases lists the starter set and the installed releases, in the order they were added.
func (a *Archive) Releases(ctx context.Context) ([]Release, error) { return a.releases().List(ctx) }

// AddRelease installs a DROID signature file, a container signature file or both, and puts the
// release in use. A container file alone joins the release in use. A failure changes nothing.
func (a *Archive) AddRelease(ctx context.Context, paths ...string) (Release, error) {
	return a.releases().Add(ctx, paths...)
}

// UpdateRelease downloads the publisher's latest release and adds it. An empty address means
// the setting signatures_url, or else the publisher's own.
func (a *Archive) UpdateRelease(ctx context.Context, address string) (Release, error) {
	return a.releases().Update(ctx, address)
}

// UseRelease makes a release, such as "V118" or "starter", the one for all further identification.
func (a *Archive) UseRelease(ctx context.Context, name string) (Release, error) {
	return a.releases().Use(ctx, name)
}

// DiffReleases compares two of the repository's releases.
func (a *Archive) DiffReleases(ctx context.Context, from, to string) (ReleaseDiff, error) {
	return a.releases().Diff(ctx, from, to)
}
