package pipeline

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/signatures"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
)

// Release is a set of PRONOM signatures that the repository has.
type Release struct {
	Name    string `json:"name"`
	Digest  string `json:"sha256"`
	Formats int    `json:"formats"`
	// The files and the time are empty for the built-in starter set.
	BinaryFile    string    `json:"binary_file,omitempty"`
	ContainerFile string    `json:"container_file,omitempty"`
	Added         time.Time `json:"added,omitzero"`
	InUse         bool      `json:"in_use"`
	// Behind is set for the release in use: the number of containers that a sweep would examine.
	Behind int `json:"behind,omitempty"`
}

func (a *Archive) library() *signatures.Library {
	return signatures.Open(a.repo.FS, a.repo.Path(repository.SignaturesDir))
}

// Releases lists the starter set and the installed releases, in the order they were added.
func (a *Archive) Releases(ctx context.Context) ([]Release, error) {
	inUse, err := a.repo.Catalog.ReleaseInUse(ctx)
	if err != nil {
		return nil, err
	}
	starter := pronom.Starter()
	releases := []Release{{Name: pronom.StarterName, Digest: starter.Info().Digest, Formats: starter.FormatCount()}}
	installed, damage := a.library().List()
	for _, r := range installed {
		releases = append(releases, Release{
			Name: r.Name, Digest: r.Digest, Formats: r.Formats, BinaryFile: r.BinaryFile, ContainerFile: r.ContainerFile, Added: r.Added,
		})
	}
	for i := range releases {
		if r := &releases[i]; r.Name == cmp.Or(inUse.Name, pronom.StarterName) {
			r.InUse = true
			r.Behind, err = a.repo.Catalog.CountPackages(ctx, catalog.PackageFilter{Behind: r.Digest})
		}
	}
	return releases, errors.Join(err, damage)
}

// AddRelease installs a DROID signature file, a container signature file or both, and puts the
// release in use. A container file alone joins the release in use. A failure changes nothing.
func (a *Archive) AddRelease(ctx context.Context, paths ...string) (Release, error) {
	inUse, err := a.repo.Catalog.ReleaseInUse(ctx)
	if err != nil {
		return Release{}, err
	}
	area, err := a.staging()
	if err != nil {
		return Release{}, err
	}
	added, err := a.library().Add(area.Dir(), cmp.Or(inUse.Name, pronom.StarterName), paths...)
	if err != nil {
		return Release{}, err
	}
	return a.UseRelease(ctx, added.Name)
}

// UpdateRelease downloads the publisher's latest release and adds it. An empty address means
// the setting signatures_url, or else the publisher's own.
func (a *Archive) UpdateRelease(ctx context.Context, address string) (Release, error) {
	client, err := signatures.NewClient(cmp.Or(address, a.repo.Settings.SignaturesURL, signatures.DefaultBaseURL))
	if err != nil {
		return Release{}, usageErrorf("%w", err)
	}
	area, err := a.staging()
	if err != nil {
		return Release{}, err
	}
	dir, err := area.NewDir("download")
	if err != nil {
		return Release{}, err
	}
	paths, err := client.Download(ctx, dir)
	if err != nil {
		return Release{}, err
	}
	return a.AddRelease(ctx, paths...)
}

// UseRelease makes a release, such as "V118" or "starter", the one for all further identification.
func (a *Archive) UseRelease(ctx context.Context, name string) (Release, error) {
	release, err := a.release(name)
	if err != nil {
		return Release{}, err
	}
	name = release.Info().Name
	inUse, err := a.repo.Catalog.ReleaseInUse(ctx)
	if err == nil && name != cmp.Or(inUse.Name, pronom.StarterName) {
		err = a.record(ctx, journal.Entry{Time: a.after(inUse.Chosen), Release: &journal.Release{Name: name}})
	}
	if err != nil {
		return Release{}, err
	}
	releases, err := a.Releases(ctx)
	if i := slices.IndexFunc(releases, func(r Release) bool { return r.Name == name }); i >= 0 {
		return releases[i], nil
	}
	return Release{}, err
}

// ReleaseDiff is what differs between two releases.
type ReleaseDiff struct {
	From      string         `json:"from"`
	To        string         `json:"to"`
	New       []FormatChange `json:"new"`
	Changed   []FormatChange `json:"changed"`
	Withdrawn []FormatChange `json:"withdrawn"`
	// Unknown counts the archive's unidentified payloads, any of which a new format may claim.
	Unknown int64 `json:"unknown"`
}

// FormatChange is a format that differs, and how much of the archive that touches.
type FormatChange struct {
	PUID string `json:"puid"`
	Name string `json:"name"`
	// Aspects says what changed: signature, priority, extension or mime.
	Aspects []string `json:"aspects,omitempty"`
	// Count and Bytes sum the payloads and containers of this format and of those that it may displace.
	Count int64 `json:"count"`
	Bytes int64 `json:"bytes"`
}

// DiffReleases compares two of the repository's releases.
func (a *Archive) DiffReleases(ctx context.Context, from, to string) (ReleaseDiff, error) {
	older, err := a.release(from)
	if err != nil {
		return ReleaseDiff{}, err
	}
	newer, err := a.release(to)
	if err != nil {
		return ReleaseDiff{}, err
	}
	totals, err := a.repo.Catalog.Totals(ctx, "")
	if err != nil {
		return ReleaseDiff{}, err
	}
	held := map[string]catalog.Count{}
	for _, total := range totals {
		if total.Kind == catalog.Formats || total.Kind == catalog.FileFormats {
			held[total.Key] = catalog.Count{Count: held[total.Key].Count + total.Count, Bytes: held[total.Key].Bytes + total.Bytes}
		}
	}
	weigh := func(changes []pronom.Change) []FormatChange {
		weighed := make([]FormatChange, len(changes))
		for i, change := range changes {
			weighed[i] = FormatChange{PUID: change.PUID, Name: formatName(change.Format)}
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
	return ReleaseDiff{
		From: older.Info().Name, To: newer.Info().Name, Unknown: held[unknownPUID].Count,
		New: weigh(changes.New), Changed: weigh(changes.Changed), Withdrawn: weigh(changes.Withdrawn),
	}, nil
}
