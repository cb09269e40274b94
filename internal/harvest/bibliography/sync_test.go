package bibliography

import (
	"context"
	"errors"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/harvest/oai"
	"example.org/ltp/internal/storage/fsys/faultfs"
	"example.org/ltp/internal/usertext"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// marcXML is a web resource whose field 001 holds its system number.
func marcXML(number int, title string, urls ...string) string {
	var b strings.Builder
	fmt.Fprintf(&b, `<record xmlns="http://www.loc.gov/MARC21/slim"><leader>     nai a22      a 4500</leader><controlfield tag="001">web2009%07d</controlfield>`, number)
	fmt.Fprintf(&b, `<datafield tag="245" ind1="0" ind2="0"><subfield code="a">%s</subfield></datafield>`, html.EscapeString(title))
	for _, url := range urls {
		fmt.Fprintf(&b, `<datafield tag="856" ind1="4" ind2="0"><subfield code="u">%s</subfield></datafield>`, html.EscapeString(url))
	}
	return b.String() + "</record>"
}

func saved(tb testing.TB, text string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "file.xml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

// catalogue is an OAI-PMH server that lists its changes in pages of two.
type catalogue struct {
	sync.Mutex
	now      time.Time
	changes  []change
	requests []string
	// intercept may answer a request in the catalogue's place.
	intercept func(w http.ResponseWriter, token string) bool
	client    *oai.Client
}

type change struct {
	at         time.Time
	identifier string
	record     string // "" for a deletion
}

func newCatalogue(t *testing.T, records int) *catalogue {
	c := &catalogue{now: time.Date(2016, 1, 1, 0, 0, 0, 0, time.UTC)}
	for n := 1; n <= records; n++ {
		c.set(n, marcXML(n, "Site", fmt.Sprintf("http://%d.example", n)))
	}
	server := httptest.NewServer(c)
	t.Cleanup(server.Close)
	c.client = must(oai.New(server.URL, oai.Options{Attempts: 2, Pause: time.Millisecond}))
	return c
}

func (c *catalogue) set(number int, record string) {
	c.publish(fmt.Sprintf("oai:library.example:NKC01-%09d", number), record)
}

func (c *catalogue) publish(identifier, record string) {
	c.Lock()
	defer c.Unlock()
	for i := range c.changes {
		if c.changes[i].identifier == identifier {
			c.changes = append(c.changes[:i], c.changes[i+1:]...)
			break
		}
	}
	c.changes = append(c.changes, change{c.now.Add(time.Minute), identifier, record})
	c.now = c.now.Add(time.Hour)
}

func (c *catalogue) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c.Lock()
	defer c.Unlock()
	token := r.FormValue("resumptionToken")
	c.requests = append(c.requests, r.FormValue("verb")+token)
	fmt.Fprintf(w, "<OAI-PMH><responseDate>%s</responseDate>", c.now.Format(time.RFC3339))
	defer fmt.Fprint(w, "</OAI-PMH>")
	if c.intercept != nil && c.intercept(w, token) {
		return
	}
	if r.FormValue("verb") == "Identify" {
		fmt.Fprint(w, "<Identify><granularity>YYYY-MM-DDThh:mm:ssZ</granularity></Identify>")
		return
	}
	from, _ := time.Parse(time.RFC3339, r.FormValue("from"))
	next, _ := strconv.Atoi(token)
	for next < len(c.changes) && c.changes[next].at.Before(from) {
		next++
	}
	if next == len(c.changes) {
		fmt.Fprint(w, `<error code="noRecordsMatch"/>`)
		return
	}
	fmt.Fprint(w, "<ListRecords>")
	for _, ch := range c.changes[next:min(next+2, len(c.changes))] {
		if ch.record == "" {
			fmt.Fprintf(w, `<record><header status="deleted"><identifier>%s</identifier></header></record>`, ch.identifier)
		} else {
			fmt.Fprintf(w, `<record><header><identifier>%s</identifier></header><metadata>%s</metadata></record>`, ch.identifier, ch.record)
		}
	}
	if next+2 < len(c.changes) {
		fmt.Fprintf(w, "<resumptionToken>%d</resumptionToken>", next+2)
	}
	fmt.Fprint(w, "</ListRecords>")
}

type local struct {
	*Copy
	files *faultfs.FS
	temp  string
}

func newLocal(tb testing.TB) local {
	files, dir := faultfs.New(tb), tb.TempDir()
	return local{Open(files, filepath.Join(dir, "catalogue")), files, filepath.Join(dir, "staging")}
}

func (l local) sync(t *testing.T, c *catalogue) (Report, error) {
	return l.Sync(t.Context(), l.temp, c.client, "WEBS")
}

func (l local) contents() map[string]string {
	contents := map[string]string{}
	for _, name := range must(l.names()) {
		contents[name] = string(must(os.ReadFile(filepath.Join(l.recordsDir(), name))))
	}
	return contents
}

func wantReport(t *testing.T, r Report, want string) {
	t.Helper()
	got := fmt.Sprintf("+%d ~%d -%d =%d", r.New, r.Updated, r.Deleted, r.Unchanged)
	for _, f := range r.Findings {
		got += " " + string(f.Code)
	}
	if got != want {
		t.Errorf("got %s, want %s; %v", got, want, r.Findings)
	}
}

func TestSyncFollowsTheCatalogue(t *testing.T) {
	c, l := newCatalogue(t, 5), newLocal(t)
	wantReport(t, must(l.sync(t, c)), "+5 ~0 -0 =0")

	c.requests = nil
	before := l.files.Ops()
	wantReport(t, must(l.sync(t, c)), "+0 ~0 -0 =0")
	if ops := l.files.Ops() - before; len(c.requests) != 2 || ops > 12 {
		t.Errorf("a sync without news took the requests %v and %d operations", c.requests, ops)
	}

	c.set(1, marcXML(1, "Renamed", "http://1.example"))
	c.set(2, "")
	c.set(3, marcXML(3, "Site", "http://3.example"))
	c.set(4, "<error>the format is not supported by the item</error>")
	c.set(6, marcXML(6, "New", "http://6.example"))
	c.set(99, "")
	wantReport(t, must(l.sync(t, c)), "+1 ~1 -1 =1 catalogue-record-skipped")
	d := describe(t, l.Copy, nil, "http://1.example/", "http://2.example/", "http://4.example/")
	if len(d.Sites) != 2 || d.Sites[0].Title != "Renamed" || d.Sites[1].URL != "http://4.example" {
		t.Errorf("%+v", d.Sites)
	}

	c.set(2, marcXML(2, "Back", "http://2.example"))
	c.set(6, "")
	wantReport(t, must(l.sync(t, c)), "+1 ~0 -1 =0")
	testenv.ValidXML(t, "all.xsd", must(filepath.Glob(filepath.Join(l.recordsDir(), "*")))...)
}

func TestEmptySet(t *testing.T) {
	wantReport(t, must(newLocal(t).sync(t, newCatalogue(t, 0))), "+0 ~0 -0 =0 catalogue-no-records")
}

func TestExpiredTokenCountsEachRecordOnce(t *testing.T) {
	c := newCatalogue(t, 5)
	c.intercept = func(w http.ResponseWriter, token string) bool {
		if token == "4" {
			c.intercept = nil
			fmt.Fprint(w, `<error code="badResumptionToken"/>`)
		}
		return token == "4"
	}
	wantReport(t, must(newLocal(t).sync(t, c)), "+5 ~0 -0 =0")
}

func TestBrokenSyncResumesAndMissesNothing(t *testing.T) {
	c, l := newCatalogue(t, 5), newLocal(t)
	c.intercept = func(_ http.ResponseWriter, token string) bool {
		if token == "4" {
			panic(http.ErrAbortHandler)
		}
		return false
	}
	report, err := l.sync(t, c)
	if wantReport(t, report, "+4 ~0 -0 =0"); err == nil {
		t.Fatal("no error")
	}
	// A record of a page that is already done changes between the runs.
	c.Lock()
	c.intercept, c.changes[0].record = nil, marcXML(1, "Renamed")
	c.changes[0].at, c.now = c.now.Add(time.Minute), c.now.Add(time.Hour)
	c.Unlock()
	wantReport(t, must(l.sync(t, c)), "+1 ~0 -0 =0")
	if report := must(l.sync(t, c)); report.Updated != 1 {
		t.Errorf("%+v", report)
	}
}

func TestFaultSweep(t *testing.T) {
	c := newCatalogue(t, 3)
	c.set(8, "")
	seed := saved(t, "<collection>"+marcXML(1, "Old")+marcXML(8, "Gone")+"</collection>")
	file := saved(t, "<collection>"+marcXML(1, "Newer")+marcXML(9, "More")+"</collection>")
	for name, job := range map[string]func(local) (Report, error){
		"sync":   func(l local) (Report, error) { return l.sync(t, c) },
		"import": func(l local) (Report, error) { return l.Import(t.Context(), l.temp, usertext.Decoder{}, file) },
	} {
		start := func() (local, int) {
			l := newLocal(t)
			must(l.Import(t.Context(), l.temp, usertext.Decoder{}, seed))
			return l, l.files.Ops()
		}
		whole, first := start()
		before := whole.contents()
		must(job(whole))
		want := whole.contents()
		for _, fault := range faultfs.Faults() {
			for _, point := range fault.Points(whole.files.Ops() - first) {
				n := first + point
				l, _ := start()
				fault.Arm(l.files, n)
				if _, err := job(l); err == nil {
					t.Fatalf("%s, %s at %d: no error", name, fault.Name, n)
				}
				fault.Recover(l.files)
				got := l.contents()
				for record := range want {
					if got[record] != before[record] && got[record] != want[record] {
						t.Fatalf("%s, %s at %d: %s is neither old nor new", name, fault.Name, n, record)
					}
				}
				must(job(l))
				l.files.PowerLoss()
				if diff := cmp.Diff(want, l.contents()); diff != "" {
					t.Fatalf("%s, %s at %d: %s", name, fault.Name, n, diff)
				}
			}
		}
	}
}

func TestDamageIsReportedAndMended(t *testing.T) {
	c, l := newCatalogue(t, 2), newLocal(t)
	must(l.sync(t, c))
	want := l.contents()
	for _, path := range append(must(filepath.Glob(filepath.Join(l.sourcesDir(), "*"))), filepath.Join(l.recordsDir(), "000000001.xml")) {
		if err := os.Truncate(path, 50); err != nil {
			t.Fatal(err)
		}
	}
	if d := describe(t, l.Copy, nil, "http://2.example"); len(d.Files) != 1 || len(d.Findings) != 1 || d.Findings[0].Code != CodeCopyDamaged {
		t.Errorf("%+v", d.Findings)
	}
	wantReport(t, must(l.sync(t, c)), "+1 ~0 -0 =1 catalogue-copy-damaged")
	if diff := cmp.Diff(want, l.contents()); diff != "" {
		t.Error(diff)
	}
}

func TestNoRecordHidesAnother(t *testing.T) {
	c, l := newCatalogue(t, 1), newLocal(t)
	others := []string{"oai:library.example:SKC01-000000001", "../../x", "../../X", "oai:" + strings.Repeat("ž", 300)}
	for _, identifier := range others {
		c.publish(identifier, marcXML(1, "Other", "http://other.example"))
	}
	wantReport(t, must(l.sync(t, c)), "+5 ~0 -0 =0")
	if names := must(l.names()); len(names) != 5 || names[0] != "000000001-2.xml" {
		t.Error(names)
	}
	for _, identifier := range others {
		c.publish(identifier, "")
	}
	wantReport(t, must(l.sync(t, c)), "+0 ~0 -4 =0")
	if d := describe(t, l.Copy, nil, "http://1.example", "http://other.example"); len(d.Files) != 1 || d.Files[0].Name != "Mets_1.example.xml" {
		t.Errorf("%+v", d.Sites)
	}
}

func TestImportCorpus(t *testing.T) {
	l := newLocal(t)
	dir := testenv.Data(t, "corpus", "webarchiv")
	files := must(filepath.Glob(filepath.Join(dir, "marc", "*.marc.xml")))
	wantReport(t, must(l.Import(t.Context(), l.temp, usertext.Decoder{}, files...)), "+5 ~0 -0 =0")
	files = append(must(filepath.Glob(filepath.Join(dir, "oai", "*"))), filepath.Join(dir, "marc", "web-mountainski.aleph-x.xml"))
	wantReport(t, must(l.Import(t.Context(), l.temp, usertext.Decoder{}, files...)), "+2 ~0 -0 =4 catalogue-file-unreadable catalogue-file-unreadable")

	d := describe(t, l.Copy, nil, "https://www.mountainski.cz/a", "http://stara.galerie.example/")
	want := Site{URL: "http://mountainski.cz", Title: "Mountainski.cz", SystemNumber: "002023182", ISSN: "1804-1051",
		Subjects: []string{"Sport. Hry. Tělesná cvičení", "Athletic and outdoor sports and games"}}
	if len(d.Sites) != 2 || !cmp.Equal(want, d.Sites[0]) || fileNames(d) != "Mets_mountainski.cz.xml Mets_stara.galerie.example.xml" {
		t.Errorf("%+v %s", d.Sites, fileNames(d))
	}
	requireValid(t, d)
}

func TestImport(t *testing.T) {
	l := newLocal(t)
	dated := func(date, title string) string {
		return saved(t, strings.Replace(marcXML(1, title), "<datafield", `<controlfield tag="005">`+date+`</controlfield><datafield`, 1))
	}
	report := must(l.Import(t.Context(), l.temp, usertext.Decoder{}, saved(t, "<record>\n<leader>"), saved(t, "<mods/>"), dated("20200101000000.0", "New")))
	wantReport(t, report, "+1 ~0 -0 =0 catalogue-file-unreadable catalogue-file-unreadable")
	if f := report.Findings[0]; f.File == "" || !strings.HasPrefix(f.Message, "line 2") {
		t.Error(f)
	}
	wantReport(t, must(l.Import(t.Context(), l.temp, usertext.Decoder{}, dated("20100101000000.0", "Old"))), "+0 ~0 -0 =1 catalogue-record-skipped")
	wantReport(t, must(l.Import(t.Context(), l.temp, usertext.Decoder{}, dated("20210101000000.0", "Newer"))), "+0 ~1 -0 =0")

	large := "<collection>" + strings.Repeat("\n", maxWholeFile) + marcXML(5, "Before the cut") + marcXML(6, "Cut")[:90]
	wantReport(t, must(l.Import(t.Context(), l.temp, usertext.Decoder{}, saved(t, large))), "+1 ~0 -0 =0 catalogue-file-unreadable")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := l.Import(ctx, l.temp, usertext.Decoder{}, saved(t, marcXML(2, "Late"))); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
