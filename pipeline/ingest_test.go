package pipeline

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/premis"
)

// watcher is a Progress that counts the bytes read, and can act at the first of them.
type watcher struct {
	noProgress
	read    atomic.Int64
	onFirst func()
}

func (w *watcher) Read(bytes int64) {
	if w.read.Add(bytes) == bytes && bytes > 0 && w.onFirst != nil {
		w.onFirst()
	}
}

func newHarvest(tb testing.TB, h fixtures.Harvest) (dir string, containers []string) {
	tb.Helper()
	dir = filepath.Join(tb.TempDir(), "Serials-2012-09-1M")
	return dir, fixtures.WriteHarvest(tb, dir, h)
}

func smallWARC(seed int) []byte { return fixtures.WARC("small.warc.gz", fixtures.Pages(seed, 4)...) }

func versionOf(tb testing.TB, a *Archive, id string) int {
	tb.Helper()
	p, err := a.repo.Catalog.Package(tb.Context(), id)
	must(tb, err)
	return p.Version
}

func showPackage(tb testing.TB, a *Archive, name string) PackageDetails {
	tb.Helper()
	details, err := a.Show(tb.Context(), name)
	must(tb, err)
	return details
}

func pathsOf(details PackageDetails) (paths []string) {
	for _, file := range details.Files {
		if strings.HasPrefix(file.Path, "data/") {
			paths = append(paths, file.Path)
		}
	}
	return paths
}

func TestSecondRunChangesNothingAndReadsNothing(t *testing.T) {
	for name, test := range map[string]struct {
		harvest fixtures.Harvest
		version int
	}{
		"full WARC": {fixtures.Harvest{Full: true, Containers: 3}, 1},
		"full ARC":  {fixtures.Harvest{Full: true, Containers: 2, ARC: true}, 1},
		"bare":      {fixtures.Harvest{Containers: 2}, 2},
	} {
		t.Run(name, func(t *testing.T) {
			dir, _ := newHarvest(t, test.harvest)
			source := treeOf(t, dir)
			a := openArchive(t, Options{})
			if got := ingestOne(t, a, IngestOptions{}, dir); got.Version != test.version {
				t.Errorf("the harvest has version %d, want %d; findings: %v", got.Version, test.version, got.Findings)
			}
			durable := func() []map[string]string {
				return []map[string]string{treeOf(t, a.repo.Path(repository.StoreDir)), treeOf(t, a.repo.Path(repository.JournalDir))}
			}
			before, progress := durable(), &watcher{}

			again := ingestOne(t, openArchive(t, Options{Dir: a.repo.Dir, Progress: progress}), IngestOptions{}, dir)
			if !cmp.Equal(before, durable()) || !maps.Equal(source, treeOf(t, dir)) || progress.read.Load() != 0 {
				t.Errorf("the second run wrote something, or read %d bytes", progress.read.Load())
			}
			if slices.ContainsFunc(again.Containers, func(c ContainerStatus) bool { return c.State != Stored || c.Processed }) {
				t.Errorf("containers = %+v", again.Containers)
			}

			writeFile(t, filepath.Join(dir, "late.warc.gz"), smallWARC(9))
			grown := ingestOne(t, a, IngestOptions{}, dir)
			if statesOf(grown)["late.warc.gz"] != Stored || grown.Version != test.version+1 {
				t.Errorf("after adding a container: %v, version %d", statesOf(grown), grown.Version)
			}
			checkWithOutsideTools(t, a, grown.ID)
		})
	}
}

