package container

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func blockDigest(text string) string   { return "WARC-Block-Digest: " + sha1Of(text) }
func payloadDigest(text string) string { return "WARC-Payload-Digest: " + sha1Of(text) }

func TestOnlyLostOrChangedBytesAreDamage(t *testing.T) {
	const body, interim = "%PDF-1.4", "HTTP/1.1 100 Continue\r\n\r\n"
	const request = "WARC-Type: request"
	packed := "HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n" + members(body)
	for name, c := range map[string]struct {
		block   string
		fields  []string
		verdict Verdict
		codes   codes
		status  int
		body    string
	}{
		"request without version": {"GET /\r\nHost: a.cz\r\n\r\n", []string{request, payloadDigest("")}, Sound, nil, 0, ""},
		"request with any line":   {"?\r\nHost: a.cz\r\n\r\nq", []string{request, payloadDigest("q")}, Sound, nil, 0, "q"},
		"request of one line":     {"GET /\r\n", []string{request, payloadDigest("")}, Sound, nil, 0, ""},
		"block digest of payload": {okHeader + body, []string{blockDigest(body), payloadDigest(body)}, Warnings, codes{CodeBlockDigestOfPayload}, 200, body},
		"both digests wrong":      {okHeader + body, []string{blockDigest("x"), payloadDigest("x")}, Damaged, codes{CodeBlockDigest, CodePayloadDigest}, 200, body},
		"header changed":          {okHeader + body, []string{blockDigest("X" + okHeader[1:] + body), payloadDigest(body)}, Damaged, codes{CodeBlockDigest}, 200, body},
		"block intact":            {okHeader + body, []string{blockDigest(okHeader + body), payloadDigest("x")}, Warnings, codes{CodePayloadDigest}, 200, body},
		"block digest unknown":    {okHeader + body, []string{"WARC-Block-Digest: x:y", payloadDigest("x")}, Damaged, codes{CodeDigestUnknown, CodePayloadDigest}, 200, body},
		"extra line end":          {okHeader + "\r\n" + body, []string{payloadDigest(body)}, Warnings, codes{CodePayloadDigest}, 200, body},
		"extra by length":         {"HTTP/1.1 200 OK\nContent-Length: 8\n\n\n" + body, nil, Sound, nil, 200, body},
		"line end of the body":    {okHeader + "\r\n" + body, []string{payloadDigest("\r\n" + body)}, Sound, nil, 200, "\r\n" + body},
		"digest begins early":     {okHeader + body, []string{payloadDigest("\r\n" + body)}, Warnings, codes{CodePayloadDigest}, 200, body},
		"digest of decoded body":  {packed, []string{payloadDigest(body)}, Warnings, codes{CodePayloadDigest}, 200, body},
		"interim responses":       {interim + "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n" + okHeader + body, []string{payloadDigest(body)}, Sound, nil, 200, body},
		"proxy's answer":          {"HTTP/1.1 200 Connection established\r\nProxy-Agent: x\r\n\r\n" + okHeader + body, []string{payloadDigest(okHeader + body)}, Sound, nil, 200, body},
		"header as the body":      {okHeader + okHeader + body, []string{payloadDigest(okHeader + body)}, Sound, nil, 200, okHeader + body},
		"digest after interim":    {interim + okHeader + body, []string{payloadDigest(okHeader + body)}, Sound, nil, 200, body},
		"switched protocol":       {"HTTP/1.1 101 Switching\r\n\r\n\x81", []string{payloadDigest("\x81")}, Sound, nil, 101, "\x81"},
		"stray line":              {"Set-Cookie: a=b\r\nHTTP/1.1 404 No\r\n\r\n" + body, []string{payloadDigest(body)}, Warnings, codes{CodeHTTP}, 404, body},
		"page about HTTP":         {"<pre>\n" + okHeader, nil, Warnings, codes{CodeHTTP}, 0, "<pre>\n" + okHeader},
		"ICY":                     {"ICY 200 OK\r\nicy-name: a\r\n\r\n" + body, []string{payloadDigest(body)}, Sound, nil, 200, body},
		"RTSP":                    {"RTSP/1.0 404 No\r\n\r\n" + body, []string{"WARC-Target-URI: rtsp://a.cz/"}, Sound, nil, 404, body},
		"Gemini":                  {"20 text/gemini\r\na\n\nb", []string{"WARC-Target-URI: gemini://a.cz/", payloadDigest("a\n\nb")}, Sound, nil, 200, "a\n\nb"},
		"unknown protocol":        {"+OK\r\nA: b\r\n\r\n" + body, []string{"WARC-Target-URI: x://a.cz/", payloadDigest(body)}, Sound, nil, 0, body},
		"unknown and changed":     {"+OK\r\n" + body, []string{"WARC-Target-URI: x://a.cz/", payloadDigest("x")}, Damaged, codes{CodePayloadDigest}, 0, "+OK\r\n" + body},
	} {
		t.Run(name, func(t *testing.T) {
			file := warcRecord(c.block, c.fields...)
			scan(t, file).expect(t, c.verdict, c.codes...)
			r, err := NewRecordReader(strings.NewReader(file), "").ReadAt(0)
			if err != nil {
				t.Fatal(err)
			}
			decoded, err := NewDecoder("").Body(r)
			if got := text(t, decoded); err != nil || got != c.body || r.HTTP.Status != c.status {
				t.Errorf("status %d, body %q, %v", r.HTTP.Status, got, err)
			}
		})
	}
}

