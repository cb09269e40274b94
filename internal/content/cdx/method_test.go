package cdx

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/spool"
)

func record(kind, id, block string, fields ...string) string {
	fields = append(fields, "WARC-Type: "+kind, "WARC-Record-ID: <urn:x:"+id+">", "WARC-Target-URI: http://example.org/api", "WARC-Date: 2012-09-25T14:01:11Z")
	return fmt.Sprintf("WARC/1.1\r\n%s\r\nContent-Length: %d\r\n\r\n%s\r\n\r\n", strings.Join(fields, "\r\n"), len(block), block)
}

func request(id, method, contentType, body string, fields ...string) string {
	return record("request", id, method+" /api HTTP/1.1\r\nContent-Type: "+contentType+"\r\n\r\n"+body, fields...)
}

func response(status string, fields ...string) string {
	return record("response", status, "HTTP/1.1 "+status+"\r\n\r\n", fields...)
}

const form = "application/x-www-form-urlencoded"

// keysByStatus gives what each key has after the path.
func keysByStatus(t *testing.T, records ...string) map[string]string {
	t.Helper()
	keys := map[string]string{}
	for _, line := range strings.Split(strings.TrimSpace(index(t, "a.warc", []byte(strings.Join(records, "")))), "\n")[1:] {
		columns := strings.Fields(line)
		keys[columns[4]] = strings.TrimPrefix(columns[0], "org,example)/api")
	}
	return keys
}

func TestKeysHoldMethodAndBody(t *testing.T) {
	const post = "?__wb_method=post"
	const parts = "--b\r\nContent-Disposition: form-data; name=\"q\"\r\n\r\none two\r\n--b--\r\n"
	for _, c := range []struct{ method, contentType, body, want string }{
		{"GET", form, "a=1", ""},
		{"HEAD", "", "", "?__wb_method=head"},
		{"OPTIONS", "", "", "?__wb_method=options"},
		{"DELETE", form, "a=1", "?__wb_method=delete"},
		{"PUT", form, "a=1", "?__wb_method=put&a=1"},
		{"POST", form, "", post},
		{"POST", form + "; charset=utf-8", "z=A+b&a=%C4%8D%&m=%FF", post + "&a=%c4%8d%25&m=%ef%bf%bd&z=a%20b"},
		{"POST", form, "\xff", post + "&__wb_post_data=/w=="},
		{"POST", form, "a=" + strings.Repeat("x", 5000), post + "&a=" + strings.Repeat("x", maxQueryLength-2)},
		{"POST", "application/json", `{"b":{"id":[7,8.0]},"id":0.5,"n":null,"t":true,"s":"x y"}`, post + "&id=7&id.2_=8&id.3_=0.5&n=null&s=x+y&t=true"},
		{"POST", "application/json", `{"a":1`, post},
		{"POST", "text/plain", `[{"a":1}]`, post + "&a=1"},
		{"POST", "text/plain", "abc", post + "&__wb_post_data=ywjj"},
		{"POST", "multipart/form-data; boundary=b", parts, post + "&q=one+two"},
		{"POST", "multipart/form-data", "abc", post + "&__wb_post_data=ywjj"},
	} {
		if got := keysByStatus(t, response("200"), request("r", c.method, c.contentType, c.body))["200"]; got != c.want {
			t.Errorf("%s %s %.40q: got %.100q", c.method, c.contentType, c.body, got)
		}
	}
}

