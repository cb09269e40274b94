package oaiprovider_test

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"
	"github.com/google/go-cmp/cmp"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/query"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/web/oaiprovider"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline"
)

func equal(tb testing.TB, what string, got []string, want ...string) {
	tb.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		tb.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func (s *site) packages() (list []catalog.Package, identifiers []string) {
	list, err := s.archive.Repository().Catalog.Packages(s.Context(), catalog.PackageFilter{})
	must(s, err)
	for _, p := range list {
		identifiers = append(identifiers, strings.Replace("urn:uuid:"+p.ID, "uuid:"+topicsID, "ltp:"+topicsID, 1))
	}
	if len(list) != 7 {
		s.Fatalf("%d packages are stored, want 7", len(list))
	}
	return list, slices.Sorted(slices.Values(identifiers))
}

func TestEmptyRepository(t *testing.T) {
	s := newSite(t, oaiprovider.Options{})
	equal(t, "base URL", texts(s.get("verb=Identify"), "baseURL"), s.url)
	equal(t, "errors", []string{codeOf(s.get("verb=ListSets")), codeOf(s.get("verb=ListRecords&metadataPrefix=mods"))},
		"noSetHierarchy", "noRecordsMatch")
	s.checkSchemas(t)
}

func TestVerbs(t *testing.T) {
	s := newSite(t, oaiprovider.Options{Name: markup, AdminEmail: "archive@example.org", BaseURL: "https://example.org/oai", PageSize: 1})
	s.ingest()
	list, all := s.packages()
	container := list[1]
	for _, ask := range []func(string) *etree.Element{s.get, s.post} {
		identify := texts(ask("verb=Identify"), "Identify/*")
		equal(t, "Identify", identify[:4], markup, "https://example.org/oai", "2.0", "archive@example.org")
		equal(t, "earliestDatestamp", identify[4:5], texts(ask("verb=ListIdentifiers&metadataPrefix=mods"), "datestamp")...)
		equal(t, "formats", texts(ask("verb=ListMetadataFormats"), "metadataPrefix"), "oai_dc", "mods")
		equal(t, "formats of one", texts(ask("verb=ListMetadataFormats&identifier="+all[0]), "metadataPrefix"), "oai_dc", "mods")
		equal(t, "first set", texts(ask("verb=ListSets"), "setSpec"), serialsID)
		equal(t, "first record", texts(ask("verb=ListRecords&metadataPrefix=mods"), "setSpec"), serialsID)

		dc := ask("verb=GetRecord&metadataPrefix=oai_dc&identifier=urn:uuid:" + container.ID)
		equal(t, "dc", slices.Concat(texts(dc, "dc:title"), texts(dc, "dc:relation"), texts(dc, "dc:date")),
			container.Name, "urn:uuid:"+serialsID, container.FirstCapture.Format("2006-01-02"))
		equal(t, "mods", texts(ask("verb=GetRecord&metadataPrefix=mods&identifier=urn:ltp:"+topicsID), "mods:title"), markup)
	}
	equal(t, "sets", s.list("verb=ListSets", "setName", nil), "Serials-2012-09-1M", markup)
	if got := s.list("verb=ListIdentifiers&metadataPrefix=mods&set="+topicsID, "setSpec", nil); !slices.Equal(got, slices.Repeat([]string{topicsID}, 3)) {
		t.Errorf("the set holds %q", got)
	}
	s.checkSchemas(t)
}

func TestDebiansClientHarvestsEverything(t *testing.T) {
	client := testenv.Tool(t, "oai_pmh")
	s := newSite(t, oaiprovider.Options{PageSize: 2})
	s.ingest()
	list, all := s.packages()
	for _, prefix := range []string{"oai_dc", "mods"} {
		cmd := exec.CommandContext(t.Context(), client, "--request", "ListRecords", "--metadataPrefix", prefix, s.url)
		cmd.Env = []string{} // no proxy
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("oai_pmh: %v\n%s", err, out)
		}
		var got []string
		for _, match := range regexp.MustCompile(`(?m)(?:^|\f)identifier: (.*)$`).FindAllSubmatch(out, -1) {
			got = append(got, string(match[1]))
		}
		equal(t, prefix, slices.Sorted(slices.Values(got)), all...)
		for _, p := range list {
			if p.Kind == catalog.KindContainer && !bytes.Contains(out, []byte(">"+p.Name+"<")) {
				t.Errorf("%s: no record has the title %s", prefix, p.Name)
			}
		}
	}
}