func TestDigestLabels(t *testing.T) {
	sum := strings.TrimPrefix(sha1Of("x"), "sha1")
	for _, label := range []string{"sha1_Base32", "SHA-1", "sha_1", "SHA1-base32", "urn:sha1", "SHA"} {
		scan(t, warcRecord(okHeader+"x", "WARC-Payload-Digest: "+label+sum)).expect(t, Sound)
		scan(t, warcRecord(okHeader+"y", "WARC-Payload-Digest: "+label+sum)).expect(t, Damaged, CodePayloadDigest)
	}
}

func TestBodyCutShort(t *testing.T) {
	response := func(status, fields, body string) string {
		return "HTTP/1.1 " + status + "\r\n" + fields + "\r\n\r\n" + body
	}
	const length, chunks = "Content-Length: 900", "Transfer-Encoding: chunked"
	for block, cut := range map[string]bool{
		response("200", length, "short"):                                       true,
		response("200", length, ""):                                            true,
		response("200", length+"\r\nContent-Encoding: gzip", members("short")): true,
		response("200", length+"\r\nContent-Encoding: br", encode("br", "a")):  true,
		response("200", chunks, "3\r\none\r\n"):                                true,
		response("200", chunks, "3\r\none\r\n9\r\ntwo"):                        true,
		response("200", chunks, "3\r\none\r\n1f"):                              true,
		response("200", chunks, "90\r\none"):                                   true,
		response("200", chunks+"\r\n"+length, chunked("whole")):                false,
		response("200", chunks, "3\r\none\r\n0"):                               false,
		response("200", chunks, "<html>\r\n"):                                  false,
		response("200", chunks, "2024\r\n"):                                    false,
		response("200", chunks, ""):                                            false,
		response("200", "Content-Length: 2", "longer"):                         false,
		response("200", length+"\r\nContent-Encoding: gzip", "plain"):          false,
		response("200", length+"\r\nContent-Encoding: br", "plain"):            false,
		response("200", length+"\r\nx-orig-content-encoding: br", "plain"):     false,
		response("204", length, ""):                                            false,
		response("304", length, ""):                                            false,
		response("302", length+"\r\nLocation: /a", ""):                         false,
	} {
		for _, b := range builders {
			s := scan(t, b.first+b.record(block, fmt.Sprint(len(block))))
			if slices.Equal(s.codes(), codes{CodeBodyCut}) != cut || (s.Verdict() == Warnings) != cut {
				t.Errorf("%s %q: %v", b.name, block, s.Findings)
			}
		}
	}

	empty := response("200", length, "")
	request := func(method string) string { return warcRecord(method+" / HTTP/1.1\r\n\r\n", "WARC-Type: request") }
	scan(t, warcRecord(empty+"short", "WARC-Truncated: time")).expect(t, Sound)
	scan(t, warcRecord(empty, "WARC-Type: revisit", "WARC-Profile: urn:x:same")).expect(t, Sound)
	scan(t, request("HEAD")+warcRecord(empty)).expect(t, Sound)
	scan(t, warcRecord(empty)+request("HEAD")).expect(t, Sound)
	scan(t, warcRecord(okHeader)+request("HEAD")+warcRecord(empty)+request("GET")).expect(t, Warnings, CodeBodyCut)
}