func TestOddNamesSurvive(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "sklizeň <&> 100% \xff")
	stored := map[string]string{
		"30141~crawler01~7778.warc.gz": "30141~crawler01~7778.warc.gz",
		"with  two spaces .arc.gz":     "with  two spaces .arc.gz",
		" leading.warc.gz":             " leading.warc.gz",
		"žluťoučký.warc.gz":            "žluťoučký.warc.gz",
		"z\u030cluty\u0301.arc.gz":     "z\u030cluty\u0301.arc.gz",
		"a&b<c>\"'#?[1].warc.gz":       "a&b<c>\"'#?[1].warc.gz",
		"100%25 %zz.warc.gz":           "100%25 %zz.warc.gz",
		"back\\slash.warc.gz":          "back\\slash.warc.gz",
		"\x9elu\x9d.arc.gz":            "%9Elu%9D.arc.gz",
		"line\nbreak\x1b.warc.gz.open": "line%0Abreak%1B.warc.gz",
	}
	content := map[string][]byte{}
	for name := range stored {
		if content[name] = smallWARC(len(content)); sip.IsARCName(name) {
			content[name] = fixtures.ARC("x.arc", fixtures.Pages(len(content), 3)...)
		}
		writeFile(t, filepath.Join(dir, name), content[name])
		writeFile(t, filepath.Join(dir, "notes", name+".txt"), []byte(name))
	}
	a := openArchive(t, Options{})
	harvest := ingestOne(t, a, IngestOptions{Text: true}, dir)
	for name, storedName := range stored {
		exported, err := a.Export(t.Context(), name, t.TempDir(), ExportOptions{})
		must(t, err)
		if !bytes.Equal(readFile(t, filepath.Join(exported[0].Path, "data", storedName)), content[name]) {
			t.Errorf("%q came back changed", name)
		}
	}
	if again := ingestOne(t, a, IngestOptions{Text: true}, dir); again.Version != harvest.Version || len(again.Containers) != len(stored) {
		t.Errorf("a second run gives version %d and %d containers", again.Version, len(again.Containers))
	}
	checkWithOutsideTools(t, a, harvest.ID)
}

func TestBadContainersAreHeldAndTheOthersGoOn(t *testing.T) {
	dir, paths := newHarvest(t, fixtures.Harvest{Full: true, Containers: 4})
	cut := smallWARC(1)[:len(smallWARC(1))-30]
	must(t, os.Remove(paths[1]))
	writeFile(t, paths[2], smallWARC(2))
	touched := readFile(t, paths[3])
	touched[4] ^= 1 // gzip's time stamp: sound, and of the listed size
	writeFile(t, paths[3], touched)
	for name, content := range map[string][]byte{
		"empty.warc.gz": nil, "page.warc": []byte("<html>404</html>"), "cut.warc.gz": cut, "unfinished.warc.gz.open": cut, "extra.warc.gz": smallWARC(3),
	} {
		writeFile(t, filepath.Join(dir, name), content)
	}

	a := openArchive(t, Options{})
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	want := map[string][2]string{
		filepath.Base(paths[0]): {"stored", ""}, filepath.Base(paths[1]): {"held", "container-missing"},
		filepath.Base(paths[2]): {"held", "listed-size-differs"}, filepath.Base(paths[3]): {"held", "listed-checksum"},
		"empty.warc.gz": {"held", "container-empty"}, "page.warc": {"held", "container-not-recognised"}, "cut.warc.gz": {"held", "container-cut-off"},
		"unfinished.warc.gz.open": {"stored", ""}, "extra.warc.gz": {"stored", "container-not-listed"},
	}
	for _, c := range harvest.Containers {
		if w := want[c.File]; string(c.State) != w[0] || w[1] != "" && !hasCode(c.Findings, w[1]) {
			t.Errorf("%s is %s with %v, want %v", c.File, c.State, c.Findings, w)
		}
	}
	if links := showPackage(t, a, harvest.ID).Containers; len(links) != len(want) || len(harvest.Containers) != len(want) {
		t.Errorf("%d links and %d containers, want %d", len(links), len(harvest.Containers), len(want))
	}

	_, err := a.Decide(t.Context(), Decision{Action: Skip, Harvest: harvest.ID, Code: "container-missing", Reason: "lost"})
	must(t, err)
	_, err = a.Decide(t.Context(), Decision{Action: Accept, Harvest: harvest.ID, All: true, Reason: "all there is"})
	must(t, err)
	checkWithOutsideTools(t, a, harvest.ID)
}

