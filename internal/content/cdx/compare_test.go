package cdx

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/finding"
)

func compare(t *testing.T, c Comparison) []finding.Finding {
	t.Helper()
	c.TempDir = t.TempDir()
	findings, err := Compare(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	return findings
}

func TestCorpusIndexesAgreeWithTheirContainersOnly(t *testing.T) {
	corpus := testenv.Data(t, "corpus", "containers")
	stranger := source("own", index(t, "b.warc.gz", fixtures.WARC("b.warc.gz", fixtures.Pages(1, 2)...)))
	for _, c := range []struct {
		index, container, codes string
		captures                int64
	}{
		{"IAH-20080430204825-00000-blackbook.warc.gz.cdx", "warc/IAH-20080430204825-00000-blackbook.warc.gz", "", 250},
		{"NAS-20100909163324-00000-mette.kb.dk.warc.cdx", "warc/NAS-20100909163324-00000-mette.kb.dk.warc", "index-no-legend", 39},
		{"fyensdk.cdx", "arc/fyensdk.arc", "index-no-legend", 180},
		{"hawarp-example.cdx", "arc/hawarp-example.arc.gz", "", 3},
		{"hello-world.warc.cdx", "warc/hello-world.warc", "", 1},
		{"iana.cdx", "warc/iana.warc.gz", "", 170},
		{"iana.cdxj", "warc/iana.warc.gz", "", 170},
	} {
		supplied := []Source{File(filepath.Join(corpus, "cdx", c.index))}
		own := source("own", index(t, "a", readFile(t, filepath.Join(corpus, c.container))))
		if findings := compare(t, Comparison{Supplied: supplied, Own: []Source{own}}); codes(findings) != c.codes {
			t.Errorf("%s: %v", c.index, findings)
		}
		findings := compare(t, Comparison{Supplied: supplied, Own: []Source{stranger}})
		if codes(findings) != strings.TrimSpace(c.codes+" index-capture-missing index-capture-unlisted") || max(findings[len(findings)-2].Count, 1) < c.captures {
			t.Errorf("%s against another container: %v", c.index, findings)
		}
	}
}

func TestIndexOfAnARCAgreesWithItsMigration(t *testing.T) {
	captures := []fixtures.Capture{{URL: "http://example.org/a%20b"}, {URL: "http://example.org/%FA%0Dc"}}
	supplied := " CDX a b m V g\nhttp://example.org/a b 20120925140111 text/html 7 a.arc\nhttp://EXAMPLE.org:80/\xfac 20120925140111 no-type 9 a.arc\n"
	own := index(t, "a.warc.gz", fixtures.WARC("a.warc.gz", captures...))
	if findings := compare(t, Comparison{Supplied: []Source{source("a.cdx", supplied)}, Own: []Source{source("own", own)}}); len(findings) > 0 {
		t.Error(findings)
	}
}

// lines takes "path type container" for each capture.
func lines(name string, captures ...string) []Source {
	text := []string{Legend}
	for _, capture := range captures {
		parts := strings.Fields(capture)
		text = append(text, fmt.Sprintf("org,example)/%s 20120925140111 http://example.org/%[1]s %s 200 A - - 1 0 %s", parts[0], parts[1], parts[2]))
	}
	return []Source{source(name, strings.Join(text, "\n")+"\n")}
}

func TestCompareFindings(t *testing.T) {
	const a, b, c, revisitB, revisitC = "a text/html 1.arc", "b text/html 1.arc", "c text/html /x/2.arc.gz", "b warc/revisit 1.arc", "c warc/revisit 1.arc"
	capture := func(path string) string { return "http://example.org/" + path + " at 20120925140111 in " }
	const missing, unlisted = "warning index-capture-missing: s.cdx: listed in the index, but in no container: ", "warning index-capture-unlisted: in a container, but in no supplied index: "
	for name, c := range map[string]struct {
		Comparison
		want string
	}{
		"no supplied index": {Comparison{Own: lines("own", a)}, ""},
		"both ways": {
			Comparison{Supplied: lines("s.cdx", c, a), Own: lines("own", a, b)},
			missing + capture("c") + "/x/2.arc.gz (line 2) " + unlisted + capture("b") + "1.arc",
		},
		"examples and count": {
			Comparison{Supplied: slices.Concat(lines("s.cdx", b, a), lines("t.cdx", a, c, "d text/html 1.arc"))},
			missing + capture("b") + "1.arc (line 2); " + capture("a") + "1.arc (line 3); " + capture("c") + "/x/2.arc.gz (t.cdx, line 3); and others (4 times)",
		},
		"overlapping indexes":      {Comparison{Supplied: slices.Concat(lines("s.cdx", a, b), lines("t.cdx", a)), Own: lines("own", a, b)}, ""},
		"held container":           {Comparison{Supplied: lines("s.cdx", a, c), Own: lines("own", a), Unread: []string{"sub/2.arc.gz.open"}}, ""},
		"indexer without revisits": {Comparison{Supplied: lines("s.cdx", a), Own: lines("own", a, revisitB)}, ""},
		"indexer with revisits":    {Comparison{Supplied: lines("s.cdx", revisitB), Own: lines("own", revisitB, revisitC)}, unlisted + capture("c") + "1.arc"},
		"a request is no capture":  {Comparison{Supplied: lines("s.cdx", "a warc/request 1.arc", "z warc/metadata 1.arc"), Own: lines("own", a)}, unlisted + capture("a") + "1.arc"},
		"unreadable index": {
			Comparison{Supplied: []Source{source("s.cdx", "\x1f\x8b")}, Own: lines("own", a)},
			"warning index-unreadable: s.cdx: line 1: broken gzip: unexpected EOF; look for a sound copy of the index",
		},
	} {
		if got := fmt.Sprint(compare(t, c.Comparison)); got != "["+c.want+"]" {
			t.Errorf("%s:\ngot  %s\nwant [%s]", name, got, c.want)
		}
	}
}
