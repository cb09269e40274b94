package container

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/base32"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/ltp/internal/finding"
)

type codes = []finding.Code

func TestARCRecordLines(t *testing.T) {
	const date = "20050102030405"
	for name, c := range map[string]struct {
		line, want string
		codes      codes
	}{
		"usual":              {"https://a.cz/ 192.0.2.1 " + date + " a/b", "https://a.cz/|192.0.2.1|" + date + "|a/b", nil},
		"IPv6":               {"http://[::1]:80/ 2001:db8::1 " + date + " a/b", "http://[::1]:80/|2001:db8::1|" + date + "|a/b", nil},
		"spaces in URL":      {"http://a.cz/a  12345678 b 192.0.2.1 " + date + " a/b", "http://a.cz/a  12345678 b|192.0.2.1|" + date + "|a/b", codes{CodeURL}},
		"CR and Latin-2":     {"http://a.cz/\r\xe8 192.0.2.1 " + date + " a/b", "http://a.cz/\r\xe8|192.0.2.1|" + date + "|a/b", codes{CodeURL}},
		"bad host":           {"http://a%3F:x 192.0.2.1 " + date + " a/b", "http://a%3F:x|192.0.2.1|" + date + "|a/b", codes{CodeURL}},
		"no scheme":          {"a.cz/ 192.0.2.1 " + date + " a/b", "a.cz/|192.0.2.1|" + date + "|a/b", codes{CodeURL}},
		"space in type":      {"http://a.cz/ 192.0.2.1 " + date + " a/b; c=d", "http://a.cz/|192.0.2.1|" + date + "|a/b; c=d", codes{CodeContentType}},
		"empty type":         {"http://a.cz/ 192.0.2.1 " + date + " ", "http://a.cz/|192.0.2.1|" + date + "|", codes{CodeContentType}},
		"12-digit date":      {"http://a.cz/ 192.0.2.1 200501020304 a/b", "http://a.cz/|192.0.2.1|20050102030400|a/b", codes{CodeDate}},
		"18-digit date":      {"http://a.cz/ 192.0.2.1 " + date + "6789 a/b", "http://a.cz/|192.0.2.1|" + date + "|a/b", codes{CodeDate}},
		"date with a suffix": {"http://a.cz/ 192.0.2.1 " + date + "news a/b", "http://a.cz/|192.0.2.1|" + date + "|a/b", codes{CodeDate}},
		"suffix and IP None": {"http://a.cz/ None " + date + "a1 a/b", "http://a.cz/||" + date + "|a/b", codes{CodeDate, CodeIP}},
		"no date":            {"http://a.cz/ 192.0.2.1 null a/b", "http://a.cz/|192.0.2.1|00000000000000|a/b", codes{CodeDate}},
		"date left out":      {"http://a.cz/ 192.0.2.1  a/b", "http://a.cz/|192.0.2.1|00000000000000|a/b", codes{CodeDate}},
		"30th of February":   {"http://a.cz/ 192.0.2.1 20050230030405 a/b", "http://a.cz/|192.0.2.1|00000000000000|a/b", codes{CodeDate}},
		"IP None":            {"http://a.cz/ None " + date + " a/b", "http://a.cz/||" + date + "|a/b", codes{CodeIP}},
		"IP and date swap":   {"http://a.cz/ " + date + " 192.0.2.1 a/b", "http://a.cz/|192.0.2.1|" + date + "|a/b", codes{CodeFieldsSwapped}},
		"ARC 2 under legend": {"http://a.cz/ 192.0.2.1 " + date + " a/b 200 - - 120 a.arc", "http://a.cz/|192.0.2.1|" + date + "|a/b", codes{CodeLegend}},
	} {
		for _, layout := range layouts {
			file := layout(filedesc, arcRecord(c.line, okHeader))
			s := scan(t, file)
			r := s.records[len(s.records)-1]
			if got := strings.Join([]string{r.URI, r.IP, r.Timestamp(), r.ContentType}, "|"); got != c.want || r.block != okHeader || !slices.Equal(s.codes(), c.codes) {
				t.Errorf("%s: got %q with %v", name, got, s.Findings)
			}
			if again, err := NewRecordReader(strings.NewReader(file), "").ReadAt(r.Offset); r.Offset >= 0 && (err != nil || again.URI != r.URI) {
				t.Errorf("%s: ReadAt gives %v, %v", name, again, err)
			}
		}
	}
}

