package pipeline

import (
	"crypto/md5"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/grainery"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/pipeline/internal/cause"
)

func TestProfileCountsWhatWasCaptured(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "repo")
	writeFile(t, filepath.Join(dir, "ltp.toml"), []byte(`
[formats."FMT/4"]
risk = "old"
supported_until = 2001-02-03
[formats."x-fmt/266"]
risk = "a container's layer"
[formats."fmt/507"]
risk = "not held"`))
	a := openArchive(t, Options{Dir: dir})
	if empty, err := a.Profile(t.Context(), ""); err != nil || empty.Formats == nil || empty.Years == nil || empty.UnknownShare != 0 {
		t.Errorf("an empty archive: %+v, %v", empty, err)
	}
	gif, odd := []byte("GIF89a\x01\x00\x01\x00\x00\x00\x00;"), []byte{0, 1, 2, 3, 0xfe}
	at := func(year int) time.Time { return time.Date(year, 5, 1, 12, 0, 0, 0, time.UTC) }
	var sizes []int64
	for i, captures := range [][]fixtures.Capture{
		{{URL: "http://a.cz/1", Time: at(2009), MIME: "image/gif", Body: gif}, {URL: "http://b.cz/2", Time: at(2009), MIME: "application/x-odd", Body: odd}},
		{{URL: "http://a.cz/3", Time: at(2015), MIME: "image/gif", Body: gif}, {URL: "http://c.sk/4", Time: at(2015), MIME: "image/gif", Body: gif}},
	} {
		harvest, warc := filepath.Join(t.TempDir(), fmt.Sprint("Tests-", i)), fixtures.WARC("a.warc.gz", captures...)
		writeFile(t, filepath.Join(harvest, "a.warc.gz"), warc)
		ingestOne(t, a, IngestOptions{}, harvest)
		sizes = append(sizes, int64(len(warc)))
	}
	got, err := a.Profile(t.Context(), "")
	must(t, err)
	gifs := FormatCount{PUID: "fmt/4", Name: "Graphics Interchange Format 89a", Count: 3, Bytes: 42}
	want := Profile{
		Harvests: 2, Containers: 2, Size: got.Size, OldestCapture: at(2009), Payloads: 4, PayloadBytes: 47, UnknownShare: 0.25,
		Formats:    []FormatCount{gifs, {PUID: "UNKNOWN", Count: 1, Bytes: 5}},
		TLDs:       []DomainCount{{TLD: "cz", Count: 3}, {TLD: "sk", Count: 1}},
		Years:      []YearCount{{Year: 2009, Harvests: 1, Containers: 1, Bytes: sizes[0]}, {Year: 2015, Harvests: 1, Containers: 1, Bytes: sizes[1]}},
		Unknown:    []TypeCount{{MIME: "application/x-odd", Count: 1, Bytes: 5}},
		Mismatches: []TypeMismatch{},
		Risks: []FormatRisk{
			{FormatCount: gifs, Risk: "old", SupportedUntil: "2001-02-03", Expired: true, Packages: 2},
			{FormatCount: FormatCount{PUID: "x-fmt/266", Name: "GZIP Format", Count: 2, Bytes: sizes[0] + sizes[1]}, Risk: "a container's layer", Packages: 2},
		},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	one, err := a.Profile(t.Context(), "Tests-1")
	if err != nil || one.Harvests != 1 || one.Containers != 1 || one.Payloads != 2 || !one.OldestCapture.Equal(at(2015)) || one.Size >= got.Size {
		t.Errorf("one harvest: %+v, %v", one, err)
	}
}

// flatRecord returns a record's values by their dotted paths.
func flatRecord(tb testing.TB, record json.Marshaler) map[string]string {
	tb.Helper()
	flat := map[string]string{}
	var walk func(prefix string, text []byte)
	walk = func(prefix string, text []byte) {
		var members map[string]json.RawMessage
		if json.Unmarshal(text, &members) != nil || members == nil {
			flat[prefix[1:]] = strings.Trim(string(text), `"`)
		}
		for name, member := range members {
			walk(prefix+"."+name, member)
		}
	}
	text, err := json.Marshal(record)
	must(tb, err)
	walk("", text)
	return flat
}

