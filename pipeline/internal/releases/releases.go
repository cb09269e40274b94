// Package releases installs, chooses and compares a repository's PRONOM signature releases.
package releases

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/signatures"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/internal/ledger"
	"example.org/ltp/pipeline/report"
)

// Manager looks after the releases of one repository.
type Manager struct {
	Catalog *catalog.Catalog
	Engines identify.Engines
	Ledger  *ledger.Ledger
	Staging *staging.Lazy
	// URL is the setting signatures_url.
	URL string
}

// List lists the starter set and the installed releases, in the order they were added.
func (m Manager) List(ctx context.Context) ([]report.Release, error) {
	inUse, err := m.Catalog.ReleaseInUse(ctx)
	if err != nil {
		return nil, err
	}
	starter := pronom.Starter()
	releases := []report.Release{{Name: pronom.StarterName, Digest: starter.Info().Digest, Formats: starter.FormatCount()}}
	installed, damage := m.Engines.Library.List()
	for _, r := range installed {
		releases = append(releases, report.Release{
			Name: r.Name, Digest: r.Digest, Formats: r.Formats, BinaryFile: r.BinaryFile, ContainerFile: r.ContainerFile, Added: r.Added,
		})
	}
	for i := range releases {
		if r := &releases[i]; r.Name == cmp.Or(inUse.Name, pronom.StarterName) {
			r.InUse = true
			r.Behind, err = m.Catalog.CountPackages(ctx, catalog.PackageFilter{Behind: r.Digest})
		}
	}
	return releases, errors.Join(err, damage)
}

// Add installs a DROID signature file, a container signature file or both, and puts the
// release in use. A container file alone joins the release in use. A failure changes nothing.
func (m Manager) Add(ctx context.Context, paths ...string) (report.Release, error) {
	inUse, err := m.Catalog.ReleaseInUse(ctx)
	if err != nil {
		return report.Release{}, err
	}
	area, err := m.Staging.Area()
	if err != nil {
		return report.Release{}, err
	}
	added, err := m.Engines.Library.Add(area.Dir(), cmp.Or(inUse.Name, pronom.StarterName), paths...)
	if err != nil {
		return report.Release{}, err
	}
	return m.Use(ctx, added.Name)
}

// Update downloads the publisher's latest release and adds it. An empty address means
// the setting signatures_url, or else the publisher's own.
func (m Manager) Update(ctx context.Context, address string) (report.Release, error) {
	client, err := signatures.NewClient(cmp.Or(address, m.URL, signatures.DefaultBaseURL))
	if err != nil {
		return report.Release{}, cause.Usagef("%w", err)
	}
	area, err := m.Staging.Area()
	if err != nil {
		return report.Release{}, err
	}
	dir, err := area.NewDir("download")
	if err != nil {
		return report.Release{}, err
	}
	paths, err := client.Download(ctx, dir)
	if err != nil {
		return report.Release{}, err
	}
	return m.Add(ctx, paths...)
}

// Use makes a release, such as "V118" or "starter", the one for all further identification.
func (m Manager) Use(ctx context.Context, name string) (report.Release, error) {
	release, err := m.Engines.Release(name)
	if err != nil {
		return report.Release{}, err
	}
	name = release.Info().Name
	inUse, err := m.Catalog.ReleaseInUse(ctx)
	if err == nil && name != cmp.Or(inUse.Name, pronom.StarterName) {
		err = m.Ledger.Record(ctx, journal.Entry{Time: m.Ledger.After(inUse.Chosen), Release: &journal.Release{Name: name}})
	}
	if err != nil {
		return report.Release{}, err
	}
	releases, err := m.List(ctx)
	if i := slices.IndexFunc(releases, func(r report.Release) bool { return r.Name == name }); i >= 0 {
		return releases[i], nil
	}
	return report.Release{}, err
}

// Diff compares two of the repository's releases.
func (m Manager) Diff(ctx context.Context, from, to string) (report.ReleaseDiff, error) {
	older, err := m.Engines.Release(from)
	if err != nil {
		return report.ReleaseDiff{}, err
	}
	newer, err := m.Engines.Release(to)
	if err != nil {
		return report.ReleaseDiff{}, err
	}
	totals, err := m.Catalog.Totals(ctx, "")
	if err != nil {
		return report.ReleaseDiff{}, err
	}
	held := map[string]catalog.Count{}
	for _, total := range totals {
		if total.Kind == catalog.Formats || total.Kind == catalog.FileFormats {
			held[total.Key] = catalog.Count{Count: held[total.Key].Count + total.Count, Bytes: held[total.Key].Bytes + total.Bytes}
		}
	}
	weigh := func(changes []pronom.Change) []report.FormatChange {
		weighed := make([]report.FormatChange, len(changes))
		for i, change := range changes {
			weighed[i] = report.FormatChange{PUID: change.PUID, Name: identify.FormatName(change.Format)}
			for _, aspect := range change.Aspects {
				weighed[i].Aspects = append(weighed[i].Aspects, string(aspect))
			}
			for _, puid := range append([]string{change.PUID}, change.Displaces...) {
				weighed[i].Count += held[puid].Count
				weighed[i].Bytes += held[puid].Bytes
			}
		}
		return weighed
	}
	changes := pronom.Diff(older, newer)
	return report.ReleaseDiff{
		From: older.Info().Name, To: newer.Info().Name, Unknown: held[catalog.UnknownPUID].Count,
		New: weigh(changes.New), Changed: weigh(changes.Changed), Withdrawn: weigh(changes.Withdrawn),
	}, nil
}
