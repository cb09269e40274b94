package console

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/html"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/config"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline"
)

func elements(tb testing.TB, page string) (all []*html.Node) {
	for node := range must(html.Parse(strings.NewReader(page)))(tb).Descendants() {
		if node.Type == html.ElementNode {
			all = append(all, node)
		}
	}
	return all
}

func links(tb testing.TB, page string) (targets []string) {
	for _, element := range elements(tb, page) {
		for _, attribute := range element.Attr {
			if target, _, _ := strings.Cut(attribute.Val, "#"); element.Data == "a" && attribute.Key == "href" && target != "" {
				targets = append(targets, target)
			}
		}
	}
	return targets
}

// crawl follows every link from the overview, each of which must answer, and returns the pages by path.
func crawl(s *testServer, more ...string) map[string]string {
	s.tb.Helper()
	pages, seen := map[string]string{}, map[string]bool{}
	for next := append([]string{"/"}, more...); len(next) > 0; next = next[1:] {
		if seen[next[0]] {
			continue
		}
		seen[next[0]] = true
		if answer := s.get(next[0]).want(http.StatusOK); strings.HasPrefix(answer.header.Get("Content-Type"), "text/html") {
			pages[next[0]] = answer.body
			next = append(next, links(s.tb, answer.body)...)
		}
	}
	return pages
}

// markup would make an element, or an attribute of the one it stands in.
func markup(where string) string { return `"' onx='1'><blink id=` + where + `>&amp;{{.}}` }

// ingestMarkup stores markup in every place that a crawl or a person can put it.
func ingestMarkup(t *testing.T) (archive *pipeline.Archive, inbox string) {
	archive = openArchive(t, fmt.Sprintf("institution_name = %q\n[formats.\"fmt/11\"]\nrisk = %q\n", markup("institution"), markup("risk")))
	inbox = t.TempDir()
	dir := filepath.Join(inbox, markup("folder"))
	address := "http://example.org/" + strings.ReplaceAll(markup("url"), " ", "/")
	captures := append(fixtures.Pages(1, 4), fixtures.Capture{URL: address, MIME: "x/<blink>", Body: []byte{0, 1, 2}})
	write(t, filepath.Join(dir, markup("stored")+".warc.gz"), fixtures.WARC(markup("warcinfo"), captures...))
	write(t, filepath.Join(dir, "logs", "index", "all.cdx"), []byte(" CDX N b a m s k r M S V g\nx 20120925140111 "+address+"x text/html 200 - - - 1 1 y.warc.gz\n"))
	for i, name := range []string{"held", "skipped", "accepted"} {
		write(t, filepath.Join(dir, markup(name)+".warc.gz"), cutWARC(name, 2+i))
	}
	wrongDigest := "WARC/1.0\r\nWARC-Type: resource\r\nWARC-Record-ID: <urn:uuid:1>\r\nWARC-Date: 2012-09-25T14:01:11Z\r\nWARC-Target-URI: " + address +
		"\r\nWARC-Block-Digest: sha1:" + strings.Repeat("A", 32) + "\r\nContent-Length: 1\r\n\r\nx\r\n\r\n"
	write(t, filepath.Join(dir, "digest.warc"), []byte(wrongDigest))
	h := must(archive.Ingest(t.Context(), pipeline.IngestOptions{Name: markup("harvest")}, dir))(t).Harvests[0]
	for action, name := range map[pipeline.Action]string{pipeline.Skip: "skipped", pipeline.Accept: "accepted"} {
		must(archive.Decide(t.Context(), pipeline.Decision{
			Action: action, Harvest: h.ID, Files: []string{markup(name) + ".warc.gz"}, Reason: markup("reason"), By: markup("by"),
		}))(t)
	}
	return archive, inbox
}

// checkText fails if markup has become part of a page, or if the pages between them do not show each text.
func checkText(t *testing.T, pages map[string]string, scripts int, texts ...string) {
	t.Helper()
	var shown strings.Builder
	for name, page := range pages {
		found := 0
		for _, element := range elements(t, page) {
			if element.Data == "blink" || slices.ContainsFunc(element.Attr, func(a html.Attribute) bool { return strings.HasPrefix(a.Key, "on") || a.Key == "src" }) {
				t.Errorf("%s has <%s %v>", name, element.Data, element.Attr)
			}
			if element.Data == "script" {
				found++
			}
			for child := range element.ChildNodes() {
				if child.Type == html.TextNode {
					shown.WriteString(child.Data)
				}
			}
		}
		if found != scripts || strings.Contains(page, "ZgotmplZ") {
			t.Errorf("%s has %d scripts, or a value that the template gave up on", name, found)
		}
	}
	for _, text := range texts {
		if !strings.Contains(shown.String(), text) {
			t.Errorf("no page shows %s", text)
		}
	}
}

