package heritrix

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/finding"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// loose saves files, given as name and content.
func loose(t *testing.T, files ...string) (sources []Source) {
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		path := filepath.Join(dir, fmt.Sprint(i))
		src := fileSource(path, files[i])
		must(t, os.WriteFile(path, []byte(files[i+1]), 0o600))
		sources = append(sources, src)
	}
	return sources
}

func packed(t *testing.T, sources []Source) string {
	var b bytes.Buffer
	must(t, WriteArchive(t.Context(), &b, sources))
	return b.String()
}

func describe(t *testing.T, sources []Source) *Crawl {
	t.Helper()
	c, err := Describe(t.Context(), sources)
	must(t, err)
	return c
}

func summary(c *Crawl) string {
	return fmt.Sprintf("%s|%s|%s|%s|%s|%s|%v|%s", c.Name, c.Status, c.Start.Format(time.DateTime), c.End.Format(time.DateTime),
		c.Duration, c.Crawler, c.Totals, strings.Join(c.Missing, ","))
}

func TestRealReportSetsLoosePackedAndBoth(t *testing.T) {
	for set, want := range map[string]string{
		"h1-wct":      "|Finished|2009-07-23 11:49:05|2009-07-23 11:50:09|1m17s252ms|Heritrix 1|{3 4 54 1776052}|name,operator",
		"h1-wct-nlnz": "|Finished|2007-08-13 20:00:24|2007-08-13 20:09:57|9m35s709ms|Heritrix 1|{1 3 322 88026233}|name,operator",
		"h1.14-webarchiv-Serials-2010-02": "Serials-2010-02|Finished - Ended by operator|2010-02-24 13:18:03|2010-03-11 08:51:00|" +
			"13d23h39m10s578ms|Heritrix 1.14.3|{2029 204790 18719872 1226573387843}|",
		"h3.0-webarchiv-2010-paused": "basic|Paused|2010-11-13 10:37:34|0001-01-01 00:00:00||Heritrix 3|{2 0 0 0}|" +
			"end,duration,operator,number of documents,number of bytes",
		"h3.3-netarkivet-2016": "default_orderxml|Finished|2016-12-05 10:11:01|2016-12-05 10:11:43|41s968ms|Heritrix 3|{1 4 15 153399}|operator",
	} {
		dir := testenv.Data(t, "corpus/heritrix", set)
		var files []Source
		must(t, fs.WalkDir(os.DirFS(dir), ".", func(rel string, e fs.DirEntry, err error) error {
			if err == nil && !e.IsDir() {
				files = append(files, fileSource(filepath.Join(dir, rel), rel))
			}
			return err
		}))
		archive := loose(t, "logs/crawl/a.tar.gz", packed(t, files))
		for _, sources := range [][]Source{files, archive, slices.Concat(files, archive)} {
			c := describe(t, sources)
			if got := summary(c); got != want || len(c.Findings) != min(1, len(c.Missing)) {
				t.Errorf("%s:\n got %s\nwant %s\n%v", set, got, want, c.Findings)
			}
		}
	}
}

func TestRealSettings(t *testing.T) {
	for file, name := range map[string]string{
		"Serials-2013-07.cxml": "Serials 2013-07-1M_ArchiveIt", "Topics-2018-01.cxml": "Topics 2018-01-T2018VolPrezII",
		"MigrantCrisisEU-2015-12.cxml": "Uprchlická krize v EU | Doménová sklizeň",
	} {
		c := describe(t, []Source{fileSource(testenv.Data(t, "corpus/webarchiv/crawler-beans", file), file)})
		if c.Name != name || c.Operator == "" || c.Description == "" || !strings.HasPrefix(c.Organisation, "National Library") || c.Seeds != nil {
			t.Errorf("%s: %+v", file, c)
		}
	}
}