func TestCutBodyGivesWhatDecodes(t *testing.T) {
	page := prose(150_000)
	d := NewDecoder(t.TempDir())
	defer d.Close()
	for name, stored := range map[string]string{
		"gzip": members(page), "deflate": encode("zlib", page), "Deflate": encode("flate", page), "br": encode("br", page), "zstd": frames(page),
	} {
		for transfer, stored := range map[string]string{"": stored, "chunked": fmt.Sprintf("%x\r\n%s", len(stored), stored)} {
			body, err := d.Body(encoded(name, transfer, stored[:len(stored)-500]))
			if got := text(t, body); err != nil || len(got) < len(page)/3 || !strings.HasPrefix(page, got) {
				t.Errorf("%s %s: %d bytes, %v", name, transfer, len(got), err)
			}
		}
	}
}

func TestMandatoryFields(t *testing.T) {
	const noURI, identical = "WARC-Target-URI:", "WARC-Profile: http://netpreserve.org/warc/1.1/revisit/identical-payload-digest"
	for want, fields := range map[string][]string{
		"lacks WARC-Profile":                                   {"WARC-Type: revisit"},
		"lacks WARC-Target-URI and WARC-Payload-Digest":        {"WARC-Type: revisit", noURI, identical},
		"lacks WARC-Target-URI":                                {"WARC-Type: request", noURI},
		"header lacks WARC-Target-URI":                         {"WARC-Type: conversion", noURI},
		"lacks WARC-Segment-Origin-ID and WARC-Segment-Number": {"WARC-Type: continuation"},
		"which is no URI":                                      {"WARC-Record-ID: not a uri"},
		"which is no number from 1 up":                         {"WARC-Segment-Number: first"},
	} {
		s := scan(t, warcRecord("", fields...))
		s.expect(t, Warnings, CodeHeader)
		if got := s.Findings[0].Message; !strings.HasSuffix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	scan(t, warcRecord("", "WARC-Type: metadata", noURI, "WARC-Concurrent-To: <urn:x:1>", "WARC-Concurrent-To: <urn:x:2>")).expect(t, Sound)
}

func TestRepeatedRecordID(t *testing.T) {
	first := warcRecord(okHeader+"one", "WARC-Record-ID: <urn:x:1>")
	s := scan(t, first+warcRecord(okHeader+"two", "WARC-Record-ID: <urn:x:1>"))
	s.expect(t, Warnings, CodeDuplicateID)
	if at := *s.Findings[0].Offset; at != int64(len(first)) {
		t.Errorf("reported at %d", at)
	}
}

func TestIDsBeyondMemory(t *testing.T) {
	const distinct, limit = 30_000, 200
	set := idSet{tempDir: t.TempDir(), limit: limit}
	defer set.close()
	var got, want []int64
	for i := range int64(distinct + 1000) {
		id := i
		if i >= distinct {
			id = i * 31 % distinct
			want = append(want, i)
		}
		repeated, err := set.add(hashID(fmt.Sprint(id)), i)
		if err != nil || len(set.seen) > limit {
			t.Fatalf("%d IDs in memory, %v", len(set.seen), err)
		}
		if repeated {
			got = append(got, i)
		}
	}
	err := set.finish(t.Context(), func(offset int64) { got = append(got, offset) })
	slices.Sort(got)
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("%d of %d repeats found, %v", len(got), len(want), err)
	}
}

func firstSegment(body string, fields ...string) string {
	return warcRecord(okHeader+body, append(fields, "WARC-Record-ID: <urn:x:1>", "WARC-Segment-Number: 1")...)
}

// segment is the last one if it is given the size of the whole body.
func segment(number int, block string, bodySize int, fields ...string) string {
	if bodySize > 0 {
		fields = append(fields, fmt.Sprint("WARC-Segment-Total-Length: ", len(okHeader)+bodySize))
	}
	return warcRecord(block, append(fields, "WARC-Type: continuation", "WARC-Segment-Origin-ID: <urn:x:1>", fmt.Sprint("WARC-Segment-Number: ", number))...)
}