func TestMarkupStaysText(t *testing.T) {
	t.Parallel()
	archive, inbox := ingestMarkup(t)
	everywhere := []string{markup("harvest"), markup("stored"), markup("held"), markup("reason"), markup("by"), markup("risk"), markup("institution"), "<blink/id=url>"}

	settings := archive.Repository().Settings
	settings.Inbox = []string{inbox}
	s := serve(t, archive, Options{Settings: settings})
	asked := url.QueryEscape(markup("asked"))
	pages := crawl(s, "/harvests?q="+asked, "/packages?puid="+asked+"&done="+asked)
	pages["failure"] = s.get(link("packages", markup("path"))).want(http.StatusNotFound).body
	pages["sign-in"] = serve(t, archive, Options{Settings: config.Settings{Token: testToken}}).
		postForm(signInPath, url.Values{"next": {"/" + markup("next")}}).want(http.StatusUnauthorized).body
	checkText(t, pages, 1, append(everywhere, markup("folder"), markup("asked"), "<blink id=path>", "<mets:mets")...)

	out := t.TempDir()
	must(WriteReport(t.Context(), archive, out))(t)
	checkText(t, reportPages(t, out), 0, everywhere...)
}

func TestEveryPageOfAnEmptyArchive(t *testing.T) {
	t.Parallel()
	pages := crawl(serve(t, openArchive(t, ""), Options{}), "/formats")
	for path, want := range map[string]string{
		"/": "No harvests yet", "/harvests": "No harvests yet", "/packages": "No packages yet", "/profile": "Nothing is stored yet",
		"/formats": "No formats yet", "/signatures": "No sweeps yet", "/inbox": "No inbox is set up",
	} {
		if !strings.Contains(pages[path], want) {
			t.Errorf("%s does not say %q", path, want)
		}
	}
}

func TestSearchAndPaging(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	ingestSample(t, archive)
	const id = "big"
	states := []journal.State{journal.Stored, journal.Held, journal.Staged, journal.Queued, journal.Stored}
	addHarvest(t, archive, id, 25, func(n int) journal.State { return states[n%len(states)] })
	s := serve(t, archive, Options{})

	var listed []container
	for page := 1; page <= 5; page++ {
		details := fetch[harvestDetails](s, fmt.Sprintf("/harvests/%s?per_page=7&page=%d", id, page))
		if listed = append(listed, details.Containers...); details.Paging != (paging{Page: page, PerPage: 7, Total: 25}) {
			t.Errorf("paging: %+v", details.Paging)
		}
	}
	order, ids := "", map[string]bool{}
	for _, c := range listed {
		order, ids[c.ID] = order+string(c.State[0]), true
	}
	if order != "hhhhhqqqqqqqqqqssssssssss" || len(ids) != 25 {
		t.Errorf("the pages gave %d containers, in the states %s", len(ids), order)
	}
	s.get("/harvests/big?state=queued&q=warc&per_page=4&page=2").want(http.StatusOK, "5–8 of 10",
		`rel="next" href="/harvests/big?page=3&amp;per_page=4&amp;q=warc&amp;state=queued#containers"`, `name="state" value="queued"`)

	for path, want := range map[string]int{
		"/harvests": 2, "/harvests?q=SKLIZEN+2012": 1, "/harvests?q=Sklizeň": 1, "/harvests?q=%25": 0, "/harvests?state=queued": 1, "/harvests?state=held": 2,
		"/harvests/big?q=-0001+WARC": 10, "/harvests/big?q=-0001&state=held": 2, "/harvests/big?q=n_t": 0,
		"/packages": 2, "/packages?q=a.warc": 1, "/packages?puid=fmt/11": 1, "/packages?harvest=big": 0, "/formats?q=portable+network": 1,
	} {
		if total := fetch[struct{ Paging paging }](s, path).Paging.Total; total != want {
			t.Errorf("%s finds %d, want %d", path, total, want)
		}
	}
}