func TestGraineryRecords(t *testing.T) {
	const name, harvestID = "V6M_2017-10-05", "f4961309-a125-5aec-930b-cd9239544811"
	a, dir := openArchive(t, Options{}), filepath.Join(t.TempDir(), name)
	warc := filepath.Base(fixtures.WriteHarvest(t, dir, fixtures.Harvest{Full: true})[0])
	writeFile(t, filepath.Join(dir, "old.arc.gz"), fixtures.ARC("old.arc.gz", fixtures.Pages(1, 3)...))
	writeFile(t, filepath.Join(dir, "unfinished.warc.gz.open"), smallWARC(3))
	ingestOne(t, a, IngestOptions{}, dir)

	common := "recType author date standard revision.dateOfValidation revision.statusOfValidation revision.nextLastDateOfValidation revision.hashOrig revision.hashLast "
	remarks, place := "revision.commentaries.exists revision.commentaries.text ", "paths.basic.absolute paths.basic.parentDir "
	origin := "container.warcID container.isPartOf container.contentLength container.operator container.publisher container.audience " +
		"container.robots container.dateOfOrigin container.size type.conformsTo type.warcType "
	index := "cdx.fileName cdx.cdxID cdx.size cdx.columns cdx.lines "
	appPlace := "paths.pathToHarvest paths.storage paths.mount paths.LTP paths.harvestID "
	mandatory := map[grainery.Dialect]map[string]string{
		grainery.Methodology: {
			"harvest":   remarks + "harvest.harvestPrefix.harvestNameStand harvest.harvestID harvest.warcsNumber harvestCrawl.logs paths.warcsID paths.warcsFileNames",
			"container": remarks + place + origin + "container.fileName container.hostName type.mimeTypeXML",
			"cdx":       remarks + place + index,
		},
		grainery.App: {
			"harvest":   appPlace + "harvest.harvestName harvest.harvestType harvest.harvestSubtype harvest.description paths.warcID paths.warcFilenames commentaries.exists",
			"container": appPlace + origin + "container.filename container.hostname type.mimetypeXML",
			"cdx":       appPlace + index + "cdx.md5 cdx.path",
		},
	}
	var records []map[string]string
	must(t, a.Grainery().Records(t.Context(), name, func(record grainery.Record) error {
		for dialect, fields := range mandatory {
			flat := flatRecord(t, record.In(dialect))
			for _, field := range strings.Fields(common + fields[flat["recType"]]) {
				if flat[field] == "" || flat[field] == "null" {
					t.Errorf("%s: a %s record has no %s", dialect, flat["recType"], field)
				}
			}
		}
		records = append(records, flatRecord(t, record.In(grainery.Methodology)))
		return nil
	}))
	if len(records) != 7 {
		t.Fatalf("%d records", len(records))
	}
	expect := func(record map[string]string, pairs ...string) {
		t.Helper()
		for pair := range slices.Chunk(pairs, 2) {
			if record[pair[0]] != pair[1] {
				t.Errorf("%s is %q, want %q", pair[0], record[pair[0]], pair[1])
			}
		}
	}
	expect(records[0], "harvest.harvestID", harvestID, "harvest.harvestPrefix.harvestType", "Serials", "standard", "Grainery 0.4",
		"harvest.harvestPrefix.harvestSuffix", `["V6M","2017-10-05"]`, "harvest.warcsNumber", "3", "harvestCrawl.logs", "true")
	expect(records[1], "container.fileName", warc, "type.warcType", "warcinfo", "type.mimeTypeXML", "application/warc", "paths.harvestID", harvestID)
	expect(records[3], "container.fileName", "old.arc.gz", "type.warcType", "filedesc", "container.operator", "NA")
	expect(records[4], "cdx.warcName", "old.warc.gz")
	expect(records[5], "container.fileName", "unfinished.warc.gz", "revision.commentaries.text", "found as unfinished.warc.gz.open")
	for pair := range slices.Chunk(records[1:], 2) {
		container, index := pair[0], pair[1]
		file := readFile(t, filepath.Join(container["paths.basic.absolute"], container["container.fileName"]))
		expect(container, "container.size", fmt.Sprint(len(file)), "revision.hashOrig", fmt.Sprintf("%x", md5.Sum(file)), "paths.cdxID", index["cdx.cdxID"])
		lines := strings.Split(strings.TrimSpace(string(readFile(t, filepath.Join(index["paths.basic.absolute"], index["cdx.fileName"])))), "\n")
		expect(index, "cdx.lines", fmt.Sprint(len(lines)), "cdx.columns", fmt.Sprint(len(strings.Fields(lines[0]))-1), "paths.warcID", container["container.warcID"])
	}

	source := a.Grainery()
	harvests, err := source.Harvests(t.Context())
	must(t, err)
	harvest, err := source.Harvest(t.Context(), harvests[0].ID) // which is not the package's ID
	must(t, err)
	containers, err := source.Containers(t.Context(), harvestID)
	must(t, err)
	found, err := source.Container(t.Context(), "unfinished.warc.gz.open")
	must(t, err)
	if harvest.Harvest.ID != harvestID || len(containers) != 3 || containers[2].ID != string(found.Container.ID) {
		t.Errorf("%+v, %+v", harvests, containers)
	}
	if _, err := source.Container(t.Context(), name); !cause.Is[*catalog.NameError](err) {
		t.Errorf("a harvest as a container: %v", err)
	}

	// The finished file has not been audited, though its package has.
	_, err = a.Audit(t.Context(), AuditOptions{})
	must(t, errors.Join(err, os.Remove(filepath.Join(dir, "unfinished.warc.gz.open"))))
	writeFile(t, filepath.Join(dir, "unfinished.warc.gz"), append(smallWARC(3), smallWARC(4)...))
	ingestOne(t, a, IngestOptions{}, dir)
	if found, err = source.Container(t.Context(), "unfinished.warc.gz"); err != nil || found.Revision.Status != "FIRST" || !strings.Contains(string(found.Paths.Basic.Absolute), "/v2/") {
		t.Errorf("%+v, %v", found, err)
	}
}