func TestFiledescLengthMayStopAnywhereAroundTheBlankLine(t *testing.T) {
	for _, length := range []string{" 64\n", " 65\n", " 66\n"} {
		scan(t, strings.Replace(filedesc, " 65\n", length, 1)+builders[1].page("x")).expect(t, Sound)
	}
}

func TestSeparatorMissingOrDoubled(t *testing.T) {
	for _, b := range builders {
		for _, layout := range layouts {
			for _, odd := range []string{strings.TrimSuffix(b.page("one"), b.separator), b.page("one") + b.separator} {
				s := scan(t, layout(b.first, odd, b.page("two")))
				s.expect(t, Warnings, CodeSeparator)
				if got := s.soundPayloads(); !slices.Equal(got, []string{"one", "two"}) {
					t.Errorf("%s: %q", b.name, got)
				}
			}
		}
	}
}

func TestHTTPHeaders(t *testing.T) {
	long := "HTTP/1.1 200 OK\r\nA: " + strings.Repeat("x", maxHeaderSize) + "\r\n\r\n"
	for name, c := range map[string]struct {
		block, payload, declared string
		want                     HTTP
		odd                      bool
	}{
		"bare LF": {"HTTP/1.0 302\nlocation:/a b \nCONTENT-TYPE: Text/HTML;\n charset=x\nno field\n\n\nx", "\nx", "text/html",
			HTTP{Present: true, Status: 302, Location: "/a b", ContentType: "Text/HTML; charset=x"}, false},
		"encodings": {"HTTP/2 200\r\nContent-Encoding: gzip\r\nContent-Encoding: br\r\nTransfer-Encoding: chunked\r\n\r\nx", "x", "",
			HTTP{Present: true, Status: 200, ContentEncoding: "gzip, br", TransferEncoding: "chunked"}, false},
		"CR CR LF":       {"HTTP/1.1 410 Gone\r\r\n\r\r\nx", "x", "", HTTP{Present: true, Status: 410}, true},
		"status 0":       {"HTTP/1.1 0 \r\n\r\nx", "x", "", HTTP{Present: true}, true},
		"no version":     {"HTTP 502 Bad Gateway\n\nx", "x", "", HTTP{Present: true, Status: 502}, false},
		"no blank line":  {"HTTP/1.1 204 No Content\r\n", "", "", HTTP{Present: true, Status: 204}, false},
		"no status line": {"HTTP is a protocol\n\nx", "HTTP is a protocol\n\nx", "", HTTP{}, true},
		"over the limit": {long, long, "", HTTP{}, true},
	} {
		s := scan(t, warcRecord(c.block, "Content-Type: application/http")+warcRecord(okHeader))
		if r := s.records[0]; r.HTTP != c.want || r.payload != c.payload || r.DeclaredType() != c.declared || slices.Equal(s.codes(), codes{CodeHTTP}) != c.odd {
			t.Errorf("%s: got %+v, payload %.40q, %v", name, r.HTTP, r.payload, s.Findings)
		}
	}
}

func TestOnlyHTTPRecordsAreParsedAsHTTP(t *testing.T) {
	for _, file := range []string{
		warcRecord(okHeader, "WARC-Target-URI: dns:a.cz", "Content-Type: Text/DNS"),
		warcRecord(okHeader, "WARC-Type: resource", "Content-Type: text/dns; x"),
		filedesc + arcRecord("metadata://a/b 192.0.2.1 20050102030405 text/dns", okHeader),
	} {
		s := scan(t, file)
		if r := s.records[len(s.records)-1]; r.HTTP.Present || r.payload != okHeader || r.DeclaredType() != "text/dns" {
			t.Errorf("%q: %+v", file, r)
		}
	}
}

