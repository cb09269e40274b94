package pronom

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/spool"
)

var containerDates = map[string]string{"V45": "20110204", "V88": "20160927", "V118": "20240501", "V122": "20260119"}

func publishedFiles(tb testing.TB, name string) []string {
	tb.Helper()
	return []string{
		testenv.Data(tb, "pronom", "DROID_SignatureFile_"+name+".xml.gz"),
		testenv.Data(tb, "pronom", "container-signature-"+containerDates[name]+".xml.gz"),
	}
}

func published(tb testing.TB, name string) *Release {
	tb.Helper()
	release, err := Load(publishedFiles(tb, name)...)
	must(tb, err)
	return release
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func readTable(tb testing.TB, path string) (rows []map[string]string) {
	tb.Helper()
	content, err := os.ReadFile(path)
	must(tb, err)
	lines := strings.Split(strings.TrimSpace(string(content)), "\n")
	columns := strings.Split(lines[0], "\t")
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, value := range strings.Split(line, "\t") {
			row[columns[i]] = value
		}
		rows = append(rows, row)
	}
	return rows
}

type sample struct {
	name     string
	content  []byte
	expected map[string]string
}

// samples returns the files of the set "real" or "skeleton".
func samples(tb testing.TB, set string) (all []sample) {
	tb.Helper()
	file, err := os.Open(testenv.Data(tb, "corpus", "formats", set+".tar.gz"))
	must(tb, err)
	defer file.Close()
	unzipped, err := gzip.NewReader(file)
	must(tb, err)
	contents := map[string][]byte{}
	for archive := tar.NewReader(unzipped); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		must(tb, err)
		contents[header.Name], err = io.ReadAll(archive)
		must(tb, err)
	}
	for _, row := range readTable(tb, testenv.Data(tb, "corpus", "formats", set+".expected.tsv")) {
		all = append(all, sample{row["file"], contents[row["file"]], row})
	}
	return all
}

func identify(tb testing.TB, m *Matcher, content []byte, hint Hint) Result {
	tb.Helper()
	result, err := m.Identify(spool.Bytes(content), hint)
	must(tb, err)
	return result
}

func answer(result Result) string {
	if len(result.PUIDs) == 0 {
		return "UNKNOWN"
	}
	return strings.Join(result.PUIDs, ",")
}

func sortedList(list string) string {
	return strings.Join(slices.Sorted(strings.SplitSeq(list, ",")), ",")
}

func TestV118GivesTheExpectedPUIDs(t *testing.T) {
	matcher := published(t, "V118").NewMatcher(t.TempDir())
	for set, count := range map[string]int{"skeleton": 1836, "real": 171} {
		all := samples(t, set)
		if len(all) != count {
			t.Errorf("%d %s files, want %d", len(all), set, count)
		}
		for _, s := range all {
			want := s.expected["hits_v118"]
			if want == "-" {
				want = s.expected["puid_v118"]
			}
			got := identify(t, matcher, s.content, Hint{Name: s.name})
			if answer(got) != sortedList(want) || string(got.Basis) != s.expected["basis"] || got.Problem != "" {
				t.Errorf("%s: got %+v, want %s by %s", s.name, got, want, s.expected["basis"])
			}
		}
	}
}

// siegfried reports only some of several unranked hits, so its answer must be among ours.
func TestOtherReleasesAgreeWithSiegfried(t *testing.T) {
	all := samples(t, "real")
	for _, name := range []string{"V45", "V88", "V122"} {
		matcher := published(t, name).NewMatcher(t.TempDir())
		for _, s := range all {
			got := answer(identify(t, matcher, s.content, Hint{Name: s.name}))
			want := s.expected["puid_"+strings.ToLower(name)]
			for puid := range strings.SplitSeq(want, ",") {
				if !slices.Contains(strings.Split(got, ","), puid) {
					t.Errorf("%s, %s: got %s, want %s", name, s.name, got, want)
				}
			}
		}
	}
}
