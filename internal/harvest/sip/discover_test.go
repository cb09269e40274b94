package sip

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/internal/finding"
)

const warcHead = "WARC/1.0\r\nWARC-Type: warcinfo\r\nContent-Length: 0\r\n\r\n\r\n\r\n"

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// folder makes a harvest from entries of the form "name", "name = content" and "name -> link target".
func folder(tb testing.TB, entries ...string) string {
	dir := filepath.Join(tb.TempDir(), "harvest")
	must(tb, os.Mkdir(dir, 0o755))
	for _, entry := range entries {
		name, content, written := strings.Cut(entry, " = ")
		name, target, linked := strings.Cut(name, " -> ")
		if !written {
			content = "x"
		}
		file := filepath.Join(dir, name)
		must(tb, os.MkdirAll(filepath.Dir(file), 0o755))
		if linked {
			must(tb, os.Symlink(target, file))
		} else {
			must(tb, os.WriteFile(file, []byte(content), 0o644))
		}
	}
	return dir
}

// list is an entry for a harvest.xml in the library's form, of files given as "name" or "name|size".
func list(files ...string) string {
	var b strings.Builder
	b.WriteString(`logs/Xharvest.xml = <mets><dmdSec ID="DCMD_CRAWL_0001"><identifier>abcd</identifier></dmdSec>`)
	for i, f := range files {
		name, size, _ := strings.Cut(f, "|")
		fmt.Fprintf(&b, `<file CHECKSUM="%d" SIZE="%s"><FLocat href="%s"/></file>`, i, size, name)
	}
	return b.String() + "</mets>"
}

func discover(tb testing.TB, dir string) *SIP {
	tb.Helper()
	s, err := Discover(dir, Options{})
	must(tb, err)
	return s
}

func containers(s *SIP) (lines []string) {
	for _, c := range s.Containers {
		line := c.Rel
		if c.Listed != nil {
			line += " #" + c.Listed.MD5
		}
		for _, f := range c.Findings {
			line += " " + string(f.Code)
		}
		lines = append(lines, line)
	}
	return lines
}

func files(s *SIP) (lines []string) {
	for _, f := range s.Files {
		lines = append(lines, f.PackagePath+" "+[]string{"other", "harvest", "index", "archive", "description", "log"}[f.Role])
	}
	return lines
}

