package pipeline

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha3"
	"crypto/sha512"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/fixtures"
)

// eventsOf returns each event of a package as its detail and its notes.
func eventsOf(tb testing.TB, a *Archive, id string) (lines []string) {
	tb.Helper()
	p, err := a.packages().Open(tb.Context(), id)
	must(tb, err)
	for _, event := range p.Technical.Events() {
		lines = append(lines, fmt.Sprint(event.Detail, ": ", event.Outcome, event.Notes.Text, event.Notes.Findings))
	}
	return lines
}

func expectStates(tb testing.TB, harvest HarvestStatus, want map[string]State) {
	tb.Helper()
	if !maps.Equal(statesOf(harvest), want) {
		tb.Fatalf("got %+v, want %v", harvest, want)
	}
}

func TestSuppliedChecksumsHoldOnlyTheirContainer(t *testing.T) {
	good := fixtures.WARC("good", fixtures.Pages(1, 1)...)
	whole := fixtures.WARC("cut", fixtures.Pages(2, 2)...)
	cut := fixtures.WARC("cut", fixtures.Pages(2, 2)[0]) // it ends between two records
	lines := func(form string) string {
		return fmt.Sprintf(form, sha512.Sum512(good), "good") + fmt.Sprintf(form, sha512.Sum512(whole), "cut") + fmt.Sprintf(form, sha512.Sum512(nil), "gone")
	}
	a := openArchive(t, Options{})
	for list, text := range map[string]string{
		"SHA512SUMS":          lines("%x *data/%s.warc.gz\r\n"),
		"checksums.txt":       lines("SHA512 (data/%[2]s.warc.gz) = %[1]x\n"),
		"manifest-sha512.txt": lines("%x  data/%s.warc.gz\n"),
		"harvest.xml": `<mets><dmdSec ID="DCMD_CRAWL_0001"><identifier>abcd</identifier></dmdSec>` +
			lines(`<file CHECKSUM="%X" CHECKSUMTYPE="SHA-512" ID="data/%s.warc.gz"/>`) + "</mets>",
	} {
		dir := t.TempDir()
		writeFile(t, filepath.Join(dir, list), []byte(text))
		writeFile(t, filepath.Join(dir, "data/good.warc.gz"), good)
		writeFile(t, filepath.Join(dir, "data/cut.warc.gz"), cut)
		if strings.HasPrefix(list, "manifest") {
			writeFile(t, filepath.Join(dir, "bagit.txt"), []byte("BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"))
		}
		harvest := ingestOne(t, a, IngestOptions{Name: list}, dir)
		expectStates(t, harvest, map[string]State{"data/good.warc.gz": Stored, "data/cut.warc.gz": Held, "data/gone.warc.gz": Held})
		stored := slices.IndexFunc(harvest.Containers, func(c ContainerStatus) bool { return c.State == Stored })
		if events := eventsOf(t, a, harvest.Containers[stored].ID); !slices.Contains(events, "SHA-512 against "+list+": OK[] []") {
			t.Errorf("%s: %q", list, events)
		}
	}
}

func TestListThatComesLaterIsCheckedOnce(t *testing.T) {
	a := openArchive(t, Options{})
	dir := t.TempDir()
	warc := fixtures.WARC("a", fixtures.Pages(1, 1)...)
	list := filepath.Join(dir, "a.warc.gz.sha1")
	writeFile(t, filepath.Join(dir, "a.warc.gz"), warc)
	step := func(state State, read bool) HarvestStatus {
		t.Helper()
		harvest := ingestOne(t, a, IngestOptions{}, dir)
		if c := harvest.Containers[0]; c.State != state || c.Processed != read {
			t.Fatalf("%+v", c)
		}
		return harvest
	}
	step(Stored, true)
	writeFile(t, filepath.Join(dir, "MD5SUMS"), fmt.Appendf(nil, "%x  a.warc.gz\n", md5.Sum(warc)))
	step(Stored, false)
	must(t, os.Remove(filepath.Join(dir, "MD5SUMS")))
	writeFile(t, list, fmt.Appendf(nil, "%x", sha1.Sum(nil)))
	step(Held, true)
	must(t, os.Remove(list))
	step(Held, false)
	writeFile(t, list, fmt.Appendf(nil, "%x", sha1.Sum(warc)))
	step(Stored, true)
	step(Stored, false)

	writeFile(t, list, fmt.Appendf(nil, "%x", sha1.Sum(nil)))
	harvest := step(Held, true)
	_, err := a.Decide(t.Context(), Decision{Action: Accept, Harvest: harvest.ID, All: true, Reason: "the list is wrong"})
	must(t, err)
	step(Stored, false)
	if events := fmt.Sprint(eventsOf(t, a, harvest.Containers[0].ID)); !strings.Contains(events, "SHA-1 against a.warc.gz.sha1: FAILED") {
		t.Error(events)
	}
}