func TestWARCHeaders(t *testing.T) {
	usual := warcRecord(okHeader)
	for name, c := range map[string]struct {
		file  string
		codes codes
	}{
		"angle brackets":     {warcRecord(okHeader, "WARC-Target-URI: <http://a.cz/>"), nil},
		"folded":             {warcRecord(okHeader, "WARC-Target-URI: \r\n\thttp://a.cz/ "), nil},
		"fractional seconds": {warcRecord(okHeader, "WARC-Date: 2005-01-02T03:04:05.987654Z"), nil},
		"time zone":          {warcRecord(okHeader, "WARC-Date: 2005-01-02T04:04:05+01:00"), nil},
		"lower case":         {strings.NewReplacer("WARC-", "warc-", "Length", "length", "response", "Response").Replace(usual), nil},
		"version 0.17":       {strings.Replace(usual, "1.0", "0.17", 1), nil},
		"14-digit date":      {warcRecord(okHeader, "WARC-Date: 20050102030405"), codes{CodeDate}},
		"unknown version":    {strings.Replace(usual, "1.0", "2.0", 1), codes{CodeHeader}},
		"no ID":              {warcRecord(okHeader, "WARC-Record-ID:"), codes{CodeHeader}},
		"repeated field":     {warcRecord(okHeader, "WARC-Type: response", "WARC-Type: request"), codes{CodeHeader}},
	} {
		s := scan(t, c.file)
		if r := s.records[0]; r.Type != "response" || r.URI != "http://a.cz/" || r.Timestamp() != "20050102030405" || !slices.Equal(s.codes(), c.codes) {
			t.Errorf("%s: got %+v with %v", name, r.Record, s.Findings)
		}
	}
}

func TestDigests(t *testing.T) {
	const payload, block, body = "WARC-Payload-Digest: ", "WARC-Block-Digest: ", "4\r\nbody\r\n0\r\n\r\n"
	const response = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" + body
	sum, short := sha256.Sum256([]byte(body)), md5.Sum([]byte(body))
	for name, c := range map[string]struct {
		fields  []string
		verdict Verdict
		codes   codes
	}{
		"both right":        {[]string{payload + sha1Of(body), block + sha1Of(response)}, Sound, nil},
		"lower-case base32": {[]string{payload + strings.ToLower(sha1Of(body))}, Sound, nil},
		"hex SHA-256":       {[]string{fmt.Sprintf("%sSHA-256:%X", payload, sum)}, Sound, nil},
		"base64":            {[]string{payload + "sha256:" + base64.StdEncoding.EncodeToString(sum[:])}, Sound, nil},
		"URL-safe base64":   {[]string{payload + "sha256:" + base64.RawURLEncoding.EncodeToString(sum[:])}, Sound, nil},
		"padded base32 MD5": {[]string{payload + "md5:" + base32.StdEncoding.EncodeToString(short[:])}, Sound, nil},
		"de-chunked":        {[]string{payload + sha1Of("body")}, Sound, codes{CodePayloadDigestDechunked}},
		"of the block":      {[]string{payload + sha1Of(response)}, Warnings, codes{CodePayloadDigestOfBlock}},
		"unknown algorithm": {[]string{payload + "blake3:abc"}, Warnings, codes{CodeDigestUnknown}},
		"wrong payload":     {[]string{payload + sha1Of("x")}, Damaged, codes{CodePayloadDigest}},
		"malformed":         {[]string{payload + "sha1:abc"}, Damaged, codes{CodePayloadDigest}},
		"wrong block":       {[]string{block + sha1Of("x")}, Damaged, codes{CodeBlockDigest}},
		"truncated":         {[]string{payload + sha1Of("x"), "WARC-Truncated: length"}, Warnings, codes{CodePayloadDigest}},
		"revisit":           {[]string{payload + sha1Of("x"), "WARC-Type: revisit", "WARC-Profile: urn:x:same"}, Sound, nil},
	} {
		t.Run(name, func(t *testing.T) { scan(t, warcRecord(response, c.fields...)).expect(t, c.verdict, c.codes...) })
	}
}

