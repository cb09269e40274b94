package pipeline

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/staging"
	"example.org/ltp/premis"
)

// troubledHarvest has two sound containers and two that are cut off.
func troubledHarvest(tb testing.TB) string {
	tb.Helper()
	dir, _ := newHarvest(tb, fixtures.Harvest{Containers: 2})
	for i, name := range []string{"x.warc.gz", "y.warc.gz"} {
		writeFile(tb, filepath.Join(dir, name), smallWARC(i)[:900])
	}
	return dir
}

func decideOn(tb testing.TB, a *Archive, action Action, files ...string) HarvestStatus {
	tb.Helper()
	report, err := a.Decide(tb.Context(), Decision{Action: action, Harvest: "Serials-2012-09-1M", Files: files, By: "night shift", Reason: "a <good> reason"})
	must(tb, err)
	return report.Harvests[0]
}

func appraisals(details PackageDetails) (lines []string) {
	for _, event := range details.Events {
		if event.Type == "appraisal" {
			lines = append(lines, strings.Join(slices.Concat([]string{event.Detail}, event.Agents, event.Notes), "; "))
		}
	}
	return lines
}

func TestDecisionsGoOnRecordAndAreNotAskedAgain(t *testing.T) {
	dir, a := troubledHarvest(t), openArchive(t, Options{})
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	decideOn(t, a, Accept, "x.warc.gz")
	settled := decideOn(t, a, Skip, "y.warc.gz")

	accepted := showPackage(t, a, "x.warc.gz")
	if got := appraisals(accepted); !slices.Equal(got, []string{"accept x.warc.gz; night shift; Reason: a <good> reason"}) {
		t.Errorf("the container's decisions: %q", got)
	}
	if !slices.ContainsFunc(accepted.Events, func(e Event) bool { return e.Type == "validation" && e.Outcome == "FAILED" }) {
		t.Error("the failed validation is not on record")
	}
	closed := showPackage(t, a, harvest.ID)
	if got := appraisals(closed); len(closed.Containers) != 3 || !slices.Equal(got, []string{"skip y.warc.gz; night shift; Reason: a <good> reason"}) {
		t.Errorf("the harvest links %d containers and has the decisions %q", len(closed.Containers), got)
	}

	for _, name := range []string{"x.warc.gz", "y.warc.gz"} { // as after a copy that does not keep times
		must(t, os.Chtimes(filepath.Join(dir, name), time.Time{}, time.Now().Add(time.Hour)))
	}
	decideOn(t, a, Skip, "y.warc.gz")
	if again := ingestOne(t, a, IngestOptions{}, dir); !maps.Equal(statesOf(again), statesOf(settled)) || again.Version != settled.Version {
		t.Errorf("a later run gives %v in version %d", statesOf(again), again.Version)
	}

	writeFile(t, filepath.Join(dir, "y.warc.gz"), smallWARC(1))
	if got := ingestOne(t, a, IngestOptions{}, dir); statesOf(got)["y.warc.gz"] != Stored || len(showPackage(t, a, got.ID).Containers) != 4 {
		t.Errorf("a sound copy of the skipped container gives %v", statesOf(got))
	}
}

func TestRetrySeesWhatWasMended(t *testing.T) {
	dir, paths := newHarvest(t, fixtures.Harvest{Full: true, Containers: 2})
	content, name := readFile(t, paths[0]), filepath.Base(paths[0])
	writeFile(t, paths[0], content[:500])
	a := openArchive(t, Options{})
	ingestOne(t, a, IngestOptions{}, dir)
	if got := statesOf(decideOn(t, a, Retry, name))[name]; got != Held {
		t.Errorf("unmended, it is %s", got)
	}
	writeFile(t, paths[0], content)
	if got := decideOn(t, a, Retry, name); statesOf(got)[name] != Stored || len(got.Containers[0].Findings) > 0 {
		t.Errorf("mended: %+v", got.Containers[0])
	}
}

func TestSkipWorksWhenTheFolderIsGone(t *testing.T) {
	dir, a := troubledHarvest(t), openArchive(t, Options{})
	writeFile(t, filepath.Join(dir, "crawl.log"), []byte("log\n"))
	ingestOne(t, a, IngestOptions{}, dir)
	before := pathsOf(showPackage(t, a, "Serials-2012-09-1M"))
	must(t, os.RemoveAll(dir))
	got := decideOn(t, a, Skip, "x.warc.gz", "y.warc.gz")
	if after := showPackage(t, a, got.ID); !slices.Equal(pathsOf(after), before) || len(after.Containers) != 2 || !hasCode(got.Findings, "harvest-folder-gone") {
		t.Errorf("the package has %v and %d links; findings: %v", pathsOf(after), len(after.Containers), got.Findings)
	}
}