func TestChangedFileRefusesABagButNotAPlainFolder(t *testing.T) {
	a := openArchive(t, Options{})
	warc := fixtures.WARC("a", fixtures.Pages(1, 1)...)
	for list, refused := range map[string]bool{"MD5SUMS": false, "manifest-md5.txt": true} {
		dir := t.TempDir()
		writeFile(t, filepath.Join(dir, "data/a.warc.gz"), warc)
		writeFile(t, filepath.Join(dir, "data/crawl.log"), []byte("grown"))
		writeFile(t, filepath.Join(dir, list), fmt.Appendf(nil, "%x  data/a.warc.gz\n%x  data/crawl.log\n", md5.Sum(warc), md5.Sum(nil)))
		if refused {
			writeFile(t, filepath.Join(dir, "bagit.txt"), []byte("BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"))
		}
		if harvest := ingestOne(t, a, IngestOptions{Name: list}, dir); harvest.Refused != refused || !hasCode(harvest.Findings, "listed-checksum") {
			t.Errorf("%s: %+v", list, harvest)
		}
	}
}

func TestSingleContainerAsAHarvest(t *testing.T) {
	a := openArchive(t, Options{})
	dir := t.TempDir()
	// An ARC that is not compressed has neither digests nor CRCs.
	arc := []byte("filedesc://one.arc 0.0.0.0 20120925140111 text/plain 10\n1 0 x\nURL\n\nhttp://a.example/ 192.0.2.1 20120925140111 text/plain 2\nhi\n")
	writeFile(t, filepath.Join(dir, "one.arc"), arc)
	writeFile(t, filepath.Join(dir, "other.warc.gz"), fixtures.WARC("other"))
	writeFile(t, filepath.Join(dir, "private.txt"), []byte("x"))
	writeFile(t, filepath.Join(dir, "MD5SUMS"), fmt.Appendf(nil, "%x  one.arc\n%x  gone.warc\n", md5.Sum(arc), md5.Sum(nil)))
	harvest := ingestOne(t, a, IngestOptions{}, filepath.Join(dir, "one.arc"))
	expectStates(t, harvest, map[string]State{"one.arc": Stored})
	p, err := a.packages().Open(t.Context(), harvest.ID)
	must(t, err)
	_, hasList := p.Files.Find("data/other/MD5SUMS")
	_, hasOther := p.Files.Find("data/other/private.txt")
	if harvest.Name != "one" || !hasList || hasOther {
		t.Errorf("%s has %v", harvest.Name, p.Files)
	}
	events := fmt.Sprint(eventsOf(t, a, harvest.Containers[0].ID))
	if !strings.Contains(events, "MD5 against MD5SUMS: OK") || !strings.Contains(events, "0 block digests, 0 payload digests and 0 CRCs to check") {
		t.Error(events)
	}
}

func TestWorkerTakesTheChecksumsThatAreThereNow(t *testing.T) {
	a := openArchive(t, Options{})
	dir := t.TempDir()
	warc := fixtures.WARC("a", fixtures.Pages(1, 1)...)
	writeFile(t, filepath.Join(dir, "a.warc.gz"), warc)
	writeFile(t, filepath.Join(dir, "b.warc.gz"), fixtures.WARC("b"))
	harvest := submit(t, a, IngestOptions{}, dir)
	writeFile(t, filepath.Join(dir, "MD5SUMS"), fmt.Appendf(nil, "%x  a.warc.gz\n%[1]x  b.warc.gz\n", md5.Sum(warc)))
	_ = workOff(t, a) // the states tell
	expectStates(t, statusNow(t, a, harvest.ID), map[string]State{"a.warc.gz": Stored, "b.warc.gz": Held})
}

func TestUnnamedAlgorithmMayBeAnyOfItsLength(t *testing.T) {
	a := openArchive(t, Options{})
	dir := t.TempDir()
	warc := fixtures.WARC("a", fixtures.Pages(1, 1)...)
	writeFile(t, filepath.Join(dir, "a.warc.gz"), warc)
	writeFile(t, filepath.Join(dir, "b.warc.gz"), fixtures.WARC("b"))
	writeFile(t, filepath.Join(dir, "checksums.txt"), fmt.Appendf(nil, "%x  a.warc.gz\n%[1]x  b.warc.gz\n", sha3.Sum256(warc)))
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	expectStates(t, harvest, map[string]State{"a.warc.gz": Stored, "b.warc.gz": Held})
	if events := eventsOf(t, a, harvest.Containers[0].ID); !slices.Contains(events, "SHA3-256 against checksums.txt: OK[] []") {
		t.Error(events)
	}
	if message := fmt.Sprint(harvest.Containers[1].Findings); strings.Contains(message, "SHA") {
		t.Error(message)
	}
}

func TestClosingNamesAContainerThatALateListContradicts(t *testing.T) {
	a := openArchive(t, Options{})
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, "a.warc.gz"), fixtures.WARC("a"))
	writeFile(t, filepath.Join(dir, "empty.warc.gz"), nil)
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	writeFile(t, filepath.Join(dir, "MD5SUMS"), fmt.Appendf(nil, "%x  a.warc.gz\n", md5.Sum(nil)))
	_, err := a.Decide(t.Context(), Decision{Action: Skip, Harvest: harvest.ID, All: true, Reason: "empty"})
	must(t, err)
	if findings := statusNow(t, a, harvest.ID).Findings; !hasCode(findings, "listed-checksum") || !strings.Contains(fmt.Sprint(findings), "a.warc.gz") {
		t.Error(findings)
	}
}