func TestRequestMayComeBeforeOrAfter(t *testing.T) {
	page := func(n string, fields ...string) string { return request("r"+n, "POST", form, "page="+n, fields...) }
	link := func(id string) string { return "WARC-Concurrent-To: <urn:x:" + id + ">" }
	want := map[string]string{"200": "", "201": "?__wb_method=post&page=1", "202": "?__wb_method=post&page=2"}
	for name, records := range map[string][]string{
		"after":        {response("200"), response("201"), page("1"), record("metadata", "m", ""), response("202"), page("2")},
		"before":       {page("1"), response("201"), page("2"), response("202"), response("200")},
		"linked":       {response("200"), page("1"), response("201", link("r1")), page("2", link("202")), response("202")},
		"linked apart": {response("202"), response("201"), response("200"), page("2", link("202")), page("1", link("201"))},
	} {
		if diff := cmp.Diff(want, keysByStatus(t, records...)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestContainersMayBeMixed(t *testing.T) {
	sorter := NewSorter(t.TempDir())
	defer sorter.Close()
	add := func(r container.Record, file string) {
		r.URI = "http://example.org/"
		if err := sorter.AddRecord(&r, file); err != nil || sorter.pendingSize > pendingMemory {
			t.Fatalf("%d bytes are held back, %v", sorter.pendingSize, err)
		}
	}
	large := strings.Repeat("x", 1<<20)
	for i := range 20 {
		add(container.Record{Type: "response", Header: large}, fmt.Sprint(i))
	}
	add(container.Record{Type: "response"}, "a.warc")
	for range 1000 {
		add(container.Record{Type: "response"}, "b.warc")
	}
	add(container.Record{Type: "request", HTTP: container.HTTP{Method: "HEAD"}}, "a.warc")
	lines := strings.Split(strings.TrimSpace(written(t, sorter)), "\n")
	if last := lines[len(lines)-1]; len(lines) != 1022 || !strings.HasPrefix(last, "org,example)/?__wb_method=head ") || !strings.HasSuffix(last, " a.warc") {
		t.Errorf("%d lines, the last %q", len(lines), last)
	}
}

func TestIndexOfPostsIsThatOfPywb(t *testing.T) {
	modern := testenv.Data(t, "corpus", "modern")
	got := index(t, "post-test.warc.gz", readFile(t, filepath.Join(modern, "post-test.warc.gz")))
	if diff := cmp.Diff(string(readFile(t, filepath.Join(modern, "post-test.cdx"))), got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestSuppliedIndexesAgreeInAnyStyle(t *testing.T) {
	own := index(t, "my crawl.warc", []byte(response("200")+request("r", "POST", form, "page=1")))
	const url = "http://example.org/api"
	for _, supplied := range []string{
		" CDX N b a\norg,example)/api 20120925140111 " + url,
		" CDX N b a\norg,example)/api?__wb_method=post&page=1 20120925140111 " + url,
		" CDX N b\norg,example)/api?__wb_method=post&page=1 20120925140111",
		`org,example)/api?__wb_method=post&page=1 20120925140111000 {"url":"` + url + `?__wb_method=POST&page=1"}`,
		" CDX a b\n" + url + " 1348581671",
		" CDX a b\n" + url + " 1348581671250",
	} {
		if findings := compare(t, Comparison{Supplied: []Source{source("a.cdx", supplied)}, Own: []Source{source("own", own)}}); len(findings) > 0 {
			t.Errorf("%q: %v", supplied, findings)
		}
	}
	for digits, want := range map[string]string{"2005010203": "20050102030000", "999999999": "20010909014639", "2099999999": "20360718131959"} {
		if got := fullTimestamp(digits); got != want {
			t.Errorf("%s is read as %s", digits, got)
		}
	}
}

func TestRevisitAndOriginalShareADigestOfAnyAlgorithm(t *testing.T) {
	const digest = "blake3:abab"
	got := index(t, "a.warc", []byte(response("200", "WARC-Payload-Digest: "+digest)+record("revisit", "v", "", "WARC-Payload-Digest: "+digest)))
	if strings.Count(got, " 200 "+digest+" ") != 2 {
		t.Error(got)
	}
}

func TestIndexForReplayLeadsToEachRecord(t *testing.T) {
	sorter := NewSorter(t.TempDir())
	defer sorter.Close()
	for _, offset := range []int64{-1, 7} {
		for _, file := range []string{"a%20b.warc", `my "crawl".warc`} {
			r := &container.Record{Offset: offset, Length: offset, Type: "response", URI: "http://example.org/", Time: fixtures.CrawlStart()}
			if err := sorter.AddRecord(r, file); err != nil {
				t.Fatal(err)
			}
		}
	}
	var merged, direct strings.Builder
	count, err := Merge(t.Context(), &merged, t.TempDir(), []Source{source("own", written(t, sorter))})
	if err != nil || count != 2 {
		t.Fatalf("%d lines, %v", count, err)
	}
	if _, err := sorter.WriteForReplay(&direct); err != nil || direct.String() != merged.String() {
		t.Errorf("got %q and %q, %v", direct.String(), merged.String(), err)
	}
	lines := strings.Split(merged.String(), "\n")
	var fields struct{ Offset, Filename string }
	err = json.Unmarshal([]byte(strings.SplitN(lines[2], " ", 3)[2]), &fields)
	if !strings.HasSuffix(lines[1], " 7 7 a%20b.warc") || err != nil || fields.Offset != "7" || fields.Filename != `my "crawl".warc` {
		t.Errorf("%q, %v", lines, err)
	}
}

func FuzzMethodQuery(f *testing.F) {
	f.Add(form, "a=1&b=%2")
	f.Add("application/json", `{"a":[1e400,{"b":null}]}`)
	f.Add("multipart/form-data; boundary=b", "--b\r\n\r\nx\r\n--b--")
	f.Fuzz(func(t *testing.T, contentType, body string) {
		query, err := methodQuery(&container.Record{HTTP: container.HTTP{Method: "POST", ContentType: contentType}, Payload: spool.Bytes([]byte(body))})
		if key := keyOf("http://example.org/", query); err != nil || strings.ContainsAny(key, " \r\n") || len(key) > 4*maxQueryBytes {
			t.Errorf("key %.100q, %v", key, err)
		}
	})
}