func TestRefusalsStoreNothing(t *testing.T) {
	full := func(t *testing.T) (dir, harvestXML string) {
		dir, _ = newHarvest(t, fixtures.Harvest{Full: true})
		return dir, filepath.Join(dir, "logs", filepath.Base(dir)+"harvest.xml")
	}
	for code, prepare := range map[string]func(*testing.T, *Options, *IngestOptions) string{
		"several-harvest-xml": func(t *testing.T, _ *Options, _ *IngestOptions) string {
			dir, path := full(t)
			writeFile(t, filepath.Join(dir, "logs", "old-harvest.xml"), readFile(t, path))
			return dir
		},
		"harvest-xml-unreadable": func(t *testing.T, _ *Options, _ *IngestOptions) string {
			dir, path := full(t)
			writeFile(t, path, readFile(t, path)[:300])
			return dir
		},
		"no-containers": func(t *testing.T, _ *Options, _ *IngestOptions) string { return t.TempDir() },
		"no-space": func(t *testing.T, open *Options, _ *IngestOptions) string {
			open.freeSpace = func() (uint64, uint64, error) { return 50_000, 1 << 30, nil }
			dir, _ := full(t)
			return dir
		},
		"sip-incomplete": func(t *testing.T, _ *Options, options *IngestOptions) string {
			options.Strict = true
			dir, _ := newHarvest(t, fixtures.Harvest{})
			return dir
		},
	} {
		t.Run(code, func(t *testing.T) {
			var open Options
			var options IngestOptions
			dir := prepare(t, &open, &options)
			a := openArchive(t, open)
			got := ingestOne(t, a, options, dir)
			if listed, _ := a.List(t.Context(), ListOptions{}); !got.Refused || !hasCode(got.Findings, code) || len(listed) > 0 {
				t.Errorf("got %+v and %d packages", got, len(listed))
			}
		})
	}
}

func TestOneNameOverTime(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "crawl")
	whole, finished := smallWARC(1), filepath.Join(dir, "a.warc.gz")
	a := openArchive(t, Options{})
	step := func(state State, version int, code string) {
		t.Helper()
		got := ingestOne(t, a, IngestOptions{}, dir).Containers
		if len(got) != 1 || got[0].State != state || versionOf(t, a, got[0].ID) != version || code != "" && !hasCode(got[0].Findings, code) {
			t.Fatalf("got %+v, want %s in version %d with %q", got, state, version, code)
		}
	}
	writeFile(t, finished+".open", whole[:len(whole)-40])
	step(Stored, 1, "")
	must(t, os.Remove(finished+".open"))
	writeFile(t, finished, whole)
	step(Stored, 2, "open-container-finished")
	must(t, os.Chtimes(finished, time.Time{}, time.Now().Add(-time.Hour)))
	step(Stored, 2, "")

	// Another format under the same name leaves nothing of the first in the newest version.
	writeFile(t, finished, fixtures.ARC("a.arc", fixtures.Pages(2, 3)...))
	step(Held, 2, "name-taken")
	accept := Decision{Action: Accept, Harvest: "crawl", Files: []string{"a.warc.gz"}, Reason: "crawled again"}
	_, err := a.Decide(t.Context(), accept)
	must(t, err)
	step(Stored, 3, "name-taken")
	writeFile(t, finished, smallWARC(3))
	step(Held, 3, "name-taken")
	_, err = a.Decide(t.Context(), accept)
	must(t, err)
	if got := pathsOf(showPackage(t, a, "a.warc.gz")); !slices.Equal(got, []string{"data/a.warc.gz"}) {
		t.Errorf("version 4 holds %v", got)
	}

	exported, err := a.Export(t.Context(), "a.warc.gz", t.TempDir(), ExportOptions{Version: 2})
	if must(t, err); !bytes.Equal(readFile(t, filepath.Join(exported[0].Path, "data", "a.warc.gz")), whole) {
		t.Error("version 2 has changed")
	}
	checkWithOutsideTools(t, a, showPackage(t, a, "crawl").ID)
}