func TestSegmentsAreCheckedJoined(t *testing.T) {
	first := firstSegment("one", payloadDigest("onetwo"), blockDigest(okHeader+"one"))
	bare := firstSegment("one")
	scan(t, first+warcRecord(okHeader)+segment(2, "two", 6)).expect(t, Sound)
	scan(t, first+segment(2, "owt", 6)).expect(t, Damaged, CodePayloadDigest)
	scan(t, first+segment(2, "owt", 6, blockDigest("owt"))).expect(t, Warnings, CodePayloadDigest)
	scan(t, first+segment(2, "two", 9)).expect(t, Warnings, CodeSegmentLength)
	scan(t, bare+segment(2, "two", 2)).expect(t, Warnings, CodeSegmentLength)
	scan(t, bare+segment(3, "six", 9)+segment(2, "two", 0)).expect(t, Warnings, CodeSegmentMissing)
	for _, rest := range []string{segment(2, "two", 9), segment(3, "six", 9)} {
		s := scan(t, bare+rest)
		s.expect(t, Damaged, CodeSegmentLength)
		if got, want := s.Findings[0].Message, fmt.Sprintf("3 of the %d bytes", len(okHeader)+9); !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}

	// The other segments are in other files.
	scan(t, first+segment(2, "t", 0)).expect(t, Warnings, CodeSegmentMissing)
	scan(t, segment(2, "t", 0)+segment(3, "wo", 6)).expect(t, Warnings, CodeSegmentMissing)
	scan(t, strings.Repeat(first, 2*maxOpenSegmented)).expect(t, Warnings, CodeDuplicateID, CodeSegmentMissing)
}

func TestSegmentsAreJoined(t *testing.T) {
	large := strings.Repeat("x", joinMemorySize)
	other := warcRecord(okHeader + "other")
	for file, want := range map[string]string{
		firstSegment("one") + segment(2, large, 0) + other + segment(3, "two", 6+len(large)): "one" + large + "two",
		firstSegment("one") + other + segment(2, "two", 0):                                   "onetwo",
	} {
		var got scanned
		joiner := NewJoiner(t.TempDir())
		_, err := Scan(t.Context(), strings.NewReader(file), Options{}, func(r *Record) error { return joiner.Add(r, got.keeper(t)) })
		if err == nil {
			err = joiner.Flush(got.keeper(t))
		}
		if err != nil || !slices.Equal(got.soundPayloads(), []string{"other", want}) || got.records[1].Offset != 0 {
			t.Errorf("got %.20q, %v", got.soundPayloads(), err)
		}
		single := NewRecordReader(strings.NewReader(file), t.TempDir())
		if r, err := single.ReadAt(0); err != nil || text(t, r.Payload) != want || single.Close() != nil {
			t.Errorf("ReadAt does not join: %v", err)
		}
	}
}

func TestEachResponseFindsItsRequest(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		linked := rapid.Bool().Draw(t, "linked")
		requestFirst := rapid.Bool().Draw(t, "request first")
		var records []*Record
		count := rapid.IntRange(1, pairWindow).Draw(t, "exchanges")
		for i := range count {
			pair := []*Record{{Type: "response", ID: fmt.Sprint("response ", i)}, {Type: "request", ID: fmt.Sprint("request ", i)}}
			if requestFirst {
				slices.Reverse(pair)
			}
			if linked {
				pair[i%2].ConcurrentTo = pair[1-i%2].ID
			}
			records = append(records, pair...)
		}
		if linked && len(records) <= pairWindow {
			records = rapid.Permutation(records).Draw(t, "order")
		}
		var pairs Pairs[string]
		for i, r := range records {
			pairs.Add(r, r.ID, 0)
			_ = pairs.Release(i == len(records)-1, func(response, request string) error {
				count--
				if strings.TrimPrefix(response, "response") != strings.TrimPrefix(request, "request") {
					t.Fatalf("%q got %q", response, request)
				}
				return nil
			})
		}
		if count != 0 {
			t.Fatalf("%d responses were not released", count)
		}
	})
}

func TestInfoInACodePage(t *testing.T) {
	const legend = "1 1 Test\nURL IP-address Archive-date Content-type Archive-length\n"
	for stored, want := range map[string]string{
		"N\xe1rodn\xed knihovna \xc8R": "Národní knihovna ČR",
		"Ji\xf8\xed \x8e\xe1k":         "Jiří Žák",
		"Ji\xf8\xed \xae\xe1k":         "Jiří Žák",
		"\x83\x65\x83\x58\x83\x67":     "",
	} {
		for _, file := range []string{
			warcRecord("software: x\r\noperator: "+stored+"\r\n", "WARC-Type: warcinfo"),
			warcRecord("description: příliš žluťoučký kůň\r\noperator: "+stored+"\r\n", "WARC-Type: warcinfo"),
			arcRecord("filedesc://a.arc 0.0.0.0 20050101000000 text/plain", legend+"<m><operator>"+stored+"</operator></m>\n"),
		} {
			s := scan(t, file)
			if want == "" && (s.Info.Operator != stored || !slices.Equal(s.codes(), codes{CodeInfoEncoding})) || want != "" && (s.Info.Operator != want || s.codes() != nil) {
				t.Errorf("%q is read as %q with %v", file, s.Info.Operator, s.Findings)
			}
		}
	}
}
