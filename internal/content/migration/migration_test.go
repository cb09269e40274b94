package migration

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/spool"
)

const filedesc = "filedesc://a.arc 0.0.0.0 20050101000000 text/plain 65\n" +
	"1 0 Test\nURL IP-address Archive-date Content-type Archive-length\n\n"

func arcRecord(line, block string) string { return fmt.Sprintf("%s %d\n%s\n", line, len(block), block) }

func page(n int) string {
	return arcRecord(fmt.Sprintf("http://example.cz/%d 192.0.2.1 20050102030405 text/html", n), fmt.Sprintf("HTTP/1.1 200 OK\r\n\r\npage %d", n))
}

// fataler is what the helpers need of testing.T and rapid.T.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// kept is a record that outlives its visit.
type kept struct {
	container.Record
	BlockText, PayloadText string
}

func keep(t fataler, r *container.Record) kept {
	block, err := io.ReadAll(r.Block.Reader())
	must(t, err)
	payload, err := io.ReadAll(r.Payload.Reader())
	must(t, err)
	k := kept{*r, string(block), string(payload)}
	k.Block, k.Payload = spool.Data{}, spool.Data{}
	return k
}

type migrated struct {
	writer         *Writer
	warc           []byte
	arcs, returned []kept
}

func migrate(t fataler, arc []byte) migrated {
	t.Helper()
	var out bytes.Buffer
	m := migrated{writer: NewWriter(&out, Options{
		ARCName: "a.arc", WARCName: "a.warc.gz", ARCSHA256: sha256.Sum256(arc), Software: "test",
		Date: time.Date(2020, 2, 3, 4, 5, 6, 7, time.FixedZone("", 3600)),
	})}
	_, err := container.Scan(context.Background(), bytes.NewReader(arc), container.Options{}, func(r *container.Record) error {
		written, err := m.writer.Add(r)
		if err == nil {
			m.arcs, m.returned = append(m.arcs, keep(t, r)), append(m.returned, keep(t, written))
		}
		return err
	})
	must(t, err)
	must(t, m.writer.Close())
	m.warc = out.Bytes()
	return m
}

// check verifies the migration, and reads it with our own reader to compare it with the ARC and with what Add returned.
func (m migrated) check(t fataler) (warcinfo kept) {
	t.Helper()
	must(t, m.writer.Verify(context.Background(), bytes.NewReader(m.warc)))
	var read []kept
	summary, err := container.Scan(context.Background(), bytes.NewReader(m.warc), container.Options{}, func(r *container.Record) error {
		read = append(read, keep(t, r))
		return nil
	})
	must(t, err)
	if slices.ContainsFunc(summary.Findings, func(f finding.Finding) bool { return f.Code != container.CodeHTTP && f.Code != container.CodeBodyCut }) {
		t.Fatalf("the WARC has findings: %v", summary.Findings)
	}
	if diff := cmp.Diff(read[1:], m.returned, cmp.AllowUnexported(spool.Data{}, container.HTTP{})); diff != "" {
		t.Fatalf("Add returned other records than Scan reads (-read +returned):\n%s", diff)
	}
	for i, arc := range m.arcs {
		want := arc.BlockText
		if arc.Type == "filedesc" {
			want = arc.Header + want
		} else if line, _ := url.PathUnescape(field(read[i+1], "ARC-Record-Line")); line+"\n" != arc.Header && len(arc.Header) < maxValueSize/3 {
			t.Fatalf("record line %q is kept as %q", arc.Header, line)
		}
		if read[i+1].BlockText != want {
			t.Fatalf("the block of %q changed", arc.URI)
		}
	}
	return read[0]
}

func field(r kept, name string) string {
	_, value, _ := strings.Cut(r.Header, "\r\n"+name+": ")
	value, _, _ = strings.Cut(value, "\r\n")
	return value
}

