package pipeline

import (
	"cmp"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/ledger"

	gocmp "github.com/google/go-cmp/cmp"
)

// copyOf is a package in "repo" or "replica".
type copyOf struct{ id, in string }

// model is what must be true, as far as the disks and the reports of commands show it.
type model struct {
	// truth has each file of each version as it was first seen, by package. versions counts them.
	truth    map[string]map[string]string
	versions map[string]int
	// given is the highest version that each copy has ever had, and good its files that were right at the last look.
	given map[copyOf]int
	good  map[copyOf]map[string]bool
	// found is the damage on record. It is true where the copy has been bad ever since it was last found.
	found   map[copyOf]bool
	everBad map[copyOf]bool
	stored  map[string]bool
	// skipped has the number of versions that each skipped container had then.
	skipped map[string]int
	// unfinished has the harvests whose last command failed, and aged the versions that are three days old.
	unfinished map[string]bool
	aged       map[string]int

	replicaStarted, replicaAway, readFailed bool
}

func newModel() model {
	return model{
		truth: map[string]map[string]string{}, versions: map[string]int{}, given: map[copyOf]int{}, good: map[copyOf]map[string]bool{},
		found: map[copyOf]bool{}, everBad: map[copyOf]bool{}, stored: map[string]bool{}, skipped: map[string]int{},
		unfinished: map[string]bool{}, aged: map[string]int{},
	}
}

func (w *world) copyDir(in string) string {
	if in == "replica" && w.replicaAway {
		return w.path("unmounted")
	}
	return w.path(in)
}

func versionIn(file string) (version int) {
	_, _ = fmt.Sscanf(file, "v%d/", &version)
	return version
}

// filesOf reads the versions of a package from the disk.
func (w *world) filesOf(c copyOf) map[string]string {
	dir := packageDir(w.copyDir(c.in), c.id)
	files := map[string]string{}
	_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && versionIn(path[len(dir)+1:]) > 0 {
			content, _ := os.ReadFile(path)
			files[path[len(dir)+1:]] = string(content)
		}
		return nil
	})
	return files
}

func (w *world) versionsOnDisk(id string) int {
	versions := w.versions[id]
	for file := range w.filesOf(copyOf{id, "repo"}) {
		versions = max(versions, versionIn(file))
	}
	return versions
}

// look reads both disks. Unless the test itself has done harm, no good file may have gone bad.
func (w *world) look(t *rapid.T, harmed bool) {
	dirs, err := filepath.Glob(w.path("repo", "store", "??", "??", "*"))
	ok(t, err)
	for _, dir := range dirs {
		id := filepath.Base(dir)
		known := w.versions[id]
		for file, content := range w.filesOf(copyOf{id, "repo"}) {
			if versionIn(file) > known {
				if w.truth[id] == nil {
					w.truth[id] = map[string]string{}
				}
				w.truth[id][file] = content
				w.versions[id] = max(w.versions[id], versionIn(file))
			}
		}
	}
	for id := range w.truth {
		for _, c := range []copyOf{{id, "repo"}, {id, "replica"}} {
			w.lookAt(t, c, harmed)
		}
	}
}

func (w *world) lookAt(t *rapid.T, c copyOf, harmed bool) {
	good := map[string]bool{}
	files := w.filesOf(c)
	for file, content := range files {
		w.given[c] = max(w.given[c], versionIn(file))
		if truth, known := w.truth[c.id][file]; known && truth == content {
			good[file] = true
		} else if !harmed && !w.everBad[c] {
			t.Fatalf("ltp wrote a wrong %s in %v", file, c)
		}
	}
	for file := range w.good[c] {
		if !good[file] && !harmed {
			t.Fatalf("%s of %v was good, and is not any more", file, c)
		}
	}
	for version := 1; version <= w.given[c] && !harmed; version++ {
		name := fmt.Sprintf("v%d/inventory.json", version)
		if content, present := files[name]; present && content != w.truth[c.id][name] {
			t.Fatalf("%v has a second version %d", c, version)
		}
	}
	w.good[c] = good
	if w.isBad(c) {
		w.everBad[c] = true
	} else if w.found[c] {
		w.found[c] = false
	}
}

func (w *world) isBad(c copyOf) bool {
	for file := range w.truth[c.id] {
		if versionIn(file) <= w.given[c] && !w.good[c][file] {
			return true
		}
	}
	return false
}

// restorable returns the packages of which each file has a good copy within reach.
func (w *world) restorable(t *rapid.T) (ids []string) {
	w.look(t, false)
	for id, files := range w.truth {
		if !slices.ContainsFunc(slices.Collect(maps.Keys(files)), func(file string) bool {
			return !w.good[copyOf{id, "repo"}][file] && (w.replicaAway || !w.good[copyOf{id, "replica"}][file])
		}) {
			ids = append(ids, id)
		}
	}
	return ids
}

