package validate_test

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/finding"
	"example.org/ltp/pipeline"
	"example.org/ltp/validate"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// dip is a folder with the exported packages of a harvest and its one ARC.
type dip struct {
	testing.TB
	dir, harvest, container string
}

func exportedDIP(tb testing.TB) dip {
	tb.Helper()
	source, out := filepath.Join(tb.TempDir(), "crawl"), tb.TempDir()
	fixtures.WriteHarvest(tb, source, fixtures.Harvest{ARC: true, Full: true})
	archive, err := pipeline.Open(tb.Context(), pipeline.Options{Dir: tb.TempDir(), Create: true})
	must(tb, err)
	defer archive.Close()
	_, err = archive.Ingest(tb.Context(), pipeline.IngestOptions{}, source)
	must(tb, err)
	exported, err := archive.Export(tb.Context(), "crawl", out, pipeline.ExportOptions{WithContainers: true})
	must(tb, err)
	return dip{TB: tb, dir: out, harvest: exported[0].ID, container: exported[1].ID}
}

func (d dip) copyFor(tb testing.TB) dip {
	dir := tb.TempDir()
	must(tb, os.CopyFS(dir, os.DirFS(d.dir)))
	d.TB, d.dir = tb, dir
	return d
}

// path returns the one file that matches; in the harvest's package if the pattern starts with "harvest/".
func (d dip) path(pattern string) string {
	d.Helper()
	id := d.container
	if rest, is := strings.CutPrefix(pattern, "harvest/"); is {
		id, pattern = d.harvest, rest
	}
	matches, _ := filepath.Glob(filepath.Join(d.dir, id, pattern))
	if len(matches) != 1 {
		d.Fatalf("%s matches %v", pattern, matches)
	}
	return matches[0]
}

type damage func(dip)

func remove(pattern string) damage { return func(d dip) { must(d, os.RemoveAll(d.path(pattern))) } }

// replace rewrites the first match of an expression in a file.
func replace(pattern, expression, replacement string) damage {
	return func(d dip) {
		content, err := os.ReadFile(d.path(pattern))
		must(d, err)
		at := regexp.MustCompile("(?s)" + expression).FindIndex(content)
		if at == nil {
			d.Fatalf("%s has no %s", pattern, expression)
		}
		must(d, os.WriteFile(d.path(pattern), slices.Concat(content[:at[0]], []byte(replacement), content[at[1]:]), 0o644))
	}
}

func check(tb testing.TB, options validate.Options, paths ...string) validate.Report {
	tb.Helper()
	report, err := validate.Paths(tb.Context(), options, paths...)
	must(tb, err)
	return report
}

func has(report validate.Report, code, text string) bool {
	return slices.ContainsFunc(report.Findings, func(f validate.Finding) bool {
		return string(f.Code) == code && strings.Contains(f.String(), text)
	})
}

