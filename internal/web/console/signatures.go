package console

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline"
)

type signatures struct {
	Releases []pipeline.Release `json:"releases"`
	Sweeps   []sweep            `json:"sweeps"`
	// Damage tells of installed releases that cannot be read.
	Damage string `json:"damage,omitempty"`
}

// sweep sums up the re-identifications with one release.
type sweep struct {
	Signatures string    `json:"signatures"`
	Versions   int       `json:"versions"`
	First      time.Time `json:"first"`
	Last       time.Time `json:"last"`
}

func sweepOf(s catalog.Sweep) sweep { return sweep(s) }

// InUse returns the release that identifies new containers; it is zero if that is damaged.
func (s signatures) InUse() pipeline.Release {
	if i := slices.IndexFunc(s.Releases, func(r pipeline.Release) bool { return r.InUse }); i >= 0 {
		return s.Releases[i]
	}
	return pipeline.Release{}
}

func (r reader) releases(ctx context.Context) (view signatures, err error) {
	view.Releases, err = r.archive.Releases(ctx)
	if pipeline.CauseOf(err) == pipeline.Content {
		view.Damage = err.Error()
		err = nil
	}
	slices.Reverse(view.Releases)
	return view, err
}

func (r reader) signatures(ctx context.Context, _ params) (signatures, error) {
	view, err := r.releases(ctx)
	if err != nil {
		return view, err
	}
	sweeps, err := r.catalog.Sweeps(ctx)
	view.Sweeps = convert(sweeps, sweepOf)
	return view, err
}

type sweepDetails struct {
	sweep
	Changes []namedChange `json:"changes"`
	Paging  paging        `json:"paging"`
}

// namedChange has the names of the formats too, where the archive has met them.
type namedChange struct {
	pipeline.Change
	FromName string `json:"from_name"`
	ToName   string `json:"to_name"`
}

func (r reader) sweep(ctx context.Context, q params) (details sweepDetails, err error) {
	sweeps, err := r.catalog.Sweeps(ctx)
	if err != nil {
		return details, err
	}
	i := slices.IndexFunc(sweeps, func(s catalog.Sweep) bool { return s.Signatures == q.ID })
	if i < 0 {
		return details, refusal(http.StatusNotFound, "No sweep was made with %q.", q.ID)
	}
	names, err := r.catalog.FormatNames(ctx)
	if err != nil {
		return details, err
	}
	nameOf := func(puids string) string {
		known := convert(strings.Split(puids, ","), func(puid string) string { return names[puid] })
		return strings.Join(slices.DeleteFunc(known, func(name string) bool { return name == "" }), ", ")
	}
	changes, err := r.catalog.SweepChanges(ctx, q.ID)
	named := convert(changes, func(c journal.Change) namedChange {
		return namedChange{Change: pipeline.Change(c), FromName: nameOf(c.From), ToName: nameOf(c.To)}
	})
	details.sweep = sweepOf(sweeps[i])
	details.Changes, details.Paging = searchAndPage(named, q, func(c namedChange) string {
		return strings.Join([]string{c.From, c.To, c.FromName, c.ToName}, " ")
	})
	return details, err
}