func TestTwoFoldersOfOneName(t *testing.T) {
	first, second := filepath.Join(t.TempDir(), "warcs"), filepath.Join(t.TempDir(), "warcs")
	for i, dir := range []string{first, second} {
		writeFile(t, filepath.Join(dir, string(rune('a'+i))+".warc.gz"), smallWARC(i))
		writeFile(t, filepath.Join(dir, "notes.txt"), []byte(dir))
	}
	a := openArchive(t, Options{})
	ingestOne(t, a, IngestOptions{}, first)
	if got := ingestOne(t, a, IngestOptions{}, second); !got.Refused || !hasCode(got.Findings, "harvest-exists") {
		t.Fatalf("got %+v", got)
	}
	joined := ingestOne(t, a, IngestOptions{Add: true}, second)
	paths := pathsOf(showPackage(t, a, joined.ID))
	if len(joined.Containers) != 2 || !slices.Contains(paths, "data/other/notes.txt") || !slices.Contains(paths, "data/other/added-1/other/notes.txt") {
		t.Errorf("after --add: %v, %v", statesOf(joined), paths)
	}

	moved := filepath.Join(t.TempDir(), "warcs")
	must(t, os.Rename(second, moved))
	if got := ingestOne(t, a, IngestOptions{}, moved); got.Refused || got.Version != joined.Version {
		t.Errorf("the moved folder gives %+v", got)
	}
	if got := ingestOne(t, a, IngestOptions{Name: "Topics-2018"}, moved); got.ID == joined.ID || len(got.Containers) != 1 {
		t.Errorf("with --name: %+v", got)
	}
}

func TestSameNameInTwoSubfoldersHidesNeither(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "crawl")
	writeFile(t, filepath.Join(dir, "z", "data.warc.gz"), smallWARC(1))
	a := openArchive(t, Options{})
	first := ingestOne(t, a, IngestOptions{}, dir).Containers[0]
	writeFile(t, filepath.Join(dir, "a", "data.warc.gz"), smallWARC(2))
	got := ingestOne(t, a, IngestOptions{}, dir)
	if want := (map[string]State{"a/data.warc.gz": Stored, "z/data.warc.gz": Stored}); !maps.Equal(statesOf(got), want) || versionOf(t, a, first.ID) != 1 {
		t.Errorf("got %v", statesOf(got))
	}
}

func TestSourceThatChangesOrVanishes(t *testing.T) {
	t.Run("changes", func(t *testing.T) {
		dir, paths := newHarvest(t, fixtures.Harvest{})
		progress := &watcher{onFirst: func() { _ = os.WriteFile(paths[0], smallWARC(7), 0o644) }}
		a := openArchive(t, Options{Progress: progress})
		report, err := a.Ingest(t.Context(), IngestOptions{}, dir)
		if got := report.Harvests[0].Containers[0]; err == nil || got.State != Failed || !hasCode(got.Findings, "container-changed") {
			t.Fatalf("got %+v, %v", got, err)
		}
		if got := ingestOne(t, a, IngestOptions{}, dir).Containers[0]; got.State != Stored || got.Size != int64(len(smallWARC(7))) {
			t.Errorf("the next run gives %+v", got)
		}
	})
	t.Run("vanishes", func(t *testing.T) {
		dir, paths := newHarvest(t, fixtures.Harvest{Containers: 2})
		aside := filepath.Join(t.TempDir(), "aside")
		a := openArchive(t, Options{Workers: 1, Progress: &watcher{onFirst: func() { _ = os.Rename(paths[1], aside) }}})
		if got := ingestOne(t, a, IngestOptions{}, dir).Containers[1]; got.State != Held || !hasCode(got.Findings, "container-vanished") {
			t.Fatalf("got %+v", got)
		}
		must(t, os.Rename(aside, paths[1]))
		if got := ingestOne(t, a, IngestOptions{}, dir).Containers[1]; got.State != Stored {
			t.Errorf("once it is back: %+v", got)
		}
	})
	t.Run("cannot be read", func(t *testing.T) {
		dir, paths := newHarvest(t, fixtures.Harvest{Containers: 2})
		a := openArchive(t, Options{})
		planned := submit(t, a, IngestOptions{}, dir)
		must(t, errors.Join(os.Remove(paths[0]), os.Mkdir(paths[0], 0o755))) // reading a folder fails for root too
		for _, want := range []State{Failed, Failed, Held} {
			c, err := a.ingestJob().Process(t.Context(), planned.Containers[0].ID)
			if must(t, err); State(c.State) != want || !hasCode(c.Findings, "source-unreadable") {
				t.Fatalf("got %s with %v, want %s", c.State, c.Findings, want)
			}
		}
	})
}

