package console

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"example.org/ltp/pipeline/report"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/version"
)

// metrics reads the catalog at each scrape, so every server of one repository tells the same.
func (s *Server) metrics(w http.ResponseWriter, r *http.Request) {
	handle(s, s.gauges, func(w http.ResponseWriter, r *http.Request, registry *prometheus.Registry) {
		promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(w, r)
	})(w, r)
}

func (r reader) gauges(ctx context.Context, _ params) (*prometheus.Registry, error) {
	v, err := r.vitals(ctx)
	if err != nil {
		return nil, err
	}
	states, err := r.catalog.States(ctx, "")
	registry := prometheus.NewRegistry()
	family := func(name, help string, labels ...string) *prometheus.GaugeVec {
		gauges := prometheus.NewGaugeVec(prometheus.GaugeOpts{Namespace: "ltp", Name: name, Help: help}, labels)
		registry.MustRegister(gauges)
		return gauges
	}
	gauge := func(name, help string, value float64) { family(name, help).WithLabelValues().Set(value) }
	by := func(label, name, help string, tallies ...tally) {
		gauges := family(name, help, label)
		for _, t := range tallies {
			gauges.WithLabelValues(t.State).Set(float64(t.Count))
		}
	}
	workers := map[string]int{}
	for _, w := range v.workers {
		workers[workerState(w)]++
	}

	by("version", "build_info", "The release of ltp.", tally{version.Number, 1})
	gauge("harvests", "Harvests, stored or not.", float64(v.holdings.Harvests))
	by("state", "containers", "Containers by state.", countsOf(states).all()...)
	by("fixity", "packages", "Stored packages by fixity state.",
		convert(fixityTallies(v.fixity), func(t tally) tally { return tally{strings.ToLower(t.State), t.Count} })...)
	gauge("packages_overdue", "Packages past the deadline for their audit.", float64(v.fixity.Overdue))
	gauge("packages_behind", "Containers not yet identified with the signature release in use.", float64(v.signatures.InUse().Behind))
	gauge("stored_bytes", "The content of all versions of all packages, in one copy.", float64(v.holdings.Size))
	gauge("disk_free_bytes", "Free space on the repository's disk.", float64(v.free))
	gauge("disk_size_bytes", "The size of the repository's disk.", float64(v.space))
	by("kind", "jobs", "Containers and packages that wait for a worker or are in its hands.",
		tally{"ingest", v.backlog.Containers}, tally{"reidentify", v.backlog.Reidentify}, tally{"audit", v.backlog.Audit})
	by("state", "workers", "Workers by state.", tally{"ready", workers["ready"]}, tally{"paused", workers["paused"]}, tally{"stalled", workers["stalled"]})
	concerns := family("concerns", "What needs a person, by kind.", "kind")
	for _, kind := range report.ConcernKinds() {
		concerns.WithLabelValues(string(kind))
	}
	for _, c := range v.attention.Concerns {
		concerns.WithLabelValues(string(c.Kind)).Inc()
	}
	gauge("needs_person", "1 if `ltp status --check` exits with 3.", oneIf(v.attention.NeedsPerson()))
	lag := family("replica_lag_seconds", "The age of the oldest version that a replica lacks.", "replica")
	behind := family("replica_packages_behind", "Packages of which a replica lacks a version.", "replica")
	up := family("replica_up", "1 if a replica can be used.", "replica")
	for _, replica := range v.attention.Replicas {
		lag.WithLabelValues(replica.Path).Set(float64(replica.LagSeconds))
		behind.WithLabelValues(replica.Path).Set(float64(replica.Behind))
		up.WithLabelValues(replica.Path).Set(oneIf(replica.Fault == ""))
	}
	return registry, err
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// health needs no token, so it tells nothing but whether all is well. The log has the cause.
func (s *Server) health(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), 5*time.Second)
	defer cancel()
	_, err := os.Stat(s.archive.Repository().Path(repository.StoreDir))
	if err == nil {
		err = cmp.Or(s.archive.Repository().CheckBound(), s.catalog.Ping(ctx))
	}
	status := http.StatusOK
	text := "ok\n"
	if err != nil {
		s.options.Log.Warn(fmt.Sprintf("%s: %v", healthPath, err))
		status = http.StatusServiceUnavailable
		text = "unavailable\n"
	}
	s.send(w, status, "text/plain; charset=utf-8", []byte(text), nil)
}