func TestEachRuleCatchesItsDamage(t *testing.T) {
	const main, technical, manifest, info = "METS_*", "amdSec/AMD_METS_*", "MD5_*", "info.xml"
	zeros := strings.Repeat("0", 32)
	original := exportedDIP(t)
	if report := check(t, validate.Options{}, original.dir); !report.Valid || len(report.Findings) > 0 || report.Packages != 2 {
		t.Fatalf("undamaged: %+v", report)
	}
	for _, test := range []struct {
		code, text string
		damage     damage
	}{
		{"mandatory-file", "info.xml", remove(info)},
		{"mandatory-file", "METS_*.xml", remove(main)},
		{"mandatory-file", "MD5_*.md5", remove(manifest)},
		{"mandatory-file", "AMD_METS", remove(technical)},
		{"mandatory-file", "*.cdx", remove("amdSec/*.cdx")},
		{"mandatory-file", "formats.jsonl.gz", remove("amdSec/*.gz")},
		{"mandatory-file", "offsets.tsv", remove("amdSec/*.tsv")},
		{"mandatory-file", "holds no container", remove("data")},
		{"bad-xml", "METS_", replace(main, "</mets:mets>", "")},
		{"bad-xml", "info.xml", replace(info, "</created>", "</creator>")},
		{"mandatory-element", "CREATEDATE", replace(main, "CREATEDATE", "X")},
		{"mandatory-element", "ARCHIVIST", replace(main, "ARCHIVIST", "OTHER")},
		{"mandatory-element", "HARVEST", replace(main, `TYPE="WA"`, `TYPE="BOOK"`)},
		{"mandatory-element", "title", replace(main, "<mods:titleInfo>.*</mods:titleInfo>", "")},
		{"mandatory-element", "relatedItem", replace(main, "<mods:relatedItem.*</mods:relatedItem>", "")},
		{"mandatory-element", "LOGICAL", replace(main, `"LOGICAL"`, `"OTHER"`)},
		{"mandatory-element", "@CHECKSUM", replace(main, ` CHECKSUM="`, ` X="`)},
		{"mandatory-element", "creator", replace(info, "<creator>.*</creator>", "")},
		{"mandatory-element", "PREMIS object", replace(technical, ` ADMID="OBJ_001"`, "")},
		{"mandatory-element", "preservationLevel", replace(technical, "bit-level", "")},
		{"mandatory-element", "SHA-256", replace(technical, ">SHA-256<", ">CRC<")},
		{"mandatory-element", "eventOutcome", replace(technical, ">OK<", "><")},
		{"mandatory-element", "mptr", replace("harvest/"+main, "<mets:mptr[^>]*>", "")},
		{"identifier", "OBJID", replace(main, `OBJID="`, `OBJID="x`)},
		{"identifier", "MODS", replace(main, `type="uuid">`, `type="uuid">x`)},
		{"identifier", "packageid", replace(info, "<packageid>", "<packageid>x")},
		{"identifier", "must have", replace(main, "<mods:title>", "<mods:title>x")},
		{"identifier", "must have", replace("harvest/"+main, "urn:uuid:", "urn:uuid:x")},
		{"bad-manifest", "line 1", replace(manifest, " /", "  ")},
		{"bad-path", "stay inside", replace(manifest, " /", " /../")},
		{"bad-path", "stay inside", replace(main, `href="data`, `href="/etc`)},
		{"bad-path", "URI-encoded", replace(info, "<item>/", "<item>/%zz")},
		{"bad-path", "regular file", func(d dip) { must(d, os.Symlink("info.xml", filepath.Join(d.path("."), "link"))) }},
		{"file-missing", ".warc.gz", remove("data/*.warc.gz")},
		{"file-missing", "harvest.xml", remove("harvest/data/*harvest.xml")},
		{"file-unlisted", "stray", func(d dip) { must(d, os.WriteFile(filepath.Join(d.path("data"), "stray\xff"), nil, 0o644)) }},
		{"file-unlisted", "in MD5_", replace(manifest, "[^\n]*cdx\n", "")},
		{"file-unlisted", "in info.xml", replace(info, "<item>[^<]*cdx</item>", "")},
		{"checksum", ".arc.gz", replace("data/*.arc.gz", "\x08", "\x09")},
		{"checksum", "MD5_", replace(manifest, "^.{32}", zeros)},
		{"checksum", "but METS_", replace(main, ` CHECKSUM=".{32}`, ` CHECKSUM="`+zeros)},
		{"checksum", "but info.xml", replace(info, `CHECKSUM=".{32}`, `CHECKSUM="`+zeros)},
		{"checksum", "SHA-256", replace(technical, ">[0-9a-f]{64}<", ">"+zeros+zeros+"<")},
		{"size", "but METS_", replace(main, `SIZE="`, `SIZE="9`)},
		{"size", "AMD_METS", replace(technical, "<premis:size>", "<premis:size>9")},
		{"item-total", "ITEMTOTAL", replace(info, `ITEMTOTAL="`, `ITEMTOTAL="9`)},
		{"duplicate-id", "EVT_001", replace(technical, `ID="EVT_002"`, `ID="EVT_001"`)},
		{"reference", "FILEID", replace(main, `FILEID="`, `FILEID="x`)},
		{"reference", "DMDID", replace(main, `DMDID="`, `DMDID="x`)},
		{"reference", "ADMID", replace(technical, `ADMID="`, `ADMID="x`)},
		{"reference", "linkingAgent", replace(technical, "<premis:linkingAgentIdentifierValue>", "<premis:linkingAgentIdentifierValue>x")},
		{"reference", "linkingObject", replace(technical, "<premis:linkingObjectIdentifierValue>", "<premis:linkingObjectIdentifierValue>x")},
		{"reference", "relatedObject", replace(technical, "<premis:relatedObjectIdentifierValue>", "<premis:relatedObjectIdentifierValue>x")},
		{"reference", "relatedEvent", replace(technical, "<premis:relatedEventIdentifierValue>", "<premis:relatedEventIdentifierValue>x")},
		{"mandatory-event", "migration", replace(technical, "eventType>migration", "eventType>other")},
		{"mandatory-event", "ingestion", replace("harvest/"+main, "eventType>ingestion", "eventType>other")},
		{"link", "does not list it", replace("harvest/"+main, `<mets:div ID="CONTAINER.*?</mets:div>`, "")},
		{"link", "does not name", replace(main, `type="host">\s*<mods:identifier type="uuid">`, `type="host"><mods:identifier type="uuid">x`)},
	} {
		t.Run(test.code+" "+test.text, func(t *testing.T) {
			broken := original.copyFor(t)
			test.damage(broken)
			if report := check(t, validate.Options{}, broken.dir); report.Valid || !has(report, "package-"+test.code, test.text) {
				t.Errorf("got %v", report.Findings)
			}
		})
	}

	for _, alone := range []string{original.path("."), original.path("harvest/.")} {
		if report := check(t, validate.Options{}, alone); !report.Valid || !has(report, "package-link-unchecked", "not among") {
			t.Errorf("a package on its own: %+v", report)
		}
	}
}

