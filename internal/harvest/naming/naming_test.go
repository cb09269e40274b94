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

func TestCompareNamesTheStray(t *testing.T) {
	usual := crawled("SERIALS-2012-09-00", "Serials 2012-09")
	for _, folder := range []string{"Serials_2012-09", "warcs"} {
		if got := Compare(folder, []Container{usual, {File: "extra.warc"}}); got != nil {
			t.Errorf("%s: %v", folder, got)
		}
	}
	got := Compare("Serials-2012-09", []Container{usual, usual, crawled("Topics", "")})
	if len(got) != 1 || !strings.Contains(got[0].Message, `"Topics" in file names (Topics-2012`) {
		t.Errorf("got %v", got)
	}
}

func TestWebarchivsNames(t *testing.T) {
	data, err := os.ReadFile(testenv.Data(t, "corpus/webarchiv/harvest-names.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	var disagree []string
	for _, line := range strings.Split(strings.TrimSpace(string(data)), "\n")[1:] {
		row := strings.Split(line, "\t")
		if Compare(row[3], []Container{crawled(row[2], row[1])}) != nil {
			disagree = append(disagree, row[0])
		}
		if n := Parse(row[3]); strings.HasPrefix(row[3], "Serials") && (n.Type != "Serials" || n.Frequencies[0] != "1M") {
			t.Errorf("%s: %v", row[3], n)
		}
	}
	// The rows, by date, whose names differ in a word or number.
	want := "2013-02-04 2014-03-19 2014-04-18 2014-06-06 2014-09-30 2015-10-07 2016-04-06 2016-06-30 2016-09-30 2016-10-17 2016-11-15 " +
		"2017-03-08 2017-04-04 2017-04-25 2017-05-16 2017-05-29 2017-05-30 2017-06-05 2017-11-28"
	if got := strings.Join(disagree, " "); got != want {
		t.Errorf("got %s", got)
	}
}
