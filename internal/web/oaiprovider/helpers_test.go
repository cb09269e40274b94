package oaiprovider_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/web/oaiprovider"
	"example.org/ltp/pipeline"
)

// site is a repository with its provider on a loopback server.
type site struct {
	testing.TB
	archive *pipeline.Archive
	url     string
	// answers is the folder of all that the provider said.
	answers string
	asked   int
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func newSite(tb testing.TB, options oaiprovider.Options) *site {
	tb.Helper()
	archive, err := pipeline.Open(tb.Context(), pipeline.Options{Dir: filepath.Join(tb.TempDir(), "repo"), Create: true})
	must(tb, err)
	tb.Cleanup(func() { _ = archive.Close() })
	handler, err := oaiprovider.New(archive.Queries(), options)
	must(tb, err)
	server := httptest.NewServer(http.StripPrefix("/oai", handler))
	tb.Cleanup(server.Close)
	return &site{TB: tb, archive: archive, url: server.URL + "/oai", answers: tb.TempDir()}
}

// checkSchemas validates every answer so far, in a subtest that may be skipped by itself.
func (s *site) checkSchemas(t *testing.T) {
	t.Run("schemas", func(t *testing.T) {
		files, err := filepath.Glob(filepath.Join(s.answers, "*"))
		must(t, err)
		testenv.ValidXML(t, "all.xsd", files...)
	})
}

const (
	serialsID = "0a1b2c3d-0000-4000-8000-000000000001"
	topicsID  = "Topics-2018.x"
	markup    = `Žluť <b>&amp;"]]>`
)

// ingest stores two harvests and five containers.
func (s *site) ingest() {
	for _, h := range []fixtures.Harvest{
		{Name: "Serials-2012-09-1M", ID: serialsID, Full: true, Containers: 3, Captures: 2},
		{ID: topicsID, Full: true, ARC: true, Containers: 2, Captures: 2},
	} {
		dir, options := filepath.Join(s.TempDir(), "crawl"), pipeline.IngestOptions{}
		if h.Name == "" {
			options.Name = markup
		}
		fixtures.WriteHarvest(s, dir, h)
		_, err := s.archive.Ingest(s.Context(), options, dir)
		must(s, err)
	}
}

// summary is a package that is in the catalog only.
func summary(id, harvest string, version int, updated time.Time) catalog.Summary {
	return catalog.Summary{Package: catalog.Package{
		ID: id, Kind: catalog.KindContainer, Name: id + ".warc.gz", Harvest: harvest, Version: version, Updated: updated,
	}}
}

func (s *site) put(id string, version int, updated string) {
	when, err := time.Parse(time.RFC3339Nano, updated)
	must(s, err)
	must(s, s.archive.Repository().Catalog.Put(s.Context(), summary(id, "harvest", version, when)))
}

func (s *site) get(query string) *etree.Element {
	s.Helper()
	return s.ask(http.MethodGet, s.url+"?"+query, "")
}

func (s *site) post(query string) *etree.Element {
	s.Helper()
	return s.ask(http.MethodPost, s.url, query)
}

func (s *site) ask(method, address, form string) *etree.Element {
	s.Helper()
	request, err := http.NewRequestWithContext(s.Context(), method, address, strings.NewReader(form))
	must(s, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := http.DefaultClient.Do(request)
	must(s, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(s, err)
	if response.StatusCode != http.StatusOK || !strings.HasPrefix(response.Header.Get("Content-Type"), "text/xml") {
		s.Fatalf("%s %s: %s\n%s", address, form, response.Status, body)
	}
	s.asked++
	must(s, os.WriteFile(filepath.Join(s.answers, fmt.Sprintf("%d.xml", s.asked)), body, 0o600))
	document := etree.NewDocument()
	must(s, document.ReadFromBytes(body))
	return document.Root()
}

// list follows the tokens of a list and returns the texts at path. It calls between after each page but the last.
func (s *site) list(query, path string, between func()) (found []string) {
	s.Helper()
	values, err := url.ParseQuery(query)
	must(s, err)
	for page := 1; page < 100; page++ {
		answer := s.get(query)
		found = append(found, texts(answer, path)...)
		token := answer.FindElement("*/resumptionToken")
		if page > 1 && token == nil {
			s.Fatalf("page %d has no resumptionToken (error %q)", page, codeOf(answer))
		}
		if token == nil || token.Text() == "" {
			return found
		}
		if between != nil {
			between()
		}
		query = "verb=" + values.Get("verb") + "&resumptionToken=" + token.Text()
	}
	s.Fatal("the list does not end")
	return nil
}

func texts(answer *etree.Element, path string) (found []string) {
	for _, element := range answer.FindElements(".//" + path) {
		found = append(found, element.Text())
	}
	return found
}

func codeOf(answer *etree.Element) string {
	if element := answer.SelectElement("error"); element != nil {
		return element.SelectAttrValue("code", "")
	}
	return ""
}