const beans = `<beans xmlns="http://www.springframework.org/schema/beans">
<bean class="x.PropertyOverrideConfigurer"><property name="properties"><value>
# metadata.operator=commented out
metadata.jobName = Sklize\u0148 \
   2020
</value></property></bean>
<bean class="x.PropertyOverrideConfigurer"><property name="properties"><props><prop key="seeds.textSource.value">
# seeds
A.example
+http://(example,
</prop></props></property></bean>
<bean id="metadata"><property name="jobName" value="old"/><property name="operator"><value>Night shift</value></property>
<property name="audience" value="[see override above]"/></bean></beans>`

func TestOverridesGoBeforeBeans(t *testing.T) {
	c := describe(t, loose(t, "crawler-beans.cxml", beans, "seeds.txt", "http://a.example/\r\n"))
	if got := fmt.Sprintf("%s|%s|%s|%v", c.Name, c.Operator, c.Audience, c.Seeds); got != "Sklizeň 2020|Night shift||[http://a.example/]" {
		t.Error(got)
	}
}

func crawlReport(status, duration string, documents int) string {
	return fmt.Sprintf("crawl name: Žně\ncrawl status: %s\nduration: %s\nseeds crawled: 2\nURI successes: %d\ntotal crawled bytes: 10 (10 B)\n", status, duration, documents)
}

func fetch(at string) string {
	return at + ".000Z   200   52 http://a.example/ - - text/html #001 20200101000000000+1 - -\n"
}

func TestCrawlersAreCombined(t *testing.T) {
	long := fetch("2020-01-01T10:00:00") + strings.Repeat(fetch("2020-01-02T10:00:00"), 5000) + fetch("2020-01-03T10:00:00")
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(long)
	for _, log := range []string{long, wide} {
		first := loose(t, "1/reports/crawl-report.txt", crawlReport("Finished", "2d1s", 5), "1/logs/crawl.log", log)
		others := loose(t, "b/Crawl-Report.TXT", crawlReport("Finished - Ended by operator", "23h", 7), "c/crawl.log", fetch("2020-01-02T00:00:00"))
		for _, sources := range [][]Source{first, loose(t, "a.tar.gz", packed(t, first))} {
			want := "Žně|Finished; Finished - Ended by operator|2020-01-01 10:00:00|2020-01-03 10:00:00|2d1s|Heritrix 3|{2 0 12 20}|operator,seeds,totals of 1 of its runs"
			if got := summary(describe(t, slices.Concat(sources, others))); got != want {
				t.Errorf("got %s", got)
			}
		}
	}
}

func TestLongSeedListIsCountedNotKept(t *testing.T) {
	var seeds strings.Builder
	for i := range 3 * maxSeeds {
		fmt.Fprintf(&seeds, "site%d.example\n", i)
	}
	if c := describe(t, loose(t, "seeds.txt", seeds.String())); len(c.Seeds) != maxSeeds || c.Totals.Seeds != 3*maxSeeds || c.Crawler != "" {
		t.Errorf("%d seeds kept of %d, crawler %q", len(c.Seeds), c.Totals.Seeds, c.Crawler)
	}
}

// archiveEndingWith has a sound report, then a header and that many zero bytes.
func archiveEndingWith(t *testing.T, h tar.Header, zeros int) string {
	var b bytes.Buffer
	z, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed)
	w := tar.NewWriter(z)
	report := crawlReport("Finished", "1s", 1)
	must(t, w.WriteHeader(&tar.Header{Name: "./crawl-report.txt", Size: int64(len(report))}))
	_, err := w.Write([]byte(report))
	must(t, errors.Join(err, w.WriteHeader(&h)))
	for ; zeros > 0; zeros -= 1 << 20 {
		_, err = z.Write(make([]byte, min(zeros, 1<<20)))
		must(t, err)
	}
	must(t, z.Close())
	return b.String()
}