// drawVictim leaves out what a paused worker has committed and not recorded: nobody could know of its loss.
func (w *world) drawVictim(t *rapid.T) copyOf {
	c := copyOf{draw(t, slices.Sorted(maps.Keys(w.truth))), rapid.SampledFrom([]string{"repo", "replica"}).Draw(t, "copy")}
	history, err := w.admin.repo.Catalog.History(t.Context(), c.id)
	if ok(t, err); history.Newest() < w.versions[c.id] || len(w.good[c]) == 0 {
		t.Skip("it is not on record")
	}
	return c
}

func (w *world) damage(t *rapid.T) {
	c := w.drawVictim(t)
	file := draw(t, slices.DeleteFunc(slices.Sorted(maps.Keys(w.good[c])), func(file string) bool { return !strings.Contains(file, "/content/") }))
	t.Logf("harm %s in %v", file, c)
	path := filepath.Join(packageDir(w.copyDir(c.in), c.id), file)
	if rapid.Bool().Draw(t, "remove") {
		ok(t, os.Remove(path))
	} else {
		content := []byte(w.truth[c.id][file] + "\x00")
		content[0] ^= 1
		ok(t, os.WriteFile(path, content[:max(len(content)-1, 1)], 0o644))
	}
	w.look(t, true)
}

// loseVersion leaves no trace in the package, as the restore of an old backup does.
func (w *world) loseVersion(t *rapid.T) {
	c := w.drawVictim(t)
	last := w.given[c]
	if last < 2 || w.isBad(c) {
		t.Skip("it has one version")
	}
	t.Logf("lose version %d of %v", last, c)
	dir := packageDir(w.copyDir(c.in), c.id)
	ok(t, os.RemoveAll(filepath.Join(dir, fmt.Sprint("v", last))))
	for _, name := range []string{"inventory.json", "inventory.json.sha256"} {
		ok(t, os.WriteFile(filepath.Join(dir, name), []byte(w.truth[c.id][fmt.Sprint("v", last-1, "/", name)]), 0o644))
	}
	w.look(t, true)
}

func (w *world) losePackage(t *rapid.T) {
	c := w.drawVictim(t)
	if len(w.good[copyOf{c.id, "repo"}]) == 0 || len(w.good[copyOf{c.id, "replica"}]) == 0 {
		t.Skip("it would start again from its source, which has a test of its own")
	}
	t.Logf("lose %v", c)
	ok(t, os.RemoveAll(packageDir(w.copyDir(c.in), c.id)))
	w.look(t, true)
}

func (w *world) noteStored(report Report) {
	for _, harvest := range report.Harvests {
		for _, c := range harvest.Containers {
			w.stored[c.ID] = w.stored[c.ID] || c.State == Stored
		}
	}
}

func (w *world) noteFound(damage []Damage) {
	for _, d := range damage {
		w.found[copyOf{d.ID, filepath.Base(d.Copy)}] = true
	}
}

// checkVerdict compares an audit of everything with the disks, and with what is on record after it.
func (w *world) checkVerdict(t *rapid.T, damage []Damage) {
	w.look(t, false)
	onRecord := w.damageOnRecord(t)
	for c := range w.good {
		reported := slices.ContainsFunc(damage, func(d Damage) bool { return d.ID == c.id && filepath.Base(d.Copy) == c.in })
		if c.in == "replica" && w.replicaAway {
			continue
		}
		if reported != w.isBad(c) || onRecord[c] != reported {
			t.Fatalf("%v is bad: %v, reported: %v, on record: %v\n%+v", c, w.isBad(c), reported, onRecord[c], damage)
		}
	}
}

func (w *world) damageOnRecord(t *rapid.T) map[copyOf]bool {
	all, err := w.admin.repo.Catalog.AllDamage(t.Context(), "")
	ok(t, err)
	onRecord := map[copyOf]bool{}
	for _, damaged := range all {
		for _, problem := range damaged.Problems {
			c := copyOf{damaged.ID, filepath.Base(cmp.Or(string(problem.Replica), "repo"))}
			onRecord[c] = true
			if !w.everBad[c] && store.Kind(problem.Kind) != store.Unreadable {
				t.Fatalf("%v was never damaged, and this is on record: %+v", c, problem)
			}
		}
	}
	return onRecord
}

func (w *world) check(t *rapid.T) {
	w.reopen(t, fsys.OS{})
	w.checkSafety(t)
	w.checkRebuilt(t)
	attention, err := w.admin.Attention(t.Context())
	ok(t, err)
	if why := w.whyAPersonIsNeeded(t); attention.NeedsPerson() != (why != "") {
		t.Fatalf("the model says %q, and ltp says %+v", why, attention.Concerns)
	}
}