func codes(findings []finding.Finding) (codes []finding.Code) {
	for _, f := range findings {
		codes = append(codes, f.Code)
	}
	return codes
}

func TestEveryCorpusARCMigratesWithEachBlockIdentical(t *testing.T) {
	dir := testenv.Data(t, "corpus", "containers")
	sound, _ := filepath.Glob(filepath.Join(dir, "arc", "*"))
	damaged, _ := filepath.Glob(filepath.Join(dir, "damaged", "*.arc*"))
	if len(sound) == 0 || len(damaged) == 0 {
		t.Fatal("the corpus has no ARC")
	}
	for _, path := range append(sound, damaged...) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			arc, err := os.ReadFile(path)
			must(t, err)
			migrate(t, arc).check(t)
		})
	}
}

func TestMapping(t *testing.T) {
	const response, binary = "application/http;msgtype=response", "application/octet-stream"
	for _, c := range []struct {
		line, block                    string
		warcType, contentType, uri, ip string
	}{
		{"https://a.cz/ 192.0.2.1 20050102030405 text/html", "HTTP/1.0 200 OK\n\nx", "response", response, "https://a.cz/", "192.0.2.1"},
		{"http://a.cz/ 0.0.0.0 20050102030405 text/html", "<html>", "resource", "text/html", "http://a.cz/", ""},
		{"dns:a.cz 192.0.2.53 20050102030405 unk", "x", "resource", "text/dns", "dns:a.cz", "192.0.2.53"},
		{"ftp://a.cz/f None 20050102030405 no-type", "HTTP/1.0 200 OK\n\n", "resource", binary, "ftp://a.cz/f", ""},
		{"metadata://a/b 2001:db8::1 20050102030405 text/xml; charset=x", "", "resource", "text/xml; charset=x", "metadata://a/b", "2001:db8::1"},
		{"http://a.cz/a b\r\xe9%41<> 192.0.2.1 20050102030405 a/\rb", "x", "resource", binary, "http://a.cz/a%20b%0D%E9%41%3C%3E", "192.0.2.1"},
	} {
		m := migrate(t, []byte(filedesc+arcRecord(c.line, c.block)))
		m.check(t)
		r := m.returned[1]
		got := []string{r.Type, r.ContentType, r.URI, r.IP, field(r, "WARC-Date")}
		if want := []string{c.warcType, c.contentType, c.uri, c.ip, "2005-01-02T03:04:05Z"}; !slices.Equal(got, want) {
			t.Errorf("%q gives %q, want %q", c.line, got, want)
		}
	}
}

func TestPayloadDigestOnlyWhereReadersAgree(t *testing.T) {
	const header = "HTTP/1.1 404 Not Found\r\n"
	for block, hasDigest := range map[string]bool{
		header + "\r\nx": true,
		header + "Transfer-Encoding: chunked\r\n\r\n1\r\nx\r\n0\r\n\r\n": false,
		"\r\n" + header + "\r\nx":                          false,
		"Set-Cookie: a=b\r\n" + header + "\r\nx":           false,
		"HTTP/1.1 100 Continue\r\n\r\n" + header + "\r\nx": false,
	} {
		m := migrate(t, []byte(filedesc+arcRecord("http://a.cz/ 192.0.2.1 20050102030405 text/html", block)))
		m.check(t)
		r := m.returned[1]
		if r.Type != "response" || r.HTTP.Status != 404 || field(r, "WARC-Block-Digest") == "" || (field(r, "WARC-Payload-Digest") != "") != hasDigest {
			t.Errorf("%q: status %d with %q", block, r.HTTP.Status, r.Header)
		}
	}
}

