package pipeline

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/grainery"
)

// custodySite is a repository with one harvest, and beside it the place of its replica.
type custodySite struct {
	*Archive
	tb            testing.TB
	repo, replica string
	source        string
	harvest       HarvestStatus
	// ahead is added to the clock.
	ahead *atomic.Int64
}

func newCustodySite(tb testing.TB, h fixtures.Harvest) *custodySite {
	tb.Helper()
	s := custodySiteAt(tb, tb.TempDir())
	writeFile(tb, filepath.Join(s.repo, "ltp.toml"), []byte(`replicas = ["../replica"]`+"\n"))
	s.reopen()
	s.source, _ = newHarvest(tb, h)
	s.harvest = ingestOne(tb, s.Archive, IngestOptions{}, s.source)
	return s
}

func custodySiteAt(tb testing.TB, dir string) *custodySite {
	return &custodySite{tb: tb, repo: filepath.Join(dir, "repo"), replica: filepath.Join(dir, "replica"), ahead: &atomic.Int64{}}
}

// clone copies a closed site, which is quicker than making another.
func (s *custodySite) clone(tb testing.TB) *custodySite {
	tb.Helper()
	dir := tb.TempDir()
	must(tb, os.CopyFS(dir, os.DirFS(filepath.Dir(s.repo))))
	clone := custodySiteAt(tb, dir)
	clone.source, clone.harvest = s.source, s.harvest
	return clone
}

func (s *custodySite) options() Options {
	return Options{Dir: s.repo, now: func() time.Time { return time.Now().Add(time.Duration(s.ahead.Load())) }}
}

func (s *custodySite) closed() *custodySite {
	if s.Archive != nil {
		must(s.tb, s.Close())
	}
	s.Archive = nil
	return s
}

func (s *custodySite) reopen() *custodySite {
	s.Archive = openArchive(s.tb, s.closed().options())
	return s
}

func (s *custodySite) rebuilt() RebuildReport {
	s.tb.Helper()
	report, err := Rebuild(s.tb.Context(), s.closed().options(), RebuildOptions{})
	must(s.tb, err)
	s.reopen()
	return report
}

func (s *custodySite) passDays(days int) { s.ahead.Add(int64(days) * int64(24*time.Hour)) }

func (s *custodySite) containerID() string { return s.harvest.Containers[0].ID }

// original is the first container's file, relative to its package.
func (s *custodySite) original() string { return "v1/content/data/" + s.harvest.Containers[0].File }

func packageDir(copyDir, id string) string {
	return filepath.Join(copyDir, "store", id[:2], id[2:4], id)
}

func (s *custodySite) audited(options AuditOptions) AuditReport {
	s.tb.Helper()
	report, err := s.Audit(s.tb.Context(), options)
	must(s.tb, err)
	return report
}

func (s *custodySite) replicated() ReplicaReport {
	s.tb.Helper()
	report, err := s.Replicate(s.tb.Context(), ReplicateOptions{})
	must(s.tb, err)
	if len(report.Failed) > 0 || !report.Replicas[0].Complete {
		s.tb.Fatalf("replicate: %+v", report)
	}
	return report.Replicas[0]
}

func (s *custodySite) repaired(options RepairOptions) RepairReport {
	s.tb.Helper()
	report, err := s.Repair(s.tb.Context(), options)
	must(s.tb, err)
	return report
}

func (s *custodySite) wantClean() {
	s.tb.Helper()
	wantDamage(s.tb, s.audited(AuditOptions{All: true}).Failed)
}

func (s *custodySite) wantState(id string, want FixityState) {
	s.tb.Helper()
	if details, _ := s.Show(s.tb.Context(), id); details.Fixity != want {
		s.tb.Errorf("the state is %q, want %s", details.Fixity, want)
	}
}

func (s *custodySite) wantHistory(id string, want ...string) {
	s.tb.Helper()
	var history []string
	for _, event := range showPackage(s.tb, s.Archive, id).Audits {
		history = append(history, event.Outcome)
	}
	if !slices.Equal(history, want) {
		s.tb.Errorf("history: %v, want %v", history, want)
	}
}

// wantDamage takes each damage as "COPY FILE PROBLEM", with the last element of the copy's folder.
func wantDamage(tb testing.TB, damage []Damage, want ...string) {
	tb.Helper()
	var got []string
	for _, d := range damage {
		got = append(got, filepath.Base(d.Copy)+" "+d.File+" "+d.Problem)
	}
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		tb.Errorf("damage: %q, want %q\n%+v", got, want, damage)
	}
}

// flipBit keeps the file's size and time.
func flipBit(tb testing.TB, path string) {
	tb.Helper()
	info, err := os.Stat(path)
	must(tb, err)
	content := readFile(tb, path)
	content[len(content)/2] ^= 1
	writeFile(tb, path, content)
	must(tb, os.Chtimes(path, info.ModTime(), info.ModTime()))
}

var copyFolder = regexp.MustCompile(`/[^" ]*/(repo|replica)\b`)

// answers returns what list, show, status, profile and grainery say, the folders of the copies aside.
func answers(tb testing.TB, a *Archive) []string {
	tb.Helper()
	var lines []string
	add := func(value any, err error) {
		tb.Helper()
		must(tb, err)
		text, err := json.MarshalIndent(value, "", "")
		must(tb, err)
		lines = append(lines, strings.Split(copyFolder.ReplaceAllString(string(text), "COPY"), "\n")...)
	}
	listed, err := a.List(tb.Context(), ListOptions{})
	add(listed, err)
	for _, p := range listed {
		add(a.Show(tb.Context(), p.ID))
		add(a.Profile(tb.Context(), p.Harvest))
	}
	add(a.Status(tb.Context()))
	add(a.Profile(tb.Context(), ""))
	add(a.Fixity(tb.Context()))
	add(a.Releases(tb.Context()))
	must(tb, a.Grainery().Records(tb.Context(), "", func(record grainery.Record) error {
		add(record.In(grainery.Methodology), nil)
		add(record.In(grainery.App), nil)
		return nil
	}))
	return lines
}

func wantAnswers(tb testing.TB, a *Archive, want []string) {
	tb.Helper()
	if diff := cmp.Diff(want, answers(tb, a)); diff != "" {
		tb.Errorf("the answers differ (-before +after):\n%s", diff)
	}
}

func wantError(tb testing.TB, err error, cause Cause, words string) {
	tb.Helper()
	if err == nil || CauseOf(err) != cause || !strings.Contains(fmt.Sprint(err), words) {
		tb.Errorf("got %v, want an error of cause %d with %q", err, cause, words)
	}
}