func (w *world) checkSafety(t *rapid.T) {
	w.look(t, false)
	for id, stored := range w.stored {
		if stored && w.versions[id] == 0 {
			t.Fatalf("%s was reported stored, and never was in the store", id)
		}
	}
	onRecord := w.damageOnRecord(t)
	for c, stillBad := range w.found {
		if !onRecord[c] && stillBad && w.isBad(c) {
			t.Fatalf("the damage of %v was found, and is forgotten", c)
		} else if !onRecord[c] {
			delete(w.found, c)
		}
	}
	for c := range onRecord {
		if _, known := w.found[c]; !known {
			w.found[c] = w.isBad(c)
		}
	}
	for id, versions := range w.skipped {
		c, err := w.admin.repo.Catalog.Container(t.Context(), id)
		if ok(t, err); c.State != journal.Skipped || w.versions[id] > versions && versions == 0 {
			t.Fatalf("%s was skipped, and is %s with %d versions", c.File(), c.State, w.versions[id])
		}
	}
}

func (w *world) whyAPersonIsNeeded(t *rapid.T) string {
	switch {
	case len(w.found) > 0:
		return "damage was found"
	case len(w.containers(t, journal.Held)) > 0:
		return "a container is held"
	case slices.Contains(slices.Collect(maps.Values(w.unfinished)), true):
		return "a harvest is unfinished"
	case w.replicaAway:
		return "the replica is away"
	}
	unread, err := w.admin.repo.Catalog.NotIndexed(t.Context(), 0)
	ok(t, err)
	for _, p := range unread {
		if w.isBad(copyOf{p.ID, "repo"}) {
			return "a rebuild could not read a package"
		}
	}
	replicas, err := w.admin.repo.Catalog.Replicas(t.Context())
	ok(t, err)
	for id, versions := range w.aged {
		copied := 0
		for _, replica := range replicas {
			copied, err = w.admin.repo.Catalog.ReplicatedVersion(t.Context(), replica.ID, id)
			ok(t, err)
		}
		if copied > w.given[copyOf{id, "replica"}] {
			t.Fatalf("version %d of %s is on record for the replica, which never had it", copied, id)
		}
		if copied < versions {
			return "the replica is three days behind"
		}
	}
	return ""
}

// checkRebuilt fills a second catalog from the journal and the store.
func (w *world) checkRebuilt(t *rapid.T) {
	path := w.path("rebuilt.db")
	ok(t, os.WriteFile(path, w.emptyCatalog, 0o644))
	repo := *w.admin.repo
	var err error
	repo.Catalog, err = catalog.OpenSQLite(t.Context(), path)
	ok(t, err)
	defer repo.Catalog.Close()
	packages := w.admin.packages()
	packages.Catalog = repo.Catalog
	ok(t, ledger.New(&repo, packages, w.admin.log).CatchUp(t.Context()))
	if diff := gocmp.Diff(w.contentOf(t, w.admin.repo.Catalog), w.contentOf(t, repo.Catalog)); diff != "" {
		t.Fatalf("a rebuilt catalog differs (-live +rebuilt):\n%s", diff)
	}
}

// contentOf leaves out what only a live catalog can know: who runs what, and what a damaged package once said.
func (w *world) contentOf(t *rapid.T, c *catalog.Catalog) (content []any) {
	add := func(value any, err error) {
		ok(t, err)
		content = append(content, value)
	}
	ctx := t.Context()
	containers, err := c.Containers(ctx, catalog.ContainerFilter{})
	for i := range containers {
		containers[i].Owner, containers[i].Since = "", time.Time{}
		if containers[i].State.IsPending() {
			containers[i].State = journal.Queued
		}
	}
	add(containers, err)
	add(c.Harvests(ctx))
	add(c.Replicas(ctx))
	add(c.AllDamage(ctx, ""))
	add(c.ReleaseInUse(ctx))
	for _, id := range slices.Sorted(maps.Keys(w.versions)) {
		history, err := c.History(ctx, id)
		add(history, err)
		add(c.Audits(ctx, id))
		if !w.isBad(copyOf{id, "repo"}) && history.Newest() == w.versions[id] {
			add(c.Describe(ctx, catalog.PackageFilter{ID: id}))
			counts, err := c.Counts(ctx, id)
			for i := range counts {
				// The newest package names a format. It may be lost, or a paused worker may not have recorded it yet.
				if len(w.everBad) > 0 || w.workers != [2]*pausableWorker{} {
					counts[i].Name = ""
				}
			}
			add(counts, err)
		}
	}
	return content
}