func TestWarcinfoAndFiledesc(t *testing.T) {
	m := migrate(t, []byte(filedesc+page(1)))
	info, desc := m.check(t), m.returned[0]
	got := []string{
		info.Type, field(info, "WARC-Date"), field(info, "WARC-Filename"), desc.Type, field(desc, "WARC-Date"),
		field(desc, "WARC-Concurrent-To"), field(m.returned[1], "WARC-Warcinfo-ID"),
	}
	want := []string{"warcinfo", "2020-02-03T03:05:06Z", "a.warc.gz", "metadata", "2005-01-01T00:00:00Z", bracketed(info.ID), bracketed(info.ID)}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestIDsBelongToOneARC(t *testing.T) {
	arc := []byte(filedesc + page(1) + page(1))
	first := migrate(t, arc)
	if !bytes.Equal(first.warc, migrate(t, arc).warc) {
		t.Error("the same ARC gives another WARC")
	}
	seen := map[string]bool{}
	for _, r := range append(first.returned, migrate(t, append(arc, page(2)...)).returned...) {
		if seen[r.ID] {
			t.Errorf("%s is used twice", r.ID)
		}
		seen[r.ID] = true
	}
	// Stored packages hold these IDs. The value was computed in Python.
	if id := recordID([32]byte{}, 1); id != "urn:uuid:de2ed624-bb96-50e1-9fb1-8af5bf38697d" {
		t.Errorf("the derivation changed: %s", id)
	}
}

func TestDamageAndMissingDates(t *testing.T) {
	m := migrate(t, []byte(filedesc+arcRecord("http://a.cz/ 192.0.2.1 null text/html", "x")+strings.TrimSuffix(page(1), " 1\n")))
	m.check(t)
	if got := codes(m.writer.Findings()); !slices.Equal(got, []finding.Code{CodeDateSupplied, CodeDamagedRecord}) {
		t.Errorf("findings: %v", m.writer.Findings())
	}
	if date, cut := m.returned[1].Timestamp(), field(m.returned[2], "WARC-Truncated"); date != "20050101000000" || cut != "unspecified" {
		t.Errorf("date %s, WARC-Truncated %q", date, cut)
	}
}

func TestURIsThatGowarcDislikesLoseNoRecord(t *testing.T) {
	for uri, code := range map[string]finding.Code{
		"http://a%3Fb:c:d":                               CodeURIRejected,
		"www.a.cz/no-scheme":                             CodeURIRejected,
		"http://a.cz/?s==?utf-8?q?x?=":                   CodeURIRejected,
		"http://a.cz/?s==?koi8-r?q?x?=":                  CodeURIRejected,
		"http://a.cz/" + strings.Repeat("\xe9", 400<<10): CodeLineTooLong,
	} {
		m := migrate(t, []byte(filedesc+arcRecord(uri+" 192.0.2.1 20050102030405 text/html", "x")))
		m.check(t)
		if got := codes(m.writer.Findings()); !slices.Equal(got, []finding.Code{code}) {
			t.Errorf("%.40q gives %v, want %s", uri, got, code)
		}
	}
}

func TestLargeBlockAndLongLedger(t *testing.T) {
	arc := filedesc + arcRecord("ftp://a.cz/ 192.0.2.1 20050102030405 a/b", strings.Repeat("0123456789", 1<<20))
	arc += strings.Repeat(arcRecord("ftp://a.cz/"+strings.Repeat("x", 50<<10)+" 192.0.2.1 20050102030405 a/b", "x"), 50)
	migrate(t, []byte(arc)).check(t)
}

func TestAnyARCMigrates(t *testing.T) {
	pieces := rapid.SampledFrom([]string{"a", " ", "\r", "\t", "\xe9", "%", "=?", "?=", "utf-8?q?", "<", ">", "/", ":", ";", "#", "[", "\x00"})
	text := rapid.Map(rapid.SliceOfN(pieces, 0, 6), func(s []string) string { return strings.Join(s, "") })
	rapid.Check(t, func(t *rapid.T) {
		arc := filedesc
		for range rapid.IntRange(1, 3).Draw(t, "records") {
			arc += arcRecord(fmt.Sprintf("%s%s 192.0.2.1 %s text/%s",
				rapid.SampledFrom([]string{"http://a.cz/", "http://", "dns:", "x"}).Draw(t, "scheme"), text.Draw(t, "url"),
				rapid.SampledFrom([]string{"20050102030405", "2005010203", "00000101000000", "99999999999999"}).Draw(t, "date"), text.Draw(t, "type"),
			), rapid.SampledFrom([]string{"", "HTTP/1.1 200 OK\r\n\r\n", "HTTP/1.1 200"}).Draw(t, "head")+text.Draw(t, "body"))
		}
		migrate(t, []byte(arc)).check(t)
	})
}

// rewrite returns a valid gzip member with one change to the content of member.
func rewrite(t *testing.T, member []byte, old, replacement string) []byte {
	r, err := gzip.NewReader(bytes.NewReader(member))
	must(t, err)
	content, err := io.ReadAll(r)
	must(t, err)
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err = w.Write(bytes.Replace(content, []byte(old), []byte(replacement), 1))
	must(t, errors.Join(err, w.Close()))
	return out.Bytes()
}

func TestCorruptedOutputFailsVerification(t *testing.T) {
	arc := []byte(filedesc + page(1) + page(2) + page(3))
	m := migrate(t, arc)
	head, one, two, three := m.warc[:m.returned[1].Offset], m.warc[m.returned[1].Offset:m.returned[2].Offset],
		m.warc[m.returned[2].Offset:m.returned[3].Offset], m.warc[m.returned[3].Offset:]
	for name, c := range map[string]struct {
		members [][]byte
		record  int64
		reason  string
	}{
		"flipped block byte":  {[][]byte{one, rewrite(t, two, "page", "Page"), three}, 4, "block digest"},
		"changed date":        {[][]byte{rewrite(t, one, "2005-", "2006-"), two, three}, 3, "date"},
		"changed type":        {[][]byte{rewrite(t, one, "response", "resource"), two, three}, 3, "type"},
		"URI made invalid":    {[][]byte{rewrite(t, one, "example.cz", "exa%ple.cz"), two, three}, 3, "URI"},
		"dropped record":      {[][]byte{one, three}, 4, "URI"},
		"dropped last record": {[][]byte{one, two}, 5, "ends"},
		"swapped records":     {[][]byte{two, one, three}, 3, "URI"},
		"added record":        {[][]byte{one, two, three, one}, 6, "no such record"},
		"junk at the end":     {[][]byte{one, two, three, {0}}, 6, "no such record"},
		"junk between":        {[][]byte{one, {0}, two, three}, 4, "size"},
	} {
		err := migrate(t, arc).writer.Verify(t.Context(), bytes.NewReader(slices.Concat(head, slices.Concat(c.members...))))
		if mismatch, ok := errors.AsType[*MismatchError](err); !ok || mismatch.Record != c.record || !strings.Contains(mismatch.Reason, c.reason) {
			t.Errorf("%s: got %v, want record %d and %q", name, err, c.record, c.reason)
		}
	}
	for size := len(m.warc) - len(three) - 10; size < len(m.warc); size++ {
		if _, ok := errors.AsType[*MismatchError](migrate(t, arc).writer.Verify(t.Context(), bytes.NewReader(m.warc[:size]))); !ok {
			t.Fatalf("a WARC cut to %d of %d bytes passes", size, len(m.warc))
		}
	}
}

type failingWriter struct{}

func (failingWriter) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestFailuresAreNotMismatches(t *testing.T) {
	m := migrate(t, []byte(filedesc+page(1)))
	broken := io.MultiReader(bytes.NewReader(m.warc[:len(m.warc)-20]), iotest.ErrReader(io.ErrClosedPipe))
	if err := m.writer.Verify(t.Context(), broken); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("failing reader: %v", err)
	}
	if err := NewWriter(failingWriter{}, Options{}).Close(); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("failing writer: %v", err)
	}
}
