package sip

import (
	"crypto/md5"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

// sum is an MD5 that tells a line by its first digit.
func sum(n int) string { return strings.Repeat(fmt.Sprint(n), 32) }

func claims(s *SIP) (lines []string) {
	for _, c := range s.Containers {
		line := c.Rel
		for _, claim := range c.Claims() {
			line += " " + claim.List + "#" + claim.Digest[:1]
		}
		for _, f := range c.Findings {
			if f.Code != CodeRenamed {
				line += " " + string(f.Code)
			}
		}
		lines = append(lines, line)
	}
	return lines
}

func TestListsFindTheirContainers(t *testing.T) {
	s := discover(t, folder(t, "run/a.warc", "latest -> run", "x/b.warc", "y/b.warc", "C.warc.open", "žluťoučký.warc", "d.warc", "e.warc.gz",
		"MD5SUMS = "+sum(1)+"  latest/a.warc\n"+sum(2)+`  D:\crawl\y\b.warc`+"\n"+sum(3)+"  ./c.warc\n"+sum(4)+"  \x9elu\x9dou\xe8k\xfd.warc\n"+
			sum(5)+"  ../../gone.warc\n"+sum(6)+"  MD5SUMS\n"+sum(7)+"  gone.log\n"+sum(8)+"  Thumbs.db",
		"d.warc.md5 = "+sum(1)+"  -", "e.md5 = "+sum(2), "f.warc.md5 = "+sum(3), "logs/checksums.txt = "+sum(4)+"  d.warc"))
	expect(t, claims(s), "C.warc.open MD5SUMS#3", "d.warc d.warc.md5#1 logs/checksums.txt#4", "e.warc.gz e.md5#2", "f.warc f.warc.md5#3 container-missing",
		"gone.warc MD5SUMS#5 container-missing", "run/a.warc MD5SUMS#1", "x/b.warc", "y/b.warc MD5SUMS#2", "žluťoučký.warc MD5SUMS#4")
	expect(t, codes(s.Findings), "MD5SUMS listed-file-missing", "latest second-path-left-out")
}

func TestMissingContainerDoesNotTakeItsNamesake(t *testing.T) {
	expect(t, claims(discover(t, folder(t, "b/x.warc", "MD5SUMS = "+sum(1)+"  a/x.warc\n"+sum(2)+"  b/x.warc"))),
		"a/x.warc MD5SUMS#1 container-missing", "b/x.warc MD5SUMS#2")
	expect(t, claims(discover(t, folder(t, "b/x.warc", "a/MD5SUMS = "+sum(1)+"  x.warc", "b/MD5SUMS = "+sum(2)+"  x.warc"))),
		"a/x.warc a/MD5SUMS#1 container-missing", "b/x.warc b/MD5SUMS#2")
}

func TestSingleContainerTakesOnlyItsLists(t *testing.T) {
	dir := folder(t, "a.warc.gz", "b.warc.gz", "sub/a.warc.gz", "notes.txt", list("a.warc.gz"), "b.warc.gz.md5 = broken", "a.warc.gz.md5 = "+sum(1),
		"MD5SUMS = "+sum(2)+"  a.warc.gz\n"+sum(3)+"  gone.warc.gz", "sub.md5 = "+sum(4)+"  sub/a.warc.gz")
	s := discover(t, filepath.Join(dir, "a.warc.gz"))
	expect(t, append(claims(s), s.Name()), "a.warc.gz MD5SUMS#2 a.warc.gz.md5#1", "a")
	expect(t, files(s), "data/other/MD5SUMS other", "data/other/a.warc.gz.md5 other")
	expect(t, codes(s.Findings))
}

func TestBagsInAFolder(t *testing.T) {
	outside := filepath.Join(folder(t, "o.warc"), "o.warc")
	s := discover(t, folder(t, "one/bagit.txt = BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8",
		"one/data/5%.warc", "one/data/extra.warc", "one/data/out.warc -> "+outside, "one/data/good.log", "one/data/bad.log", "loose.warc",
		fmt.Sprintf("one/manifest-md5.txt = %s data/5%%25.warc\n%s data/gone.warc\n%s data/out.warc\n%x data/good.log\n%s data/bad.log",
			sum(1), sum(2), sum(3), md5.Sum([]byte("x")), sum(4))))
	expect(t, claims(s), "loose.warc", "one/data/5%.warc one/manifest-md5.txt#1", "one/data/extra.warc bag-file-unlisted",
		"one/data/gone.warc one/manifest-md5.txt#2 container-missing", "one/data/out.warc one/manifest-md5.txt#3 container-missing")
	expect(t, codes(s.Findings))
	faults, err := s.CheckFiles(t.Context())
	must(t, err)
	expect(t, codes(faults), "one/data/bad.log listed-checksum")
}

func TestEncodingSettlesHarvestXML(t *testing.T) {
	dir := folder(t, "a.warc", strings.Replace(list("a.warc"), "<identifier>", "<title>\xcc\xf3\xe7\xe5\xe9</title><identifier>", 1))
	expect(t, codes(discover(t, dir).Findings), "logs/Xharvest.xml harvest-xml-unreadable")
	s, err := Discover(dir, Options{Encoding: "windows-1251"})
	must(t, err)
	expect(t, []string{s.Harvest.Title}, "Музей")
}
