package naming

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"example.org/ltp/internal/dev/testenv"
)

func TestParse(t *testing.T) {
	for name, want := range map[string]string{
		"V6M_2017-10-05":                  "{Serials [6M] [V6M 2017-10-05]}",
		"Serials 2013-07-1M_ArchiveIt":    "{Serials [1M] [2013-07 1M ArchiveIt]}",
		"Serials-2015-04_05_06-1M_12M_V1": "{Serials [1M 12M] [2015-04_05_06 1M 12M V1]}",
		"SERIALS-2016-05-12M_V-NC":        "{Serials [12M] [2016-05 12M V-NC]}",
		"Serials_2021-04_12M-2M_OneShot":  "{Serials [12M 2M] [2021-04 12M 2M OneShot]}",
		"Topics-2018-01-T2018VolPrezII":   "{Topics [] [2018-01 T2018VolPrezII]}",
		"Test-2017-05-00-ekf.vsb.cz":      "{Tests [] [2017-05 00 ekf.vsb.cz]}",
		"CZ-2015-12":                      "{Totals [] [CZ 2015-12]}",
		"V-1_2019-01":                     "{Serials [] [V-1 2019-01]}",
		"Karel IV.":                       "{ [] [Karel IV.]}",
		"":                                "{ [] []}",
	} {
		if got := fmt.Sprint(Parse(name)); got != want {
			t.Errorf("%q: got %s, want %s", name, got, want)
		}
	}
}

func TestHarvestIDIsGrainerys(t *testing.T) {
	if got := HarvestID("V6M_2017-10-05"); got != "f4961309-a125-5aec-930b-cd9239544811" {
		t.Error(got)
	}
}

func TestPrefix(t *testing.T) {
	for file, want := range map[string]string{
		"arcs/SERIALS-2010-02-20100224131810-00000-crawler05.example.cz.arc.gz": "SERIALS-2010-02",
		"Topics-2018-01-crawler01_-20180112140111676-00001-301~h~7778.warc.gz":  "Topics-2018-01",
		"site-00001.warc.gz": "",
	} {
		if got := Prefix(file); got != want {
			t.Errorf("%s: got %q", file, got)
		}
	}
}

func crawled(prefix, job string) Container {
	return Container{prefix + "-20120925140111676-00001-1~h~1.warc.gz", job}
}

func TestCompareWarnsOnlyOfMixedHarvests(t *testing.T) {
	usual := crawled("SERIALS-2012-09-00", "Serials 2012-09")
	for want, cases := range map[string][][]Container{
		"": {
			{crawled("WEB", "basic")},
			{usual, {File: "extra.warc"}},
			{usual, crawled("SERIALS-2012-09-01", ""), crawled("Serials-2012-09", "serials_2012-09-crawler01")},
			{usual, crawled("Patch", "Serials 2012-09 patch")},
			{crawled("AIT-7-JOB1-SEED1", "7-2020"), crawled("AIT-7-JOB1-SEED2", "7-2020")},
		},
		`file names: "SERIALS-2012-09-00" (SERIALS`: {{usual, usual, crawled("Topics", "")}, {usual, crawled("SERIALS-2012-08", "")}},
		`warcinfo: "Serials 2012-09" (`:             {{usual, crawled("SERIALS-2012-09-00", "Serials 2012-08")}},
	} {
		for _, containers := range cases {
			got := Compare(containers)
			if (got == nil) != (want == "") || !strings.Contains(fmt.Sprint(got), want) {
				t.Errorf("%v: %v", containers, got)
			}
		}
	}
}

func TestWebarchivsNames(t *testing.T) {
	data, err := os.ReadFile(testenv.Data(t, "corpus/webarchiv/harvest-names.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(data)), "\n")[1:] {
		row := strings.Split(line, "\t")
		own := crawled(row[2], row[1])
		if Compare([]Container{own, own}) != nil || Compare([]Container{own, crawled("Stray-2001", "")}) == nil && row[2] != "" {
			t.Errorf("wrong verdict on %v", row)
		}
		if n := Parse(row[3]); strings.HasPrefix(row[3], "Serials") && (n.Type != "Serials" || n.Frequencies[0] != "1M") {
			t.Errorf("%s: %v", row[3], n)
		}
	}
}
