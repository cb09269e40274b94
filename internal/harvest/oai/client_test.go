package oai

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/xmlio"
)

const (
	firstPage = "metadataPrefix=marc21&set=WEBS&verb=ListRecords"
	identify  = "verb=Identify"
)

// The server's clock is far from the test's.
var serverTime = time.Date(2016, 1, 2, 10, 0, 0, 0, time.UTC)

func resume(token string) string { return "resumptionToken=" + token + "&verb=ListRecords" }

func envelope(body string) string {
	return `<?xml version="1.0" encoding="UTF-8"?><OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><responseDate>2016-01-02T10:00:00Z</responseDate>` + body + `</OAI-PMH>`
}

func raw(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, text) }
}

func listOf(token string, ids ...string) string {
	var b strings.Builder
	for _, id := range ids {
		fmt.Fprintf(&b, "<record><header><identifier>%s</identifier></header></record>", id)
	}
	return envelope("<ListRecords>" + b.String() + "<resumptionToken>" + token + "</resumptionToken></ListRecords>")
}

func page(token string, ids ...string) http.HandlerFunc { return raw(listOf(token, ids...)) }

func refuse(code string) http.HandlerFunc {
	return raw(envelope(`<error code="` + code + `">no</error>`))
}

func granularity(value string) http.HandlerFunc {
	return raw(envelope("<Identify><granularity>" + value + "</granularity></Identify>"))
}

func status(code int, retryAfter string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", retryAfter)
		w.WriteHeader(code)
	}
}

func drop(w http.ResponseWriter, _ *http.Request) {
	_, _ = io.WriteString(w, listOf("", "lost")[:200])
	w.(http.Flusher).Flush()
	panic(http.ErrAbortHandler)
}

func hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

// step is a request that the server expects, and its answer.
type step struct {
	query  string
	answer http.HandlerFunc
}

func serve(t *testing.T, options Options, steps ...step) *Client {
	t.Helper()
	var mu sync.Mutex
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		if len(steps) == 0 || steps[0].query != r.URL.RawQuery {
			t.Errorf("unexpected request %s", r.URL.RawQuery)
			mu.Unlock()
			w.WriteHeader(http.StatusNotFound)
			return
		}
		answer := steps[0].answer
		steps = steps[1:]
		mu.Unlock()
		answer(w, r)
	}))
	t.Cleanup(func() {
		server.Close()
		if len(steps) > 0 {
			t.Errorf("never asked for %s", steps[0].query)
		}
	})
	options.Pause, options.Attempts = time.Millisecond, 3
	client, err := New(strings.Replace(server.URL, "//", "//user:secret@", 1)+"/OAI?verb=Identify", options)
	if err != nil {
		t.Fatal(err)
	}
	return client
}

func harvest(ctx context.Context, c *Client, at Position) (ids string, oddities []string, last Position, err error) {
	err = c.ListRecords(ctx, "marc21", "WEBS", at, func(p Page) error {
		for _, record := range p.Records {
			ids += xmlio.Text(xmlio.Child(record, xmlio.AnyNS, "header", "identifier"))
		}
		oddities, last = append(oddities, p.Oddities...), p.Next
		return nil
	})
	return ids, oddities, last, err
}