func TestOffsetsFollowGzipMembers(t *testing.T) {
	a, b := warcRecord(okHeader+"a"), warcRecord(okHeader+"b")
	size := func(parts ...string) int { return len(members(parts...)) }
	for name, c := range map[string]struct {
		parts       []string
		compression Compression
		extents     []int
	}{
		"empty members":    {[]string{"", a, "", "", b, ""}, PerRecord, []int{size(""), size(a), size("", a, "", ""), size(b)}},
		"record in pieces": {[]string{a[:3], a[3:150], a[150:], b}, PerRecord, []int{0, size(a[:3], a[3:150], a[150:]), size(a[:3], a[3:150], a[150:]), size(b)}},
		"whole file":       {[]string{a + b}, WholeFile, []int{-1, -1, -1, -1}},
		"split records":    {[]string{a + b[:9], b[9:], a}, Misaligned, []int{-1, -1, -1, -1, size(a+b[:9], b[9:]), size(a)}},
	} {
		s := scan(t, members(c.parts...))
		var extents []int
		for _, r := range s.records {
			extents = append(extents, int(r.Offset), int(r.Length))
		}
		if s.Compression != c.compression || !slices.Equal(extents, c.extents) || s.Verdict() == Damaged {
			t.Errorf("%s: %v, extents %v, %v", name, s.Compression, extents, s.Findings)
		}
	}
}

func TestContainerInsideARecordStaysOneRecord(t *testing.T) {
	for _, b := range builders {
		inner := b.first + b.page("inner")
		for _, layout := range layouts {
			s := scan(t, layout(b.first, b.page(inner), b.page(members(inner))))
			if !slices.Equal(s.soundPayloads(), []string{inner, members(inner)}) || s.codes() != nil {
				t.Errorf("%s: %q, %v", b.name, s.soundPayloads(), s.Findings)
			}
		}
	}
}

func TestInfoAndPeriod(t *testing.T) {
	const fields = "Software: Heritrix\r\ndescription: two\r\n lines\r\nisPartOf: job\r\n"
	s := scan(t, warcRecord(fields, "WARC-Type: warcinfo", "WARC-Filename: a.warc", "WARC-Record-ID: <urn:x:1>", "WARC-Date: 2001-01-01T00:00:00Z")+
		warcRecord("", "WARC-Date: 2007-01-01T00:00:00Z")+warcRecord("")+warcRecord("software: other", "WARC-Type: warcinfo"))
	want := Info{
		RecordID: "urn:x:1", Date: time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC), BlockLength: int64(len(fields)),
		Filename: "a.warc", Software: "Heritrix", Description: "two lines", IsPartOf: "job",
	}
	if s.Info != want || s.First.Year() != 2005 || s.Last.Year() != 2007 {
		t.Errorf("got %+v from %v to %v", s.Info, s.First, s.Last)
	}
	for encoding, name := range map[string]string{"UTF-8": "Jiří", "windows-1250": "Ji\xf8\xed"} {
		block := "1 1 Test\nURL IP-address Archive-date Content-type Archive-length\n<?xml version=\"1.0\" encoding=\"" + encoding +
			"\"?>\n<m><arc:operator>" + name + " &amp; co</arc:operator><dc:description>A & B</dc:description></m>\n"
		s = scan(t, arcRecord("filedesc://a.arc 0.0.0.0 20050101000000 text/plain", block))
		if i := s.Info; i.Operator != "Jiří & co" || i.Description != "A & B" || i.Filename != "a.arc" || s.Version != "1.1" || s.First.Year() != 2005 {
			t.Errorf("%s: got %+v", encoding, s.Info)
		}
	}
}
