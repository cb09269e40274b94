package oaiprovider_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/web/oaiprovider"
)

func (s *site) ids(arguments string, between func()) string {
	found := s.list("verb=ListIdentifiers&metadataPrefix=oai_dc"+arguments, "identifier", between)
	return strings.ReplaceAll(strings.Join(found, ""), "urn:ltp:", "")
}

func TestFromAndUntilAreInclusive(t *testing.T) {
	s := newSite(t, oaiprovider.Options{PageSize: 1})
	s.put("a", 1, "2020-05-01T23:59:59.999Z")
	s.put("b", 1, "2020-05-02T00:00:00Z")
	s.put("c", 1, "2020-05-02T12:00:00.5Z")
	s.put("d", 1, "2020-05-02T23:59:59.999Z")
	s.put("e", 1, "2020-05-03T00:00:00Z")
	for arguments, want := range map[string]string{
		"":                                  "abcde",
		"&from=0001-01-01&until=9999-12-31": "abcde",
		"&from=2020-05-02&until=2020-05-02": "bcd",
		"&from=2020-05-02":                  "bcde",
		"&until=2020-05-01":                 "a",
		"&until=1969-12-31":                 "",
		"&from=2020-05-02T12:00:01Z":        "de",
		"&until=2020-05-02T11:59:59Z":       "ab",
		"&from=2020-05-02T12:00:00Z&until=2020-05-02T12:00:00Z": "c",
	} {
		if got := s.ids(arguments, nil); got != want {
			t.Errorf("%q lists %q, want %q", arguments, got, want)
		}
	}
	s.checkSchemas(t)
}

func TestTokensSurviveChanges(t *testing.T) {
	s := newSite(t, oaiprovider.Options{PageSize: 2})
	for _, id := range strings.Split("bcdefg", "") {
		s.put(id, 1, "2020-05-01T00:00:00Z")
	}
	got := s.ids("", func() {
		s.put("b", 2, "2020-05-02T00:00:00Z") // seen already
		s.put("e", 2, "2020-05-03T00:00:00Z") // not yet seen
		s.put("a", 1, "2020-05-04T00:00:00Z") // new, and first by ID
	})
	if want := "bc" + "dfg" + "bea"; got != want {
		t.Errorf("listed %q, want %q", got, want)
	}
}

// BenchmarkPage asks for pages of 100 among 100,000 packages in ten harvests.
func BenchmarkPage(b *testing.B) {
	s := newSite(b, oaiprovider.Options{})
	start := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	summaries := make([]catalog.Summary, 100_000)
	for i := range summaries {
		summaries[i] = summary(fmt.Sprintf("p%06d", i*7919%len(summaries)), fmt.Sprint("harvest", i/10_000), 1, start.Add(time.Duration(i)*time.Minute))
	}
	must(b, s.archive.Repository().Catalog.Put(b.Context(), summaries...))
	const list = "verb=ListIdentifiers&metadataPrefix=mods"
	for name, query := range map[string]string{
		"first":    list,
		"late":     "verb=ListIdentifiers&resumptionToken=" + texts(s.get(list+"&from=2020-03-09"), "resumptionToken")[0],
		"last set": list + "&set=harvest9",
		"sets":     "verb=ListSets",
	} {
		b.Run(name, func(b *testing.B) {
			s.TB = b
			for b.Loop() {
				if code := codeOf(s.get(query)); code != "" {
					b.Fatal(code)
				}
			}
		})
	}
}