func TestListsThatFinish(t *testing.T) {
	earlier := Position{Since: time.Date(2015, 6, 7, 8, 9, 10, 0, time.UTC)}
	const bySecond, byDay = "from=2015-06-07T08%3A09%3A09Z&" + firstPage, "from=2015-06-07&" + firstPage
	const seconds = "YYYY-MM-DDThh:mm:ssZ"
	for name, c := range map[string]struct {
		at       Position
		steps    []step
		want     string
		oddities int
	}{
		"pages":      {want: "abc", steps: []step{{firstPage, page(" 1:W+&amp; x\n", "a", "b")}, {resume("1%3AW%2B%26%20x"), page("2")}, {resume("2"), page("", "c")}}},
		"empty list": {steps: []step{{firstPage, refuse(codeNoRecords)}}},
		"empty end":  {want: "a", steps: []step{{firstPage, page("1", "a")}, {resume("1"), refuse(codeNoRecords)}}},
		"one token":  {want: "abc", steps: []step{{firstPage, page("1", "a")}, {resume("1"), page("1", "b")}, {resume("1"), page("", "c")}}},
		"token expires": {want: "aab", steps: []step{
			{firstPage, page("1", "a")}, {resume("1"), refuse(codeBadToken)}, {firstPage, page("1", "a")}, {resume("1"), page("", "b")},
		}},
		"token expires with 400": {want: "aab", steps: []step{
			{firstPage, page("1", "a")},
			{resume("1"), func(w http.ResponseWriter, r *http.Request) { w.WriteHeader(400); refuse(codeBadToken)(w, r) }},
			{firstPage, page("", "a", "b")},
		}},
		"busy":        {want: "a", steps: []step{{firstPage, status(503, "")}, {firstPage, status(502, "soon")}, {firstPage, page("", "a")}}},
		"dropped":     {want: "ab", steps: []step{{firstPage, page("1", "a")}, {resume("1"), drop}, {resume("1"), page("", "b")}}},
		"cut cleanly": {want: "a", steps: []step{{firstPage, raw(listOf("", "lost")[:200])}, {firstPage, page("", "a")}}},
		"bad bytes":   {want: "a  b", oddities: 1, steps: []step{{firstPage, page("", "a\x1f&#x1E;b")}}},
		"not UTF-8":   {want: "příliš žluťoučký\uFFFD", oddities: 1, steps: []step{{firstPage, page("", "příliš žluťoučký\xe9")}}},
		"item error": {want: "a", oddities: 1, steps: []step{{firstPage, raw(strings.Replace(listOf("", "a"), "<ListRecords>",
			`<error code="cannotDisseminateFormat">the format is not supported by the item</error><ListRecords>`, 1))}}},
		"seconds":      {at: earlier, steps: []step{{identify, granularity(seconds)}, {bySecond, refuse(codeNoRecords)}}},
		"days":         {at: earlier, steps: []step{{identify, granularity("YYYY-MM-DD")}, {byDay, refuse(codeNoRecords)}}},
		"no Identify":  {at: earlier, steps: []step{{identify, refuse("badVerb")}, {byDay, refuse(codeNoRecords)}}},
		"only claimed": {at: earlier, steps: []step{{identify, granularity(seconds)}, {bySecond, refuse("badArgument")}, {byDay, page("")}}},
		"clock set back": {
			at: Position{Since: serverTime.Add(time.Hour)}, steps: []step{{identify, granularity(seconds)}, {firstPage, page("")}},
		},
		"resumed":   {at: Position{Token: "7", Started: serverTime}, want: "z", steps: []step{{resume("7"), page("", "z")}}},
		"forgotten": {at: Position{Token: "7", Started: earlier.Since}, want: "a", steps: []step{{resume("7"), refuse(codeNoRecords)}, {firstPage, page("", "a")}}},
	} {
		t.Run(name, func(t *testing.T) {
			ids, oddities, last, err := harvest(t.Context(), serve(t, Options{}, c.steps...), c.at)
			if err != nil || ids != c.want || len(oddities) != c.oddities || !cmp.Equal(last, Position{Since: serverTime}) {
				t.Errorf("records %q, oddities %q, position %+v, error %v", ids, oddities, last, err)
			}
		})
	}
}

func TestListsThatFail(t *testing.T) {
	thrice := func(h http.HandlerFunc) []step { return []step{{firstPage, h}, {firstPage, h}, {firstPage, h}} }
	var expiring []step
	for range maxRestarts + 1 {
		expiring = append(expiring, step{firstPage, page("1", "a")}, step{resume("1"), refuse(codeBadToken)})
	}
	endless := []step{{firstPage, page("0")}}
	for i := range maxStalePages + 1 {
		endless = append(endless, step{resume(fmt.Sprint(i)), page(fmt.Sprint(i + 1))})
	}
	cases := map[string][]step{
		"HTTP 503 Service Unavailable (3 attempts)": thrice(status(503, "")),
		"dropped the connection":                    thrice(drop),
		"a wait of 24h":                             {{firstPage, status(503, "86400")}},
		"HTTP 403":                                  {{firstPage, status(403, "")}},
		"not OAI-PMH":                               {{firstPage, raw("<html><p>Log in</html>")}},
		"neither ListRecords nor an error":          {{firstPage, raw(envelope(""))}},
		"in a circle":                               {{firstPage, page("1", "a")}, {resume("1"), page("2", "b")}, {resume("2"), page("1", "a")}},
		"lead in a circle":                          endless,
		"less busy":                                 expiring,
		"larger than 4096 bytes": {{firstPage, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			z := gzip.NewWriter(w)
			_, _ = z.Write(make([]byte, 1<<20))
			_ = z.Close()
		}}},
	}
	for code, next := range advice {
		cases[code+` ("no"); `+next] = []step{{firstPage, refuse(code)}}
	}
	for want, steps := range cases {
		t.Run(want, func(t *testing.T) {
			_, _, last, err := harvest(t.Context(), serve(t, Options{MaxBytes: 4096}, steps...), Position{})
			if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") || !last.Since.IsZero() {
				t.Errorf("position %+v, error %v", last, err)
			}
		})
	}
}