func codes(findings []finding.Finding) (lines []string) {
	for _, f := range findings {
		lines = append(lines, f.File+" "+string(f.Code))
	}
	slices.Sort(lines)
	return lines
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestLayoutOfACompleteSIP(t *testing.T) {
	var zipped bytes.Buffer
	z := gzip.NewWriter(&zipped)
	_, err := z.Write([]byte(warcHead))
	must(t, err)
	must(t, z.Close())
	s := discover(t, folder(t, list("A.WARC.GZ|1"), "A.WARC.GZ", "b.arc.open", "sub/c.warc.gz.invalid", "noname = "+warcHead, "z.gz = "+zipped.String(),
		"Index/a.warc.gz.cdx", "logs/CRAWL/a.tar.gz", "DmdSec/Mets_a.xml", "logs/notes.txt", "sub/read\nme", "Thumbs.db", "sub/._c.warc.gz"))
	expect(t, containers(s), "A.WARC.GZ #0", "b.arc.open", "noname container-not-listed", "sub/c.warc.gz.invalid container-not-listed", "z.gz container-not-listed")
	expect(t, files(s), "data/dmdsec/Mets_a.xml description", "data/index/a.warc.gz.cdx index", "data/crawl/a.tar.gz archive",
		"data/Xharvest.xml harvest", "data/notes.txt other", "data/other/sub/read%0Ame other")
	expect(t, codes(s.Findings), "Thumbs.db litter-left-out", "sub/._c.warc.gz litter-left-out")
	expect(t, codes(s.Incomplete()))
}

func TestIncomplete(t *testing.T) {
	expect(t, codes(discover(t, folder(t, "a.warc", "a.cdx", "logs/index/empty.cdx = ")).Incomplete()),
		"logs/crawl sip-incomplete", "logs/harvest.xml sip-incomplete", "logs/index sip-incomplete")
	expect(t, codes(discover(t, folder(t, "a.arc", list("a.arc"), "index/a.cdx")).Incomplete()))
}

func TestHeritrixJobIsNotDoubledByLatest(t *testing.T) {
	s := discover(t, folder(t, "latest -> run", "crawler-beans.cxml", "run/warcs/a.warc.gz", "run/logs/crawl.log.cp00001-20200101000000", "run/reports/crawl-report.txt"))
	expect(t, containers(s), "run/warcs/a.warc.gz")
	expect(t, files(s), "data/other/crawler-beans.cxml log", "data/other/run/logs/crawl.log.cp00001-20200101000000 log", "data/other/run/reports/crawl-report.txt log")
	expect(t, codes(s.Findings), "latest second-path-left-out")
}

func TestBrowsertrixCollection(t *testing.T) {
	s := discover(t, folder(t, "archive/rec-0.warc.gz", "c.wacz", "indexes/index.cdxj", "logs/crawl-20240101.log", "pages/pages.jsonl"))
	expect(t, files(s), "data/other/indexes/index.cdxj index", "data/crawl-20240101.log log", "data/other/pages/pages.jsonl other")
	expect(t, containers(s), "archive/rec-0.warc.gz", "c.wacz")
}

func TestOtherCompressionIsNamed(t *testing.T) {
	expect(t, containers(discover(t, folder(t, "a.warc.zst", "a.warc.gz.md"))), "a.warc.zst")
	for name, want := range map[string]string{"a.warc.bz2": "bzip2", "a.ARC.XZ": "xz", "a.warc.gz.7z": "7-Zip", "a.warc.br": "Brotli", "a.wacz.zip": "ZIP"} {
		s := discover(t, folder(t, name))
		if !strings.Contains(s.Findings[0].Message, "packed with "+want+",") || !strings.Contains(s.Findings[1].Message, "unpack "+name) {
			t.Errorf("%s: %v", name, s.Findings)
		}
	}
}

func TestLinksAndSpecialFiles(t *testing.T) {
	dir := folder(t, "b.warc", "a.warc -> b.warc", "../far/c.warc", "../far/private", "../far/back -> ../harvest", "../sibling/x.warc", "../d = "+warcHead,
		"far -> ../far", "far2 -> ../far", "d -> ../d", "private -> ../far/private", "up -> ..", "self -> .", "loop -> loop", "gone.warc -> nowhere",
		"repo/repository.json", "repo/store/x.warc")
	must(t, syscall.Mkfifo(filepath.Join(dir, "pipe"), 0o600))
	must(t, syscall.Mkfifo(filepath.Join(dir, "pipe.warc"), 0o600))
	must(t, os.Link(filepath.Join(dir, "b.warc"), filepath.Join(dir, "../far/b.warc")))
	s := discover(t, dir)
	expect(t, containers(s), "b.warc", "d", "far/c.warc", "gone.warc container-missing", "pipe.warc container-missing")
	expect(t, files(s))
	expect(t, codes(s.Findings), "a.warc second-path-left-out", "far link-left-out", "far/b.warc second-path-left-out", "far/back second-path-left-out",
		"far2 second-path-left-out", "loop link-left-out", "pipe special-file-left-out", "private link-left-out", "repo repository-left-out",
		"self second-path-left-out", "up second-path-left-out")
}

func TestLinkThatNamesARoleKeepsIt(t *testing.T) {
	s := discover(t, folder(t, "a.warc", strings.Replace(list("a.warc"), "logs/Xharvest.xml", "meta/list", 1), "logs/harvest.xml -> ../meta/list"))
	expect(t, containers(s), "a.warc #0")
}

func TestListIsPairedWithFiles(t *testing.T) {
	s := discover(t, folder(t,
		list("x.warc|2", "x.warc|1", "z\u030c.WARC", "a%20b.warc", "cut.warc|9", "gone.warc", "../../out.warc", "link.warc", "damaged", "i.cdx", "twice.warc|1", "twice.warc|5", "open.warc|9"),
		"1/x.warc", "2/x.warc = xx", "ž.warc", "a b.warc", "cut.warc", "pool/real.warc", "link.warc -> pool/real.warc", "damaged", "i.cdx", "twice.warc", "open.warc.open"))
	expect(t, containers(s), "1/x.warc #1", "2/x.warc #0 stored-under-other-name", "a b.warc #3", "cut.warc #4 listed-size-differs", "damaged #8",
		"gone.warc #5 container-missing", "open.warc.open #12 listed-size-differs", "out.warc #6 container-missing", "pool/real.warc #7", "twice.warc #10 listed-twice", "ž.warc #2")
	expect(t, files(s), "data/other/i.cdx index", "data/Xharvest.xml harvest")
}

func TestRefusals(t *testing.T) {
	for want, dirs := range map[finding.Code][]string{
		CodeSeveralHarvestXML: {folder(t, "a.warc", list(), "logs/Old-HARVEST.XML")},
		CodeBadHarvestXML:     {folder(t, "a.warc", "logs/harvest.xml = <mets>"), folder(t, "a.warc", "harvest.xml = ")},
		CodeBadIdentifier:     {folder(t, "a.warc", strings.Replace(list(), "abcd", "../abcd", 1)), folder(t, "a.warc", "logs/harvest.xml = <mets/>")},
		CodeNoContainers:      {folder(t), folder(t, list("a.warc"))},
		CodeNotAHarvest:       {folder(t) + "/no", folder(t, "a.txt") + "/a.txt", folder(t, "repository.json", "store/a.warc")},
	} {
		for _, dir := range dirs {
			if got := discover(t, dir).Findings; len(got) != 1 || got[0].Code != want || got[0].Severity != finding.Error {
				t.Errorf("got %v, want %s", got, want)
			}
		}
	}
}

// Root may read everything, so the errors are handed to the walker.
func TestLackOfPermissionRefusesAndOtherFailuresAreErrors(t *testing.T) {
	w := walker{SIP: &SIP{}}
	denied := &fs.PathError{Err: syscall.EACCES}
	must(t, w.failed(place{rel: "warcs"}, denied))
	must(t, w.failed(place{rel: "lost+found"}, denied))
	expect(t, codes(w.Findings), "lost+found litter-left-out", "warcs permission-denied")
	if w.failed(place{}, &fs.PathError{Err: syscall.EIO}) == nil {
		t.Error("a failing disk is no error")
	}
}

func TestSeparateLogs(t *testing.T) {
	for _, logs := range []string{"../out", "out", "logs"} {
		dir := folder(t, "a.warc", logs+strings.TrimPrefix(list("a.warc"), "logs"), logs+"/index/a.cdx", "logs/crawl/a.tar.gz")
		s, err := Discover(dir, Options{Logs: filepath.Join(dir, logs)})
		must(t, err)
		expect(t, files(s), "data/Xharvest.xml harvest", "data/crawl/a.tar.gz archive", "data/index/a.cdx index")
		expect(t, codes(slices.Concat(s.Findings, s.Incomplete())))
	}
}

func TestPackagePathsNeverMeet(t *testing.T) {
	long := strings.Repeat("\x01", 200)
	s := discover(t, folder(t, "a.warc", "index/a.cdx", "logs/index/a.cdx", "x", "logs/other/x", "%0A", "\n", "d", "logs/other/d/e", "logs/crawl", long+"/"+long+"1", long+"/"+long+"2"))
	target := t.TempDir()
	for _, f := range s.Files {
		file := filepath.Join(target, f.PackagePath)
		must(t, os.MkdirAll(filepath.Dir(file), 0o755))
		must(t, os.Symlink(f.Path, file)) // fails if the name is taken or too long
		if f.Rel == "logs/index/a.cdx" && f.PackagePath != "data/index/a.cdx" || f.Rel == "%0A" && f.PackagePath != "data/other/%0A" {
			t.Errorf("%s lost its name to become %s", f.Rel, f.PackagePath)
		}
	}
	if len(s.Files) != 11 {
		t.Errorf("%d files", len(s.Files))
	}
}

func BenchmarkDiscover(b *testing.B) {
	for _, n := range []int{1000, 10_000} {
		var names []string
		known := map[string]string{}
		for i := range n {
			names = append(names, fmt.Sprintf("Serials-20120925140111-%05d-crawler00.warc.gz", i))
			known["moved/"+names[i]] = names[i]
		}
		dir := folder(b, append(names, list(names...))...)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				discover(b, dir).AssignNames(known)
			}
		})
	}
}