func TestInterruptionLeavesNothingBehind(t *testing.T) {
	dir, _ := newHarvest(t, fixtures.Harvest{Containers: 3})
	ctx, cancel := context.WithCancel(t.Context())
	a := openArchive(t, Options{Progress: &watcher{onFirst: cancel}})
	report, err := a.Ingest(ctx, IngestOptions{}, dir)
	if !errors.Is(err, context.Canceled) || slices.ContainsFunc(report.Harvests[0].Containers, func(c ContainerStatus) bool { return c.State != Queued }) {
		t.Fatalf("got %v, %v", statesOf(report.Harvests[0]), err)
	}
	if must(t, a.Close()); len(treeOf(t, a.repo.Path(repository.StagingDir))) > 0 {
		t.Error("staging is not empty")
	}
}

func TestPREMISRecordsWhatHappened(t *testing.T) {
	dir, paths := newHarvest(t, fixtures.Harvest{Full: true, ARC: true})
	a := openArchive(t, Options{InstitutionName: "Example library"})
	p, err := a.packages().Open(t.Context(), ingestOne(t, a, IngestOptions{}, dir).Containers[0].ID)
	must(t, err)
	var types []premis.EventType
	for _, event := range p.Technical.Events() {
		if types = append(types, event.Type); event.Outcome != premis.OK {
			t.Errorf("%s: %s", event.Type, event.Outcome)
		}
	}
	want := []premis.EventType{premis.Creation, premis.Digest, premis.FixityCheck, premis.Validation, premis.Migration, premis.Identification, premis.Ingestion}
	if !slices.Equal(types, want) {
		t.Errorf("events = %v", types)
	}
	if !slices.Contains(p.Technical.Agents(), premis.Agent{ID: "ABA001", Name: "Example library", Type: "organization"}) {
		t.Errorf("agents = %v", p.Technical.Agents())
	}
	if start := p.Main.Description().Start; start.Year() != fixtures.CrawlStart().Year() {
		t.Errorf("dateCaptured is %v, not the records'", start)
	}
	if original, _ := p.Object(aip.Original); original.OriginalName != filepath.Base(paths[0]) || original.Level != premis.LevelBit {
		t.Errorf("the ARC's object = %+v", original)
	}
}

func TestFormatPolicyHoldsOtherContainers(t *testing.T) {
	t.Setenv("LTP_CONTAINER_FORMATS", "fmt/1355")
	dir, _ := newHarvest(t, fixtures.Harvest{ARC: true})
	writeFile(t, filepath.Join(dir, "z.warc.gz"), smallWARC(1))
	got := ingestOne(t, openArchive(t, Options{}), IngestOptions{}, dir).Containers
	if got[0].State != Held || !hasCode(got[0].Findings, "format-not-accepted") || got[1].State != Stored {
		t.Errorf("got %+v", got)
	}
}