func TestTimeout(t *testing.T) {
	client := serve(t, Options{Timeout: 300 * time.Millisecond}, step{firstPage, hang}, step{firstPage, page("", "a")})
	if ids, _, _, err := harvest(t.Context(), client, Position{}); ids != "a" || err != nil {
		t.Error(ids, err)
	}
}

func TestRetryAfterIsObeyed(t *testing.T) {
	client := serve(t, Options{}, step{firstPage, status(503, "1")}, step{firstPage, page("", "a")})
	start := time.Now()
	if ids, _, _, err := harvest(t.Context(), client, Position{}); ids != "a" || err != nil || time.Since(start) < time.Second {
		t.Error(ids, err, time.Since(start))
	}
	header := http.Header{"Date": {serverTime.Format(http.TimeFormat)}, "Retry-After": {serverTime.Add(time.Minute).Format(http.TimeFormat)}}
	if got := retryAfter(header); got != time.Minute {
		t.Errorf("a date a minute ahead of the server's gives %s", got)
	}
}

func TestInterruptEndsAWait(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	client := serve(t, Options{}, step{firstPage, func(w http.ResponseWriter, r *http.Request) {
		time.AfterFunc(50*time.Millisecond, cancel)
		status(503, "3000")(w, r)
	}})
	if _, _, _, err := harvest(ctx, client, Position{}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestAlephAnswer(t *testing.T) {
	data, err := os.ReadFile(testenv.Data(t, "corpus", "webarchiv", "oai", "ListRecords-deleted.xml"))
	if err != nil {
		t.Fatal(err)
	}
	client := serve(t, Options{}, step{firstPage, raw(string(data))}, step{resume("201412292217024999999999999999SKC%3ASKCM"), page("")})
	ids, _, last, err := harvest(t.Context(), client, Position{})
	if err != nil || strings.Count(ids, "SKC01") != 2 || last.Since.Format(time.RFC3339) != "2022-04-13T07:42:59Z" {
		t.Error(ids, last, err)
	}
}

// Loopback addresses never go through a proxy, so the choice is checked and nothing is sent.
func TestProxyVariables(t *testing.T) {
	t.Setenv("HTTP_PROXY", "http://127.0.0.1:3128")
	t.Setenv("NO_PROXY", "inside.invalid")
	for address, want := range map[string]bool{"http://outside.invalid/OAI": true, "http://inside.invalid/OAI": false} {
		client, err := New(address, Options{})
		if err != nil {
			t.Fatal(err)
		}
		proxy, err := client.http.Transport.(*http.Transport).Proxy(&http.Request{URL: client.base})
		if err != nil || (proxy != nil) != want {
			t.Error(address, proxy, err)
		}
	}
}

func TestBadAddresses(t *testing.T) {
	for _, address := range []string{"", "catalogue.invalid/OAI", "file:///records.xml", "http://", "http://catalogue.invalid/OAI?set=WEBS"} {
		if _, err := New(address, Options{}); err == nil {
			t.Errorf("%q was taken", address)
		}
	}
}

func FuzzParseAnswer(f *testing.F) {
	f.Add([]byte(listOf("1", "a\x01")))
	f.Add([]byte(envelope(`<error code="noRecordsMatch"/>`)))
	f.Fuzz(func(t *testing.T, data []byte) {
		if a, err := parseAnswer(data, "ListRecords"); (a == nil) == (err == nil) {
			t.Fatal(a, err)
		}
	})
}