func TestWrongDecisionsAreUsageErrors(t *testing.T) {
	a := openArchive(t, Options{})
	harvest := ingestOne(t, a, IngestOptions{}, troubledHarvest(t))
	for want, decision := range map[string]Decision{
		"needs --reason":       {Action: Accept, Harvest: harvest.ID, All: true, Reason: " "},
		"name the containers":  {Action: Retry, Harvest: harvest.ID},
		"has no container":     {Action: Retry, Harvest: harvest.ID, Files: []string{"z.warc.gz"}},
		"no harvest is called": {Action: Retry, Harvest: "Topics", All: true},
		"is stored":            {Action: Skip, Harvest: harvest.ID, Files: []string{harvest.Containers[0].File}, Reason: "no"},
	} {
		if _, err := a.Decide(t.Context(), decision); CauseOf(err) != Usage || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a usage error with %q", err, want)
		}
	}
}

func TestAtomicCommitsNothingUntilEveryFailureIsDecided(t *testing.T) {
	dir, first := troubledHarvest(t), openArchive(t, Options{})
	harvest := ingestOne(t, first, IngestOptions{Atomic: true}, dir)
	must(t, first.Close())
	progress := &watcher{}
	a := openArchive(t, Options{Dir: first.repo.Dir, Progress: progress})
	ingestOne(t, a, IngestOptions{Atomic: true}, dir)
	if !harvest.Containers[0].Staged || progress.read.Load() > 0 {
		t.Errorf("got %+v, and %d bytes were read again", harvest.Containers[0], progress.read.Load())
	}
	decideOn(t, a, Accept, "x.warc.gz")
	must(t, a.repo.Store.Walk(t.Context(), func(id string) error {
		t.Errorf("%s was committed early", id)
		return nil
	}))

	done := decideOn(t, a, Skip, "y.warc.gz")
	listed, err := a.List(t.Context(), ListOptions{})
	if must(t, err); len(listed) != 4 || done.Version != 1 || len(pathsOf(showPackage(t, a, done.ID))) != 2 {
		t.Errorf("%d packages; the harvest has version %d and %v", len(listed), done.Version, pathsOf(showPackage(t, a, done.ID)))
	}
	if left := treeOf(t, a.repo.Path(repository.StagingDir)); len(left) > 0 {
		t.Errorf("left in staging: %v", slices.Collect(maps.Keys(left)))
	}
	checkWithOutsideTools(t, a, done.ID)
}

func TestAtomicStagesAgainWhatStagingLost(t *testing.T) {
	dir, a := troubledHarvest(t), openArchive(t, Options{})
	ingestOne(t, a, IngestOptions{Atomic: true}, dir)
	must(t, os.RemoveAll(a.repo.Path(repository.StagingDir, staging.Kept)))
	if got := decideOn(t, a, Skip, "x.warc.gz", "y.warc.gz"); got.Containers[0].State != Stored || got.Version != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestFlagsStayWithTheHarvest(t *testing.T) {
	t.Setenv("LTP_SIEGFRIED", filepath.Join(t.TempDir(), "no-sf"))
	first := openArchive(t, Options{InstitutionCode: "ABC001", InstitutionName: "Example library"})
	ingestOne(t, first, IngestOptions{}, troubledHarvest(t))
	later := openArchive(t, Options{Dir: first.repo.Dir})
	p, err := later.packages().Open(t.Context(), decideOn(t, later, Accept, "x.warc.gz").Containers[2].ID)
	must(t, err)
	if !slices.Contains(p.Technical.Agents(), premis.Agent{ID: "ABC001", Name: "Example library", Type: "organization"}) {
		t.Errorf("agents = %v", p.Technical.Agents())
	}

	// A worker without the identifier that a harvest asks for holds that harvest, and stores nothing with another.
	submitted := submit(t, openArchive(t, Options{Dir: first.repo.Dir, Identifier: "siegfried"}), IngestOptions{}, namedHarvest(t, "strict", 1))
	_ = workOff(t, later)
	if got := statusNow(t, later, submitted.ID).Containers[0]; got.State != Held || !strings.Contains(got.Findings[0].Message, "no-sf") {
		t.Errorf("got %+v", got)
	}
}

func TestCodeTakesExactlyTheGroupThatStatusShows(t *testing.T) {
	dir, paths := newHarvest(t, fixtures.Harvest{Full: true})
	must(t, os.Truncate(paths[0], 900)) // cut off too, but held for its checksum first
	writeFile(t, filepath.Join(dir, "x.warc.gz"), smallWARC(1)[:900])
	a := openArchive(t, Options{})
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	if causes := Causes(harvest); len(causes) != 2 || causes[1].Code != "container-cut-off" || !hasCode(harvest.Containers[0].Findings, causes[1].Code) {
		t.Fatalf("causes = %+v", causes)
	}
	report, err := a.Decide(t.Context(), Decision{Action: Accept, Harvest: harvest.ID, Code: "container-cut-off", Reason: "as it is"})
	if must(t, err); !maps.Equal(statesOf(report.Harvests[0]), map[string]State{filepath.Base(paths[0]): Held, "x.warc.gz": Stored}) {
		t.Errorf("states = %v", statesOf(report.Harvests[0]))
	}
}
