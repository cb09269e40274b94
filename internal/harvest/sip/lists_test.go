package sip

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/md5"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/checksums"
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

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func TestListsAreToldByTheirContent(t *testing.T) {
	gnu := sum(1) + "  a.warc.gz\n"
	for _, entry := range []string{
		"checksums.csv = " + gnu, "MANIFEST = " + gnu, "notes = " + gnu, "checksums/list.txt = " + gnu, "MD5SUMS.gz = " + gzipped(gnu),
		"SHA256SUMS.asc = -----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n" + gnu + "-----BEGIN PGP SIGNATURE-----\nx",
		"a.warc.gz.hash = " + sum(1), "checksums/a.warc.gz.md5 = " + sum(1), "fixity.txt = a.warc.gz\t12\t" + sum(1),
		"MD5SUMS = " + sum(1) + "  12  a.warc.gz", "MD5SUMS = 12 " + gnu, "MD5SUMS = " + sum(1) + "  a.warc.gz\x00", "MD5SUMS = " + sum(1) + `  "a.warc.gz"`,
		"out.csv = #TYPE FileHash\r\n\"Algorithm\",\"Hash\",\"Path\"\r\n\"MD5\",\"" + sum(1) + `","D:\x\a.warc.gz"`,
		"audit = %%%% HASHDEEP-1.0\n%%%% size,md5,filename\n## $ hashdeep\n12," + sum(1) + ",/x,y/a.warc.gz",
		`checksums.json = {"a.warc.gz": "` + sum(1) + `"}`, `files.json = [{"filename": "a.warc.gz", "checksums": {"md5": "` + sum(1) + `"}}]`,
		`datapackage.json = {"resources": [{"name": "x", "path": "a.warc.gz", "hash": "md5:` + sum(1) + `"}]}`,
		`item_files.xml = <files><file name="a.warc.gz"><size>12</size><md5>` + sum(1) + `</md5></file></files>`,
		`f.json = {"filename":"a.warc.gz","md5":"` + sum(1) + `","config":{"md5":"` + sum(2) + `","url":"x"}}`,
		`f.xml = <file name="a.warc.gz"><fixity><md5>` + sum(1) + `</md5></fixity><config md5="` + sum(2) + `"/></file>`,
		`f.json = {"filename":"a.warc.gz","checksums":{"md5":"` + sum(1) + `"},"locations":["https://x/a.warc.gz"]}`,
		`f.json = {"filename":"a.warc.gz","md5":"` + sum(1) + `","url":"https://x/a.warc.gz?key=1"}`,
		`f.json = {"name":"a.warc.gz","md5Hash":"EREREREREREREREREREREQ=="}`,
		"f.csv = filename,url,md5\na.warc.gz,https://x/a.warc.gz," + sum(1),
		"md5.log = " + gnu, "checksums.log = " + gnu, "transfer.log = " + gnu,
		"droid.csv = URI,FILE_PATH,NAME,TYPE,MD5_HASH\nfile:/x/,/x,x,Folder,\nfile:/x/a.warc.gz,/x/a.warc.gz,a.warc.gz,Container," + sum(1) +
			"\ngzip:file:/x/a.warc.gz!/a.warc,,a.warc,File," + sum(2),
	} {
		name, _, _ := strings.Cut(entry, " = ")
		dir := folder(t, "a.warc.gz", entry)
		for _, s := range []*SIP{discover(t, dir), discover(t, filepath.Join(dir, "a.warc.gz"))} {
			expect(t, append(claims(s), codes(s.Findings)...), "a.warc.gz "+name+"#1")
		}
	}
}

func TestOtherDigestsHoldNoContainer(t *testing.T) {
	for entry, warns := range map[string]bool{
		"a.cdx = " + sum(1) + " a.warc.gz":                                           false,
		"crawl.log = " + sum(1) + " a.warc.gz":                                       false,
		"index.txt = cz,a)/ 2020 http://a.cz/ 200 " + sum(1) + " 0 a.warc.gz":        false,
		"index.csv = url,md5,filename\nhttp://a.cz/," + sum(1) + ",a.warc.gz":        false,
		"manifest.txt = a.warc.gz":                                                   false,
		"old.txt = " + sum(1) + "  b.warc.gz":                                        false,
		"SHA256SUMS.asc = -----BEGIN PGP SIGNATURE-----\nx":                          false,
		"records.txt = " + sum(1) + "  a.warc.gz\n" + sum(2) + "  a.warc.gz":         true,
		"jobs.txt = a.warc.gz " + sum(1):                                             true,
		"B3SUMS = " + sum(1) + sum(1) + "  a.warc.gz":                                true,
		"checksums.yaml = - file: a.warc.gz\n  md5: 1B2M2Y8AsgTpgAmY7PhCfg==":        true,
		`datapackage.json = {"resources": [{"path": "a.warc.gz", "hash": "` + sum(1): true,
	} {
		s := discover(t, folder(t, "a.warc.gz", entry))
		expect(t, claims(s), "a.warc.gz")
		if finding.Has(s.Findings, checksums.CodeUnchecked) != warns {
			t.Errorf("%s: %v", entry, s.Findings)
		}
	}
	s := discover(t, folder(t, "a.warc.gz", "hashes.txt = MD5  "+sum(1)+`  D:\crawls\a.w...`))
	expect(t, append(claims(s), codes(s.Findings)...), "a.warc.gz checksum-not-checked", "hashes.txt checksum-not-checked")
}