func TestDamagedPackagesStayInTheList(t *testing.T) {
	var log bytes.Buffer
	s := newSite(t, oaiprovider.Options{PageSize: 4, Log: slog.New(slog.NewTextHandler(&log, nil))})
	s.ingest()
	list, all := s.packages()
	store := s.archive.Repository().Store
	must(t, os.RemoveAll(store.Dir(list[1].ID)))
	rotten := filepath.Join(store.Dir(list[2].ID), "v1", "content", packages.METSPath(list[2].ID))
	text, err := os.ReadFile(rotten)
	must(t, err)
	must(t, os.Remove(rotten))
	must(t, os.WriteFile(rotten, bytes.ReplaceAll(text, []byte("titleInfo"), []byte("titleInfn")), 0o600))

	for _, prefix := range []string{"oai_dc", "mods"} {
		query := "verb=ListRecords&metadataPrefix=" + prefix
		equal(t, prefix, slices.Sorted(slices.Values(s.list(query, "header/identifier", nil))), all...)
		titles := s.list(query, "title", nil)
		for _, p := range list[1:3] {
			if !slices.Contains(titles, p.Name) || !strings.Contains(log.String(), p.ID) {
				t.Errorf("%s: %s is not in the titles %q or the log\n%s", prefix, p.Name, titles, &log)
			}
		}
	}
	if strings.Contains(log.String(), list[3].ID) {
		t.Errorf("a sound package is logged:\n%s", &log)
	}
	s.checkSchemas(t)
}