func TestOverviewTellsWhatNeedsAttention(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	h, stored, held := ingestSample(t, archive)
	s := serve(t, archive, Options{})
	kinds := func() string {
		concerns := slices.DeleteFunc(fetch[overview](s, overviewPath).Attention, func(c concern) bool { return c.Kind == "space" })
		return strings.Join(convert(concerns, func(c concern) string { return c.Kind }), " ")
	}
	expect := func(want string) {
		t.Helper()
		if got := kinds(); got != want {
			t.Errorf("attention: %q, want %q", got, want)
		}
	}
	expect("held")
	s.get("/").want(http.StatusOK, "1 held container in "+h.Name, link("containers", held.ID))

	damage(t, archive, stored.ID)
	s.postJSON("/audits", auditRequest{}).want(http.StatusAccepted, `"count":2`)
	expect("held no-worker")
	s.get("/").want(http.StatusOK, "2 packages to go", "data-busy")
	work(t, archive)
	expect("damage held")
	s.get("/profile").want(http.StatusOK, "Failed package", link("packages", stored.ID))
	s.get(metricsPath).want(http.StatusOK, `ltp_packages{fixity="failed"} 1`, `ltp_containers{state="held"} 1`, "ltp_harvests 1",
		"ltp_needs_person 1", `ltp_concerns{kind="damage"} 1`, `ltp_concerns{kind="replica"} 0`)
	s.get(link("harvests", h.ID)).want(http.StatusOK, "1 damaged", "<h2>Damage</h2>", link("packages", stored.ID))
	s.get(link("packages", stored.ID)).want(http.StatusOK, "<h2>Damage</h2>", `</a> <span class="badge bad">damaged</span>`)
	s.get(link("containers", stored.ID)).want(http.StatusOK, `<span class="badge bad">damaged</span>`)

	check(t, os.WriteFile(archive.Repository().Path("ltp.toml"), []byte(`replicas = ["../second"]`), 0o600))
	s.get("/").want(http.StatusOK, "<h2>Replicas</h2>", "lacks versions of 2 packages")
	s.get(metricsPath).want(http.StatusOK, "ltp_replica_lag_seconds{", `second"} 2`)

	check(t, os.RemoveAll(archive.Repository().Store.Dir(h.ID)))
	s.get(link("packages", h.ID)).want(http.StatusOK, "The store cannot give this package", "Audits and repairs")
	s.get(link("harvests", h.ID)).want(http.StatusOK, held.File)

	addHarvest(t, archive, "left", 2, func(n int) journal.State { return []journal.State{journal.Failed, journal.Queued}[n] })
	expect("damage failed held interrupted")

	closing := &journal.Closing{Harvest: "left", Findings: []finding.Finding{finding.Errorf("harvest-package-failed", "the logs are away")}}
	check(t, archive.Repository().Catalog.Apply(t.Context(), "", journal.Batch{Entries: []journal.Entry{{Time: time.Now(), Closing: closing}}}, nil))
	s.get("/").want(http.StatusOK, "left could not be finished", "the logs are away")
}

func TestAdviceFromVitals(t *testing.T) {
	t.Parallel()
	v := vitals{
		free: 9e9, space: 100e9, backlog: pipeline.Backlog{Audit: 1},
		signatures: signatures{Releases: []pipeline.Release{{Name: "V88", Behind: 9}, {Name: "V118", InUse: true, Behind: 2}}},
		workers:    []pipeline.WorkerStatus{{Host: "a", Stalled: true}},
	}
	got := convert(slices.Concat(v.workerAdvice(), v.spaceAdvice(), v.sweepAdvice()), func(c concern) string { return c.Title })
	want := []string{"Work is queued, and no worker is running", "The repository's disk is nearly full", "2 containers not yet identified with V118"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	if v.free = 10e9; v.spaceAdvice() != nil {
		t.Error("a tenth free counts as nearly full")
	}
}

func TestCharts(t *testing.T) {
	t.Parallel()
	p := profile{Profile: pipeline.Profile{Years: []pipeline.YearCount{{Year: 1970, Bytes: 1e9}, {Year: 2010, Bytes: 3e9}, {Year: 2012, Bytes: 4e9}}}}
	chart := p.GrowthChart()
	got := convert(chart.Columns, func(c column) string {
		return fmt.Sprint(c.Label, " ", c.Value, " ", c.BeforeHeight, "+", c.AddedHeight)
	})
	if want := []string{"1970 1.0 GB 0+22", "2010 4.0 GB 22+63", "2011 4.0 GB 85+0", "2012 8.0 GB 85+85"}; !slices.Equal(got, want) || len(chart.Grid) != 5 {
		t.Errorf("got %q and the grid %v", got, chart.Grid)
	}
	want := []segment{{"0.00%", "99.21%", "good"}, {"99.21%", "0.79%", "warn"}}
	if got := stack([]tally{{"stored", 9999}, {"failed", 0}, {"held", 1}}); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestReadableDescription(t *testing.T) {
	t.Parallel()
	archive := openArchive(t, "")
	_, stored, _ := ingestSample(t, archive)
	page := serve(t, archive, Options{}).get(link("packages", stored.ID)).want(http.StatusOK, "<dt>payload size</dt>", "<dt>captures by domain</dt><dd>.", "2012-09-25 14:01:11")
	if strings.Contains(page.body, "captures in domain") {
		t.Error("each domain has a line of its own")
	}
}