func TestBadFilesAreReportedAndTheRestIsUsed(t *testing.T) {
	sound := archiveEndingWith(t, tar.Header{Name: "x"}, 1024)
	for name, c := range map[string]struct {
		archive string
		want    finding.Code
	}{
		"dots":      {archiveEndingWith(t, tar.Header{Name: "../../crawl-report.txt"}, 1024), CodeUnsafeName},
		"absolute":  {archiveEndingWith(t, tar.Header{Name: "/x"}, 1024), CodeUnsafeName},
		"link":      {archiveEndingWith(t, tar.Header{Name: "x", Typeflag: tar.TypeSymlink, Linkname: "../y"}, 1024), CodeUnsafeName},
		"huge":      {archiveEndingWith(t, tar.Header{Name: "crawl.log", Size: 1 << 40}, 1024), CodeTooLarge},
		"padding":   {archiveEndingWith(t, tar.Header{Name: "x"}, 2*minExpansion), CodeTooLarge},
		"long line": {archiveEndingWith(t, tar.Header{Name: "job.log", Size: 2 << 20}, 2<<20), CodeUnreadable},
		"no XML":    {archiveEndingWith(t, tar.Header{Name: "order.xml", Size: 512}, 512), CodeUnreadable},
		"cut":       {sound[:len(sound)-6], CodeUnreadable},
	} {
		got := describe(t, loose(t, "a.tar.gz", c.archive))
		if f := got.Findings[0]; f.Code != c.want || f.File != "a.tar.gz" || got.Name != "Žně" {
			t.Errorf("%s: name %q, %v", name, got.Name, got.Findings)
		}
	}
	for _, file := range []string{"a.tar.gz", "crawl-report.txt", "state.job", "order.xml"} {
		for _, content := range []string{"", "something else"} {
			if got := describe(t, loose(t, file, content)).Findings; len(got) == 0 || got[0].Code != CodeUnreadable {
				t.Errorf("%s holding %q: %v", file, content, got)
			}
		}
	}
}

func TestFailuresOfTheSystemAreErrors(t *testing.T) {
	for _, rel := range []string{"a.tar.gz", "crawl-report.txt", "seeds.txt"} {
		if _, err := Describe(t.Context(), []Source{fileSource(t.TempDir(), rel)}); err == nil {
			t.Errorf("%s: a file that cannot be read gives no error", rel)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Describe(ctx, loose(t, "a.tar.gz", packed(t, nil))); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestArchiveDependsOnNamesAndContentsAlone(t *testing.T) {
	long := strings.Repeat("ž", 120) + "\xff/crawl.log"
	archive := packed(t, loose(t, "a.log", "one", long, "two"))
	copied := loose(t, long, "two", "a.log", "one")
	opened, err := copied[0].Open()
	must(t, err)
	defer opened.Close()
	must(t, os.Chtimes(opened.(*os.File).Name(), time.Time{}, time.Unix(1e9, 0)))
	if packed(t, copied) != archive {
		t.Error("a copy of the files gives other bytes")
	}
	cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "tar"), "-xzOf", "-")
	cmd.Stdin = strings.NewReader(archive)
	if out, err := cmd.Output(); string(out) != "onetwo" {
		t.Errorf("tar reads %q, %v", out, err)
	}
}

func FuzzParsers(f *testing.F) {
	for _, seed := range []string{beans, crawlReport("Finished", "1d", 1), fetch("2020-01-01T10:00:00"), "20100224131803930 INFO FINISHED\na\nb"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r := &run{}
		for _, p := range parsers {
			err := p.parse(input{Reader: strings.NewReader(text), size: int64(len(text)), run: r, seeds: &seedList{all: map[string]bool{}}})
			if err != nil && !isContentFault(err) {
				t.Errorf("%s blames the system: %v", p.name, err)
			}
		}
		if c := combine([]*run{r}); min(c.Totals.Bytes, c.Totals.Documents, c.Totals.Hosts, c.Totals.Seeds) < 0 {
			t.Errorf("totals = %v", c.Totals)
		}
	})
}

func fileSource(path, rel string) Source {
	return Source{Rel: rel, Open: func() (fs.File, error) { return os.Open(path) }}
}