func TestDigestsOfOtherObjectsHoldNoContainer(t *testing.T) {
	for entry, warns := range map[string]bool{
		`f.json = {"filename":"a.warc.gz","crawler":{"image":"x","digest":"md5:%s"}}`:        true,
		`f.json = {"filename":"a.warc.gz","uncompressed":{"checksums":{"md5":"%s"}}}`:        true,
		`f.json = {"filename":"a.warc.gz","parts":[{"md5":"%s"}]}`:                           true,
		`f.xml = <file name="a.warc.gz"><uncompressed><md5>%s</md5></uncompressed></file>`:   true,
		`f.json = {"filename":"a.warc.gz","md5":"%s","page":"http://a.cz/"}`:                 true,
		`f.json = {"filename":"a.warc.gz","md5":"%s","url":"http://x/a.warc.gz","offset":0}`: true,
		`f.json = {"filename":"a.warc.gz","md5":"%s","url":"http://a.cz/"}`:                  false,
		`job.log = 2020 200 http://a.cz/ md5:%s a.warc.gz`:                                   false,
	} {
		s := discover(t, folder(t, "a.warc.gz", fmt.Sprintf(entry, sum(1))))
		expect(t, claims(s), "a.warc.gz")
		if finding.Has(s.Findings, checksums.CodeUnchecked) != warns {
			t.Errorf("%s: %v", entry, s.Findings)
		}
	}
}

func TestSingleContainerFindsListsInOtherFolders(t *testing.T) {
	dir := folder(t, "bagit.txt = BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8", "manifest-md5.txt = "+sum(1)+" data/x/a.warc",
		"data/x/a.warc", "data/x/b.warc", "data/x/meta/MD5SUMS = "+sum(2)+"  ../a.warc", "data/MD5SUMS = "+sum(3)+"  x/a.warc\n"+sum(4)+"  a.warc",
		"data/x/other/a.warc", "data/x/other/a.warc.md5 = "+sum(5), "data/x/other/MD5SUMS = broken")
	s := discover(t, filepath.Join(dir, "data/x/a.warc"))
	expect(t, slices.Concat(claims(s), files(s), codes(s.Findings)), "a.warc ../MD5SUMS#3 ../../manifest-md5.txt#1 meta/MD5SUMS#2", "data/other/meta/MD5SUMS other")
	expect(t, claims(discover(t, filepath.Join(dir, "data/x/b.warc"))), "b.warc bag-file-unlisted")
}

func TestContainersInArchivesAreReported(t *testing.T) {
	tarOf := func(name string) string {
		var data bytes.Buffer
		w := tar.NewWriter(&data)
		must(t, w.WriteHeader(&tar.Header{Name: "readme"}))
		must(t, w.WriteHeader(&tar.Header{Name: name}))
		must(t, w.Close())
		return data.String()
	}
	var zipped bytes.Buffer
	w := zip.NewWriter(&zipped)
	_, err := w.Create("x/b.warc.gz")
	must(t, errors.Join(err, w.Close()))
	s := discover(t, folder(t, "a.warc", "b.tar = "+tarOf("b.arc"), "c.tar.gz = "+gzipped(tarOf("x/c.warc.gz")), "d.zip = "+zipped.String(), "warcs.7z",
		"logs/crawl/warc-logs.tar.gz = "+gzipped(tarOf("crawl.log")), "photos.7z"))
	expect(t, codes(s.Findings), "b.tar packed-containers", "c.tar.gz packed-containers", "d.zip packed-containers", "warcs.7z packed-containers")
}

func TestUnnamedListsInACodePage(t *testing.T) {
	const name = "\x9elu\x9dou\xe8k\xfd.warc"
	s := discover(t, folder(t, "žluťoučký.warc", "list = "+sum(1)+"  "+name, `sums.json = {"`+name+`": "`+sum(2)+`"}`))
	expect(t, append(claims(s), codes(s.Findings)...), "žluťoučký.warc list#1 sums.json#2")
}

func TestChangedSeesAListThatCameOrWasRewritten(t *testing.T) {
	dir := folder(t, "a.warc", "meta/MD5SUMS")
	old := time.Now().Add(-time.Hour)
	for _, name := range []string{"meta/MD5SUMS", "meta/SHA1SUMS"} {
		for _, path := range []string{".", "meta", "meta/MD5SUMS"} {
			must(t, os.Chtimes(filepath.Join(dir, path), old, old))
		}
		s := discover(t, dir)
		before := s.Changed()
		must(t, os.WriteFile(filepath.Join(dir, name), []byte("y"), 0o644))
		if before || !s.ChangedNear(s.Containers[0]) {
			t.Errorf("%s: changed before it was written: %v", name, before)
		}
	}
}