func TestManifestAsWindowsSavesIt(t *testing.T) {
	d := exportedDIP(t)
	content, err := os.ReadFile(d.path("MD5_*"))
	must(t, err)
	saved := regexp.MustCompile(`(?m)^\w{32}`).ReplaceAllStringFunc(string(content), strings.ToUpper)
	saved = "\uFEFF" + strings.NewReplacer("/", `\`, "\n", "\r\n").Replace(saved)
	must(t, os.WriteFile(d.path("MD5_*"), []byte(saved), 0o644))
	// Its lines read the same, so all that is wrong is that info.xml knew other bytes.
	if report := check(t, validate.Options{}, d.dir); len(report.Findings) != 1 || !has(report, "package-checksum", "but info.xml") {
		t.Errorf("got %v", report.Findings)
	}
}

func TestSIPAndContainer(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "crawl")
	paths := fixtures.WriteHarvest(t, dir, fixtures.Harvest{Full: true, Containers: 3})
	if report := check(t, validate.Options{Strict: true}, dir, paths[0]); !report.Valid || report.Containers != 4 {
		t.Fatalf("sound: %+v", report)
	}
	must(t, errors.Join(os.Truncate(paths[0], 900), os.Remove(paths[1]), os.RemoveAll(filepath.Join(dir, "logs", "index"))))
	report := check(t, validate.Options{Workers: 2}, dir)
	for code, file := range map[string]string{
		"container-cut-off": paths[0], "listed-checksum": paths[0], "container-missing": paths[1], "sip-incomplete": "info ",
	} {
		if report.Valid || !has(report, code, file) {
			t.Errorf("no %s for %s in %v", code, file, report.Findings)
		}
	}
	if report := check(t, validate.Options{Strict: true}, dir); !has(report, "sip-incomplete", "error ") {
		t.Errorf("strict: %v", report.Findings)
	}
	if report := check(t, validate.Options{}, paths[0]); report.Valid || !has(report, "container-cut-off", "offset") {
		t.Errorf("the container alone: %v", report.Findings)
	}
}

func FuzzPackage(f *testing.F) {
	d := exportedDIP(f)
	read := func(pattern string) []byte {
		content, err := os.ReadFile(d.path(pattern))
		must(f, err)
		return content
	}
	f.Add(read("METS_*"), read("amdSec/AMD_*"), read("MD5_*"), read("info.xml"))
	f.Fuzz(func(t *testing.T, main, technical, manifest, info []byte) {
		findings, err := validate.Package(t.Context(), fstest.MapFS{
			"METS_x.xml": {Data: main}, "amdSec/AMD_METS_x.xml": {Data: technical}, "MD5_x.md5": {Data: manifest}, "info.xml": {Data: info},
		}, nil)
		if err != nil || !finding.HasError(findings) {
			t.Errorf("a package without data gives %v, %v", findings, err)
		}
	})
}