func TestErrors(t *testing.T) {
	s := newSite(t, oaiprovider.Options{PageSize: 1})
	s.ingest()
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "empty.warc.gz"), nil, 0o600))
	report, err := s.archive.Ingest(t.Context(), pipeline.IngestOptions{}, dir)
	must(t, err)
	held := "urn:uuid:" + report.Harvests[0].Containers[0].ID
	token := texts(s.get("verb=ListRecords&metadataPrefix=mods"), "resumptionToken")[0]

	const list, record = "verb=ListRecords&metadataPrefix=mods", "verb=GetRecord&metadataPrefix=mods&identifier="
	cases := map[string][]string{
		"badVerb": {"", "verb=", "verb=identify", "verb=Identify&verb=Identify"},
		"badArgument": {
			"verb=Identify&x=1", "verb=Identify&%zz", "verb=Identify&resumptionToken=x", "verb=ListRecords", "verb=GetRecord&metadataPrefix=mods",
			record, list + "&metadataPrefix=mods", list + "&resumptionToken=" + token, list + "&set=", list + "&set=a::b",
			list + "&from=2020-02-30", list + "&from=0000-01-01", list + "&from=2020-01-01T1:00:00Z", list + "&until=2020-01-01T01:00:00.5Z",
			list + "&from=2020-01-01T00:00:00%2B01:00", list + "&from=2020-01-01&until=2020-01-02T00:00:00Z", list + "&from=2020-01-02&until=2020-01-01",
		},
		"badResumptionToken": {
			"verb=ListSets&resumptionToken=" + token, "verb=ListIdentifiers&resumptionToken=" + token,
			"verb=ListRecords&resumptionToken=" + token[:len(token)-2], "verb=ListRecords&resumptionToken=" + token[4:8] + token[:4] + token[8:],
		},
		"cannotDisseminateFormat": {"verb=ListRecords&metadataPrefix=marc21", "verb=GetRecord&metadataPrefix=MODS&identifier=urn:uuid:" + serialsID, record + held},
		"idDoesNotExist":          {record + serialsID, record + "urn:ltp:" + serialsID, record + "urn:ltp:", "verb=ListMetadataFormats&identifier=urn:ltp:none"},
		"noMetadataFormats":       {"verb=ListMetadataFormats&identifier=" + held},
		"noRecordsMatch":          {list + "&set=none", list + "&set=a:b", list + "&until=0001-01-01", list + "&from=9999-12-31"},
	}
	for _, hostile := range []string{markup, "\x00\x1b", "\xff\ufffe", "%zz", "' OR 1=1 --", "../../x y", "http://[a:b/#\\#", strings.Repeat("ž", 5000)} {
		hostile = url.QueryEscape(hostile)
		cases["badVerb"] = append(cases["badVerb"], "verb="+hostile)
		cases["badArgument"] = append(cases["badArgument"], list+"&"+hostile+"=1", list+"&set="+hostile, list+"&from="+hostile, "verb=ListRecords&metadataPrefix="+hostile)
		cases["badResumptionToken"] = append(cases["badResumptionToken"], "verb=ListRecords&resumptionToken="+hostile)
		cases["idDoesNotExist"] = append(cases["idDoesNotExist"], record+hostile, record+"urn:ltp:"+hostile)
	}
	for code, queries := range cases {
		for _, query := range queries {
			for _, answer := range []*etree.Element{s.get(query), s.post(query)} {
				echoed := len(answer.SelectElement("request").Attr) > 0
				if codeOf(answer) != code || echoed == (code == "badVerb" || code == "badArgument") {
					t.Errorf("%.200s: %q with arguments echoed %t, want %s", query, codeOf(answer), echoed, code)
				}
			}
		}
	}
	equal(t, "a huge form", []string{codeOf(s.post(record + strings.Repeat("x", 70_000)))}, "badArgument")
	s.checkSchemas(t)
}

func TestHTTPFailures(t *testing.T) {
	queries := newSite(t, oaiprovider.Options{}).archive.Queries()
	handler, err := oaiprovider.New(queries, oaiprovider.Options{})
	must(t, err)
	must(t, queries.Catalog.Close())
	for method, want := range map[string]int{http.MethodPut: http.StatusMethodNotAllowed, http.MethodGet: http.StatusServiceUnavailable} {
		answer := httptest.NewRecorder()
		handler.ServeHTTP(answer, httptest.NewRequestWithContext(t.Context(), method, "/oai?verb=ListSets", nil))
		if answer.Code != want {
			t.Errorf("%s without a catalog: %d, want %d", method, answer.Code, want)
		}
	}
}

func TestBadOptions(t *testing.T) {
	for _, options := range []oaiprovider.Options{{AdminEmail: "root"}, {BaseURL: "example.org/oai"}, {BaseURL: "http://example.org/?a"}, {PageSize: -1}} {
		if _, err := oaiprovider.New(query.Queries{}, options); err == nil {
			t.Errorf("%+v is accepted", options)
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add("verb=ListRecords&metadataPrefix=mods&from=2020-01-01&set=harvest")
	f.Add("verb=GetRecord&metadataPrefix=oai_dc&identifier=urn:ltp:a")
	f.Add("verb=ListSets&resumptionToken=AAAAAHt9")
	s := newSite(f, oaiprovider.Options{})
	s.put("a", 1, "2020-01-01T00:00:00Z")
	f.Fuzz(func(t *testing.T, query string) {
		if answer := (&site{TB: t, url: s.url, answers: s.answers}).post(query); len(answer.ChildElements()) != 3 {
			t.Errorf("the answer has %d parts, want date, request and result", len(answer.ChildElements()))
		}
	})
}
